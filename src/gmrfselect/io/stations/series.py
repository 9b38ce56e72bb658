"""Each site's value at each time, and where it stands in its table."""

import re
import shlex
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from gmrfselect.arrays import Array
from gmrfselect.errors import InputError
from gmrfselect.io.axes import named_axis, spell_label
from gmrfselect.io.dates import absent_between, by_their_numbers, is_date, read_times, time_steps
from gmrfselect.io.nodata import holds_code
from gmrfselect.io.stations.layout import SeriesLayout
from gmrfselect.io.tables import numbers
from gmrfselect.io.tables.labels import is_month, mentions_total, unlike_the_rest
from gmrfselect.io.tables.long import advice_on_repeats, columns_that_part
from gmrfselect.io.tables.series import as_days_of_year, time_labels
from gmrfselect.io.tables.table import Table
from gmrfselect.io.warning import listed, warn

# A table is refused if it has a row for under this share of over this many sites and times.
_SPARSEST, _MANY = 0.05, 1_000_000


@dataclass(frozen=True)
class PlacedSeries:
    """Each is times by sites."""

    values: pd.DataFrame
    rows: Array  # of the sheet; -1 where the table has no row for that site and time
    columns: Array


def read_series(body: Table, layout: SeriesLayout, nodata: Iterable[float | str]) -> PlacedSeries:
    """The arrays ``cells``, ``time`` and ``site`` are laid out as the table's values are."""
    cells = np.stack([body.numbers(column) for column in layout.values], axis=1)
    cells[holds_code(cells, nodata)] = np.nan
    time, index, instants = _times(body, layout, cells)
    if layout.site is None:
        site, sites = pd.factorize(pd.Index(layout.ids.resolve(list(layout.values.values()))))
    else:
        site, sites = pd.factorize(pd.Index(layout.ids.resolve(body.texts(layout.site))))
        site = site[:, None]
    time, site = np.broadcast_arrays(time, site)
    shape = len(index), len(sites)
    if shape[0] * shape[1] > max(_MANY, cells.size / _SPARSEST):
        raise InputError(
            f"{body.sheet.path} has {shape[0]:,} times at {shape[1]:,} sites, but rows for under "
            f"{_SPARSEST:.0%} of them. Round the times, so that the sites share them."
        )
    is_time, place = time >= 0, np.full(shape, -1)
    place[time[is_time], site[is_time]] = np.flatnonzero(is_time)
    if np.count_nonzero(place >= 0) < np.count_nonzero(is_time):
        raise _repeated(body, layout, np.where(is_time, time * len(sites) + site, -1))
    series = pd.DataFrame(np.where(place >= 0, cells.flat[place], np.nan), index, sites)
    _warn_of_words(body, layout.times)
    _check_shared(series, body.sheet.path)
    if instants is not None:
        _warn_of_absent(instants, body.sheet.path)
    # A row that the table lacks would have its time in the column where the other sites have it.
    row, column = np.divmod(np.where(place >= 0, place, place.max(axis=1)[:, None]), cells.shape[1])
    return PlacedSeries(
        series,
        rows=np.where(place >= 0, np.array(body.rows)[row], -1),
        columns=np.array(list(layout.values))[column],
    )


def _times(body: Table, layout: SeriesLayout, cells: Array) -> tuple[Array, pd.Index, Array | None]:
    """Each cell's place among the times, or -1; their labels; and those as dates or numbers."""
    in_turn = np.arange(len(cells))[:, None]
    if layout.site is None and not layout.times:
        return in_turn, pd.RangeIndex(1, len(cells) + 1), None
    of_cell, labels = _labels(body, layout, cells)
    in_parts = len(layout.times) > 1 or of_cell.shape[1] > 1
    year_first = in_parts and layout.times[:1] == [body.find(["year"])]
    spelled, instants = read_labels(labels, year_first)
    index = pd.Index(spelled)
    if not layout.times_are_named and index.nunique() < len(cells):
        index = index[of_cell.ravel()]
        _warn_of_repeated(index, body.sheet.path)
        return in_turn, index, None
    if instants is not None:
        in_order, instants = index[np.argsort(instants)].unique(), np.unique(instants)
    else:
        _warn_of_false_dates(labels, body.sheet.path)
        in_order = index.unique()
        if layout.site is not None and of_cell.shape[1] == 1:  # a long table has no order
            in_order = pd.Index(sorted(in_order, key=by_their_numbers))
    return np.where(of_cell < 0, -1, in_order.get_indexer(index)[of_cell]), in_order, instants


