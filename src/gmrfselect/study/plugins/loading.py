"""A user's own functions and files, as a study names them.

A function is ``file.py:function`` or ``package.module:function``.
"""

import functools
import hashlib
import inspect
import os
import re
import sys
import traceback
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

from gmrfselect.errors import InputError, suggest
from gmrfselect.study.plugins import imports, reads, snapshot

# Files that readers of rasters look for beside the one that they were given.
_SIDECARS = (".hdr", ".prj", ".tfw", ".aux.xml", ".msk", ".shx", ".dbf")


def is_plugin(name: object) -> bool:
    """Whether it names a function in Python. ``file.R:function`` does not."""
    if not isinstance(name, str):
        return False
    if ".py:" in name or name.endswith(".py"):
        return True
    is_dotted = re.fullmatch(r"\w+(\.\w+)*:\w+", name) is not None
    return is_dotted and not _source_name(name).endswith((".R", ".r"))


def function_name(reference: str) -> str:
    return reference.rpartition(":")[2]


def _source_name(reference: str) -> str:
    return reference.rpartition(":")[0]


def located(name: str, folder: Path) -> Path:
    """Where to read a file that the study names: during a run, the snapshot's copy."""
    path = snapshot.absolute(folder / name)
    if not snapshot.fixed(path).is_file():
        raise InputError(f"There is no file {path}. Give its path from the study's folder.")
    if path.suffix in snapshot.CODE_SUFFIXES:
        snapshot.fix_code_under(path.parent)
        snapshot.fix_code_under(folder)
    for file in with_sidecars(path):
        snapshot.digest(file)
    return snapshot.fixed(path)


def with_sidecars(path: Path) -> list[Path]:
    def find() -> list[str]:
        names = (stem + ending for stem in (path.stem, path.name) for ending in _SIDECARS)
        return sorted({name for name in names if path.with_name(name).is_file()} - {path.name})

    if path.suffix in snapshot.CODE_SUFFIXES:
        return [path]
    return [path, *map(path.with_name, snapshot.remembered(["sidecars", str(path)], find))]


def _named_file(text: str, folder: Path) -> Path | None:
    """The file that an option's text names, from the study's folder or else the working one."""

    def find() -> str | None:
        paths = (os.path.join(base, text) for base in (folder, Path.cwd()))  # noqa: PTH118
        return next((str(snapshot.absolute(p)) for p in paths if os.path.isfile(p)), None)  # noqa: PTH113

    if "." not in text and "/" not in text:  # a word, even if some file is called that
        return None
    found = snapshot.remembered(["option", text, str(folder)], find)
    return Path(found) if found else None


def named_files(options: Any, folder: Path) -> Iterator[Path]:
    """The files that a plug-in's options name, at any depth."""
    if isinstance(options, dict | list):
        for value in options.values() if isinstance(options, dict) else options:
            yield from named_files(value, folder)
    elif isinstance(options, str) and (path := _named_file(options, folder)):
        yield path


def with_located_files(options: Any, folder: Path) -> Any:
    """The options, with each name of a file replaced by the path to read it from."""
    if isinstance(options, dict):
        return {key: with_located_files(value, folder) for key, value in options.items()}
    if isinstance(options, list):
        return [with_located_files(value, folder) for value in options]
    if isinstance(options, str) and (path := _named_file(options, folder)):
        return str(located(str(path), folder))
    return options


@dataclass(frozen=True)
class _Loaded:
    module: ModuleType
    snapshot: Path | None
    sources: dict[Path, str]  # with their digests

    def is_current(self) -> bool:
        if self.snapshot != snapshot.root():
            return False
        return all(snapshot.digest(path) == digest for path, digest in self.sources.items())


_loaded: dict[tuple[str, Path], _Loaded] = {}


def _load_source(reference: str, folder: Path) -> _Loaded:
    if ":" not in reference:
        raise InputError(f"'{reference}' names no function. Write it as {reference}:my_function.")
    name = _source_name(reference)
    if (name, folder) not in _loaded or not _loaded[name, folder].is_current():
        module, found = _run_file(name, folder) if name.endswith(".py") else _import(name, folder)
        # Every process of a run must agree, even after a new module has appeared.
        paths = snapshot.remembered(["sources", name, str(folder)], lambda: sorted(map(str, found)))
        sources = {Path(path): snapshot.digest(Path(path)) for path in paths}
        _loaded[name, folder] = _Loaded(module, snapshot.root(), sources)
    return _loaded[name, folder]


