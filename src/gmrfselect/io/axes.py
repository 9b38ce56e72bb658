"""The axes of a grid: what each one measures, and the arrangement in which a fit takes them."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from gmrfselect.arrays import Array
from gmrfselect.io.dates import is_date
from gmrfselect.io.warning import warn

LATITUDE, LONGITUDE = ("lat", "latitude"), ("lon", "long", "lng", "longitude")
NORTHING, EASTING = ("y", "northing", "north", "ycoord"), ("x", "easting", "east", "xcoord")
DAY_OF_YEAR = ("doy", "dayofyear", "yday", "jday")
_UNITS_OF_TIME = "date|year|season|quarter|month|week|day|hour|step"
_TIME = f"n?time.*|.*times?|n?t|yr|n?({_UNITS_OF_TIME})s?|{'|'.join(DAY_OF_YEAR)}"
_NAMES = {"latitude": LATITUDE, "longitude": LONGITUDE, "y": NORTHING, "x": EASTING}
_UNITS = {
    "latitude": r"degrees?_?n(orth)?",
    "longitude": r"degrees?_?e(ast)?",
    "time": r"\w+ since .*|(second|minute|hour|day|month|year)s?",
}
_DIRECTIONS = {"latitude": "north", "y": "north", "longitude": "east", "x": "east"}


@dataclass(frozen=True, eq=False)
class Axis:
    """``kind`` is "latitude", "longitude", "y", "x", "time", "row" (of a long table) or ""."""

    name: str = ""
    labels: Array | None = None  # one for each line of cells: its centre's coordinate, or any name
    kind: str = ""

    @property
    def direction(self) -> str | None:
        """Where the coordinate rises on a map: "north", "east", or None."""
        return _DIRECTIONS.get(self.kind)

    @property
    def coordinates(self) -> Array | None:
        """The labels, if they are two or more numbers."""
        if self.labels is None or self.labels.dtype.kind not in "fiu" or len(self.labels) < 2:
            return None
        return self.labels.astype(float) if np.isfinite(self.labels).all() else None

    @property
    def step(self) -> float:
        """The mean step between coordinates: negative if they fall, 0 unless they rise or fall."""
        steps = np.diff([0, 0] if self.coordinates is None else self.coordinates)
        return float(steps.mean()) if np.all(steps > 0) or np.all(steps < 0) else 0.0

    def is_even(self, tolerance: float = 0.15) -> bool:
        """Whether no coordinate is farther than ``tolerance`` steps from an even spacing."""
        coordinates = self.coordinates
        if coordinates is None:
            return False
        even = np.linspace(coordinates[0], coordinates[-1], len(coordinates))
        return bool(np.abs(coordinates - even).max() < tolerance * abs(self.step))

    @property
    def period(self) -> int | None:
        """How many steps go round the Earth, if these longitudes do. The last may be the first."""
        if self.kind != "longitude" or self.labels is None or not self.is_even():
            return None
        steps = 360 / abs(self.step)
        goes_round = abs(steps - round(steps)) < 0.15 and round(steps) <= len(self.labels)
        return round(steps) if goes_round else None


def plain_name(name: str) -> str:
    """A name without its case, spaces and units: 'Y (m)' is 'y'."""
    return re.sub(r"\s*[(\[].*|[\s_.]", "", name).casefold()


def named_axis(
    name: str, labels: Array | None = None, attributes: Mapping[str, Any] | None = None
) -> Axis:
    """An axis whose kind is told by its attributes, as the CF conventions have them, or name."""
    said = {key: str(value).strip().lower() for key, value in (attributes or {}).items()}
    kinds = [kind for kind, units in _UNITS.items() if re.fullmatch(units, said.get("units", ""))]
    if labels is not None and len(labels) and _is_time(labels[0]):
        kinds.append("time")
    for word in (said.get("standard_name", ""), plain_name(name), said.get("axis", "")):
        kinds += [kind for kind, names in _NAMES.items() if word in names]
        if re.fullmatch(_TIME, word):
            kinds.append("time")
    return Axis(name, labels, kinds[0] if kinds else "")


def _is_time(label: Any) -> bool:
    if isinstance(label, np.datetime64 | np.timedelta64) or hasattr(label, "strftime"):
        return True
    return isinstance(label, str) and is_date(label)


def spell_label(label: object) -> str:
    if isinstance(label, np.datetime64):
        is_month = label.dtype == "datetime64[M]"
        return str(label if is_month else np.datetime_as_string(label, "auto")).replace("T", " ")
    return f"{label:.12g}" if isinstance(label, float) else str(label)


def unwrap_longitudes(longitudes: Array) -> Array:
    """The same meridians, numbered so that a region across 0 or 180 degrees is in one piece."""
    distinct = np.unique(longitudes)
    steps = np.diff(distinct)
    outside = 360 - (distinct[-1] - distinct[0])
    if not len(steps) or outside < 0 or steps.max() <= outside + 1.5 * np.median(steps):
        return longitudes
    west = longitudes > distinct[np.argmax(steps)]
    return longitudes - 360 * west if distinct[-1] > 180 else longitudes + 360 * ~west


@dataclass(frozen=True)
class Arrangement:
    """A grid's axes in a new sequence, and its lines in a new sequence along some of them."""

    axes: tuple[Axis, ...]  # once arranged
    permutation: tuple[int, ...]
    lines: dict[int, Array]  # by arranged axis

    def apply(self, values: Array) -> Array:
        values = values.transpose(self.permutation)
        for axis, lines in self.lines.items():
            values = values.take(lines, axis)
        return values

    def undo(self, values: Array) -> Array:
        for axis, lines in self.lines.items():
            values = values.take(np.argsort(lines), axis)
        return values.transpose(np.argsort(self.permutation))


