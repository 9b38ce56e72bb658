"""A grid that was read from a file, and the options for reading one."""

from collections.abc import Callable
from dataclasses import dataclass
from math import prod
from pathlib import Path

from gmrfselect.arrays import MAX_GRID_CELLS, Array, Shape
from gmrfselect.errors import InputError


@dataclass(frozen=True)
class ReadOptions:
    value: str | None = None  # the column, array, variable or band
    coords: tuple[str, str] | None = None  # the columns that give the row and the column
    nodata: tuple[float, ...] = ()
    decimal: str | None = None
    sheet: str | None = None


@dataclass(frozen=True)
class GridFile:
    values: Array  # floats, with NaN for gaps
    description: str
    write: Callable[[Array, Path], None]  # other values, in this file's format and place on Earth


def check_size(shape: Shape, path: Path) -> None:
    if prod(shape) > MAX_GRID_CELLS:
        raise InputError(
            f"{path} is a grid of {' x '.join(map(str, shape))} cells, past the limit of "
            f"{MAX_GRID_CELLS:,}. Cut out a part of it."
        )


def choose(path: Path, kind: str, names: list[str], wanted: str | None) -> str:
    """The one array, variable or band that is meant."""
    if wanted in names or (wanted is None and len(names) == 1):
        return wanted or names[0]
    if not names:
        raise InputError(f"{path} has no {kind} that is a grid of numbers.")
    problem = f"no {kind} '{wanted}'" if wanted else f"several {kind}s"
    raise InputError(f"{path} has {problem}. Choose one of {', '.join(names)} with --value.")
