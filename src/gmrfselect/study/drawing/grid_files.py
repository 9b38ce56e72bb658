"""The real grids and masks that a study names."""

import re
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any, Literal, NamedTuple, TypeVar

import numpy as np

from gmrfselect.arrays import Array
from gmrfselect.errors import DataWarning, InputError
from gmrfselect.options import Options
from gmrfselect.study.plugins import files

T = TypeVar("T")


@dataclass(frozen=True, kw_only=True)
class Reading(Options):
    """How to read a file: the options of the command ``fit`` that have these names."""

    value: str | int | None = None
    nodata: float | str | list[float | str] | None = None
    coords: tuple[str, str] | None = None
    decimal: str | None = None
    sheet: str | None = None
    select: dict[str, str | int | float] | None = None
    continuous: bool = False
    matrix: bool = False


@dataclass(frozen=True, kw_only=True)
class GridEntry(Reading):
    file: str
    ndim: Literal[1, 2, 3] = 2  # one more axis, in front, holds repeated observations


@dataclass(frozen=True, kw_only=True)
class MaskEntry(Reading):
    mask: str


class Grid(NamedTuple):
    values: Array  # read-only, with NaN for gaps
    warnings: list[str]


def read(name: str, entry: Reading, folder: str, ndim: int) -> Grid:
    path = Path(folder) / name
    files.located(name, Path(folder))
    options = {
        "value": None if entry.value is None else str(entry.value),
        "nodata": () if entry.nodata is None else tuple(np.array(entry.nodata, object).flat),
        "coords": entry.coords and tuple(entry.coords),
        "decimal": entry.decimal,
        "sheet": entry.sheet,
        "select": tuple((key, str(value)) for key, value in (entry.select or {}).items()),
        "continuous": entry.continuous or isinstance(entry, MaskEntry),
        "matrix": entry.matrix,
        "ndim": ndim,
    }
    return _read(
        path, tuple(options.items()), "".join(map(files.digest, files.with_sidecars(path)))
    )


@lru_cache(maxsize=8)
def _read(path: Path, options: tuple[tuple[str, Any], ...], version: str) -> Grid:
    from gmrfselect.io.grid_file import ReadOptions
    from gmrfselect.io.grids import read_grid

    grid, warned = in_a_studys_words(lambda: read_grid(path, ReadOptions(**dict(options))))
    values = np.array(grid.values, float)
    if np.isinf(values).any():
        raise InputError(f"{path} holds an infinity. Mark gaps with NaN or a no-data value.")
    values.flags.writeable = False
    return Grid(values, warned)


def in_a_studys_words(reader: Callable[[], T]) -> tuple[T, list[str]]:
    """What it read, and its warnings. Readers speak of a command's flags, which are keys here."""

    def reworded(message: object) -> str:
        flags = r"--(value|nodata|coords|decimal|sheet|select|continuous|matrix|ndim)\b"
        text = re.sub(r", and add --metric [^.]*", "", str(message))  # a study's map is flat
        return re.sub(flags, r"the key '\1'", text.replace("EAST NORTH", "as in [east, north]"))

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", DataWarning)
        try:
            found = reader()
        except InputError as error:
            raise InputError(reworded(error)) from None
    return found, [reworded(w.message) for w in caught if w.category is DataWarning]