def arrange(axes: Sequence[Axis], ndim: int, fitted: Sequence[Axis] = ()) -> Arrangement:
    """Repeated observations first, and neighbors on the ground side by side.

    With ``fitted``, the last ``ndim`` axes also run as those do, as far as their labels tell.
    """
    partners = _partners(axes, fitted)
    lattice = partners or _lattice_axes(axes, ndim)
    permutation = (*(k for k in range(len(axes)) if k not in lattice), *lattice)
    arranged = [axes[k] for k in permutation]
    models = dict(enumerate(fitted, len(axes) - len(fitted))) if partners else {}
    moved = {}
    for position in range(len(axes) - len(lattice), len(axes)):
        axis = _unwrapped(arranged[position])
        if axis.labels is not None:
            lines = _sequence_of_lines(axis, models.get(position))
            arranged[position] = replace(axis, labels=axis.labels[lines])
            if np.any(np.diff(lines) != 1):
                moved[position] = lines
    return Arrangement(tuple(arranged), permutation, moved)


def warn_of_uneven_axes(axes: Sequence[Axis], subject: object) -> None:
    """Of a lattice's axes. Times, and a series' named positions, are placed by their steps."""
    for axis in axes:
        is_placed = axis.kind == "time" or (len(axes) == 1 and axis.name)
        if axis.coordinates is None or is_placed or not (axis.step or axis.direction):
            continue
        steps = np.abs(np.diff(axis.coordinates))
        if steps.max() > 1.5 * steps.min():
            before, after = axis.coordinates[np.argmax(np.abs(steps - np.median(steps))) :][:2]
            warn(
                f"In {subject}, the steps of {repr(axis.name) if axis.name else 'the labels'} run "
                f"from {steps.min():g} to {steps.max():g}, but the fit takes them as equal, as "
                f"from {before:g} to {after:g}. Add any absent line as gaps, or resample."
            )


def _lattice_axes(axes: Sequence[Axis], ndim: int) -> list[int]:
    """With an axis to spare, all but time, or else all but the one that is off the map."""
    everything = list(range(len(axes)))
    if len(axes) == ndim + 1 and ndim > 1:
        timeless = [k for k in everything if axes[k].kind != "time"]
        on_map = [k for k in everything if axes[k].direction]
        for lattice in (timeless, on_map):
            if len(lattice) == ndim:
                return lattice
    return everything[-ndim:]


def _partners(axes: Sequence[Axis], fitted: Sequence[Axis]) -> list[int]:
    """Which of ``axes`` each fitted axis is; empty unless that is plain for all of them."""
    for same in (_same_name, _same_direction, _same_labels):
        found = [[k for k, axis in enumerate(axes) if same(axis, model)] for model in fitted]
        partners = [matches[0] for matches in found if len(matches) == 1]
        if len(set(partners)) == len(fitted):
            return partners
    in_place = range(len(axes) - len(fitted), len(axes))
    if all(_same_labels(axes[k], model) for k, model in zip(in_place, fitted, strict=True)):
        return list(in_place)
    return []


def _same_name(axis: Axis, other: Axis) -> bool:
    return bool(axis.name) and axis.name == other.name


def _same_direction(axis: Axis, other: Axis) -> bool:
    return axis.direction is not None and axis.direction == other.direction


def _same_labels(axis: Axis, other: Axis) -> bool:
    if axis.labels is None or other.labels is None:
        return False
    labels = set(axis.labels.tolist())
    distinct = len(labels) == len(axis.labels) == len(other.labels)
    return distinct and labels == set(other.labels.tolist())


def _unwrapped(axis: Axis) -> Axis:
    if axis.kind != "longitude" or axis.coordinates is None:
        return axis
    unbroken = np.unwrap(axis.coordinates, period=360)
    if Axis(labels=unbroken).is_even():  # the lines are in sequence, and only their numbers jump
        return replace(axis, labels=unbroken - 360 if unbroken.max() > 360 else unbroken)
    return replace(axis, labels=unwrap_longitudes(axis.coordinates))


def _sequence_of_lines(axis: Axis, model: Axis | None) -> Array:
    assert axis.labels is not None
    if model and model.labels is not None and _same_labels(axis, model):
        position = {label: k for k, label in enumerate(axis.labels.tolist())}
        return np.array([position[label] for label in model.labels.tolist()])
    lines, coordinates = np.arange(len(axis.labels)), axis.coordinates
    if coordinates is None:
        return lines
    if not axis.step and Axis(labels=np.sort(coordinates)).is_even():
        lines = np.argsort(coordinates)
    step = Axis(labels=coordinates[lines]).step
    return lines[::-1] if model and step * model.step < 0 else lines
