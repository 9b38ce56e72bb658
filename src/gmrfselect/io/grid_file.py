"""A grid that was read from a file, and the options for reading one."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from importlib import import_module
from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from gmrfselect.arrays import MAX_GRID_CELLS, Array, Shape
from gmrfselect.errors import InputError
from gmrfselect.io.axes import Axis

Writer = Callable[[Sequence[Array], Path], None]  # takes one array for each layer


@dataclass(frozen=True)
class ReadOptions:
    value: str | None = None  # the column, array, variable or band
    coords: tuple[str, str] | None = None  # the columns that give the row and the column
    nodata: tuple[float | str, ...] = ()  # as stored, before any scale and offset; words in tables
    decimal: str | None = None
    sheet: str | None = None
    select: tuple[tuple[str, str], ...] = ()  # a column or an axis, and the value to keep
    continuous: bool = False  # whether to take declared categories as measurements
    matrix: bool = False  # whether a table is a matrix, whatever it looks like
    ndim: int = 2  # the axes of the lattice; one more holds repeated observations
    several: bool = False  # whether more than one band or variable may be read

    @property
    def codes(self) -> tuple[float, ...]:
        """``nodata`` for a file that holds only numbers."""
        for word in (code for code in self.nodata if isinstance(code, str)):
            raise InputError(f"--nodata {word} is text, which only a table holds. Give a number.")
        return tuple(map(float, self.nodata))


@dataclass(frozen=True)
class Packing:
    """A value is ``stored * scale + offset``."""

    scale: float = 1.0
    offset: float = 0.0

    def unpack(self, stored: Array) -> Array:
        values = stored.astype(float)
        if self != Packing():
            values *= self.scale
            values += self.offset
        return values

    def pack(self, values: Any) -> Any:
        return (values - self.offset) / self.scale


@dataclass(frozen=True, eq=False)
class Layer:
    """One band, variable or column. ``fit`` and ``predict`` take it as they take an array."""

    values: Array  # floats, with NaN for gaps
    name: str  # such as "band 2"
    axes: tuple[Axis, ...] = ()  # one for each axis of the values; none if the file has no labels
    remark: str = ""  # how it was read, to follow the name
    units: str = ""
    packing: Packing = Packing()


@dataclass(frozen=True)
class GridFile:
    path: Path
    layers: list[Layer]
    write_filled: Writer  # a copy of the file with these values; NaN leaves a cell as it was
    write_std: Writer  # standard deviations, in the file's layout and place on Earth
    endings: tuple[str, ...] = ()  # of what those two write, if not just the file's own
    crs: str | None = None  # the coordinate reference system, as WKT or a code
    warped: bool = False  # whether it is placed by a rotation, control points or 2-D coordinates

    @property
    def values(self) -> Array:
        """Those of the first layer, which is the only one unless several were allowed."""
        return self.layers[0].values

    @property
    def description(self) -> str:
        lines = []
        for layer in self.layers:
            shape = " x ".join(map(str, layer.values.shape))
            gaps = np.count_nonzero(np.isnan(layer.values))
            what = layer.name + layer.remark
            lines.append(f"Read {self.path}: {what}; {shape} cells, {gaps:,} missing.")
        return "\n".join(lines)


def changed_cells(old: Array, new: Array) -> Array:
    """Where a writer has something to write."""
    return (new != old) & ~np.isnan(new)


def check_size(shape: Shape, path: Path) -> None:
    if prod(shape) > MAX_GRID_CELLS:
        raise InputError(
            f"{path} is a grid of {' x '.join(map(str, shape))} cells, past the limit of "
            f"{MAX_GRID_CELLS:,}. Cut out a part of it."
        )


def choose(path: Path, kind: str, names: list[str], options: ReadOptions) -> list[str]:
    """The arrays, variables or bands that are meant."""
    wanted = options.value
    if not names:
        raise InputError(f"{path} has no {kind} that is a grid of numbers.")
    if wanted in names:
        return [wanted]
    if wanted in (None, "all") and len(names) == 1:
        return names
    if options.several and wanted == "all":
        return names
    problem = f"several {kind}s" if wanted in (None, "all") else f"no {kind} '{wanted}'"
    or_all = ", or give --value all" if options.several and len(names) > 1 else ""
    raise InputError(
        f"{path} has {problem}. Choose one of {', '.join(names)} with --value{or_all}."
    )


def refuse_categories(subject: str, evidence: str, options: ReadOptions) -> None:
    if not options.continuous:
        raise InputError(
            f"{subject} holds categories: it has {evidence}. A value between two categories means "
            "nothing. If these are measurements, add --continuous."
        )


def optional_library(module: str, extra: str) -> Any:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)  # of binary compatibility, harmless
            return import_module(module)
    except ImportError:
        raise InputError(
            f"This format needs {module}. In the gmrfselect folder, run: pip install '.[{extra}]'"
        ) from None
