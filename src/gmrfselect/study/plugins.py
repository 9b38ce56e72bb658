"""A user's own correlation, estimator or loss, named in a study as ``file.py:function``."""

import ast
import hashlib
import inspect
import sys
import traceback
from collections.abc import Callable
from functools import lru_cache
from pathlib import Path
from types import ModuleType
from typing import Any

from gmrfselect.errors import InputError, suggest


def is_plugin(name: object) -> bool:
    return isinstance(name, str) and (".py:" in name or name.endswith(".py"))


def function_name(reference: str) -> str:
    return reference.rpartition(":")[2]


def _file(reference: str, folder: Path) -> Path:
    if ".py:" not in reference:
        raise InputError(f"'{reference}' names no function. Write it as {reference}:my_function.")
    return located(reference.rpartition(":")[0], folder)


def located(name: str, folder: Path) -> Path:
    """Where to read a file that the study names: a plug-in, a grid, a mask or an R script."""
    path = folder / name
    if not path.is_file():
        raise InputError(f"There is no file {path}. Give its path from the study's folder.")
    return path.resolve()


def _sources(path: Path) -> list[Path]:
    """The file, and the modules beside it that it imports, directly or not."""
    found = [path]
    for source in found:
        try:
            nodes = list(ast.walk(ast.parse(source.read_bytes())))
        except (SyntaxError, ValueError):
            continue  # loading it will say why
        names = [
            alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names
        ]
        names += [node.module or "" for node in nodes if isinstance(node, ast.ImportFrom)]
        for top in sorted({name.partition(".")[0] for name in names} - {"", "gmrfselect"}):
            beside = [path.parent / f"{top}.py", *sorted((path.parent / top).rglob("*.py"))]
            found += [file for file in beside if file.is_file() and file not in found]
    return found


def digest(reference: str, folder: Path) -> str:
    contents = (source.read_bytes() for source in _sources(_file(reference, folder)))
    return hashlib.sha256(b"\0".join(contents)).hexdigest()


@lru_cache(maxsize=32)
def _module(path: Path, version: str) -> ModuleType:
    module = ModuleType(f"gmrfselect_plugin_{version[:12]}")
    module.__file__ = str(path)
    helpers = set(map(str, _sources(path)))
    for name, loaded in list(sys.modules.items()):
        if getattr(loaded, "__dict__", {}).get("__file__") in helpers and name != "__main__":
            del sys.modules[name]  # a notebook may hold the helper as it was before an edit
    sys.modules[module.__name__] = module
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))
    # Python reuses bytecode after a quick edit that keeps a file's size.
    cached, sys.dont_write_bytecode = sys.dont_write_bytecode, True
    try:
        exec(compile(path.read_bytes(), path, "exec"), vars(module))
    except Exception as error:
        raise InputError(
            f"{path} could not be loaded. {describe(error, path)} Mend the file."
        ) from None
    finally:
        sys.dont_write_bytecode = cached
    return module


def describe(error: Exception, path: Path | None = None) -> str:
    frames = [
        f
        for f in traceback.extract_tb(error.__traceback__)
        if path is None or f.filename == str(path)
    ]
    where = f" (line {frames[-1].lineno})" if frames else ""
    return f"{type(error).__name__}{where}: {error}."


def load(reference: str, folder: Path) -> Callable[..., Any]:
    path, name = _file(reference, folder), function_name(reference)
    members = vars(_module(path, digest(reference, folder)))
    if not callable(members.get(name)):
        known = [key for key, value in members.items() if inspect.isfunction(value)]
        raise InputError(f"{path.name} has no function '{name}'. {suggest(name, known)}")
    return members[name]
