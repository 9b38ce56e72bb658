"""Run by Python as a plug-in's process starts, and as any Python that the plug-in starts does.

It logs the files that they use, for reads.py, and lets them import a plug-in by its path. Nothing
else ever imports it, since an audit hook cannot be removed. pathlib would slow every open.
"""

import os
import shlex
import sys
from contextlib import suppress
from importlib import machinery, util
from typing import Any

_LOG = os.environ.get("GMRFSELECT_READS")
_LIBRARIES = ("site-packages", "dist-packages", os.path.dirname(os.__file__))
_SCRIPTS = (".py", ".R", ".r", ".sh", ".jl", ".m")
_logged: set[tuple[str, str]] = set()


def _note(use: str, name: Any) -> None:
    if not isinstance(name, str | bytes | os.PathLike):
        return
    path = os.path.abspath(os.fsdecode(name))
    if (use, path) in _logged or path == _LOG or any(part in path for part in _LIBRARIES):
        return
    _logged.add((use, path))
    if use == "read" and "__pycache__" in path and path.endswith(".pyc"):
        _note_source_of(path)
    elif use == "read" and path.endswith(".nbi"):
        _remove_if_stale(path)
    elif _LOG:
        try:
            modified = os.path.getmtime(path)
        except FileNotFoundError:
            modified = -1
        with open(_LOG, "ab") as log:
            log.write(os.fsencode(f"{use}\t{modified}\t{path}\n"))


def _remove_if_stale(index: str) -> None:
    """numba compiles in what a function takes from other files, but watches only its own."""
    made = os.path.getmtime(index)
    read = (path for use, path in list(_logged) if use != "wrote" and os.path.isfile(path))
    if any(os.path.getmtime(path) > made for path in read if not _is_no_input(path)):
        os.remove(index)


def _is_no_input(path: str) -> bool:
    return path.startswith(("/proc/", "/sys/")) or path.endswith((".nbi", ".nbc", ".pyc"))


def _note_source_of(bytecode: str) -> None:
    source = util.source_from_cache(bytecode)
    _note("read", source)
    # Python would miss an edit that keeps the size, within the second of the one before.
    if os.path.getmtime(source) > os.path.getmtime(bytecode):
        os.remove(bytecode)


def _use(flags: int) -> str:
    if flags & (os.O_WRONLY | os.O_CREAT):
        return "wrote"
    return "may-write" if flags & os.O_RDWR else "read"  # the former is numpy.memmap's default


def _audit(event: str, arguments: tuple[Any, ...]) -> None:
    with suppress(OSError, ValueError):  # the call that is being audited has its own errors
        if event == "open":
            _note(_use(arguments[2]), arguments[0])
        elif event == "os.rename":
            _note("wrote", arguments[1])
        elif event == "sqlite3.connect":
            _note("may-write", arguments[0])
        elif event in ("os.listdir", "os.scandir"):
            if "importlib" not in sys._getframe(1).f_code.co_filename:  # it lists the whole path
                _note("read", arguments[0])
        elif event == "import":  # has a path only for a compiled module
            _note("read", arguments[1])
        elif event == "ctypes.dlopen":
            _note("read", arguments[0])
        elif event == "subprocess.Popen":
            _note_command(list(map(os.fsdecode, arguments[1])), os.fsdecode(arguments[2] or ""))
        elif event == "os.system":
            _note_command(["sh", "-c", os.fsdecode(arguments[0])], "")


def _note_command(words: list[str], folder: str) -> None:
    """Its program and its scripts, but not its other files, which it may write."""
    _note("started", os.devnull)
    if words[1:2] == ["-c"] and words[0].endswith("sh"):
        words = shlex.split(" ".join(words[2:3]))
    for word in words:
        path = os.path.join(folder, word)
        if (word == words[0] or word.endswith(_SCRIPTS)) and os.path.isfile(path):
            _note("read", path)


class _ByPath:
    """Finds a plug-in whose own name is taken, under the name that importing.py gives it."""

    @staticmethod
    def find_spec(name: str, *_: object, **__: object) -> machinery.ModuleSpec | None:
        encoded = name.removeprefix("gmrfselect_plugin_")
        if encoded == name:
            return None
        return util.spec_from_file_location(name, os.fsdecode(bytes.fromhex(encoded)))


def _run_the_one_that_this_hides() -> None:
    elsewhere = [folder for folder in sys.path if folder != os.path.dirname(__file__)]
    spec = machinery.PathFinder.find_spec("sitecustomize", elsewhere)
    if spec and spec.loader:
        spec.loader.exec_module(util.module_from_spec(spec))


_run_the_one_that_this_hides()
sys.meta_path.append(_ByPath)
sys.addaudithook(_audit)
