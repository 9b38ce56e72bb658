"""A pandas DataFrame as a grid, by the rules for a table in a file."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd

from gmrfselect.arrays import Array
from gmrfselect.errors import InputError
from gmrfselect.io.axes import named_axis
from gmrfselect.io.grid_file import Layer, ReadOptions
from gmrfselect.io.tables.as_grid import cell_labels, has_a_stray_column, table_as_grid
from gmrfselect.io.tables.long import LongTable
from gmrfselect.io.tables.matrix import Matrix
from gmrfselect.io.tables.sheets import Sheet
from gmrfselect.io.tables.table import Table

_IN_PYTHON = (
    " In Python, pass just the rows and columns that are meant, as in "
    "table.set_index([ROW, COLUMN])[VALUE]; or a matrix as table.to_numpy()."
)


@dataclass(frozen=True)
class _FrameTable(Table):
    frame: pd.DataFrame  # with its index as the first columns, unless that only counts

    def _column(self, column: int) -> pd.Series:
        whole = self.frame.iloc[:, column]
        return whole if len(self.rows) == len(whole) else whole.iloc[self.rows]

    def texts(self, column: int) -> list[str]:
        cells = self._column(column)
        return ["" if gap else str(cell) for cell, gap in zip(cells, cells.isna(), strict=True)]

    def is_numeric(self, column: int) -> bool:
        return self._column(column).dtype.kind in "fiub" or super().is_numeric(column)

    def numbers(self, column: int) -> Array:
        cells = self._column(column)
        if cells.dtype.kind in "fiub":
            return cells.to_numpy(dtype=float, na_value=np.nan)
        return self._parsed(self.texts(column), column)

    def line(self, index: int) -> str:
        return f"row {self.rows[index]}"

    def without_blank_rows(self) -> Self:
        return self


def read_frame(x: Any, ndim: int) -> tuple[Layer, Callable[[Array], Any]]:
    """The grid in a DataFrame, or in a Series with two levels of index.

    Also a function that puts other values in its place. It adds the rows that a long table lacks.
    """
    frame = x.to_frame() if isinstance(x, pd.Series) else x
    counts = frame.index.name is None and frame.index.equals(pd.RangeIndex(len(frame)))
    levels = 0 if counts else frame.index.nlevels
    flat = frame.reset_index(allow_duplicates=True) if levels else frame
    names = ["" if name is None else str(name) for name in frame.index.names[:levels]]
    options = ReadOptions(ndim=ndim)
    if levels == 2 and frame.shape[1] == 1:
        names = [name or default for name, default in zip(names, ("row", "col"), strict=True)]
        options = replace(options, coords=(names[0], names[1]))
    header = dict(enumerate([*names, *map(str, frame.columns)]))
    sheet = Sheet(Path("the DataFrame"), [], ".")
    table = _FrameTable(sheet, header, list(range(len(frame))), list(header), flat)
    if not options.coords and not any(isinstance(name, str) for name in frame.columns):
        table = replace(table, header={}, columns=table.columns[levels:])
        if len(frame) < 5 * frame.shape[1] or not _has_records(table):
            return _plain_matrix(frame)
    try:
        grid = table_as_grid(table, options)
    except InputError as error:
        raise InputError(f"{error}{_IN_PYTHON if '--' in str(error) else ''}") from None

    def restore(new: Array) -> Any:
        if isinstance(grid, Matrix):
            return _with_matrix(frame, grid, new, levels)
        out = _with_records(frame, flat, grid, new, levels)
        return out.iloc[:, 0].rename(x.name) if isinstance(x, pd.Series) else out

    return _with_frame_labels(grid, frame) if isinstance(grid, Matrix) else grid.layer, restore


def _has_records(table: Table) -> bool:
    numeric = [table.numbers(column) for column in table.columns if table.is_numeric(column)]
    return bool(cell_labels(table)) or (bool(numeric) and has_a_stray_column(np.array(numeric).T))


def _plain_matrix(frame: pd.DataFrame) -> tuple[Layer, Callable[[Array], Any]]:
    try:
        values = frame.to_numpy(dtype=float, na_value=np.nan)
    except (TypeError, ValueError):
        raise InputError("The DataFrame must hold only real numbers, with NaN for gaps.") from None
    axes = tuple(named_axis(str(index.name or ""), index.to_numpy()) for index in frame.axes)

    def restore(new: Array) -> pd.DataFrame:
        return type(frame)(new, index=frame.index, columns=frame.columns)

    return Layer(values, "the DataFrame", axes), restore


def _with_frame_labels(grid: Matrix, frame: pd.DataFrame) -> Layer:
    """A DataFrame also names its columns as a whole, and has row labels where a file has none."""
    rows, columns = grid.layer.axes
    if rows.labels is None:
        rows = replace(rows, labels=np.array(grid.table.rows))
    if frame.columns.name is not None:
        columns = named_axis(str(frame.columns.name), columns.labels)
    return replace(grid.layer, axes=(rows, columns))


def _with_matrix(frame: pd.DataFrame, grid: Matrix, new: Array, levels: int) -> pd.DataFrame:
    out = frame.copy()
    for column, values in zip(grid.table.columns, grid.arrangement.undo(new).T, strict=True):
        _set_column(out, column - levels, grid.table.rows, values)
    return out


def _with_records(
    frame: pd.DataFrame, flat: pd.DataFrame, grid: LongTable, new: Array, levels: int
) -> pd.DataFrame:
    out = frame.copy()
    _set_column(out, grid.value - levels, grid.table.rows, new.flat[grid.cells])
    added = pd.DataFrame(grid.absent_rows(new))
    if added.empty:
        return out
    for column in grid.coordinates:
        if flat.dtypes.iloc[column].kind in "iu" and not (added[column] % 1).any():
            added[column] = added[column].astype(flat.dtypes.iloc[column])
    if set(range(levels)) & set(grid.coordinates):
        index = added.reindex(columns=range(levels)).set_index(list(range(levels))).index
        added.index = index.set_names(frame.index.names)
    else:
        added.index += frame.index.max() + 1 if frame.index.dtype.kind in "iu" else len(frame)
    added = added[[column for column in added if column >= levels]]
    return pd.concat([out, added.set_axis(flat.columns[added.columns], axis="columns")])


def _set_column(frame: pd.DataFrame, position: int, rows: list[int], values: Array) -> None:
    whole = (
        pd.to_numeric(frame.iloc[:, position], errors="coerce").astype(float).to_numpy(copy=True)
    )
    whole[rows] = values
    frame.isetitem(position, whole)
