"""The labels of times: which are the same, and which are amiss or absent."""

import numpy as np
import pandas as pd

from gmrfselect.arrays import Array
from gmrfselect.errors import InputError
from gmrfselect.io.axes import named_axis, spell_label
from gmrfselect.io.dates import absent_between, is_date, read_times, time_steps
from gmrfselect.io.tables import numbers
from gmrfselect.io.tables.labels import is_month
from gmrfselect.io.tables.long import advice_on_repeats
from gmrfselect.io.tables.table import Table
from gmrfselect.io.warning import listed, warn


def read_labels(labels: list[str], year_first: bool) -> tuple[list[str], Array | None]:
    """Each label in the one spelling of its time; and as a date or a number, if all are such."""
    if (dates := read_times(labels, year_first)) is not None:
        return [time.replace("T", " ") for time in dates.astype(str).tolist()], dates
    values = np.array(list(map(numbers.parse_either, labels)), float)
    if not np.isfinite(values).all():
        return labels, None
    whole = (values % 1 == 0).all() and np.abs(values).max() < 2**53
    return [f"{value:.0f}" for value in values] if whole else labels, values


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


def warn_of_words(table: Table, columns: list[int]) -> None:
    """Of later parts of a time that may name quantities, as in --time DATE,ELEMENT."""
    for column in columns[1:]:
        name, word = table.name(column), table.texts(column)[0]
        is_time = named_axis(name).kind == "time" or not word[:1].isalpha() or is_month(word)
        if not is_time and len(set(table.texts(column))) > 1:
            warn(
                f"Rows that differ in '{name}' were taken as different times of one quantity. They "
                f"may hold different quantities. {advice_on_repeats(table, [column], 0)}"
            )


def warn_of_absent(times: Array, path: object) -> None:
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