def _run_file(name: str, folder: Path) -> tuple[ModuleType, set[Path]]:
    target = snapshot.remembered(
        ["link", name, str(folder)], lambda: str((folder / name).resolve())
    )
    path = Path(target)
    located(target, folder)
    module = ModuleType(f"gmrfselect_plugin_{hashlib.sha256(bytes(path)).hexdigest()[:12]}")
    module.__file__ = str(path)
    named = imports.named_beside(path)
    imports.forget(named)
    sys.modules[module.__name__] = module
    with imports.searching([path.parent, folder, Path.cwd()]) as imported:
        try:
            exec(imports.compiled(path), vars(module))
        except (Exception, SystemExit) as error:
            raise InputError(
                f"{path} could not be loaded. {describe(error, path)} Mend the file."
            ) from None
    return module, named | imported


def _import(name: str, folder: Path) -> tuple[ModuleType, set[Path]]:
    top = name.partition(".")[0]
    imports.forget(set(filter(reads.is_local, _files_of_package(top))))
    with imports.searching([folder, Path.cwd()]) as imported:
        try:
            module = import_module(name)
        except (Exception, SystemExit) as error:
            if isinstance(error, ModuleNotFoundError) and f"{name}.".startswith(f"{error.name}."):
                raise InputError(
                    f"There is no module '{error.name}'. Install it, or name a file as "
                    "my_file.py:my_function."
                ) from None
            raise InputError(f"'{name}' could not be imported. {describe(error)}") from None
    if imported:
        snapshot.fix_code_under(folder)
    return module, imported


def _files_of_package(name: str) -> list[Path]:
    """Of a module that has been imported; none if it has not."""
    module = sys.modules.get(name)
    folders = getattr(module, "__path__", ())
    files = [file for folder in folders for file in sorted(Path(folder).rglob("*.py"))]
    own = getattr(module, "__file__", None)
    return [snapshot.absolute(file) for file in files or ([own] if own else [])]


def sources(reference: str, folder: Path) -> dict[Path, str]:
    """The user's files that loading a function reads, with their digests."""
    return _load_source(reference, folder).sources


def installed_package(reference: str, folder: Path) -> dict[str, str]:
    """The name and the digest of the installed package that a function is taken from, if any."""
    name = _source_name(reference)
    if name.endswith(".py"):
        return {}
    _load_source(reference, folder)
    top = name.partition(".")[0]

    def digest_all() -> str:
        files = (file for file in _files_of_package(top) if not reads.is_local(file))
        digests = "".join(map(snapshot.digest_now, files))
        return hashlib.sha256(digests.encode()).hexdigest() if digests else ""

    found = snapshot.remembered(["package", top], digest_all)
    return {top: found} if found else {}


def digest(reference: str, folder: Path) -> str:
    """A version for caches in memory. It differs from run to run, and after an edit."""
    parts = [str(snapshot.root()), *sources(reference, folder).values()]
    return hashlib.sha256("".join(parts).encode()).hexdigest()


def describe(error: BaseException, path: Path | None = None) -> str:
    frames = [
        frame
        for frame in traceback.extract_tb(error.__traceback__)
        if path is None or frame.filename == str(path)
    ]
    where = f" (line {frames[-1].lineno})" if frames else ""
    return f"{type(error).__name__}{where}: {error}."


def load(reference: str, folder: Path) -> Callable[..., Any]:
    """The function. Keyword arguments that name a file reach it as the path to read."""
    module, name = _load_source(reference, folder).module, function_name(reference)
    function = getattr(module, name, None)
    if not callable(function):
        known = [key for key, value in vars(module).items() if inspect.isfunction(value)]
        source = Path(_source_name(reference)).name
        raise InputError(f"{source} has no function '{name}'. {suggest(name, known)}")

    @functools.wraps(function)
    def call(*arguments: Any, **options: Any) -> Any:
        return function(*arguments, **with_located_files(options, folder))

    return call
