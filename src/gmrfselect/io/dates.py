"""Dates and times as people write them, and the regular step that they keep."""

import re
from datetime import date, datetime, timedelta
from typing import NamedTuple

import numpy as np

from gmrfselect.arrays import Array
from gmrfselect.io.lattice_points import snap

_NAMES = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_LAYOUTS = ("ymd", "ym", "my", "dmy", "mdy")
_YEAR_FIRST = re.compile(r"\d{4}")
_COMPACT = re.compile(r"((?:1[6-9]|20)\d\d)(\d\d)(?:(\d\d)(?:T?(\d\d)(\d\d)?(\d\d)?)?)?")
_PERIOD = re.compile(r"((?:1[6-9]|20)\d\d)[ /-]?(?:([QMW])(\d\d?)|(\d{3}))(?!\d)", re.IGNORECASE)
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


def hours_of_day(label: str) -> float | None:
    """Of a clock time with no date."""
    clock = _CLOCK.fullmatch(f" {label}")
    return _read_clock(clock)[0] / timedelta(hours=1) if clock else None


def time_steps(times: Array, least_share: float = 0.5) -> Array | None:
    """How many steps each distinct date or number lies after the earliest; None if they keep none.

    The step is the usual interval, which times may miss by a little, as months do; or else exactly
    the shortest. It must part at least ``least_share`` of the successive times.
    """
    elapsed = (times - times.min()).astype(float)
    lattice = snap(elapsed)
    steps = lattice.line
    if not lattice.fits or len(np.unique(steps)) < len(times):
        exact = elapsed / np.diff(np.sort(elapsed)).min()
        if exact.max() > 2**53 or np.abs(exact - np.rint(exact)).max() > 1e-3:
            return None
        steps = np.rint(exact).astype(int)
    single = np.count_nonzero(np.diff(np.sort(steps)) == 1)
    return steps if single >= least_share * (len(times) - 1) else None


def absent_between(times: Array, steps: Array) -> Array:
    """For times in order, how many are absent after each. Working days miss no weekends."""
    if times.dtype.kind == "M" and steps[-1] >= 14:
        days = times.astype("datetime64[D]")
        if np.is_busday(days).all() and np.array_equal(np.diff(days).astype(int), np.diff(steps)):
            return np.busday_count(days[:-1], days[1:]) - 1
    return np.diff(steps) - 1


def by_their_numbers(label: str) -> list[tuple[int, str]]:
    """A key that puts 'week 9' before 'week 10'."""
    parts = (part.lstrip("0") for part in re.findall(r"\d+|\D+", label))
    return [(len(part), part) for part in parts]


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
    text = _with_plain_period(label[: clock.start()] if clock else label)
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


def _with_plain_period(text: str) -> str:
    """1990Q2, Q2 1990, 1990M04, the week 1990-W14 or the day 1990-092, as the date of its start."""
    period = _PERIOD.match(re.sub(r"^(Q\d)\W?(\d{4})$", r"\2\1", text))
    if not period:
        return text
    year, unit, number = int(period[1]), (period[2] or "").upper(), int(period[3] or period[4])
    rest = period.string[period.end() :]
    if unit in ("Q", "M"):
        return f"{year}-{3 * number - 2 if unit == 'Q' else number}{rest}"
    if unit == "W":
        return f"{date.fromisocalendar(year, number, int(rest.lstrip('-') or 1))}"
    day = date(year, 1, 1) + timedelta(number - 1)
    if day.year != year or rest.startswith("."):
        raise ValueError(text)
    return f"{day}{rest}"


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
