"""The copies of a user's files that one run reads, whatever is edited while it lasts.

A file is copied the first time that it is asked for, and planning a run asks for all that it can
foresee. The snapshot's folder is named in the environment, so every process of the run shares it.
"""

import hashlib
import json
import os
import shutil
import tempfile
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from gmrfselect.errors import InputError

VARIABLE = "GMRFSELECT_SNAPSHOT"
CODE_SUFFIXES = (".py", ".R", ".r")
_MOST_FOLDERS, _MOST_CODE_FILES = 200, 500  # a study may lie at the top of a home folder
_NO_CODE = ("results", "figures", "__pycache__", "node_modules", "site-packages", "renv")


def root() -> Path | None:
    return Path(os.environ[VARIABLE]) if VARIABLE in os.environ else None


@contextmanager
def environment(**variables: str) -> Iterator[None]:
    before = {name: os.environ.get(name) for name in variables}
    os.environ.update(variables)
    try:
        yield
    finally:
        for name, value in before.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value


@contextmanager
def active(folder: str | Path) -> Iterator[None]:
    """Read from the snapshot in ``folder``."""
    prelude = Path(__file__).with_name("snapshot.R")
    with environment(**{VARIABLE: str(folder), "GMRFSELECT_R_PRELUDE": str(prelude)}):
        try:
            yield
        except InputError as error:
            raise InputError(with_original_paths(str(error))) from None


@contextmanager
def temporary(parent: Path | None = None) -> Iterator[Path]:
    """A new snapshot, which is active until it is removed."""
    if parent:
        parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=parent, ignore_cleanup_errors=True) as name:
        folder = Path(name).resolve()
        with active(folder):
            try:
                yield folder
            finally:
                _hand_back_written()


def with_original_paths(text: str) -> str:
    folder = root()
    return text.replace(str(folder / "files"), "") if folder else text


def absolute(path: str | Path) -> Path:
    """One spelling for each file. A link keeps its own name, whose ending tells the format."""
    return Path(path).parent.resolve() / Path(path).name


def copy_of(path: Path) -> Path | None:
    """Where the snapshot keeps, or would keep, a file or a folder."""
    folder, path = root(), absolute(path)
    if folder is None or path.is_relative_to(folder):
        return None
    return folder.joinpath("files", path.drive.strip(":\\"), *path.parts[1:])


def fixed(path: Path) -> Path:
    """The run's copy of a file. With no run, or no such file, the path itself."""
    copy = copy_of(path)
    if copy is None:
        return path
    if not copy.is_file() and path.is_file():
        _create(copy, lambda scratch: shutil.copyfile(path, scratch))
    return copy if copy.is_file() else path


def digest(path: Path) -> str:
    """The SHA-256 of a file as the run first saw it."""
    return remembered(["digest", str(absolute(path))], lambda: digest_now(fixed(path)))


def digest_now(path: Path) -> str:
    """The SHA-256 of a file, or of the names in a folder; no text if there is neither."""
    if path.is_dir():
        names = sorted(each.name for each in path.glob("[!.]*") if each.name != "__pycache__")
        return hashlib.sha256(json.dumps(names).encode()).hexdigest()
    if not path.is_file():
        return ""
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def remembered(question: list[str], answer: Callable[[], Any]) -> Any:
    """The first answer that any process of the run found to a question about the disk."""
    folder = root()
    if folder is None:
        return answer()
    note = folder / "answers" / hashlib.sha256(json.dumps(question).encode()).hexdigest()
    if not note.is_file():
        text = json.dumps([question, answer()])
        _create(note, lambda scratch: scratch.write_text(text, encoding="utf-8"))
    return json.loads(note.read_text(encoding="utf-8"))[1]


def fix_code_under(folder: Path) -> None:
    """Copy the scripts in and below a folder, since a plug-in may load any of them later."""

    def copy_all() -> None:
        folders, scripts = [folder], []
        for parent in folders:
            _, inner, names = next(os.walk(parent), (None, [], []))  # none if it cannot be read
            scripts += [parent / name for name in sorted(names) if name.endswith(CODE_SUFFIXES)]
            folders += filter(_may_hold_code, (parent / name for name in sorted(inner)))
            del folders[_MOST_FOLDERS:]
        for script in scripts[:_MOST_CODE_FILES]:
            if os.access(script, os.R_OK):
                fixed(script)

    if root():
        remembered(["code", str(folder)], copy_all)


def _may_hold_code(path: Path) -> bool:
    if path.name.startswith(".") or path.name in _NO_CODE:
        return False
    return os.access(path, os.X_OK) and not (path / "pyvenv.cfg").exists()


def digests() -> dict[Path, str]:
    """Of every file whose digest the run has asked for."""
    folder = root()
    notes = (folder / "answers").glob("[!.]*") if folder else ()
    answers = (json.loads(note.read_text(encoding="utf-8")) for note in notes)
    return {Path(asked[1]): found for asked, found in answers if asked[0] == "digest" and found}


def _hand_back_written() -> None:
    """An option may name a log that its plug-in adds to. What was written must not be lost."""
    for path, first in digests().items():
        copy = copy_of(path)
        if copy and digest_now(copy) not in (first, "") and digest_now(path) == first:
            shutil.copyfile(copy, path)


def _create(target: Path, write: Callable[[Path], object]) -> None:
    """Of several processes that create a file at once, the first wins."""
    target.parent.mkdir(parents=True, exist_ok=True)
    scratch = target.with_name(f".{uuid.uuid4().hex}")
    try:
        write(scratch)
        try:
            os.link(scratch, target)
        except OSError:  # it exists by now, or the file system has no links
            if not target.exists():
                scratch.replace(target)
    finally:
        scratch.unlink(missing_ok=True)
