"""A table as a grid: a matrix, or one row for each cell."""

import warnings
from itertools import pairwise
from pathlib import Path

import numpy as np

from gmrfselect.arrays import Array
from gmrfselect.errors import DataWarning, InputError
from gmrfselect.io import tables
from gmrfselect.io.grid_file import GridFile, ReadOptions, check_size
from gmrfselect.io.lattice_points import Axis, snap
from gmrfselect.io.sheets import read_sheet
from gmrfselect.io.tables import Table

LATITUDE, LONGITUDE = ("lat", "latitude"), ("lon", "long", "lng", "longitude")
NORTHING, EASTING = ("y", "northing", "north", "ycoord"), ("x", "easting", "east", "xcoord")
_AXES = (
    (("row", "rows"), ("col", "column", "cols", "columns")),
    (NORTHING, EASTING),
    (LATITUDE, LONGITUDE),
    (("i",), ("j",)),
)
_SPARSEST = 50  # cells for each point; any sparser, and the lattice is only the points' rounding


def read_table_grid(path: Path, options: ReadOptions) -> GridFile:
    table = tables.find_table(read_sheet(path, options.decimal, options.sheet))
    coordinates = _coordinate_columns(table, options)
    if coordinates:
        return _long(table.without_blank_rows(), coordinates, options.value)
    return _matrix(table)


def _coordinate_columns(table: Table, options: ReadOptions) -> tuple[int, int] | None:
    if options.coords:
        return table.named(options.coords[0]), table.named(options.coords[1])
    for row_names, column_names in _AXES:
        row, column = table.find(row_names), table.find(column_names)
        if (
            row is not None
            and column is not None
            and (len(table.columns) < 10 or row_names != ("i",))
        ):
            return row, column
    columns = [column for column in table.columns if not table.is_index(column)]
    if len(columns) == 3 and not table.header:  # the XYZ format
        return columns[1], columns[0]
    if options.value or (len(columns) >= 3 and _label_cells(table, columns[:4])):
        raise InputError(
            f"{table.sheet.path} seems to have one row for each cell, but no columns named row and "
            "col, or x and y. Give it such a header, or name the two with --coords ROW COLUMN."
        )
    return None


def _label_cells(table: Table, columns: list[int]) -> bool:
    """Whether two adjacent columns repeat their values yet tell every row apart."""
    texts, count = [table.texts(column) for column in columns], len(table.rows)
    return count >= 25 and any(
        len(set(first)) * len(set(second)) <= 3 * count
        and max(len(set(first)), len(set(second))) <= count / 3
        and len(set(zip(first, second, strict=True))) >= 0.98 * count
        for first, second in pairwise(texts)
    )


def _matrix(table: Table) -> GridFile:
    columns, first = table.columns, table.columns[0]
    names = list(table.header.values())
    pivoted = len(names) > 1 and not names[0][:1].isdigit() and names[1][:1] in "-0123456789"
    labelled = table.is_index(first) or pivoted or not table.is_numeric(first)
    if len(columns) > 1 and (
        labelled or tables.counts_up(table.without_blank_rows().numbers(first))
    ):
        columns, table = columns[1:], table.without_blank_rows()
    for label in (names[-1:] + table.texts(first)[-1:]) * (columns[0] != first):
        if label.casefold() in ("total", "totals", "grand total", "sum", "mean", "average", "all"):
            raise InputError(
                f"{table.sheet.path} has a row or column '{label}', which is no part of a grid. "
                "Delete it."
            )
    blank = sorted(set(table.rows) - set(table.without_blank_rows().rows))
    if blank:
        warnings.warn(
            f"{table.sheet.path}, line {blank[0] + 1} has only empty cells, and was read as a row "
            "of gaps. Delete it if it is not part of the grid.",
            DataWarning,
            stacklevel=2,
        )
    values = np.stack([table.numbers(column) for column in columns], axis=1)

    def write(new: Array, path: Path) -> None:
        changed = np.argwhere(new != values).tolist()
        table.sheet.write({(table.rows[i], columns[j]): new[i, j] for i, j in changed}, path)

    skipped = ["a header"] * bool(table.header) + ["an index column"] * (columns[0] != first)
    return GridFile(values, "a matrix" + f" with {' and '.join(skipped)}" * bool(skipped), write)


def _long(table: Table, coordinates: tuple[int, int], wanted: str | None) -> GridFile:
    value = table.value_column(wanted, coordinates)
    names = [
        f"'{table.header[c]}'" if table.header else f"column {c + 1}" for c in (*coordinates, value)
    ]
    rows, columns = (_axis(table, c, name) for c, name in zip(coordinates, names, strict=False))
    shape = rows.size, columns.size
    if shape[0] * shape[1] > _SPARSEST * len(table.rows):
        raise InputError(
            f"The points in {table.sheet.path} lie on no lattice: the coarsest that holds them is "
            f"{shape[0]} x {shape[1]}, for {len(table.rows)} points. "
            "Check for a mistyped coordinate, "
            "or average scattered points onto a grid."
        )
    check_size(shape, table.sheet.path)
    cell = rows.line * shape[1] + columns.line
    repeated = np.flatnonzero(np.bincount(cell)[cell] > 1)
    if len(repeated):
        first, second = np.flatnonzero(cell == cell[repeated[0]])[:2]
        raise InputError(
            f"{table.place(second)} is a duplicate of the cell on line {table.rows[first] + 1}. "
            "Keep one row for each cell, or average them."
        )
    values = np.full(shape, np.nan)
    values.flat[cell] = table.numbers(value)

    def write(new: Array, path: Path) -> None:
        changed = np.flatnonzero(new.flat[cell] != values.flat[cell])
        changes = {(table.rows[k], value): new.flat[cell[k]] for k in changed}
        absent = np.unravel_index(np.setdiff1d(np.arange(values.size), cell), shape)
        added = dict.fromkeys(table.columns, np.full(len(absent[0]), np.nan)) | {value: new[absent]}
        for column, axis, index in zip(coordinates, (rows, columns), absent, strict=True):
            known = axis.origin + axis.spacing * np.arange(axis.size)
            known[axis.line] = table.numbers(column)
            added[column] = known[index]
        for column, numbers in added.items():
            changes |= {(len(table.sheet.rows) + k, column): v for k, v in enumerate(numbers)}
        table.sheet.write(changes, path)

    description = (
        f"{names[2]}, with rows by rising {names[0]} (step {rows.spacing:.6g}) and columns by "
        f"rising {names[1]} (step {columns.spacing:.6g})"
    )
    return GridFile(values, description, write)


def _axis(table: Table, column: int, name: str) -> Axis:
    coordinates = table.numbers(column)
    if not np.isfinite(coordinates).all():
        where = table.place(int(np.argmin(np.isfinite(coordinates))))
        raise InputError(f"{where} has no coordinate in {name}. Fill it in, or delete the row.")
    axis = snap(coordinates)
    if not axis.fits:
        raise InputError(
            "The points lie off any regular lattice: "
            f"see {name} = {coordinates[axis.worst]:.10g} in "
            f"{table.place(axis.worst)}. Mend the coordinates, or average the points onto a grid."
        )
    return axis
