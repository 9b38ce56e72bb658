"""A table as a grid: deciding whether it is a matrix, or has one row for each cell."""

from collections import Counter
from itertools import combinations
from pathlib import Path

import numpy as np

from gmrfselect.errors import InputError
from gmrfselect.io import labels
from gmrfselect.io.axes import EASTING, LATITUDE, LONGITUDE, NORTHING, plain_name
from gmrfselect.io.grid_file import GridFile, ReadOptions
from gmrfselect.io.long_tables import LongTable, read_long
from gmrfselect.io.matrix_tables import Matrix, read_matrix, read_series, warn_of_empty_edges
from gmrfselect.io.sheets import read_sheet
from gmrfselect.io.tables import Table, find_table

_COORDINATE_NAMES = (
    (("row", "rows"), ("col", "column", "cols", "columns")),
    (NORTHING, EASTING),
    (LATITUDE, LONGITUDE),
    (("i",), ("j",)),
)
_RECORD_NAMES = ("id", "plot", "entry", "rep", "block", "treatment", "yield", "value", "sample")
_MOST_COLUMNS = 40  # in which to look for a pair of coordinates


def read_table_grid(path: Path, options: ReadOptions) -> GridFile:
    table = find_table(read_sheet(path, options.decimal, options.sheet))
    grid = table_as_grid(table, options)
    if isinstance(grid, Matrix):
        warn_of_empty_edges(table, grid)
    return GridFile(path, [grid.layer], grid.write_filled, grid.write_std)


def table_as_grid(table: Table, options: ReadOptions) -> LongTable | Matrix:
    coordinates = _coordinate_columns(table, options)
    if coordinates:
        return read_long(table.without_blank_rows(), coordinates, options)
    if options.ndim == 1 and options.value and not options.select:
        return read_series(table, options)
    pairs = cell_labels(table)
    if pairs or options.value or options.select:
        raise _ask_for_coordinates(table, pairs)
    matrix = read_matrix(table, options)
    if options.ndim > 1 and _has_variables_as_columns(table, matrix):
        raise _ask_for_coordinates(table, [])
    return matrix


def cell_labels(table: Table) -> list[tuple[int, int]]:
    """The pairs of columns that could be coordinates, those that fill their lattice best first.

    Each repeats its values, yet together they tell the rows apart, or part them into equal sets.
    """
    count = len(table.rows)
    if count < 25:
        return []
    # In a matrix of few distinct values a pair can pass by chance, so only a tall one is searched.
    searched = _MOST_COLUMNS if count >= max(50, 2 * len(table.columns)) else 4
    texts = {column: table.texts(column) for column in table.columns[:searched]}
    levels = {column: len(set(cells)) for column, cells in texts.items()}
    repeating = [column for column in texts if 1 < levels[column] <= count / 2]
    spare_room = {}
    for first, second in combinations(repeating, 2):
        if levels[first] * levels[second] > 3 * count:
            continue
        rows_per_cell = Counter(zip(texts[first], texts[second], strict=True))
        usual, cells = Counter(rows_per_cell.values()).most_common(1)[0]
        if cells >= 25 and usual * cells >= 0.98 * count:
            spare_room[first, second] = usual, levels[first] * levels[second] / cells
    return sorted(spare_room, key=spare_room.__getitem__)


def _coordinate_columns(table: Table, options: ReadOptions) -> tuple[int, int] | None:
    if options.coords:
        row, column = map(table.named, options.coords)
        if row == column:
            raise InputError(f"--coords names '{options.coords[0]}' twice. Name two columns.")
        return row, column
    columns = [column for column in table.columns if not table.is_index(column)]
    if len(columns) == 3 and not table.header:  # the XYZ format
        return columns[1], columns[0]
    names = [table.header.get(column, "") for column in columns]
    if len(names) > 9 and (labels.is_series(names) or labels.is_series(names[1:])):
        return None  # the alphabet has an i, a j, an x and a y
    for row_names, column_names in _COORDINATE_NAMES:
        found = table.find(row_names), table.find(column_names)
        if found[0] is not None and found[1] is not None:
            return found[0], found[1]
    return None


def _has_variables_as_columns(table: Table, matrix: Matrix) -> bool:
    """Whether the header names different quantities, where a matrix's would name positions."""
    if not table.header:
        return False
    names = [table.header[column] for column in matrix.table.columns]
    values = matrix.layer.values
    tall = len(values) >= 5 * len(names)
    named_as_records = any(plain_name(name) in _RECORD_NAMES for name in table.header.values())
    if labels.is_series(names):
        return tall and named_as_records
    if tall or any(plain_name(name) in _RECORD_NAMES for name in names):
        return True
    known = [column[np.isfinite(column)] for column in values.T if np.isfinite(column).any()]
    lows, highs = np.array([[column.min(), column.max()] for column in known] or [[0, 0]]).T
    return bool(np.any((lows[1:] > highs[:-1]) | (lows[:-1] > highs[1:])))  # neighbors overlap


def _ask_for_coordinates(table: Table, pairs: list[tuple[int, int]]) -> InputError:
    numeric = [pair for pair in pairs if all(map(table.is_numeric, pair))]
    guesses = [f"--coords {table.name(first)} {table.name(second)}" for first, second in numeric]
    if guesses:
        advice = f" These would fit: {', or '.join(guesses[:3])}."
    else:
        advice = " If it is a matrix, delete its header and give no --value or --select."
    return InputError(
        f"{table.sheet.path} seems to have one row for each cell, but no columns named row and "
        f"col, x and y, or lon and lat. Name the two with --coords ROW COLUMN.{advice}"
    )
