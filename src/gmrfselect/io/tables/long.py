"""A table with one row for each cell of the grid."""

import shlex
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from gmrfselect.arrays import Array
from gmrfselect.errors import InputError
from gmrfselect.io.axes import Axis, named_axis, unwrap_longitudes
from gmrfselect.io.grid_file import Layer, ReadOptions, changed_cells, check_size
from gmrfselect.io.lattice_points import snap
from gmrfselect.io.nodata import holds_code
from gmrfselect.io.tables import labels, numbers
from gmrfselect.io.tables.sheets import Changes
from gmrfselect.io.tables.table import Table
from gmrfselect.io.warning import listed, warn

_SPARSEST = 50  # cells for each point; any sparser, and the lattice is only the points' rounding


@dataclass(frozen=True)
class LongTable:
    table: Table  # the rows of the grid
    layer: Layer
    value: int  # the column
    cells: Array  # for each row, its flat index in the grid
    coordinates: dict[int, Array]  # by column, how the file numbers each line of the lattice
    selected: dict[int, str]  # by column
    others: list[tuple[int, int]]  # the sheet's cells that hold totals, or other grids

    def absent_rows(self, new: Array) -> dict[int, list[float | str]]:
        """By column, the rows to add for the cells that the table lacks and ``new`` has."""
        absent = ~np.isnan(new)
        absent.flat[self.cells] = False
        added = {self.value: new[absent].tolist()}
        for (column, known), lines in zip(self.coordinates.items(), absent.nonzero(), strict=True):
            added[column] = known[lines].tolist()
        return added | {column: [label] * absent.sum() for column, label in self.selected.items()}

    def changes(self, new: Array) -> Changes:
        changed = np.flatnonzero(changed_cells(self.layer.values, new).flat[self.cells])
        values = new.flat[self.cells[changed]].tolist()
        changes = {
            (self.table.rows[k], self.value): v for k, v in zip(changed, values, strict=True)
        }
        end = len(self.table.sheet.rows)
        for column, added in self.absent_rows(new).items():
            changes |= {(row, column): value for row, value in enumerate(added, end)}
        return changes


def read_long(whole: Table, coordinates: tuple[int, int], options: ReadOptions) -> LongTable:
    table, selected = select_rows(_records(whole, coordinates), options.select)
    (row_axis, rows, row_numbers), (column_axis, columns, column_numbers) = (
        _lattice_axis(table, column, position) for position, column in enumerate(coordinates)
    )
    shape = len(row_numbers), len(column_numbers)
    check_size(shape, table.sheet.path)
    if shape[0] * shape[1] > _SPARSEST * len(table.rows):
        raise _no_lattice(table, f"{shape[0]} x {shape[1]}")
    cells = rows * shape[1] + columns
    taken = [*coordinates, *selected]
    asked = [table.named(options.value)] if options.value else []
    _refuse_duplicates(table, cells, taken + asked)
    remarks = [column for column in table.columns if labels.is_remark(table.name(column))]
    value = table.value_column(options.value, taken + remarks)
    if value in coordinates:
        raise InputError(f"'{table.name(value)}' is a coordinate. Give another column to --value.")
    values = np.full(shape, np.nan)
    values.flat[cells] = table.numbers(value)
    values[holds_code(values, options.nodata)] = np.nan
    for axis, lines in ((row_axis, rows), (column_axis, columns)):
        _warn_of_empty_lines(axis, lines, table)
    remark = "".join(f" at {name}={wanted}" for name, wanted in options.select) + (
        f", with rows by rising {_quoted(table, coordinates[0])} (step {row_axis.step or 1:.6g}) "
        f"and columns by rising {_quoted(table, coordinates[1])} (step {column_axis.step or 1:.6g})"
    )
    return LongTable(
        table=table,
        layer=Layer(values, _quoted(table, value), (row_axis, column_axis), remark),
        value=value,
        cells=cells,
        coordinates=dict(zip(coordinates, (row_numbers, column_numbers), strict=True)),
        selected=selected,
        others=[(row, value) for row in set(whole.rows) - set(table.rows)],
    )


def can_be_coordinate(table: Table, column: int) -> bool:
    return table.is_numeric(column) or bool(labels.Numbering.of(table.texts(column)))


def _coordinates(table: Table, column: int) -> tuple[Array, labels.Numbering | None]:
    if not table.is_numeric(column) and (numbering := labels.Numbering.of(table.texts(column))):
        return np.array([numbering.number(text) for text in table.texts(column)], float), numbering
    return table.numbers(column), None


def _quoted(table: Table, column: int) -> str:
    return f"'{table.name(column)}'" if table.header else f"column {column + 1}"


def _records(table: Table, coordinates: tuple[int, int]) -> Table:
    """Without totals, remarks and repeated headers, none of which has two coordinates."""
    with suppress(InputError):
        if all(np.isfinite(_coordinates(table, column)[0]).all() for column in coordinates):
            return table
    decimal = table.sheet.decimal
    positions = [table.columns.index(column) for column in coordinates]
    rows = zip(table.rows, *map(table.texts, table.columns), strict=True)
    kept = [row for row, *cells in rows if _is_record(cells, positions, decimal)]
    # If most rows fail, the coordinates are at fault, and will say so.
    return table.with_rows(kept) if len(kept) >= len(table.rows) / 2 else table


