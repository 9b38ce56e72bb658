"""Dates and times as people write them, and the regular step that they keep."""

import re
from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np

from gmrfselect.arrays import Array

_NAMES = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_LAYOUTS = ("ymd", "ym", "my", "dmy", "mdy")
_YEAR_FIRST = re.compile(r"\d{4}")
_COMPACT = re.compile(r"((?:1[6-9]|20)\d\d)(\d\d)(?:(\d\d)(?:T?(\d\d)(\d\d)?(\d\d)?)?)?")
_NAMED_ZONE = re.compile(r":\d\d(?: ?[AP]M)? ?([A-Z]{2,3}T)$", re.MULTILINE)
_CLOCK = re.compile(
    r"[T _-](\d\d?):(\d\d)(?::(\d\d(?:\.\d+)?))? ?([AP]M)?"
    r" ?(Z|UTC|GMT|[A-Z]{2,3}T)?(?:([+-]\d\d):?(\d\d)?)?$",
    re.IGNORECASE,
)


class _Time(NamedTuple):
    local: datetime
    offset: timedelta | None  # of its zone, if it names one
    has_day: bool


def read_times(labels: list[str], year_first: bool = False) -> Array | None:
    """The labels as datetime64, in the coarsest unit that holds them; None unless all are dates.

    Labels that could be either day first or month first are not taken as dates, unless one
    reading puts them all on the same day of the month, over several years. Times in several
    zones are given in the first.
    """
    distinct = list(dict.fromkeys(labels))
    if len(set(_NAMED_ZONE.findall("\n".join(distinct)))) > 1:
        return None  # zones such as EST and PST, whose offsets are not stated
    readings = [
        times
        for layout in _LAYOUTS[: 2 if year_first or all(map(_YEAR_FIRST.match, distinct)) else None]
        if (times := _read_all(distinct, layout, year_first))
    ]
    if len(readings) > 1 and readings[0] != readings[1]:
        readings = list(filter(_is_monthly, readings))
    if not readings:
        return None
    zone = next((time.offset for time in readings[0] if time.offset is not None), timedelta())
    instants = {
        label: time.local if time.offset is None else time.local - time.offset + zone
        for label, time in zip(distinct, readings[0], strict=True)
    }
    exact = np.array([instants[label] for label in labels], "datetime64[us]")
    units = ["D", "m", "s", "us"] if any(time.has_day for time in readings[0]) else ["M", "us"]
    rounded = (exact.astype(f"datetime64[{unit}]") for unit in units)
    return next(times for times in rounded if (times == exact).all())


def is_date(label: str) -> bool:
    """Of one label alone, where it does not matter whether the day or the month comes first."""
    return any(_read_all([label], layout, year_first=False) for layout in _LAYOUTS)


def time_steps(times: Array) -> Array | None:
    """How many steps each date or number lies after the earliest; None if they keep no step.

    The step is the shortest interval, and must part at least half of the successive times.
    """
    if times.dtype.kind == "M":
        months = times.astype("datetime64[M]")
        times = times + np.timedelta64(0, "D")  # in a unit of fixed length
        # Monthly values are dated by the start, the middle or the end of their month.
        days = np.minimum(times - months, months + 1 - times) / np.timedelta64(1, "D")
        is_monthly = np.ptp(days) <= 2 and len(np.unique(months)) == len(np.unique(times))
        times = (months if is_monthly else times).astype(np.int64)
    elapsed = times - times.min()
    intervals = np.diff(np.unique(elapsed))
    if not len(intervals) or not np.isfinite(intervals).all():
        return None
    single = intervals[intervals < 1.5 * intervals.min()]
    steps = elapsed / single.mean()
    if 2 * len(single) < len(intervals) or np.abs(steps - np.rint(steps)).max() > 0.1:
        return None
    return np.rint(steps).astype(int)


def _is_monthly(times: list[_Time]) -> bool:
    days, years = {time.local.day for time in times}, {time.local.year for time in times}
    return len(days) == 1 and len(years) > 1


def _read_all(labels: list[str], layout: str, year_first: bool) -> list[_Time] | None:
    """A full date that starts with its year is plain, whatever the layout of the others."""
    try:
        return [
            _read(label, "ymd" if len(layout) == 3 and label[:4].isdigit() else layout, year_first)
            for label in labels
        ]
    except (ValueError, OverflowError):
        return None


def _read(label: str, layout: str, year_first: bool) -> _Time:
    clock = _CLOCK.search(label)
    text = label[: clock.start()] if clock else label
    compact = _COMPACT.fullmatch(text)
    parts = list(filter(None, compact.groups())) if compact else re.findall(r"\d+|[^\W\d]+", text)
    hours = parts[3:] if len(layout) == 3 and not clock else []
    named = dict(zip(layout, parts[:3] if hours else parts, strict=True))
    year, month = int(named["y"]), named["m"]
    if len(named["y"]) != 4:
        # With dashes and digits alone, a short year could stand at either end.
        year_last = layout[-1] == "y" and (
            month.isalpha() or (len(layout) == 3 and "-" not in text)
        )
        if len(named["y"]) != 2 or not (year_first or year_last):
            raise ValueError(label)
        year += 2000 if year < 40 else 1900
    # Dots are used only with the day first, and 1961.5 is a year with a fraction.
    if layout in ("mdy", "ym") and re.fullmatch(r"\d+(\.\d+)+", text):
        raise ValueError(label)
    number = _NAMES.index(month[:3].lower()) + 1 if month.isalpha() else int(month)
    day = datetime(year, number, int(named.get("d", 1)))
    since_midnight, offset = _read_clock(clock) if clock else (_duration(*hours[:3]), None)
    if len(hours) > 3 or since_midnight > timedelta(days=1):
        raise ValueError(label)
    return _Time(day + since_midnight, offset, has_day="d" in layout)


def _read_clock(clock: re.Match[str]) -> tuple[timedelta, timedelta | None]:
    """The time since midnight, and the offset of its zone."""
    hour, minute, second, half, zone, zone_hours, zone_minutes = clock.groups("")
    if half:
        hour = str(int(hour) % 12 + 12 * (half.upper() == "PM"))
    offset = timedelta() if zone.upper() in ("Z", "UTC", "GMT") else None
    if zone_hours:
        offset = _duration(zone_hours, zone_hours[0] + (zone_minutes or "0"))
    return _duration(hour, minute, second or "0"), offset


def _duration(hours: str = "0", minutes: str = "0", seconds: str = "0") -> timedelta:
    return timedelta(hours=int(hours), minutes=int(minutes), seconds=float(seconds))
