"""Which columns of a table of series hold the sites, the times and the values."""

import re
from collections import Counter
from dataclasses import dataclass

import numpy as np

from gmrfselect.errors import InputError
from gmrfselect.io.axes import DAY_OF_YEAR
from gmrfselect.io.dates import is_date
from gmrfselect.io.stations.sites import SITE_NAMES, Ids, usual_id_columns
from gmrfselect.io.tables import labels, numbers
from gmrfselect.io.tables.table import Table
from gmrfselect.io.warning import listed

_TIMES = (  # the parts of a time, the longest first, each by its usual names
    *[[name] for name in ("date", "datetime", "year")],
    ["month", *DAY_OF_YEAR, "week", "quarter"],
    *[[name] for name in ("day", "hour", "time", "t", "replicate", "rep")],
)
_FLAG = re.compile(r"\b(flags?|qc|quality)\b", re.IGNORECASE)
_BETWEEN_WORDS = re.compile(r"[\W_]+|(?<=\d)(?=\D)|(?<=\D)(?=\d)")
_FEWEST_NUMBERED = 12  # columns such as d1, d2, ... Fewer may well be different quantities


@dataclass(frozen=True, kw_only=True)
class ColumnNames:
    """The columns that a user has named. The others are found."""

    id: str | None = None  # in the table of sites
    coords: tuple[str, str] | None = None  # likewise: east, then north
    site: str | None = None  # in the data
    time: str | None = None  # likewise; several are joined by commas


@dataclass(frozen=True, kw_only=True)
class SeriesLayout:
    """A value's site is in its row or its heading. Its time is in either, or partly in each."""

    ids: Ids
    site: int | None  # the column of sites; None if the headings are the sites
    times: list[int]
    values: dict[int, str]  # each column of values, with the site or time that it is headed by
    totals: list[int]
    description: str
    times_are_named: bool = True  # or else a first column was taken to label the rows


def find_layout(
    table: Table, id_choices: list[Ids], names: ColumnNames, value: str | None, selected: list[int]
) -> SeriesLayout:
    if not table.header:
        raise InputError(f"{table.sheet.path} has no header. Add one that names its columns.")
    if names.time:
        times = [table.named(name.strip()) for name in names.time.split(",")]
    else:
        times = [column for part in _TIMES if (column := table.find(part)) is not None]
    ids = max(id_choices, key=lambda choice: choice.share_of(table.header.values()))
    asked = [table.named(value)] if value and ids.share_of(table.header.values()) <= 0.5 else []
    if names.site:
        found = _best_match(table, [table.named(names.site)], id_choices)
    else:
        found = _site_column(table, id_choices, ids, taken=times + asked)
    if found is None:
        times = [c for c in times if names.time or table.header[c] not in ids.texts]
        return _sites_across(table, ids, times, selected)
    site, ids = found
    times = [column for column in times if column not in (site, *asked)]
    return _sites_down(table, ids, site, times, value=value, selected=selected)


def _site_column(
    table: Table, id_choices: list[Ids], likeliest: Ids, taken: list[int]
) -> tuple[int, Ids] | None:
    """The column that lists sites, and the ids that it uses; None if the headings are sites."""
    headings = set(table.header.values())
    headed = likeliest.share_of(headings - _companions(table, likeliest)) > 0.5
    if headed and table.find(SITE_NAMES) is None:
        return None
    usual = usual_id_columns(table)
    others = [c for c in table.columns if c not in usual + taken and not _heads_a_time(table, c)]
    numeric = [column for column in others if table.is_numeric(column)]
    likely = usual + [c for c in others if c not in numeric or table.name(c) == likeliest.heading]
    best = _best_match(table, likely, id_choices)
    if best and best[1].share_of(table.texts(best[0])) > 0.5:
        return best
    if headed:
        return None
    return _numbered_sites(table, numeric, id_choices[0]) or (best if usual else None)


def _best_match(table: Table, columns: list[int], id_choices: list[Ids]) -> tuple[int, Ids] | None:
    texts = {column: set(table.texts(column)) for column in columns}
    pairs = ((column, ids) for column in columns for ids in id_choices)
    return max(pairs, key=lambda pair: pair[1].share_of(texts[pair[0]]), default=None)


def _numbered_sites(table: Table, columns: list[int], ids: Ids) -> tuple[int, Ids] | None:
    """Months and quality codes can be ids by chance, so two candidates are one too many."""
    counts = {}
    for column in columns:
        texts = set(table.texts(column))
        if 1 < len(texts) < 2 * len(ids.texts) and ids.share_of(texts) > 0.5:
            counts[column] = sum(map(ids.knows, texts))
    found = [column for column in counts if counts[column] == len(set(ids.texts))] or list(counts)
    if len(found) > 1:
        raise InputError(
            f"In {table.sheet.path}, each of {_listed(table, found)} could hold the sites of "
            f"{ids.path}. Name the right column with --site."
        )
    return (found[0], ids) if found else None


