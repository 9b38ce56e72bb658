"""One column of a table as a series, with the times that other columns give its rows."""

import re
from dataclasses import replace

import numpy as np

from gmrfselect.arrays import Array
from gmrfselect.io.axes import DAY_OF_YEAR, Axis, arrange, named_axis, plain_name
from gmrfselect.io.dates import hours_of_day, is_date, read_times
from gmrfselect.io.grid_file import Layer, ReadOptions
from gmrfselect.io.lattice_points import snap
from gmrfselect.io.nodata import holds_code
from gmrfselect.io.tables import labels
from gmrfselect.io.tables.long import select_rows
from gmrfselect.io.tables.matrix import Matrix, rows_of_totals
from gmrfselect.io.tables.numbers import MISSING
from gmrfselect.io.tables.table import Table
from gmrfselect.io.warning import warn

_MOST_VARIABLES = 5  # beside the times; more columns may be the cells of a short series
_YEAR = re.compile(r"(1[6-9]|20)\d\d")
_CYCLES = {"hour": 24, "week": 52, "month": 12} | dict.fromkeys(DAY_OF_YEAR, 365)


def read_series(whole: Table, options: ReadOptions, needs_times: bool) -> Matrix | None:
    """None if the table is better read as a grid."""
    totals = rows_of_totals(whole)
    table, selected = select_rows(
        whole.with_rows(row for row in whole.rows if row not in totals), options.select
    )
    asked = [table.named(options.value)] if options.value else []
    columns = [column for column in table.columns if column not in (*asked, *selected)]
    cells = zip(table.rows, *map(table.texts, table.columns), strict=True)
    filled = table.with_rows(row for row, *own in cells if set(map(str.lower, own)) - MISSING)
    axis, used = _axis_of_rows(filled, columns) if filled.rows else (Axis(), [])
    if needs_times and axis.kind != "time":
        return None
    if not asked:
        names = [table.name(c) for c in columns if c not in used and table.is_numeric(c)]
        if not (used and 0 < len(names) <= _MOST_VARIABLES) or labels.is_series(names):
            return None
    if used:
        table = filled
    elif table.rows != filled.rows:  # without times, an empty row is a gap
        axis = Axis()
    column = table.value_column(options.value, [*used, *selected])
    if not used and any(table.is_numeric(c) and not table.is_index(c) for c in columns):
        warn(
            f"{table.sheet.path} has no column that is known to hold times, so its rows were taken "
            "as equally spaced, in the order given. If one does, name it time."
        )
    values = table.numbers(column)[:, None]
    values = np.where(holds_code(values, options.nodata), np.nan, values)
    remark = f" by '{axis.name}'" if used else ""
    remark += "".join(f", without the row '{label}'" for label in totals.values())
    layer = Layer(values, f"'{table.name(column)}'", (axis, Axis()), remark)
    others = [(row, column) for row in set(whole.without_blank_rows().rows) - set(table.rows)]
    return Matrix(replace(table, columns=[column]), layer, arrange([Axis(), Axis()], 2), others)


def time_labels(table: Table, columns: list[int]) -> list[str]:
    """Each row's time as one label, from the columns that hold its parts, the longest first."""
    joined = table.texts(columns[0])
    is_dated = is_date(joined[0])
    for column in columns[1:]:
        longer = list(map("-".join, zip(joined, _as_part(table, column, joined[0]), strict=True)))
        # A date may stand beside its own year, month or week, which tell no more rows apart.
        if not is_dated or len(set(longer)) > len(set(joined)):
            joined = longer
    return joined


def _as_part(table: Table, column: int, start: str) -> list[str]:
    """What follows a year is written as in 2020-Q1, 2020-W5 or 2020-005, unless it is a month."""
    texts, name = table.texts(column), plain_name(table.name(column))
    if not _YEAR.fullmatch(start):
        return texts
    if name in ("quarter", "week"):
        return [name[0].upper() + text if text.isdigit() else text for text in texts]
    return as_days_of_year(texts, named=name in DAY_OF_YEAR)


def as_days_of_year(texts: list[str], named: bool = False) -> list[str]:
    """With three digits each, if they are named so or run past 99."""
    is_days = named or any(len(text) == 3 and text.isdigit() for text in texts)
    return [text.zfill(3) if is_days and text.isdigit() else text for text in texts]


def _axis_of_rows(table: Table, columns: list[int]) -> tuple[Axis, list[int]]:
    """And the columns that it is made of: dates, or other times, or a first column of positions."""
    times = [column for column in columns if _holds_times(table, column)]
    times.sort(key=lambda column: (column != table.find(["year"]), column != table.find(["month"])))
    runs = [times, _from_the_year(table, columns)]  # such as a date and an hour
    for used in [[c] for c in times] + [run[:n] for run in runs for n in range(2, len(run) + 1)]:
        joined = time_labels(table, used)
        if len(set(joined)) == len(joined) and (dates := read_times(joined)) is not None:
            return Axis(" ".join(map(table.name, used)), dates, "time"), used
    for column in times:
        if len(set(table.texts(column))) > 1:
            return Axis(table.name(column), _undated_times(table, column), "time"), [column]
    first = table.columns[0]
    if first not in columns:
        return Axis(), []
    if table.is_index(first) or not table.is_numeric(first):  # they place nothing, but may warn
        return Axis(labels=np.array(table.texts(first))), []
    positions = np.array(list(map(table.sheet.parse, table.texts(first))), float)
    if np.isfinite(positions).all() and len(np.unique(positions)) == len(positions) > 2:
        lattice = snap(positions)
        if lattice.fits and len(positions) <= lattice.size <= 2 * len(positions):
            return Axis(table.name(first), positions), [first]
    return Axis(), []


def _from_the_year(table: Table, columns: list[int]) -> list[int]:
    """A column of years that repeat, whatever its name, and those that could complete the date."""
    for k, column in enumerate(columns):
        years = set(table.texts(column))
        if len(years) < len(table.rows) and all(map(_YEAR.fullmatch, years)):
            return columns[k : k + 4]
    return []


def _undated_times(table: Table, column: int) -> Array:
    """As numbers, if they can be. Those that run on past midnight or New Year keep rising."""
    texts, cycle = table.texts(column), _CYCLES.get(plain_name(table.name(column)), 0)
    times = np.array(list(map(table.sheet.parse, texts)), float)
    if not np.isfinite(times).all():
        times, cycle = np.array(list(map(hours_of_day, texts)), float), 24
    if not np.isfinite(times).all():
        return np.array(texts)
    if cycle and times.max() <= cycle + 1:
        unbroken = np.unwrap(times, period=max(cycle, times.max()))  # a year may have 366 days
        return unbroken if np.all(np.diff(unbroken) > 0) else times
    return times


def _holds_times(table: Table, column: int) -> bool:
    """By its name or its first cells. Of numbers, only those like 20200131 are dates."""
    cells = table.with_rows(table.rows[:20]).texts(column)
    texts = [cell for cell in cells if cell.isdigit() or table.sheet.parse(cell) is None]
    times = [text for text in texts if is_date(text) or hours_of_day(text) is not None]
    return named_axis(table.name(column)).kind == "time" or 2 * len(times) > len(cells)