def _labels(body: Table, layout: SeriesLayout, cells: Array) -> tuple[Array, list[str]]:
    """Each cell's place among the labels, or -1; and the labels: a row's, and then a heading's."""
    in_rows = time_labels(body, layout.times) if layout.times else [""] * len(cells)
    of_row, starts = pd.factorize(pd.Index(in_rows))
    ends = [""] if layout.site is None else as_days_of_year(list(layout.values.values()))
    labels = np.array(["-".join(filter(None, [start, end])) for start in starts for end in ends])
    of_cell = of_row[:, None] * len(ends) + np.arange(len(ends))
    if not layout.times or len(ends) == 1:
        return of_cell, labels.tolist()
    # A row of 31 days has a cell for 30 February.
    dated = np.array(list(map(is_date, labels)))
    kept = dated | (dated.mean() < 0.5)
    kept[of_cell[~np.isnan(cells)]] = True
    return np.where(kept, kept.cumsum() - 1, -1)[of_cell], labels[kept].tolist()


def _repeated(body: Table, layout: SeriesLayout, keys: Array) -> InputError:
    """``keys`` numbers the site and time of each cell, and is -1 for a cell that has none."""
    again = pd.Index(keys.ravel()).duplicated().reshape(keys.shape) & (keys >= 0)
    row, column = np.argwhere(again)[0]
    first = np.argwhere(keys == keys[row, column])[0, 0]
    if first == row:
        heading = list(layout.values.values())[column]
        return InputError(
            f"{body.sheet.path} has a column for '{heading}' more than once. Keep one."
        )
    taken = [*layout.values, *layout.times, *([] if layout.site is None else [layout.site])]
    columns = columns_that_part(body, pd.factorize(keys[:, 0])[0], taken)
    mend = advice_on_repeats(body, columns, first)
    if columns and all(body.texts(c)[first][:1].isdigit() for c in columns):
        whole_time = shlex.quote(",".join(map(body.name, [*layout.times, *columns])))
        mend += f" or, if that is part of the time, add --time {whole_time}"
    elif not columns and len(body.columns) > len(taken):
        mend += " If several columns make up the time, list them with --time."
    return InputError(f"{body.place(row)} repeats a site and time of {body.line(first)}. {mend}")


def without_summaries(table: Table, layout: SeriesLayout) -> Table:
    """Without rows such as totals and normals, whose labels are no times or no sites."""
    odd: dict[int, str] = {}  # the label, by the row
    if layout.site is not None:
        texts = table.texts(layout.site)
        words = {text for text in set(texts) if mentions_total(text) and not layout.ids.knows(text)}
        odd |= {row: text for row, text in zip(table.rows, texts, strict=True) if text in words}
    if layout.times:
        texts = time_labels(table, layout.times)
        words = unlike_the_rest(texts) | set(filter(mentions_total, set(texts)))
        odd |= {row: text for row, text in zip(table.rows, texts, strict=True) if text in words}
    elif layout.site is None and _ends_in_a_total(table, layout):
        odd[table.rows[-1]] = "the sum of the rows above"
    if len(odd) == len(table.rows):
        return table
    named = [
        f"line {row + 1} ({label or 'no label'})"
        for row, label in sorted(odd.items())
        if any(
            numbers.is_number(table.sheet.parse(table.sheet.rows[row][c])) for c in layout.values
        )
    ]
    if named:
        what = "a time" if layout.site is None else "a time at a site"
        warn(f"In {table.sheet.path}, what is not {what} is left out: {listed(named)}.")
    return table.with_rows(row for row in table.rows if row not in odd)


def _ends_in_a_total(table: Table, layout: SeriesLayout) -> bool:
    values = np.array([table.numbers(column) for column in layout.values])
    sums = np.nansum(values[:, :-1], axis=1)
    return len(table.rows) >= 5 and np.allclose(values[:, -1], sums, rtol=1e-3, atol=0)


