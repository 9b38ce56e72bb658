"""A table as a grid: deciding whether it is a matrix, or has one row for each cell."""

import shlex
from collections import Counter
from collections.abc import Sequence
from functools import partial
from itertools import combinations
from pathlib import Path

import numpy as np

from gmrfselect.arrays import Array
from gmrfselect.errors import InputError
from gmrfselect.io.axes import (
    EASTING,
    LATITUDE,
    LONGITUDE,
    NORTHING,
    plain_name,
    warn_of_uneven_axes,
)
from gmrfselect.io.grid_file import GridFile, ReadOptions
from gmrfselect.io.tables import labels
from gmrfselect.io.tables.long import LongTable, can_be_coordinate, read_long
from gmrfselect.io.tables.matrix import Matrix, read_matrix, warn_of_empty_edges
from gmrfselect.io.tables.series import read_series
from gmrfselect.io.tables.sheets import read_sheet
from gmrfselect.io.tables.table import Table, find_table
from gmrfselect.io.warning import listed, warn

_COORDINATE_NAMES = (
    (("row", "rows"), ("col", "column", "cols", "columns")),
    (NORTHING, EASTING),
    (LATITUDE, LONGITUDE),
    (("i",), ("j",)),
)
_RECORD_NAMES = ("id", "plot", "entry", "rep", "block", "treatment", "yield", "value", "sample")
_MOST_COLUMNS = 40  # in which to look for a pair of coordinates
_FEWEST_COLUMNS = 6  # of a tall matrix under a header of words


def read_table_grid(path: Path, options: ReadOptions) -> GridFile:
    table = find_table(read_sheet(path, options.decimal, options.sheet, options.nodata))
    grid = table_as_grid(table, options)
    if isinstance(grid, Matrix):
        warn_of_empty_edges(table, grid)
        sides = zip(grid.layer.axes, grid.layer.values.shape, strict=True)
        warn_of_uneven_axes([axis for axis, side in sides if side > 1], path)

    def write(grids: Sequence[Array], target: Path, is_std: bool = False) -> None:
        grid.table.write(grid.changes(grids[0]), target, emptied=grid.others if is_std else ())

    return GridFile(path, [grid.layer], write, partial(write, is_std=True))


def table_as_grid(table: Table, options: ReadOptions) -> LongTable | Matrix:
    if options.matrix:
        if options.coords or options.value or options.select:
            raise InputError("--matrix reads the whole table. Drop --coords, --value and --select.")
        return read_matrix(table, options)
    coordinates = _coordinate_columns(table, options)
    may_be_series = options.ndim == 1 and not options.coords
    if may_be_series and (series := read_series(table, options, needs_times=bool(coordinates))):
        return series
    if coordinates:
        return read_long(table.without_blank_rows(), coordinates, options)
    pairs = cell_labels(table)
    if pairs or options.value or options.select:
        raise _ask_for_coordinates(table, pairs)
    matrix = read_matrix(table, options)
    if options.ndim > 1 and _has_variables_as_columns(table, matrix):
        raise _ask_for_coordinates(table, [])
    names = _column_names(matrix)
    if not _are_positions(names) and _has_variables_as_columns(table, matrix):
        raise InputError(
            f"The columns of {table.sheet.path} seem to be different quantities: {listed(names)}. "
            "Choose one with --value. If each row is a series, add --matrix."
        )
    if options.ndim > 1 and _is_tall(matrix) and not _are_positions(names):
        warn(
            f"{table.sheet.path} was read as a matrix, since its columns are alike. If it has one "
            "row for each cell instead, it needs two columns of coordinates."
        )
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
    """Whether the columns are different quantities, where a matrix's would be positions."""
    values, names = matrix.layer.values, _column_names(matrix)
    if _are_positions(names):
        named = any(plain_name(name) in _RECORD_NAMES for name in table.header.values())
        return _is_tall(matrix) and (named or has_a_stray_column(values))
    if any(plain_name(name) in _RECORD_NAMES for name in names):
        return True
    if _is_tall(matrix) and (len(names) < _FEWEST_COLUMNS or _spreads_differ(values)):
        return True
    return has_a_stray_column(values)


def _column_names(matrix: Matrix) -> list[str]:
    return [matrix.table.header.get(column, "") for column in matrix.table.columns]


def _are_positions(names: list[str]) -> bool:
    return len(set(names)) == 1 or labels.is_series(names)


def _is_tall(matrix: Matrix) -> bool:
    rows, columns = matrix.layer.values.shape
    return rows >= 5 * columns


def has_a_stray_column(values: Array) -> bool:
    """Whether a column is well above or below the mean of its neighbors, as no slope makes it."""
    for left, own, right in zip(values.T, values.T[1:], values.T[2:], strict=False):
        known = np.isfinite(left + own + right)
        if known.sum() < 5 or not all(np.ptp(line[known]) for line in (left, own, right)):
            continue  # such as a border of zeros
        own, between = own[known], (left + right)[known] / 2
        apart = max(own.min() - between.max(), between.min() - own.max())
        if apart > min(np.ptp(own), np.ptp(between)):
            return True
    return False


def _spreads_differ(values: Array) -> bool:
    known = [column[np.isfinite(column)] for column in values.T if np.isfinite(column).any()]
    spreads = np.array([np.ptp(np.percentile(column, [25, 75])) for column in known])
    spreads = spreads[spreads > 0]  # a column of standard deviations is mostly 0
    return bool(np.any(spreads[1:] > 4 * spreads[:-1]) or np.any(spreads[:-1] > 4 * spreads[1:]))


def _ask_for_coordinates(table: Table, pairs: list[tuple[int, int]]) -> InputError:
    usable = [pair for pair in pairs if all(can_be_coordinate(table, column) for column in pair)]
    usable = [pair for pair in usable if all(map(table.is_numeric, pair))] or usable
    guesses = [shlex.join(["--coords", *map(table.name, pair)]) for pair in usable]
    advice = f" These would fit: {', or '.join(guesses[:3])}." if guesses else ""
    return InputError(
        f"{table.sheet.path} seems to have one row for each cell, but no columns named row and "
        f"col, x and y, or lon and lat. Name the two with --coords ROW COLUMN.{advice} "
        "If it is a matrix, add --matrix."
    )