def _sites_across(table: Table, ids: Ids, named: list[int], selected: list[int]) -> SeriesLayout:
    free = [column for column in table.columns if column not in selected]
    sites = {column: table.header[column] for column in free if ids.knows(table.header[column])}
    if not sites:
        raise InputError(
            f"No column of {table.sheet.path} lists sites of {ids.path}, or is named after one. "
            "Check that the two belong together, or name the column of sites in the data with "
            "--site, and that in the table of sites with --id."
        )
    times = named or _dated(table, [column for column in free if column not in sites])
    if not times and free[0] not in sites and _labels_rows(table, free[0]):
        times = free[:1]
    free = [column for column in free if column not in times and not table.is_index(column)]
    unknown = [column for column in free if column not in sites]
    totals = [column for column in unknown if labels.mentions_total(table.header[column])]
    companions = _companions(table, ids)
    skipped = [
        c for c in unknown if c in totals or table.header[c] in companions or _is_remarks(table, c)
    ]
    return SeriesLayout(
        ids=ids,
        site=None,
        times=times,
        values={column: table.header[column] for column in free if column not in skipped},
        totals=totals,
        description="one column for each site" + _skipping(table, skipped),
        times_are_named=bool(named),
    )


def _sites_down(
    table: Table, ids: Ids, site: int, times: list[int], *, value: str | None, selected: list[int]
) -> SeriesLayout:
    free = [column for column in table.columns if column not in (site, *times, *selected)]
    values = {} if value and times else _time_headings(table, free)
    if len(values) >= (4 if times else 2):  # a few headings such as 2 and 10 may be depths
        skipped = [c for c in free if c not in values and table.is_numeric(c)]
        totals = [column for column in skipped if labels.mentions_total(table.header[column])]
        rows = " and ".join(["site", *map(table.name, times)])
        description = f"one row for each {rows}" + _skipping(table, skipped)
    elif times := times or _dated(table, free):
        column = table.value_column(value, [site, *times, *selected])
        values, totals = {column: ""}, []
        description = f"'{table.header[column]}', one row for each site and time"
    else:
        raise InputError(
            f"{table.sheet.path} has a column of sites but none of times. Name it with --time, or "
            "give one column for each site."
        )
    if site not in usual_id_columns(table):
        description += f", with the sites in '{table.name(site)}'"
    return SeriesLayout(
        ids=ids, site=site, times=times, values=values, totals=totals, description=description
    )


def _time_headings(table: Table, columns: list[int]) -> dict[int, str]:
    """The columns that are headed by times: 1961, 2020-05-01 or Jan; or day1, day2 and so on."""
    found = {
        c: re.sub(r"^X(?=\d)", "", table.header[c]) for c in columns if _heads_a_time(table, c)
    }
    if len(found) > 1:
        return found
    forms = {c: labels.template(table.header[c]) for c in columns if table.is_numeric(c)}
    counts = Counter(form for form in forms.values() if form.count("#") == 1)
    series = [form for form, count in counts.items() if count >= _FEWEST_NUMBERED]
    return {c: re.sub(r"\D", "", table.header[c]) for c, form in forms.items() if [form] == series}


def _heads_a_time(table: Table, column: int) -> bool:
    name = re.sub(r"^X(?=\d)", "", table.header[column])
    return bool(re.fullmatch(r"\d+(:\d\d)?", name)) or labels.is_month(name) or is_date(name)


def _dated(table: Table, columns: list[int]) -> list[int]:
    """The column whose values are dates, whatever its name, if there is just one."""
    sample = table.with_rows(table.rows[:: 1 + len(table.rows) // 20])
    found = [c for c in columns if np.mean(list(map(is_date, sample.texts(c)))) > 0.8]
    return found if len(found) == 1 else []


def _companions(table: Table, ids: Ids) -> set[str]:
    """Headings such as '44_flag' or 'Q44': a word beside the name of a site that has a column."""
    sites = set(filter(ids.knows, table.header.values()))
    found = set()
    for name in set(table.header.values()) - sites:
        for gap in _BETWEEN_WORDS.finditer(name):
            start, end = name[: gap.start()], name[gap.end() :]
            for site, word in ((start, end), (end, start)):
                if site in sites and word[:1].isalpha():
                    found.add(name)
        if _FLAG.search(name):
            found.add(name)
    return found


def _is_remarks(table: Table, column: int) -> bool:
    if labels.is_remark(table.header[column]) or not table.is_numeric(column):
        return True
    return not any(numbers.is_number(table.sheet.parse(text)) for text in table.texts(column))


def _labels_rows(table: Table, column: int) -> bool:
    """Whether a column with no usual name holds times, and not a site that the ids lack."""
    if table.is_index(column) or not table.is_numeric(column):
        return True
    parsed = map(table.sheet.parse, table.texts(column))
    values = np.array(list(filter(numbers.is_number, parsed)), float)
    steps = np.diff(values)
    return bool((steps >= 0).all() or (steps <= 0).all() or (values % 1 == 0).all())


def _skipping(table: Table, columns: list[int]) -> str:
    named = [column for column in columns if table.header[column]]
    return f", skipping {_listed(table, named)}" if named else ""


def _listed(table: Table, columns: list[int]) -> str:
    return listed(list(dict.fromkeys(f"'{table.name(column)}'" for column in columns)))
