"""The files that a study names: finding them, and telling whether they have changed."""

import hashlib
import json
import os
from collections.abc import Iterable, Iterator
from functools import lru_cache
from pathlib import Path
from typing import Any

from gmrfselect.errors import InputError

# Files that readers of rasters look for beside the one that they were given.
_SIDECARS = (".hdr", ".prj", ".tfw", ".aux.xml", ".msk", ".shx", ".dbf")
_LARGE = 2**16  # bytes


def absolute(path: str | Path) -> Path:
    """One spelling for each file. A link keeps its own name, whose ending tells the format."""
    return Path(path).parent.resolve() / Path(path).name


def located(name: str, folder: Path) -> Path:
    path = absolute(folder / name)
    if not path.is_file():
        raise InputError(f"There is no file {path}. Give its path from the study's folder.")
    return path


def with_sidecars(path: Path) -> list[Path]:
    names = {stem + ending for stem in (path.stem, path.name) for ending in _SIDECARS}
    beside = (path.with_name(name) for name in sorted(names - {path.name}))
    return [path, *filter(Path.is_file, beside)]


def name_from(folder: Path, path: Path) -> str:
    """How a file is recorded. One in the same project is taken to move, or be copied, with it."""
    shared = next((above for above in path.parents if folder.is_relative_to(above)), Path())
    is_in_project = len(shared.parts) > 2 and not Path.home().is_relative_to(shared)
    is_near = is_in_project or path.is_relative_to(folder.parent)
    return os.path.relpath(path, folder) if is_near else str(path)


def digest(path: Path) -> str:
    """The SHA-256 of a file, or of the names in a folder; no text if there is neither."""
    if path.is_dir():
        names = sorted(each.name for each in path.glob("[!.]*") if each.name != "__pycache__")
        return hashlib.sha256(json.dumps(names).encode()).hexdigest()
    if not path.is_file():
        return ""
    status = path.stat()
    if status.st_size < _LARGE:
        return hashlib.sha256(path.read_bytes()).hexdigest()
    return _digest_of_large(path, (status.st_ino, status.st_size, status.st_ctime_ns))


@lru_cache(maxsize=256)
def _digest_of_large(path: Path, version: tuple[int, ...]) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def changed(folder: Path, digests: Iterable[tuple[str, str]]) -> list[str]:
    """The names of the files that do not have these digests now."""
    return sorted({name for name, was in digests if digest(folder / name) != was})


def _named_file(value: Any, folder: Path) -> Path | None:
    """The file that an option's text names, from the study's folder or else the working one."""
    if not isinstance(value, str) or ("." not in value and "/" not in value):
        return None  # a word is a word, even if some file is called that
    # Unlike pathlib's, this test does not raise for text that is too long to be a path.
    paths = (base / value for base in (folder, Path.cwd()))
    return next((absolute(path) for path in paths if os.path.isfile(path)), None)  # noqa: PTH113


def named_files(options: Any, folder: Path) -> Iterator[Path]:
    """The files that a plug-in's options name, at any depth."""
    if isinstance(options, dict | list):
        for value in options.values() if isinstance(options, dict) else options:
            yield from named_files(value, folder)
    elif path := _named_file(options, folder):
        yield path


def with_located_files(options: Any, folder: Path) -> Any:
    """The options, with each name of a file replaced by its full path."""
    if isinstance(options, dict):
        return {key: with_located_files(value, folder) for key, value in options.items()}
    if isinstance(options, list):
        return [with_located_files(value, folder) for value in options]
    path = _named_file(options, folder)
    return str(path) if path else options
