"""A user's own correlation, estimator or loss, named in a study as ``file.py:function``."""

import ast
import hashlib
import inspect
import sys
import traceback
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from types import ModuleType
from typing import Any, ClassVar

import numpy as np

from gmrfselect.arrays import Array
from gmrfselect.errors import InputError, suggest
from gmrfselect.estimators.base import Batch, Estimate, Estimator
from gmrfselect.lattice import stencils

MAX_STENCIL_CELLS = 2500


def is_plugin(name: object) -> bool:
    return isinstance(name, str) and (".py:" in name or name.endswith(".py"))


def function_name(reference: str) -> str:
    return reference.rpartition(":")[2]


def _file(reference: str, folder: Path) -> Path:
    if ".py:" not in reference:
        raise InputError(f"'{reference}' names no function. Write it as {reference}:my_function.")
    path = folder / reference.rpartition(":")[0]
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


def check_arguments(
    function: Callable[..., Any], positional: int, options: Mapping[str, Any]
) -> None:
    signature = inspect.signature(function)
    options = {**options, **({"rng": None} if "rng" in signature.parameters else {})}
    try:
        signature.bind(*[None] * positional, **options)
    except TypeError as error:
        known = list(signature.parameters)[positional:]
        for key in options.keys() - set(known):
            raise InputError(f"Unknown key '{key}'. {suggest(key, known)}") from None
        raise InputError(
            f"The function {signature} cannot be called: {error}. Add the key, "
            "or mend the function."
        ) from None


@dataclass(frozen=True, kw_only=True)
class UserEstimator(Estimator):
    """Calls the user's function on one data set at a time."""

    boundaries: ClassVar[tuple[str, ...]] = ("torus", "window", "free")
    takes_gaps: ClassVar[bool] = True
    batched: ClassVar[bool] = False
    function: Callable[..., Any]
    options: Mapping[str, Any]

    def __call__(self, batch: Batch) -> Estimate:
        (x,), options = batch.x.copy(), dict(self.options)
        if "rng" in inspect.signature(self.function).parameters and batch.generators:
            options["rng"] = batch.generators()[0]
        if batch.boundary == "free":
            found = self.function(x.reshape(len(x), -1), **options)
            return Estimate(_precision(getattr(found, "precision_", found), x[0].size)[None])
        found = self.function(x[0] if len(x) == 1 else x, **options)
        return Estimate(_stencil(getattr(found, "theta", found), len(batch.shape))[None])


def _stencil(returned: Any, ndim: int) -> Array:
    theta = np.asarray(returned, float)
    if not np.isfinite(theta).all():
        return np.full((1,) * ndim, np.nan)
    odd = theta.ndim == ndim and all(side % 2 for side in theta.shape)
    if not odd or theta.size > MAX_STENCIL_CELLS or stencils.resize(theta, (1,) * ndim).any():
        raise ValueError(
            f"the estimator returned an array of shape {theta.shape}, but must return a stencil "
            f"with {ndim} odd sides, 0 in the middle, and at most {MAX_STENCIL_CELLS} cells"
        )
    return theta


def _precision(returned: Any, sites: int) -> Array:
    precision = np.asarray(returned, float)
    if not np.isfinite(precision).all():
        return np.full((sites, sites), np.nan)
    if precision.shape != (sites, sites):
        raise ValueError(f"the estimator must return a {sites} x {sites} precision matrix")
    return precision
