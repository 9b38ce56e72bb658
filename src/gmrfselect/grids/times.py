"""Placing the lines of a lattice's time axis by their times, whatever their sequence."""

from dataclasses import replace

import numpy as np

from gmrfselect.arrays import MAX_GRID_CELLS, Array
from gmrfselect.io.axes import Axis, spell_label
from gmrfselect.io.dates import is_date, read_times
from gmrfselect.io.tables.lattice_points import snap
from gmrfselect.io.warning import warn

_SPARSEST = 20  # steps for each time; any sparser, and a time is more likely mistyped


def placed_in_time(axis: Axis, cells: int, is_series: bool) -> tuple[Axis, Array] | None:
    """The axis with a line for every step, and the place of each given line on it.

    None if the lines stay as they are. ``cells`` is the size of the whole grid. A series is placed
    by any named coordinate, such as depth.
    """
    is_transect = is_series and axis.name and axis.coordinates is not None
    if not (axis.kind == "time" or is_transect) or axis.labels is None or len(axis.labels) < 3:
        return None
    labels, times = axis.labels, _as_numbers(axis.labels)
    if times is None:
        if is_series:
            warn(
                f"Not all times of '{axis.name}' can be read, so the values were taken as equally "
                f"spaced, in the order given. Write each time like 2020-01-31 06:00."
            )
        return None
    if axis.step < 0:  # a fit's axes run as its data's do
        times = -times
    lines = "times" if axis.kind == "time" else f"positions along '{axis.name}'"
    order = np.argsort(times, kind="stable")
    steps = np.diff(times[order])
    if not steps.all():
        warn(
            f"The {lines} hold {spell_label(labels[order[np.argmin(steps)]])} more than once, so "
            "the values were taken as equally spaced, in the order given. Keep one value for "
            "each; --select picks one series from a table."
        )
        return None
    before, after = (spell_label(labels[line]) for line in order[np.argmax(steps) :][:2])
    places = _places(times, steps.min())
    if places is None or places.max() >= min(_SPARSEST, MAX_GRID_CELLS / cells) * len(times):
        warn(
            f"The {lines} keep no regular step (the longest is from {before} to {after}), but the "
            "values were sorted and taken as equally spaced. Resample them to one step."
        )
        return replace(axis, labels=labels[order]), np.argsort(order)
    if absent := places.max() + 1 - len(times):
        warn(
            f"{absent:,} {lines} are absent; the longest jump is from {before} to {after}. They "
            "count as gaps, but are not in the output. To have them filled, add them with no value."
        )
        even = np.linspace(labels[0], labels[-1], len(times) + absent) if axis.step else None
        return replace(axis, labels=even), places
    return None if np.all(np.diff(places) == 1) else (replace(axis, labels=labels[order]), places)


def _places(times: Array, shortest: float) -> Array | None:
    """On the usual step, which times may miss by a little; or else exactly on the shortest."""
    lattice = snap(times)
    if lattice.fits and len(np.unique(lattice.line)) == len(times):
        return lattice.line
    steps = (times - times.min()) / shortest
    return np.rint(steps).astype(int) if np.abs(steps - np.rint(steps)).max() < 1e-3 else None


def _as_numbers(labels: Array) -> Array | None:
    if hasattr(labels[0], "timetuple"):  # such as dates with a zone, or of a 360-day calendar
        try:
            labels = np.array([(label - labels[0]).total_seconds() for label in labels])
        except TypeError:
            return None
    elif labels.dtype.kind not in "fiumM":
        dates = read_times(list(map(str, labels)))
        if dates is None:
            return None
        labels = dates
    elif labels.dtype.kind in "fiu" and all(is_date(f"{end:.0f}") for end in labels[[0, -1]]):
        dates = read_times([f"{number:.0f}" for number in np.floor(labels)])  # such as 20200131
        if dates is not None and len(np.unique(dates)) == len(dates):
            labels = dates
    if labels.dtype.kind in "mM":
        elapsed = labels - labels[0]
        labels = np.where(np.isnat(elapsed), np.nan, elapsed.astype(float))
    return labels.astype(float) if np.isfinite(labels).all() else None
