"""Which of the user's files a job really read, however it came to them.

A task's key covers the files that can be known in advance. A plug-in may also import by a computed
name, open a file that no option names, or list a folder. Each job logs those, and its chunk is used
again only while they are unchanged. The log is a file, so that child processes and R can add to it.
"""

import os
import sys
import sysconfig
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any, Literal

from gmrfselect.study.plugins import snapshot

VARIABLE = "GMRFSELECT_READS"
CHANGED = "changed while it was read"
_SCRIPT_SUFFIXES = (*snapshot.CODE_SUFFIXES, ".sh", ".jl", ".m")
_WRITING = os.O_WRONLY | os.O_RDWR
_logged: set[tuple[str, str, str]] = set()


@cache
def _library_folders() -> tuple[Path, ...]:
    installed = (sysconfig.get_path(name) for name in ("stdlib", "platstdlib", "purelib"))
    return Path(__file__).resolve().parents[2], *(Path(name).resolve() for name in installed)


def is_local(path: Path) -> bool:
    """Whether a file is the user's own, and not part of Python or of an installed package."""
    if {"site-packages", "dist-packages"} & set(path.parts):
        return False
    return not any(map(snapshot.absolute(path).is_relative_to, _library_folders()))


def note(use: Literal["copy", "read", "wrote"], path: str | Path) -> None:
    """``copy`` is a read of the snapshot's copy, and ``read`` one of the file itself."""
    log = os.environ.get(VARIABLE)
    if not log or str(path) == log:
        return
    entry = log, use, os.path.abspath(path)  # noqa: PTH100 (resolving would cost each open a lookup)
    if entry not in _logged:
        _logged.add(entry)
        with Path(log).open("ab") as stream:
            stream.write(os.fsencode(f"{use}\t{entry[2]}\n"))


def _audit(event: str, arguments: tuple[Any, ...]) -> None:
    if event == "open" and not isinstance(arguments[0], int):
        note("wrote" if arguments[2] & _WRITING else "read", os.fsdecode(arguments[0]))
    elif event in ("os.listdir", "os.scandir") and isinstance(arguments[0], str | os.PathLike):
        if "importlib" not in sys._getframe(1).f_code.co_filename:  # which lists the whole path
            note("read", os.fsdecode(arguments[0]))
    elif event == "import" and arguments[1]:  # a compiled module
        note("read", arguments[1])
    elif event == "ctypes.dlopen" and arguments[0]:
        note("read", os.fsdecode(arguments[0]))
    elif event == "subprocess.Popen":
        program, words = os.fsdecode(arguments[0] or ""), map(os.fsdecode, arguments[1])
        for name in (program, *(word for word in words if word.endswith(_SCRIPT_SUFFIXES))):
            note("read", name)


@cache
def watch() -> None:
    """Log from now on what this process opens, whenever a job is recording."""
    sys.addaudithook(_audit)


@contextmanager
def recording(folder: Path, near: list[Path]) -> Iterator[dict[str, str]]:
    """Fill the yielded mapping with the digest of each file read, by its path from ``folder``.

    Local modules count wherever they are. Other files count if they lie below a folder in ``near``.
    """
    found: dict[str, str] = {}
    start = time.time()
    with tempfile.TemporaryDirectory() as scratch:
        log = Path(scratch) / "reads"
        log.touch()
        with snapshot.environment(**{VARIABLE: str(log)}):
            yield found
        lines = [os.fsdecode(line).partition("\t") for line in log.read_bytes().splitlines()]
    uses = {(use, snapshot.absolute(name)) for use, _, name in lines}
    # What these folders hold changes for reasons that have nothing to do with a plug-in's input.
    busy = {*near, *(path.parent for use, path in uses if use == "wrote")}
    for use, path in sorted(uses):
        is_a_copy = snapshot.copy_of(path) is None  # of a file in an option, which the key covers
        if is_a_copy or ("wrote", path) in uses or not is_local(path):
            continue
        name = os.path.relpath(path, folder)
        if use == "copy":
            found[name] = snapshot.digest(path)
        elif _lies_below(path, near) and (path.is_file() or path.is_dir()) and path not in busy:
            found[name] = CHANGED if path.stat().st_mtime > start else snapshot.digest_now(path)


def surroundings(folder: Path, scripts: list[str]) -> list[Path]:
    """Where a study's own files may lie. A project often has its data beside the study's folder."""
    near = [folder, Path.cwd(), *((folder / script).parent.resolve() for script in scripts)]
    shared = Path(folder.anchor), Path.home(), Path(tempfile.gettempdir())
    return near if folder.parent in shared else [*near, folder.parent]


def _lies_below(path: Path, folders: list[Path]) -> bool:
    """Hidden folders and bytecode hold caches, not inputs."""
    return any(
        not any(part.startswith((".", "__pycache__")) for part in path.relative_to(folder).parts)
        for folder in folders
        if path.is_relative_to(folder)
    )


def current_digest(path: Path) -> str:
    """For comparing with a record. Code is also copied, as it will be loaded again."""
    if path.suffix in snapshot.CODE_SUFFIXES:
        return snapshot.digest(path)
    return snapshot.remembered(["data", str(path)], lambda: snapshot.digest_now(path))