def read_labels(labels: list[str], year_first: bool) -> tuple[list[str], Array | None]:
    """Each label in the one spelling of its time; and as a date or a number, if all are such."""
    if (dates := read_times(labels, year_first)) is not None:
        return [time.replace("T", " ") for time in dates.astype(str).tolist()], dates
    values = np.array(list(map(numbers.parse_either, labels)), float)
    if not np.isfinite(values).all():
        spellings: dict[str, str] = {}
        return [spellings.setdefault(_without_padding(label), label) for label in labels], None
    whole = (values % 1 == 0).all() and np.abs(values).max() < 2**53
    return [f"{value:.0f}" for value in values] if whole else labels, values


def _without_padding(label: str) -> str:
    """01/05/2020 00:00 is 1/5/2020, and 07:10:00 is 7:10, even where no date can be told."""
    return re.sub(r"( 0)?(:0)+$", "", re.sub(r"(?<!\d)0+(?=\d)", "", label))


def _warn_of_false_dates(labels: list[str], path: object) -> None:
    """One label such as 2020-13 keeps all from being read as dates."""
    false = [label for label in labels if not is_date(label)]
    if 0 < len(false) < len(labels) / 4:
        warn(
            f"{path} has times that are no dates: {listed(false)}. So all its times were taken as "
            "mere labels. Mend any that is a slip, and delete any that stands for a total."
        )


def _warn_of_repeated(labels: pd.Index, path: object) -> None:
    if is_date(label := labels[labels.duplicated()][0]):
        warn(
            f"{path} has {label} in several rows, which were taken as different times. If they "
            "hold different quantities, pick one with --select COLUMN=VALUE."
        )


def _warn_of_words(table: Table, columns: list[int]) -> None:
    """Of later parts of a time that may name quantities, as in --time DATE,ELEMENT."""
    for column in columns[1:]:
        name, word = table.name(column), table.texts(column)[0]
        is_time = named_axis(name).kind == "time" or not word[:1].isalpha() or is_month(word)
        if not is_time and len(set(table.texts(column))) > 1:
            warn(
                f"Rows that differ in '{name}' were taken as different times of one quantity. They "
                f"may hold different quantities. {advice_on_repeats(table, [column], 0)}"
            )


def _warn_of_absent(times: Array, path: object) -> None:
    """``times`` are distinct dates or numbers, in order."""
    steps = time_steps(times)
    if steps is None or not (count := (absent := absent_between(times, steps)).sum()):
        return
    if times.dtype.kind != "M":
        if count > len(times):  # codes, such as a year followed by its day
            return
    elif np.ptp(np.diff(times) // np.diff(steps)):  # months differ in length
        months = times.astype("datetime64[M]")
        times = months if len(np.unique(months)) == len(times) else times
    step, runs = (times[-1] - times[0]) / steps[-1], []
    for k in np.flatnonzero(absent):
        runs.append(
            " to ".join(dict.fromkeys(map(spell_label, [times[k] + step, times[k + 1] - step])))
        )
    warn(
        f"{path} lacks {count:,} of the times between its first and its last: {listed(runs)}. No "
        "site has a value there, so they are left out. Add them, empty, to get each site's mean."
    )


def _check_shared(series: pd.DataFrame, path: object) -> None:
    """Sites that take turns, as at 07:00 and at 09:00, say nothing of each other's gaps."""
    from scipy.sparse.csgraph import connected_components

    known = series.notna().loc[lambda table: table.any(axis=1), lambda table: table.any()]
    seen = known.to_numpy(bool)
    turns = np.flatnonzero(~(seen[1:] & seen[:-1]).any(axis=1))
    if len(turns) < max(len(seen) / 4, 5):
        return
    groups = connected_components(seen.T.astype(np.float32) @ seen)[0]
    first, second = (
        f"{listed(known.columns[seen[k]].tolist())} at {known.index[k]}"
        for k in (turns[0], turns[0] + 1)
    )
    detail = (
        f"there are values for {first}, but for {second}. If such times are meant as one, give "
        "them one label, such as the date alone; if that has a column, name it with --time."
    )
    if groups > 1:
        raise InputError(f"The sites of {path} form {groups} groups that share no time: {detail}")
    warn(f"The sites of {path} seldom share a time: {detail}")
