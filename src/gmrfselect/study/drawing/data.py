"""Data of the user's own. A new kind is a ``Source``, listed in ``DATA``."""

from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.random import Generator

from gmrfselect.arrays import Array, Shape
from gmrfselect.errors import InputError
from gmrfselect.options import checked, without_defaults
from gmrfselect.study.drawing import grid_files
from gmrfselect.study.drawing.sources import Parameters, Source, python_function, without
from gmrfselect.study.plugins import calling, loading


class RealGrid(Source):
    random = False

    @classmethod
    def checked(cls, given: dict[str, Any], folder: str) -> dict[str, Any]:
        return without_defaults(checked(grid_files.GridEntry, given))

    @classmethod
    def own_shape(cls, settings: dict[str, Any], folder: str) -> Shape:
        shape = _read_entry(settings, folder).values.shape
        return shape if len(shape) > grid_files.GridEntry(**settings).ndim else (1, *shape)

    @cached_property
    def _grid(self) -> grid_files.Grid:
        return _read_entry(self.settings, self.folder)

    @property
    def _values(self) -> Array:
        return self._grid.values.reshape(self.lattice.n, *self.lattice.shape)

    def draw(self, generators: list[Generator]) -> tuple[Array, list[Parameters]]:
        return np.repeat(self._values[None], len(generators), axis=0), [{}] * len(generators)

    @property
    def identity(self) -> Any:
        name, value = Path(self.settings["file"]).name, str(self.settings.get("value"))
        return [name, value, self.settings.get("select")]

    @property
    def has_value(self) -> Array:
        return ~np.isnan(self._values)

    @property
    def files(self) -> list[str]:
        return [self.settings["file"]]

    @property
    def warnings(self) -> list[str]:
        return self._grid.warnings

    def prepare(self) -> None:
        if min(map(np.count_nonzero, self.has_value)) < 2:
            raise InputError(f"{self.settings['file']} has fewer than two cells with a value.")


class UserGenerator(Source):
    @classmethod
    def checked(cls, given: dict[str, Any], folder: str) -> dict[str, Any]:
        function = python_function(given["generator"], folder)
        calling.check_arguments(function, 2, without(given, "generator"))
        return calling.as_json(given)

    @cached_property
    def _function(self) -> Any:
        return python_function(self.settings["generator"], self.folder)

    def draw(self, generators: list[Generator]) -> tuple[Array, list[Parameters]]:
        values, parameters = zip(*map(self._replicate, generators), strict=True)
        return np.stack(values), list(parameters)

    def _replicate(self, rng: Generator) -> tuple[Array, Parameters]:
        generators = [rng] if self.lattice.n == 1 else rng.spawn(self.lattice.n)
        values, parameters = zip(*map(self._observation, generators), strict=True)
        if any(other != parameters[0] for other in parameters[1:]):
            raise InputError("The generator gave the n observations different true parameters.")
        return np.stack(values), parameters[0]

    def _observation(self, rng: Generator) -> tuple[Array, Parameters]:
        shape, options = self.lattice.shape, without(self.settings, "generator")
        found, parameters = calling.call(self._function, (shape, rng), options, rng), {}
        if isinstance(found, tuple) and len(found) == 2 and hasattr(found[1], "items"):
            found, given = found
            parameters = calling.real_numbers_by_name(given, "the generator's parameters")
        values = calling.real_array(found, "The generator's values")
        if values.shape != shape:
            raise InputError(f"The generator returned the shape {values.shape}, not {shape}.")
        if np.isinf(values).any() or np.isfinite(values).sum() < 2:
            raise InputError("The generator returned an infinity, or nothing but NaN.")
        return values, parameters

    @property
    def identity(self) -> Any:
        return self.settings | {"generator": loading.function_name(self.settings["generator"])}

    @property
    def parameters(self) -> None:
        return None

    @property
    def functions(self) -> list[tuple[str, dict[str, Any]]]:
        return [(self.settings["generator"], without(self.settings, "generator"))]

    def prepare(self) -> None:
        assert callable(self._function)


# By the key that marks each kind under `data`. A generator may have any keys, `file` among them.
DATA: dict[str, type[Source]] = {"generator": UserGenerator, "file": RealGrid}


def kind_of_data(settings: dict[str, Any]) -> type[Source]:
    for key, kind in DATA.items():
        if key in settings:
            return kind
    raise InputError(f"It needs the key {' or '.join(map(repr, DATA))}, as in {{file: dem.tif}}.")


def _read_entry(settings: dict[str, Any], folder: str) -> grid_files.Grid:
    entry = grid_files.GridEntry(**settings)
    return grid_files.read(entry.file, entry, folder, entry.ndim)
