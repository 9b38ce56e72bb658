"""Dates as people write them."""

import re
from datetime import date

_NAMES = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_CLOCK = re.compile(r"[T -]\d{1,2}:\d\d.*")
_COMPACT = re.compile(r"((?:1[6-9]|20)\d\d)(\d\d)(\d\d)?")


def iso_dates(labels: list[str], year_first: bool = False) -> list[str] | None:
    """The labels as 2020-01-31 or 2020-01, with any time of day; None unless all are dates.

    Labels that could be either day first or month first are not taken as dates, unless one
    reading puts them all on the same day of the month, over several years.
    """
    distinct = list(dict.fromkeys(labels))
    readings = [
        dict(zip(distinct, dates, strict=True))
        for layout in (("ymd", "ym") if year_first else ("ymd", "ym", "my", "dmy", "mdy"))
        if (dates := _read_all(distinct, layout, year_first))
    ]
    if len(readings) > 1 and readings[0] != readings[1]:
        readings = [reading for reading in readings if _is_monthly(list(reading.values()))]
    return [readings[0][label] for label in labels] if readings else None


def _is_monthly(dates: list[str]) -> bool:
    return len({day[8:10] for day in dates}) == 1 and len({day[:4] for day in dates}) > 1


def _read_all(labels: list[str], layout: str, year_first: bool) -> list[str] | None:
    try:
        return [_read(label, layout, year_first) for label in labels]
    except (ValueError, OverflowError):
        return None


def _read(label: str, layout: str, year_first: bool) -> str:
    clock = _CLOCK.search(label)
    text = label[: clock.start()] if clock else label
    compact = _COMPACT.fullmatch(text)
    parts = list(filter(None, compact.groups())) if compact else re.findall(r"\d+|[^\W\d]+", text)
    hour = parts[3:] if layout == "ymd" else []
    named = dict(zip(layout, parts[:3] if hour else parts, strict=True))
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
    day = date(year, number, int(named.get("d", 1))).isoformat()
    rest = [*hour, clock[0][1:]] if clock else hour
    return " ".join([day if "d" in layout else day[:7], *rest])
