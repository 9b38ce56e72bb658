"""Importing a user's module as Python would, so that its own pools and caches can do so too."""

import os
import sys
import traceback
from importlib import import_module, invalidate_caches, util
from pathlib import Path
from types import ModuleType

from gmrfselect.errors import InputError
from gmrfselect.study.plugins import files

_searched: list[str] = []  # what plug-ins have added to sys.path
_modules: dict[Path, ModuleType] = {}


def imported(source: str, folder: Path) -> ModuleType:
    """``source`` is a file or a module, as it stands before the colon of a plug-in."""
    if source.endswith(".py"):
        path = files.located(source, folder).resolve()
        if path not in _modules:
            _search([path.parent, folder, Path.cwd()])
            _modules[path] = _import_file(path)
        return _modules[path]
    _search([folder, Path.cwd()])
    try:
        return import_module(source)
    except (Exception, SystemExit) as error:
        if isinstance(error, ModuleNotFoundError) and f"{source}.".startswith(f"{error.name}."):
            raise InputError(
                f"There is no module '{error.name}'. Install it, or name a file as "
                "my_file.py:my_function."
            ) from None
        raise InputError(f"'{source}' could not be imported. {describe(error)}") from None


def _search(folders: list[Path]) -> None:
    """They come last, so that a user's ``select.py`` does not hide Python's own.

    They do come before those of earlier plug-ins, as each may have a ``helpers.py`` of its own.
    """
    usual = [entry for entry in sys.path if entry not in _searched]
    wanted = dict.fromkeys([*map(str, folders), *_searched])
    earlier = [Path(entry) for entry in _searched if Path(entry) != folders[0]]
    _searched[:] = [entry for entry in wanted if entry not in usual]
    sys.path[:] = usual + _searched
    for name, module in list(sys.modules.items()):
        file = Path(getattr(module, "__dict__", {}).get("__file__") or "")
        homes = (home for home in earlier if file.is_relative_to(home / name.partition(".")[0]))
        home = file.parent if file.parent in earlier else next(homes, None)
        if home and file not in _modules and (folders[0] / file.relative_to(home)).is_file():
            del sys.modules[name]
    invalidate_caches()


def _import_file(path: Path) -> ModuleType:
    try:
        if _has_its_own_name(path):
            return import_module(path.stem)
        spec = util.spec_from_file_location(f"gmrfselect_plugin_{os.fsencode(path).hex()}", path)
        assert spec and spec.loader
        module = sys.modules[spec.name] = util.module_from_spec(spec)
        spec.loader.exec_module(module)
    except (Exception, SystemExit) as error:
        raise InputError(
            f"{path} could not be loaded. {describe(error, path)} Mend the file."
        ) from None
    return module


def _has_its_own_name(path: Path) -> bool:
    """Whether ``import name`` leads to this file."""
    spec = None if "." in path.stem or path.stem == "__main__" else util.find_spec(path.stem)
    return bool(spec and spec.origin and Path(spec.origin).resolve() == path)


def describe(error: BaseException, path: Path | None = None) -> str:
    frames = [
        frame
        for frame in traceback.extract_tb(error.__traceback__)
        if path is None or frame.filename == str(path)
    ]
    where = f" (line {frames[-1].lineno})" if frames else ""
    return f"{type(error).__name__}{where}: {error}."