def _is_record(cells: list[str], positions: list[int], decimal: str) -> bool:
    """A record that merely lacks a coordinate counts as one, so that it is reported."""
    coordinates = [cells[position] for position in positions]
    if all(numbers.is_number(numbers.parse(cell, decimal)) for cell in coordinates):
        return True
    says_total = any(labels.is_total(word) for cell in cells for word in cell.split()[-1:])
    is_one_word = "" in coordinates and numbers.parse("".join(coordinates), decimal) is None
    has_number = any(numbers.is_number(numbers.parse(cell, decimal)) for cell in cells)
    return has_number and not says_total and not is_one_word


def select_rows(table: Table, wanted: Sequence[tuple[str, str]]) -> tuple[Table, dict[int, str]]:
    """And by column, the text that those rows share."""
    selected = {}
    for name, label in wanted:
        column, number = table.named(name), numbers.parse(label, ".")
        texts = table.texts(column)
        distinct = list(dict.fromkeys(texts))
        # A workbook gives its dates a time of day.
        same = [text for text in distinct if text in (label, f"{label} 00:00:00")]
        if not same and numbers.is_number(number):
            same = [text for text in distinct if numbers.parse(text, table.sheet.decimal) == number]
        if not same:
            mend = f"Choose from: {listed(distinct, 30)}."
            raise InputError(f"{table.sheet.path} has no row with {name}={label}. {mend}")
        table = table.with_rows(
            r for r, text in zip(table.rows, texts, strict=True) if text in same
        )
        selected[column] = same[0]
    return table, selected


def _lattice_axis(table: Table, column: int, position: int) -> tuple[Axis, Array, Array]:
    """The axis, each row's line along it, and the file's own number for each line."""
    name, (given, numbering) = _quoted(table, column), _coordinates(table, column)
    if not np.isfinite(given).all():
        where = table.place(int(np.argmin(np.isfinite(given))))
        raise InputError(f"{where} has no coordinate in {name}. Fill it in, or delete the row.")
    axis = named_axis(table.header[column] if table.header else "yx"[position])
    coordinates = unwrap_longitudes(given) if axis.kind == "longitude" else given
    lattice = snap(coordinates)
    if not lattice.fits:
        raise InputError(
            f"The points lie off any regular lattice: see {name} = {given[lattice.worst]:.10g} in "
            f"{table.place(lattice.worst)}. Mend the coordinates, or average the points onto a "
            "grid."
        )
    if lattice.size > _SPARSEST * len(given):
        raise _no_lattice(table, f"{lattice.size} steps of {name} long")
    even = lattice.origin + lattice.spacing * np.arange(lattice.size)
    even = np.round(even, 10 - int(np.log10(lattice.spacing)))
    own = even.copy()
    if coordinates is not given:
        own = even % 360 if given.max() > 180 else (even + 180) % 360 - 180
    own[lattice.line] = given
    if numbering:
        own = np.array([numbering.name(round(number)) for number in own])
    kind = axis.kind if axis.direction or position else "row"
    return Axis(axis.name, even, kind), lattice.line, own


def _no_lattice(table: Table, size: str) -> InputError:
    return InputError(
        f"The points in {table.sheet.path} lie on no lattice: the coarsest that holds them is "
        f"{size}, for {len(table.rows)} points. Check for a mistyped coordinate, or average "
        "scattered points onto a grid."
    )


def _warn_of_empty_lines(axis: Axis, lines: Array, table: Table) -> None:
    size, used = lines.max() + 1, len(np.unique(lines))
    if size > 2 * used:
        warn(
            f"In {table.sheet.path}, only {used} of the {size} steps along '{axis.name}' have a "
            "row, and the rest were read as gaps. Check for a mistyped coordinate or, if these are "
            "longitudes, name the column lon."
        )


def _refuse_duplicates(table: Table, cells: Array, taken: list[int]) -> None:
    repeated = np.flatnonzero(np.bincount(cells)[cells] > 1)
    if not len(repeated):
        return
    first, second = np.flatnonzero(cells == cells[repeated[0]])[:2]
    mend = advice_on_repeats(table, columns_that_part(table, cells, taken), first)
    raise InputError(
        f"{table.place(second)} is a duplicate of the cell on {table.line(first)}. {mend}"
    )


def advice_on_repeats(table: Table, parting: Sequence[int], like: int) -> str:
    """How to keep just the rows that are like one of the body's, in the columns that part them."""
    if not parting:
        return "Keep one row for each, or average them."
    names = " and ".join(_quoted(table, column) for column in parting)
    picks = [shlex.quote(f"{table.name(c)}={table.texts(c)[like]}") for c in parting]
    return f"They are told apart by {names}. Pick one, as with --select {' --select '.join(picks)}"


def columns_that_part(table: Table, cells: Array, taken: list[int]) -> tuple[int, ...]:
    """The fewest columns, with the fewest values, that part the rows into whole grids."""
    others = [column for column in table.columns if column not in taken]
    codes = {c: np.unique(table.texts(c), return_inverse=True)[1] for c in others}
    most_grids = 2 * np.bincount(cells).max()
    few = [column for column in others if 0 < codes[column].max() < most_grids]
    few = sorted(few, key=lambda column: codes[column].max())[:8]
    for count in (1, 2, 3):
        for columns in combinations(few, count):
            keys = np.stack([cells, *(codes[column] for column in columns)])
            # A stray duplicate within one grid is reported once that grid is picked.
            left = len(cells) - np.unique(keys, axis=1).shape[1]
            if left <= 0.02 * (len(cells) - len(np.unique(cells))):
                return columns
    return ()
