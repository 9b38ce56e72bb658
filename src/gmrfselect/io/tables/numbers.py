"""Numbers as people and spreadsheets write them."""

import re
from collections.abc import Iterable
from math import isnan, nan

from gmrfselect.errors import InputError

_MISSING_WORDS = ("na", "n/a", "<na>", "#n/a", "#na", "nan", "-nan", "null", "none")
_MISSING_MARKS = ("", ".", "-", "--", "?", "*", "\N{EN DASH}", "\N{EM DASH}")
MISSING = frozenset(_MISSING_WORDS + _MISSING_MARKS)
_PLAIN = re.compile(r"[+-]?(?:(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?|inf|infinity)", re.IGNORECASE)
_GROUPED = {  # numbers with their thousands parted, by the decimal mark
    ".": re.compile(r"[+-]?[1-9]\d{0,2}(?:[, '\u2019]\d{3})+(?:\.\d+)?"),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}(?:[. '\u2019]\d{3})+(?:,\d+)?"),
}
_TYPOGRAPHY = str.maketrans(
    {"\N{MINUS SIGN}": "-", "\xa0": " ", "\u202f": " ", "\u2009": " ", "\u200b": None}
)


def tidy(cell: str) -> str:
    return (cell if cell.isascii() else cell.translate(_TYPOGRAPHY)).strip()


def parse(cell: str, decimal: str) -> float | None:
    """The number in a cell, NaN if it marks a gap, or None if it is text."""
    cell = tidy(cell).removeprefix("'")
    if cell.lower() in MISSING:
        return nan
    if _GROUPED[decimal].fullmatch(cell):
        cell = re.sub(rf"[^\d{decimal}+-]", "", cell)
    elif cell.endswith(","):
        return None
    cell = cell.replace(decimal, ".")
    return float(cell) if _PLAIN.fullmatch(cell) else None


def parse_either(cell: str) -> float | None:
    """As ``parse``, before the decimal mark is known."""
    number = parse(cell, ".")
    return parse(cell, ",") if number is None else number


def is_number(parsed: float | None) -> bool:
    return parsed is not None and not isnan(parsed)


def decimal_mark(cells: Iterable[str], delimiter: str, where: str) -> str:
    """Which mark the cells use. '1,234' alone could be either, unless semicolons part the cells."""
    doubtful, has_point = None, False
    for cell in cells:
        if "," in cell:
            by_point, by_comma = parse(cell, ".") is not None, parse(cell, ",") is not None
            if by_comma and not by_point:
                return ","
            if by_comma and by_point:
                doubtful = cell
            elif by_point:  # such as 1,234.5
                has_point = True
        elif not has_point and "." in cell:  # 1.5 tells, but 1.234 does not
            has_point = bool(_PLAIN.fullmatch(cell)) and not _GROUPED[","].fullmatch(cell)
    if doubtful is None or has_point:
        return "."
    if delimiter == ";":
        return ","
    raise InputError(
        f"In {where}, '{doubtful}' could have a decimal comma or a thousands separator. "
        "Say which with --decimal ',' or --decimal '.'."
    )


def spell(value: float, decimal: str) -> str:
    return "NA" if isnan(value) else f"{value:.12g}".replace(".", decimal)
