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
from gmrfselect.study.drawing.generators import UserGenerator
from gmrfselect.study.drawing.sources import Population, Source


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
        return self._grid.values.reshape(self.domain.n, *self.domain.shape)

    def draw(self, generators: list[Generator]) -> Population:
        count = len(generators)
        return Population(np.repeat(self._values[None], count, axis=0), [{}] * count)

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
