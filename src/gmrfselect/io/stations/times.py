"""The labels of times: which are none, which are the same, their order, and which are absent."""

import re
from collections import Counter

import numpy as np
import pandas as pd

from gmrfselect.arrays import Array
from gmrfselect.errors import InputError
from gmrfselect.io.dates import is_date, read_times, time_steps
from gmrfselect.io.tables import numbers
from gmrfselect.io.tables.table import Table
from gmrfselect.io.warning import listed, warn


def row_labels(table: Table, columns: list[int]) -> list[str]:
    if not columns:
        return [""] * len(table.rows)
    if len(columns) > 1 and is_date(table.texts(columns[0])[0]):  # it has the year already
        implied = [table.find([name]) for name in ("year", "month")]
        columns = [column for column in columns if column not in implied]
        if table.find(["month"]) is not None:
            columns = [column for column in columns if column != table.find(["day"])]
    return ["-".join(parts) for parts in zip(*map(table.texts, columns), strict=True)]


def unlike_the_rest(labels: list[str]) -> set[str]:
    """Where most labels are dates, numbers or numbered names, those that are written otherwise."""
    kinds = {label: _kind(label) for label in set(labels)}
    usual, count = Counter(map(kinds.get, labels)).most_common(1)[0]
    if count <= len(labels) / 2 or "#" not in str(usual):
        return set()
    # 30 February is no date, but it is no footer either.
    shapes = {label: re.sub(r"\d", "0", label) for label in kinds}
    familiar = {shapes[label] for label, kind in kinds.items() if kind == usual}
    return {label for label, shape in shapes.items() if shape not in familiar}


def _kind(label: str) -> str:
    if is_date(label):
        return "date #"
    if numbers.is_number(numbers.parse_either(label)):
        return "#"
    return re.sub(r"\d+", "#", re.sub(r"[^\W\d]+", "a", label))


def read_labels(labels: list[str], year_first: bool) -> tuple[list[str], Array | None]:
    """Each label in the one spelling of its time; and as a date or a number, if all are such."""
    if (dates := read_times(labels, year_first)) is not None:
        return [time.replace("T", " ") for time in dates.astype(str).tolist()], dates
    values = np.array(list(map(numbers.parse_either, labels)), float)
    if not np.isfinite(values).all():
        return labels, None
    whole = (values % 1 == 0).all() and np.abs(values).max() < 2**53
    return [f"{value:.0f}" for value in values] if whole else labels, values


def by_their_numbers(label: str) -> list[tuple[int, str]]:
    """A key that puts 'week 9' before 'week 10'."""
    return [(len(part), part) for part in re.findall(r"\d+|\D+", label)]


def warn_of_false_dates(labels: list[str], path: object) -> None:
    """One label such as 2020-13 keeps all from being read as dates."""
    false = [label for label in labels if not is_date(label)]
    if 0 < len(false) < len(labels) / 4:
        warn(
            f"{path} has times that are no dates: {listed(false)}. So all its times were taken as "
            "mere labels. Mend any that is a slip, and delete any that stands for a total."
        )


def warn_of_repeated(labels: pd.Index, path: object) -> None:
    if is_date(label := labels[labels.duplicated()][0]):
        warn(
            f"{path} has {label} in several rows, which were taken as different times. If they "
            "hold different quantities, pick one with --select COLUMN=VALUE."
        )


def warn_of_absent(times: Array, path: object) -> None:
    """``times`` are distinct dates or numbers, in order."""
    steps = time_steps(times)
    if steps is None or not (count := int(steps[-1]) + 1 - len(times)):
        return
    if times.dtype.kind != "M":
        if count > len(times):  # codes, such as a year followed by its day
            return
    elif np.ptp(np.diff(times) // np.diff(steps)):  # months differ in length
        times = times.astype("datetime64[M]")
    step, runs = (times[-1] - times[0]) / steps[-1], []
    for k in np.flatnonzero(np.diff(steps) > 1):
        ends = dict.fromkeys(map(_spelled, [times[k] + step, times[k + 1] - step]))
        runs.append(" to ".join(ends))
    warn(
        f"{path} lacks {count:,} of the times between its first and its last: {listed(runs)}. No "
        "site has a value there, so they are left out. Add them, empty, to get each site's mean."
    )


def _spelled(time: np.generic) -> str:
    return f"{time:.8g}" if isinstance(time, np.floating) else str(time).replace("T", " ")


def check_shared(series: pd.DataFrame, path: object) -> None:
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
