"""The fresh Python process that users' code runs in, so that a crash or a hang loses one call.

It is never a fork, which would inherit its parent's pools without their threads. The two talk in
pickles, over the child's standard input and output.
"""

import atexit
import faulthandler
import os
import pickle
import queue
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import time
import traceback
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import IO, Any, TypeVar

from gmrfselect.errors import InputError

T = TypeVar("T")
_START = f"import sys; sys.path[:] = sys.argv[1:]; import {__name__} as own; own.serve()"
_READY = b"ready\n"  # anything before it was printed as Python started
_POLL = 0.5  # seconds between looks at whether the other process is alive
_CRASH_FRAMES = 5
_THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
_to_parent: IO[bytes] | None = None  # set in the child alone
_sending = threading.Lock()


class Lost(Exception):
    """The process ended, or was ended, before it answered."""


class Killed(Lost):
    """By the system, which does so when memory runs out."""


class Process:
    """It is started when it is needed and after each loss, and ``setup`` is called in it."""

    def __init__(
        self, setup: Callable[[], None] | None = None, environment: Mapping[str, str] | None = None
    ) -> None:
        self._setup, self._environment = setup, dict(environment or {})
        self._child: subprocess.Popen[bytes] | None = None
        self._is_closed = False

    def __enter__(self) -> "Process":
        return self

    def __exit__(self, error: object, *_: object) -> None:
        self._is_closed = True
        if self._child is not None and error is None:
            self._send(None)
            with suppress(subprocess.TimeoutExpired):
                self._child.wait(5)
        self.kill()

    def call(self, function: Callable[..., T], *arguments: Any) -> T:
        if self._is_closed:
            raise KeyboardInterrupt  # another thread got one, and has closed this
        if self._child is None:
            self._start()
        self._send((function, arguments))
        stage, allowed = "the loading of a plug-in", None
        while True:
            kind, content = self._receive(stage, allowed)
            if kind == "answer":
                return content
            if kind == "error":
                raise content
            if kind == "stage":
                stage, allowed = content

    def kill(self) -> None:
        child, self._child = self._child, None
        if child is not None:
            if child.poll() is None:
                _kill_family(child.pid)
            child.wait()
            with suppress(OSError):
                child.stdin.close()  # type: ignore[union-attr]
            shutil.rmtree(self._scratch, ignore_errors=True)

    def _start(self) -> None:
        self._scratch = tempfile.mkdtemp(prefix="gmrfselect-")  # removed by us, come what may
        search = [str(Path(__file__).with_name("startup")), os.environ.get("PYTHONPATH", "")]
        environment = dict.fromkeys(_THREAD_LIMITS, "1") | dict(os.environ) | self._environment
        environment |= {"PYTHONPATH": os.pathsep.join(filter(None, search))}
        self._child = subprocess.Popen(
            [sys.executable, "-P", "-c", _START, *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=environment | {"TMPDIR": self._scratch},
        )
        self._messages: queue.SimpleQueue[tuple[str, Any]] = queue.SimpleQueue()
        listening = self._child.stdout, self._messages
        threading.Thread(target=_listen, args=listening, daemon=True).start()
        if self._setup:
            self.call(self._setup)

    def _send(self, message: Any) -> None:
        assert self._child and self._child.stdin
        with suppress(OSError):  # waiting for the answer tells how the child ended
            self._child.stdin.write(pickle.dumps(message))
            self._child.stdin.flush()

    def _receive(self, stage: str, allowed: float | None) -> tuple[str, Any]:
        child, deadline = self._child, time.monotonic() + (allowed or float("inf"))
        assert child
        while (left := deadline - time.monotonic()) > 0:
            has_ended = child.poll() is not None  # a fork of the plug-in's may hold the pipe open
            with suppress(queue.Empty):
                message = self._messages.get(timeout=min(left, _POLL))
                if message[0] != "end":
                    return message
                has_ended = True
            if has_ended:
                raise self._how_it_ended(child, stage)
        self.kill()
        raise Lost(f"Timed out: {stage} took longer than the timeout of {allowed:g} s.\n")

    def _how_it_ended(self, child: subprocess.Popen[bytes], stage: str) -> Lost:
        with suppress(subprocess.TimeoutExpired):
            child.wait(5)
        status, dump = child.returncode, Path(self._scratch, "crash")
        lines = dump.read_text(errors="replace").splitlines() if dump.is_file() else []
        frames = [f"{line}\n" for line in lines if line.startswith("  File")][:_CRASH_FRAMES]
        self.kill()
        if status is None or status >= 0:
            return Lost(f"Python exited during {stage}, with the status {status}.\n")
        where = "".join(["Most recent call first:\n", *frames]) if frames else ""
        crash = f"{where}Python crashed during {stage}"
        if -status == getattr(signal, "SIGKILL", None):
            return Killed(f"{crash} (it was killed, perhaps for lack of memory).\n")
        return Lost(f"{crash} ({signal.strsignal(-status)}).\n")


def _listen(stream: IO[bytes], messages: queue.SimpleQueue[tuple[str, Any]]) -> None:
    with stream, suppress(EOFError, OSError, pickle.UnpicklingError):
        while (line := stream.readline()) and not line.endswith(_READY):
            pass
        while True:
            messages.put(pickle.load(stream))
    messages.put(("end", None))


def _kill_family(pid: int) -> None:
    """A process, and what it started, such as R."""
    import psutil

    with suppress(psutil.Error):
        process = psutil.Process(pid)
        for member in [*process.children(recursive=True), process]:
            with suppress(psutil.Error):
                member.kill()


def serve() -> None:
    """All that the child does."""
    global _to_parent
    requests, _to_parent = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    _to_parent.write(_READY)
    _free_standard_streams()
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # on Ctrl-C, the parent ends this process
    scratch, parent = os.environ["TMPDIR"], os.getppid()
    faulthandler.enable(os.open(Path(scratch, "crash"), os.O_WRONLY | os.O_CREAT), False)
    threading.Thread(target=_end_with, args=(parent, scratch), daemon=True).start()
    own = os.getpid()

    def put_off_the_timeout(event: str, _: object) -> None:
        """Only a process's first fit pays for imports, so they must not be what times it out."""
        if event == "import" and os.getpid() == own and not _sending.locked():
            _tell("import", None)

    sys.addaudithook(put_off_the_timeout)
    atexit.register(shutil.rmtree, scratch, ignore_errors=True)
    with suppress(EOFError, BrokenPipeError, KeyboardInterrupt):  # the last from a plug-in
        while request := pickle.load(requests):
            try:
                _tell("answer", request[0](*request[1]))
            except Exception as error:
                # Another class might be the user's own, which the parent must not import.
                is_ours = type(error) in (InputError, MemoryError)
                _tell("error", error if is_ours else RuntimeError(traceback.format_exc()))


def announce(stage: str, allowed: float | None) -> None:
    """Tell the parent, if there is one, what is running and how many seconds it may take."""
    _tell("stage", (stage, allowed))


def _tell(kind: str, content: Any) -> None:
    if _to_parent:
        with _sending:
            _to_parent.write(pickle.dumps((kind, content)))
            _to_parent.flush()


def _free_standard_streams() -> None:
    """What a plug-in prints goes to standard error, and its ``breakpoint()`` reads the terminal."""
    os.dup2(2, 1)
    sys.stdout.reconfigure(line_buffering=True)  # type: ignore[union-attr]
    try:
        os.dup2(os.open("/dev/tty", os.O_RDONLY), 0)
    except OSError:
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)


def _end_with(parent: int, scratch: str) -> None:
    while os.getppid() == parent:
        time.sleep(_POLL)
    shutil.rmtree(scratch, ignore_errors=True)
    _kill_family(os.getpid())
