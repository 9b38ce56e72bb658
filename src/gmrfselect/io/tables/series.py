"""One column of a table as a series, with the times that other columns give its rows."""

from dataclasses import replace

import numpy as np

from gmrfselect.io.axes import Axis, arrange, named_axis
from gmrfselect.io.dates import is_date, read_times
from gmrfselect.io.grid_file import Layer, ReadOptions
from gmrfselect.io.nodata import holds_code
from gmrfselect.io.tables import labels
from gmrfselect.io.tables.lattice_points import snap
from gmrfselect.io.tables.long import select_rows
from gmrfselect.io.tables.matrix import Matrix, rows_of_totals
from gmrfselect.io.tables.table import Table

_MOST_VARIABLES = 5  # beside the times; more columns may be the cells of a short series


def read_series(whole: Table, options: ReadOptions, needs_times: bool) -> Matrix | None:
    """None if the table is better read as a grid."""
    totals = rows_of_totals(whole)
    table, selected = select_rows(
        whole.with_rows(row for row in whole.rows if row not in totals), options.select
    )
    asked = [table.named(options.value)] if options.value else []
    columns = [column for column in table.columns if column not in (*asked, *selected)]
    axis, used = _axis_of_rows(table.without_blank_rows(), columns)
    if needs_times and axis.kind != "time":
        return None
    if not asked:
        names = [table.name(c) for c in columns if c not in used and table.is_numeric(c)]
        if not (used and 0 < len(names) <= _MOST_VARIABLES) or labels.is_series(names):
            return None
    if used:  # without times, a blank row is a gap
        table = table.without_blank_rows()
    column = table.value_column(options.value, [*used, *selected])
    values = table.numbers(column)[:, None]
    values = np.where(holds_code(values, options.nodata), np.nan, values)
    remark = f" by '{axis.name}'" if used else ""
    remark += "".join(f", without the row '{label}'" for label in totals.values())
    layer = Layer(values, f"'{table.name(column)}'", (axis, Axis()), remark)
    others = [(row, column) for row in set(whole.without_blank_rows().rows) - set(table.rows)]
    return Matrix(replace(table, columns=[column]), layer, arrange([Axis(), Axis()], 2), others)


def _axis_of_rows(table: Table, columns: list[int]) -> tuple[Axis, list[int]]:
    """And the columns that it is made of: dates, or other times, or a first column of positions."""
    times = [column for column in columns if _holds_times(table, column)]
    singles, runs = [[c] for c in times], [times[:count] for count in range(2, len(times) + 1)]
    for used in singles + runs:  # such as a date and an hour
        joined = [" ".join(parts) for parts in zip(*map(table.texts, used), strict=True)]
        if len(set(joined)) == len(joined) and (dates := read_times(joined)) is not None:
            return Axis(" ".join(map(table.name, used)), dates, "time"), used
    for column in times:
        if len(set(table.texts(column))) > 1:
            parsed = np.array(list(map(table.sheet.parse, table.texts(column))), float)
            given = parsed if np.isfinite(parsed).all() else np.array(table.texts(column))
            return Axis(table.name(column), given, "time"), [column]
    first = table.columns[0]
    if first in columns and not table.is_index(first):
        positions = np.array(list(map(table.sheet.parse, table.texts(first))), float)
        if np.isfinite(positions).all() and len(np.unique(positions)) == len(positions) > 2:
            lattice = snap(positions)
            if lattice.fits and len(positions) <= lattice.size <= 2 * len(positions):
                return Axis(table.name(first), positions), [first]
    return Axis(), []


def _holds_times(table: Table, column: int) -> bool:
    """By its name or its first cells. Of numbers, only those like 20200131 are dates."""
    cells = table.with_rows(table.rows[:20]).texts(column)
    dates = [c for c in cells if (c.isdigit() or table.sheet.parse(c) is None) and is_date(c)]
    return named_axis(table.name(column)).kind == "time" or 2 * len(dates) > len(cells)
