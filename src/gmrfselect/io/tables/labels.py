"""Telling labels, totals and remarks from data."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from gmrfselect.arrays import Array
from gmrfselect.io.axes import plain_name
from gmrfselect.io.dates import hours_of_day, is_date
from gmrfselect.io.tables import numbers

_TOTAL = re.compile(
    r"((grand|row|col|column|overall|sub)[\s_-]*)?"
    r"(totals?|sums?|means?|averages?|avg|all|median|(min|max)(imum)?|sd|std|stdev|count)"
    r"\W*(\(.*\))?",
    re.IGNORECASE,
)
_MONTH = re.compile(
    r"jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?|sep(t|tember)?"
    r"|oct(ober)?|(nov|dec)(ember)?",
    re.IGNORECASE,
)
_REMARKS = ("remark", "remarks", "note", "notes", "comment", "comments")
_SEQUENCES = (("a", "b", "c", "d"), ("i", "ii", "iii", "iv"), ("jan", "feb", "mar", "apr"))


def is_total(label: str) -> bool:
    """Whether a row or column with this label sums up the others."""
    return bool(_TOTAL.fullmatch(label))


def mentions_total(label: str) -> bool:
    """As 'Rep 1 mean' does."""
    return any(map(is_total, re.split(r"[\W_]", label)))


def is_month(name: str) -> bool:
    return bool(_MONTH.fullmatch(name))


def is_remark(name: str) -> bool:
    return plain_name(name) in _REMARKS


def template(label: str) -> str:
    """What labels of one series share: 'C1' and 'C14' are both 'C#'."""
    return re.sub(r"[-+.]?\d[\d.,]*(\W*[NSEW]$)?", "#", label)


def is_series(names: list[str]) -> bool:
    """Whether names only count positions, as V1, V2, V3 or A, B, C do."""
    templates = set(map(template, names))
    if len(names) > 2 and all(map(_MONTH.fullmatch, names)):
        return True
    if len(templates) == 1:
        return "#" in templates.pop()
    start = tuple(re.split(r"[\s_]", name)[-1][:3].casefold() for name in names[:4])
    return len(start) > 2 and any(start == sequence[: len(start)] for sequence in _SEQUENCES)


def unlike_the_rest(labels: list[str]) -> set[str]:
    """Where most labels are dates, numbers or numbered names, those that are written otherwise."""
    # Labels are judged by their shape, since 30 February is no date, but no footer either.
    shapes = {label: re.sub(r"\d", "0", label) for label in sorted(set(labels), reverse=True)}
    least = {shape: label for label, shape in shapes.items()}
    kinds = {shape: _kind(label) for shape, label in least.items()}
    usual, count = Counter(kinds[shapes[label]] for label in labels).most_common(1)[0]
    if count < len(labels) / 2 or "#" not in usual:
        return set()
    return {label for label, shape in shapes.items() if kinds[shape] not in (usual, "time #")}


def _kind(label: str) -> str:
    if is_date(label) or hours_of_day(label) is not None:
        return "time #"
    if numbers.is_number(numbers.parse_either(label)):
        return "#"
    return re.sub(r"[^\W\d]+", "a", template(label))


def summaries(names: list[str]) -> list[int]:
    """Which lines of a matrix are no part of the series that most of their names form.

    They are those that follow it, as 'Summe', 'DJF' or '25%' might, and any such as 'Rep 1 mean'
    within it. Where other words stand within it, as 'Mai' does, a word may end it too.
    """
    names = ["month 1" if is_month(name) else name for name in names]
    unlike = unlike_the_rest(names) if len(names) > 5 else set()
    odd = {name for name in unlike if numbers.parse_either(name) is None}
    totals = set(filter(mentions_total, odd))
    series = [k for k, name in enumerate(names) if name not in odd]
    has_words = bool(odd) and not (odd - totals).isdisjoint(names[series[0] : series[-1]])
    return [
        k
        for k, name in enumerate(names)
        if name in totals or (name in odd and k > series[-1] and not has_words)
    ]


def positions(names: list[str]) -> Array | None:
    """The numbers in names such as C1, C10, C2, if they number the lines of a grid."""
    found = [re.findall(r"\d+", name) for name in names]
    if not is_series(names) or any(len(digits) != 1 for digits in found):
        return None
    values = np.array(found, float).ravel()
    return values if is_ruler(np.sort(values)) else None


def is_regular(values: Array, tolerance: float = 0.02) -> bool:
    """Whether values rise or fall in equal steps, as labels do and data do not."""
    if len(values) < 3 or not np.isfinite(values).all():
        return False
    steps = np.diff(values)
    return bool(np.all(np.abs(steps - steps[0]) < tolerance * abs(steps[0])))


def counts_up(values: Array) -> bool:
    return len(values) > 2 and values[0] in (0, 1) and bool(np.all(np.diff(values) == 1))


def is_ruler(values: Array) -> bool:
    """As ``is_regular``, but a few lines may be left out, as in 1, 2, 3, 5, 6."""
    if len(values) < 5 or not np.isfinite(values).all() or values[0] == values[1]:
        return is_regular(values)
    steps = np.diff(values)
    usual = np.median(steps)
    multiples = steps / usual if usual else steps * 0
    whole = np.abs(multiples - np.maximum(np.rint(multiples), 1)) < 0.02
    return bool(whole.all() and np.mean(multiples < 1.5) >= 0.75)


def are_labels(edge: Array, inner: Array) -> bool:
    """Whether an unnamed line at the edge of a matrix numbers it, judged beside the next line.

    A short line can take equal steps by chance. Data can lie on a plane, but then the next line
    takes equal steps too.
    """
    if len(edge) > 5 and (counts_up(edge) or counts_up(edge[::-1])):
        return True
    return len(edge) > 7 and is_regular(edge, 1e-6) and not is_regular(inner, 1e-6)


@dataclass(frozen=True)
class Numbering:
    """How a field book writes the number of a line: as a letter, or in a name such as R07."""

    before: str = ""
    digits: int = 0  # the fewest; 0 for the letters that start at ``before``

    @classmethod
    def of(cls, names: Iterable[str]) -> "Numbering | None":
        distinct = set(names)
        for first in "Aa":
            if distinct and all(
                len(name) == 1 and 0 <= ord(name) - ord(first) < 26 for name in distinct
            ):
                return cls(first)
        parts = [re.fullmatch(r"([^\W\d]+[ .-]?)([0-9]{1,9})", name) for name in distinct]
        found = [part for part in parts if part]
        if len(found) < len(parts) or len({part[1] for part in found}) != 1:
            return None
        return cls(found[0][1], min(len(part[2]) for part in found))

    def number(self, name: str) -> int:
        return int(name[len(self.before) :]) if self.digits else ord(name) - ord(self.before) + 1

    def name(self, number: int) -> str:
        if self.digits:
            return f"{self.before}{number:0{self.digits}}"
        return chr(ord(self.before) + number - 1)
