"""Placing the lines of a lattice's time axis by their times, whatever their sequence."""

import re
from dataclasses import replace

import numpy as np

from gmrfselect.arrays import MAX_GRID_CELLS, Array
from gmrfselect.io.axes import Axis, spell_label
from gmrfselect.io.dates import absent_between, by_their_numbers, is_date, read_times, time_steps
from gmrfselect.io.warning import listed, warn

_SPARSEST = 20  # steps for each time; any sparser, and a time is more likely mistyped


def placed_in_time(axis: Axis, cells: int, is_series: bool) -> tuple[Axis, Array] | None:
    """The axis with a line for every step, and the place of each given line on it.

    None if the lines stay as they are. ``cells`` is the size of the whole grid. A series is placed
    by any named coordinate, such as depth.
    """
    labels = axis.labels
    if labels is None or len(labels) < 3:
        return None
    is_placed = axis.kind == "time" or (is_series and axis.name and axis.coordinates is not None)
    times = _as_times(labels) if is_placed else None
    if times is None:
        if is_series and is_placed:
            warn(
                f"Not all times of '{axis.name}' can be read, so the values were taken as equally "
                f"spaced, in the order given. Write each time like 2020-01-31 06:00."
            )
        elif (is_series or is_placed) and not axis.step:
            _warn_of_disorder(labels.tolist())
        return None
    lines = "times" if axis.kind == "time" else f"positions along '{axis.name}'"
    order = np.argsort(times, kind="stable")
    steps = np.diff(times[order]).astype(float)
    if not steps.all():
        warn(
            f"The {lines} hold {spell_label(labels[order[np.argmin(steps)]])} more than once, so "
            "the values were taken as equally spaced, in the order given. Keep one value for "
            "each; --select picks one series from a table."
        )
        return None
    before, after = (spell_label(labels[line]) for line in order[np.argmax(steps) :][:2])
    places = time_steps(times, least_share=0)
    if places is None or places.max() >= min(_SPARSEST, MAX_GRID_CELLS / cells) * len(times):
        warn(
            f"The {lines} keep no regular step (the longest is from {before} to {after}), but the "
            "values were sorted and taken as equally spaced. Resample them to one step."
        )
        places = np.argsort(order)
    elif absent := absent_between(times[order], places[order]).sum():
        warn(
            f"{absent:,} {lines} are absent; the longest jump is from {before} to {after}. They "
            "count as gaps, but are not in the output. To have them filled, add them with no value."
        )
    if axis.step < 0:  # a fit's axes run as its data's do
        places, order = places.max() - places, order[::-1]
    if places.max() >= len(times):
        even = np.linspace(labels[0], labels[-1], places.max() + 1) if axis.step else None
        return replace(axis, labels=even), places
    return None if np.all(np.diff(places) == 1) else (replace(axis, labels=labels[order]), places)


def _warn_of_disorder(labels: list[object]) -> None:
    """Labels such as 'week 10' cannot be placed, but their numbers may show a shuffle."""
    keys = [by_their_numbers(text) for text in map(str, labels) if re.search(r"\d", text)]
    if len(keys) == len(labels) and sorted(keys) not in (keys, keys[::-1]):
        warn(
            f"The values were taken in the order given, though their labels run {listed(labels)}. "
            "If those are times, sort by them, or write each like 2020-01-31 06:00."
        )


def _as_times(labels: Array) -> Array | None:
    """As datetime64, timedelta64 or floats; None unless all can be read."""
    if hasattr(labels[0], "timetuple"):  # such as dates with a zone, or of a 360-day calendar
        try:
            labels = np.array([(label - labels[0]).total_seconds() for label in labels])
        except TypeError:
            return None
    elif labels.dtype.kind not in "fiumM":
        return read_times(list(map(str, labels)))
    elif labels.dtype.kind in "fiu" and all(is_date(f"{end:.0f}") for end in labels[[0, -1]]):
        dates = read_times([f"{number:.0f}" for number in np.floor(labels)])  # such as 20200131
        if dates is not None and len(np.unique(dates)) == len(dates):
            return dates
    if not np.isfinite(labels).all():
        return None
    return labels if labels.dtype.kind in "mM" else labels.astype(float)
