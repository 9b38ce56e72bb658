"""Importing a user's own modules: from the run's snapshot, and never from old bytecode."""

import ast
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from importlib import invalidate_caches
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from types import CodeType
from typing import Any

from gmrfselect.study.plugins import reads, snapshot

_usual_get_code = SourceFileLoader.get_code
_served: set[Path] = set()  # every local module that a plug-in has imported
_loads: list[set[Path]] = []  # what the plug-in that is being loaded has imported
_added_paths: list[str] = []  # what the last plug-in had put on sys.path


def compiled(path: Path) -> CodeType:
    """Tracebacks and ``__file__`` name the original, so that a plug-in finds what lies by it."""
    for seen in (_served, *_loads):
        seen.add(snapshot.absolute(path))
    reads.note("copy", path)
    return compile(snapshot.fixed(path).read_bytes(), path, "exec", dont_inherit=True)


def _get_code(loader: SourceFileLoader, name: str) -> CodeType | None:
    if (_loads or snapshot.root()) and reads.is_local(Path(loader.path)):
        return compiled(Path(loader.path))
    return _usual_get_code(loader, name)


class _RemovedModules:
    """Finds in the snapshot a module that was deleted or renamed after the run began."""

    @staticmethod
    def find_spec(name: str, path: Sequence[str] | None, target: Any = None) -> ModuleSpec | None:
        for folder in map(Path, path or sys.path) if snapshot.root() else ():
            stem = folder / name.rpartition(".")[2]
            for source in (stem / "__init__.py", stem.with_suffix(".py")):
                copy = snapshot.copy_of(source)
                if copy and copy.is_file():
                    loader = SourceFileLoader(name, str(source))
                    spec = ModuleSpec(name, loader, origin=str(source))
                    spec.has_location = True
                    if source.parent == stem:
                        spec.submodule_search_locations = [str(stem)]
                    return spec
        return None


@cache
def install() -> None:
    # The loader is the one step that import, importlib and spec_from_file_location all share.
    SourceFileLoader.get_code = _get_code  # type: ignore[method-assign, assignment]
    sys.meta_path.insert(sys.meta_path.index(PathFinder) + 1, _RemovedModules)
    reads.watch()


def forget(sources: set[Path]) -> None:
    """Make the next import read these afresh, and all that earlier plug-ins imported.

    A notebook may hold a module as it was before an edit, and two plug-ins may each have a
    ``helpers.py`` of their own.
    """
    stale = sources | _served
    names = {path.name for path in stale}
    for name, module in list(sys.modules.items()):
        file = getattr(module, "__dict__", {}).get("__file__")
        if name == "__main__" or name.startswith("gmrfselect") or not isinstance(file, str):
            continue
        if Path(file).name in names and snapshot.absolute(file) in stale:
            del sys.modules[name]
            package, _, member = name.rpartition(".")
            if package in sys.modules:  # or `from package import member` would find the old one
                vars(sys.modules[package]).pop(member, None)
    invalidate_caches()


@contextmanager
def searching(folders: list[Path]) -> Iterator[set[Path]]:
    """Let a plug-in import from the folders, and yield the local modules that it does import.

    The folders come last, so that a user's ``select.py`` does not hide Python's own. They stay on
    the path for imports inside functions, behind those of any later plug-in.
    """
    install()
    earlier = [entry for entry in _added_paths if entry in sys.path]
    before = [entry for entry in sys.path if entry not in earlier]
    own = [entry for entry in dict.fromkeys(map(os.fspath, folders)) if entry not in before]
    sys.path[:] = before + own
    _loads.append(set())
    try:
        yield _loads[-1]
    finally:
        _loads.pop()
        sys.path.extend(entry for entry in earlier if entry not in sys.path)
        _added_paths[:] = [entry for entry in sys.path if entry not in before]


def named_beside(path: Path) -> set[Path]:
    """The file, and the modules beside it that its import statements name, directly or not."""
    found = [path]
    for source in found:
        try:
            nodes = list(ast.walk(ast.parse(snapshot.fixed(source).read_bytes())))
        except (SyntaxError, ValueError):
            continue  # loading it will say why
        names = [
            alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names
        ]
        names += [node.module or "" for node in nodes if isinstance(node, ast.ImportFrom)]
        for top in sorted({name.partition(".")[0] for name in names} - {"", "gmrfselect"}):
            beside = [path.parent / f"{top}.py", *sorted((path.parent / top).rglob("*.py"))]
            found += [file for file in beside if file.is_file() and file not in found]
    return set(found)
