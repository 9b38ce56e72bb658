"""Doing work in a child process, so that a crash or a hang loses only the item in hand."""

import atexit
import faulthandler
import multiprocessing
import os
import shutil
import signal
import sys
import tempfile
import threading
import time
import warnings
from collections.abc import Callable
from contextlib import AbstractContextManager, suppress
from pathlib import Path
from typing import Any

from gmrfselect.study.plugins.clock import Announce

# Called in the child. It opens the function that does the work on each item.
Opener = Callable[[Announce], AbstractContextManager[Callable[[Any], Any]]]
_POLL = 0.5  # seconds between looks at whether the other process is alive
_CRASH_FRAMES = 5
_WITH_OWN_POOLS = {"jax", "numba.np.ufunc.omppool", "polars", "tensorflow", "torch"}
_THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


class Lost(Exception):
    """The child ended, or was ended, before it answered."""


class Killed(Lost):
    """By the system, which does so when memory runs out."""


class Isolated:
    """Calls the work in a child, which is started when it is needed and after each loss."""

    def __init__(self, opener: Opener, timeout: float | None) -> None:
        self._opener, self._timeout = opener, timeout
        self._child: Any = None

    def __enter__(self) -> "Isolated":
        return self

    def __exit__(self, error: object, *_: object) -> None:
        if self._child is not None and error is None:
            with suppress(OSError):
                self._pipe.send(None)
            self._child.join(5)
        self._end()

    def __call__(self, item: Any) -> Any:
        if self._child is None:
            self._start()
        with suppress(OSError):  # waiting for the answer tells how the child ended
            self._pipe.send(item)
        stage, allowed = "this replicate", None
        while True:
            kind, content = self._receive(stage, allowed)
            if kind == "answer":
                return content
            if kind == "error":
                raise content
            stage, allowed = content

    def _receive(self, stage: str, allowed: float | None) -> tuple[str, Any]:
        deadline = time.monotonic() + (float("inf") if allowed is None else allowed)
        while (left := deadline - time.monotonic()) > 0:
            alive = self._child.is_alive()
            with suppress(EOFError, OSError):
                if self._pipe.poll(min(left, _POLL)):
                    return self._pipe.recv()
                if alive:
                    continue
            raise self._how_it_ended(stage)
        self._end()
        raise Lost(f"Timed out: {stage} took longer than the timeout of {self._timeout:g} s.\n")

    def _how_it_ended(self, stage: str) -> Lost:
        self._child.join(5)
        status = self._child.exitcode
        dump = Path(self._scratch, "crash")
        lines = dump.read_text(errors="replace").splitlines() if dump.is_file() else []
        frames = [f"{line}\n" for line in lines if line.startswith("  File")][:_CRASH_FRAMES]
        self._end()
        if status is None or status >= 0:
            return Lost(f"Python exited during {stage}, with the status {status}.\n")
        where = "".join(["Most recent call first:\n", *frames]) if frames else ""
        crash = f"{where}Python crashed during {stage}"
        if -status == getattr(signal, "SIGKILL", None):
            return Killed(f"{crash} (it was killed, perhaps for lack of memory).\n")
        return Lost(f"{crash} ({signal.strsignal(-status)}).\n")

    def _start(self) -> None:
        self._scratch = tempfile.mkdtemp(prefix="gmrfselect-")
        self._pipe, other_end = multiprocessing.Pipe()
        arguments = self._opener, other_end, self._scratch, os.getpid()
        child = _new_process(target=_serve, args=arguments)
        # The workers of a user's own pool are daemons, which are not allowed children for fear of
        # orphans. This child ends itself when its parent does.
        parent = multiprocessing.current_process()
        was_daemon, parent.daemon = parent.daemon, False
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", ".*multi-threaded", DeprecationWarning)
                child.start()
        finally:
            parent.daemon = was_daemon
        other_end.close()
        self._child = child

    def _end(self) -> None:
        if self._child is not None:
            if self._child.is_alive():
                _kill_family(self._child.pid)
            self._child.join()
            self._pipe.close()
            self._child = None
            shutil.rmtree(self._scratch, ignore_errors=True)


def _new_process(**settings: Any) -> Any:
    """A fork costs milliseconds. Where it is unsafe, loky starts Python afresh."""
    if _can_fork():
        return multiprocessing.get_context("fork").Process(**settings)
    from joblib.externals.loky.backend import get_context

    one_thread = {name: os.environ.get(name, "1") for name in _THREAD_LIMITS}
    return get_context("loky").Process(**settings, env=one_thread)


def _can_fork() -> bool:
    """A fork has its parent's pools but not their threads, so it would wait on them for ever."""
    has_pool = any("ThreadPoolExecutor" in thread.name for thread in threading.enumerate())
    return sys.platform == "linux" and not has_pool and not sys.modules.keys() & _WITH_OWN_POOLS


def _kill_family(pid: int) -> None:
    """A process, and what it started, such as R."""
    import psutil

    with suppress(psutil.Error):
        process = psutil.Process(pid)
        for member in [*process.children(recursive=True), process]:
            with suppress(psutil.Error):
                member.kill()


def _serve(opener: Opener, pipe: Any, scratch: str, parent: int) -> None:
    atexit._clear()  # those are the parent's to run
    if loky := sys.modules.get("joblib.externals.loky.reusable_executor"):
        vars(loky)["_executor"] = None  # the parent's pool; a plug-in's joblib starts another
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # on Ctrl-C, the parent ends this process
    tempfile.tempdir = os.environ["TMPDIR"] = scratch  # which the parent removes, come what may
    faulthandler.enable(os.open(Path(scratch, "crash"), os.O_WRONLY | os.O_CREAT), False)
    threading.Thread(target=_end_with, args=(parent, scratch), daemon=True).start()
    with suppress(OSError):  # multiprocessing closed it, but a user's breakpoint() reads it
        sys.stdin = os.fdopen(0, closefd=False)
    sending = threading.Lock()  # a user's threads may announce their imports

    def send(kind: str, content: Any) -> None:
        with sending:
            pipe.send((kind, content))

    try:
        with opener(lambda *stage: send("stage", stage)) as work:
            while (item := pipe.recv()) is not None:
                send("answer", work(item))
    except Exception as error:
        with suppress(OSError):
            send("error", error)
    # As at the end of a program, which multiprocessing skips: this closes a plug-in's own pools.
    threading._shutdown()  # type: ignore[attr-defined]
    atexit._run_exitfuncs()


def _end_with(parent: int, scratch: str) -> None:
    while os.getppid() == parent:
        time.sleep(_POLL)
    shutil.rmtree(scratch, ignore_errors=True)
    _kill_family(os.getpid())
