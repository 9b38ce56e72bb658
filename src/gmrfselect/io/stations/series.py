"""Where each site's value at each time stands in a table, in any of three layouts."""

import re
import warnings
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from gmrfselect.arrays import Array
from gmrfselect.errors import DataWarning, InputError
from gmrfselect.io.stations.sites import Ids, require_distinct, usual_id_columns
from gmrfselect.io.tables import numbers
from gmrfselect.io.tables.dates import iso_dates
from gmrfselect.io.tables.labels import is_remark
from gmrfselect.io.tables.table import Table

_TIMES = ("date", "datetime", "year", "month", "day", "hour", "time", "t", "replicate", "rep")
_SUMMARY = re.compile(
    r"\b((sub|grand ?)?totals?|sum|mean|average|avg|median|min(imum)?|max(imum)?|sd|std|stdev"
    r"|count)\b",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Layout:
    """``rows`` and ``columns`` give the place in the sheet of each value of ``series``."""

    series: pd.DataFrame  # times by sites
    rows: Array  # -1 where a long table has no row for that site and time
    columns: Array
    ids: Ids
    description: str
    time_columns: list[int] = field(default_factory=list)  # of a long table
    site_column: int = -1  # likewise
    summaries: list[tuple[int, int]] = field(default_factory=list)  # places of totals and the like


def find_layout(
    table: Table, id_choices: list[Ids], *, value: str | None, time: str | None
) -> Layout:
    if not table.header:
        raise InputError(f"{table.sheet.path} has no header. Add one that names its columns.")
    ids = max(id_choices, key=lambda choice: choice.share_of(table.header.values()))
    listed = _site_column(table, id_choices) if ids.share_of(table.header.values()) <= 0.5 else None
    if listed is None:
        return _wide(table, ids, _time_columns(table, ids, time))
    site, ids = listed
    times = [c for c in _time_columns(table, ids, time) if not value or c != table.named(value)]
    if times:
        return _long(table, ids, site=site, times=times, value=value)
    return _site_rows(table, ids, site)


def _site_column(table: Table, id_choices: list[Ids]) -> tuple[int, Ids] | None:
    """The column that lists sites, and the ids that it uses."""
    usual = usual_id_columns(table)
    columns = usual + [c for c in table.columns if c not in usual and not table.is_numeric(c)]
    texts = {column: set(table.texts(column)) for column in columns}
    shares = {(c, ids): ids.share_of(texts[c]) for c in columns for ids in id_choices}
    best = max(shares, key=shares.__getitem__, default=None)
    return best if best and (usual or shares[best] > 0.5) else None


def _time_columns(table: Table, ids: Ids, wanted: str | None) -> list[int]:
    if wanted:
        return [table.named(name.strip()) for name in wanted.split(",")]
    found = (table.find([name]) for name in _TIMES)
    return [c for c in found if c is not None and table.header[c] not in ids.texts]


def _wide(table: Table, ids: Ids, times: list[int]) -> Layout:
    first = table.columns[0]
    labels = times or ([first] if _labels_rows(table, first, ids) else [])
    free = [c for c in table.columns if c not in labels and not table.is_index(c)]
    unknown = [c for c in free if not ids.knows(table.header[c])]
    totals = [c for c in unknown if _SUMMARY.search(table.header[c])]
    skipped = [c for c in unknown if c in totals or _is_remarks(table, c)]
    columns = [c for c in free if c not in skipped]
    if not columns:
        raise InputError(
            f"No column of {table.sheet.path} is named after a site of {ids.path}. Check that the "
            "two belong together, or name the column of ids with --id."
        )
    names = ids.resolve([table.header[column] for column in columns])
    require_distinct(names, f"{table.sheet.path} has a column for the site")
    body = _without_last_total(_without_summaries(table, labels), labels, columns)
    index = _time_labels(body, labels) if labels else range(1, len(body.rows) + 1)
    if times:
        require_distinct(list(map(str, index)), f"{table.sheet.path} lists the time")
    values = {name: body.numbers(column) for name, column in zip(names, columns, strict=True)}
    description = "one column for each site"
    if named := [f"'{table.header[c]}'" for c in skipped if table.header[c]]:
        description += f", skipping {', '.join(named)}"
    rows, places = np.meshgrid(body.rows, columns, indexing="ij")
    summaries = [(row, column) for row in body.rows for column in totals]
    summaries += [(row, c) for row in set(table.rows) - set(body.rows) for c in columns + totals]
    return Layout(pd.DataFrame(values, index), rows, places, ids, description, summaries=summaries)


def _long(table: Table, ids: Ids, *, site: int, times: list[int], value: str | None) -> Layout:
    column = table.value_column(value, [site, *times])
    body = _without_summaries(_without_summaries(table, [site], ids), times)
    keys = pd.MultiIndex.from_arrays([_time_labels(body, times), ids.resolve(body.texts(site))])
    if keys.has_duplicates:
        where = body.place(int(np.argmax(keys.duplicated())))
        raise InputError(
            f"{where} repeats a site and time. Keep one row for each, or average them; or, if "
            "several columns make up the time, list them with --time."
        )
    series = pd.Series(body.numbers(column), keys).unstack()
    in_time = sorted(series.index, key=lambda t: [(len(p), p) for p in re.findall(r"\d+|\D+", t)])
    rows = pd.Series(body.rows, keys).unstack(fill_value=-1).loc[in_time].to_numpy()
    return Layout(
        series.loc[in_time],
        rows,
        np.full(rows.shape, column),
        ids,
        f"'{table.header[column]}', one row for each site and time",
        time_columns=times,
        site_column=site,
        summaries=[(row, column) for row in set(table.rows) - set(body.rows)],
    )


def _site_rows(table: Table, ids: Ids, site: int) -> Layout:
    headings = {c: re.sub(r"^X(?=\d)", "", name) for c, name in table.header.items() if c != site}
    times = [c for c, name in headings.items() if re.fullmatch(r"\d+", name) or _is_date(name)]
    if len(times) < 2:
        raise InputError(
            f"{table.sheet.path} has a column of sites but none of times. Name it with --time, or "
            "give one column for each site."
        )
    body = _without_summaries(table, [site], ids)
    names = ids.resolve(body.texts(site))
    require_distinct(names, f"{table.sheet.path} has a row for the site")
    index = [headings[column] for column in times]
    require_distinct(index, f"{table.sheet.path} lists the time")
    series = pd.DataFrame([body.numbers(c) for c in times], iso_dates(index) or index, names)
    columns, rows = np.meshgrid(times, body.rows, indexing="ij")
    totals = [c for c, name in headings.items() if _SUMMARY.search(name)]
    summaries = [(row, column) for row in body.rows for column in totals]
    summaries += [(row, c) for row in set(table.rows) - set(body.rows) for c in times + totals]
    return Layout(series, rows, columns, ids, "one row for each site", summaries=summaries)


def _is_date(name: str) -> bool:
    """Of one label alone, where it does not matter whether the day or the month comes first."""
    return bool(iso_dates([name]) or re.fullmatch(r"\d\d?/\d\d?/\d+", name))


def _is_remarks(table: Table, column: int) -> bool:
    if is_remark(table.header[column]) or not table.is_numeric(column):
        return True
    parsed = (numbers.parse(text, table.sheet.decimal) for text in table.texts(column))
    return not any(map(numbers.is_number, parsed))


def _labels_rows(table: Table, column: int, ids: Ids) -> bool:
    """Whether a column with no usual name holds times, and not a site that the ids lack."""
    if ids.knows(table.header[column]):
        return False
    if table.is_index(column) or not table.is_numeric(column):
        return True
    parsed = [numbers.parse(text, table.sheet.decimal) for text in table.texts(column)]
    values = np.array([value for value in parsed if numbers.is_number(value)], float)
    steps = np.diff(values)
    return bool((steps >= 0).all() or (steps <= 0).all() or (values % 1 == 0).all())


def _time_labels(table: Table, columns: list[int]) -> list[str]:
    labels = ["-".join(parts) for parts in zip(*map(table.texts, columns), strict=True)]
    year_first = len(columns) > 1 and columns[0] == table.find(["year"])
    return iso_dates(labels, year_first) or labels


def _without_summaries(table: Table, columns: list[int], ids: Ids | None = None) -> Table:
    """Without rows such as totals: those that say so, or have words where others have numbers.

    ``columns`` hold times, or else sites of ``ids``.
    """
    if columns:  # such as a row of units that has only dashes
        table = table.with_rows(row for row in table.rows if not _is_void(table, row, columns[0]))
    dropped: dict[int, str] = {}
    for column in columns:
        texts = table.texts(column)
        words = {text for text in set(texts) if text and not re.search(r"\d", text)}
        numbered = sum(text not in words for text in texts) > len(texts) / 2
        odd = {text for text in set(texts) if _SUMMARY.search(text)}
        if ids:
            odd = {text for text in odd if not ids.knows(text)}
        elif numbered:
            odd |= words
        dropped |= {row: text for row, text in zip(table.rows, texts, strict=True) if text in odd}
    if len(dropped) in (0, len(table.rows)):
        return table
    first = min(dropped)
    more = f", and so are {len(dropped) - 1} more such rows" if len(dropped) > 1 else ""
    warnings.warn(
        f"{table.place(table.rows.index(first))}: '{dropped[first]}' is not a "
        f"{'site' if ids else 'time'}, so the row is left out{more}.",
        DataWarning,
        stacklevel=2,
    )
    return table.with_rows(row for row in table.rows if row not in dropped)


def _is_void(table: Table, row: int, label: int) -> bool:
    cells = table.sheet.rows[row]
    return not cells[label].strip() and all(
        cell.strip().lower() in numbers.MISSING for cell in cells
    )


def _without_last_total(table: Table, labels: list[int], columns: list[int]) -> Table:
    """Without a last row that has no label and adds up the others."""
    if len(table.rows) < 5 or any(table.texts(column)[-1] for column in labels):
        return table
    values = np.array([table.numbers(column) for column in columns])
    last, others = values[:, -1], values[:, :-1]
    if not np.allclose(last, np.nansum(others, axis=1), rtol=1e-3, atol=0):
        return table
    warnings.warn(
        f"{table.place(len(table.rows) - 1)} is the sum of the rows above, so it is left out.",
        DataWarning,
        stacklevel=2,
    )
    return table.with_rows(table.rows[:-1])
