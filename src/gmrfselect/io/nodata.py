"""No-data codes: finding the cells that hold one, and noticing one that nobody declared."""

import re
from collections.abc import Iterable

import numpy as np

from gmrfselect.arrays import Array
from gmrfselect.io.warning import warn

_ROUNDING = 2.0**-21  # GDAL's tolerance: single precision moves a code such as -9999.9
_ROUNDING_OF_HUGE = 1e-5  # codes such as -3.40282e+38 are written with few digits
_USUAL_CODE = re.compile(r"-99|-?9{3,}(\.9+)?|-3276[78]|32767|65535|-?21474\d+|.*e\+[23]\d+")
_BLANKS = (0, 255)  # usual codes that are usual values too
_MOST_CODES = 3  # at either end of the data


def holds_code(stored: Array, codes: Iterable[float | str]) -> Array:
    """Which stored values, before any scale and offset, are one of the codes. No word is."""
    found = np.zeros(stored.shape, bool)
    for code in (np.float64(code) for code in codes if not isinstance(code, str)):
        if stored.dtype.kind != "f" or not np.isfinite(code):
            found |= stored == code
        else:
            margin = abs(code) * (_ROUNDING_OF_HUGE if abs(code) > 1e15 else _ROUNDING)
            with np.errstate(over="ignore"):
                found |= (stored >= code - margin) & (stored <= code + margin)
    return found


def warn_of_codes(codes: Iterable[float], subject: object) -> None:
    """Of the ``suspect_codes`` of some data, as they are stored."""
    for code in map(spell_code, codes):
        warn(
            f"{subject} holds {code}, which looks like a no-data value but was read as data. "
            f"If it marks gaps, replace it with NaN, or add --nodata {code}."
        )


def spell_code(code: float) -> str:
    return f"{code:.0f}" if code % 1 == 0 and abs(code) < 1e15 else f"{code:.7g}"


def suspect_codes(values: Array) -> list[float]:
    """The values that stand far outside the rest.

    Far is 3 times the range of the rest for a repeated value, and 10 times for a single one. For
    a well-known code it is a sixth of that range, and -9999 is suspect wherever it is the least.
    For a repeated 0 or 255 it is a half. Repeated negatives among positives need not be far.
    """
    sample = values.flat[:: 1 + values.size // 50_000]
    distinct = np.unique(sample[np.isfinite(sample)])
    if not len(distinct):
        return []
    ends = min(_MOST_CODES, len(distinct) // 3)
    low, high = distinct[ends], distinct[-1 - ends]
    if len(distinct) == 2:  # no range to judge by
        return [value for value in distinct.tolist() if _is_usual(value)]
    span = high - low or np.diff(distinct).min(initial=np.inf)
    blanks = _BLANKS if len(distinct) > 20 else ()  # among a few counts, 0 is far from the rest
    below = _beyond(-values[values < low], -low, span, blanks, sign=-1)
    if len(distinct) > 10 and distinct[_MOST_CODES] >= 0:
        below += [code for code in _stray_negatives(values, distinct) if code not in below]
    return below + _beyond(values[values > high], high, span, blanks, sign=1)


def _stray_negatives(values: Array, distinct: Array) -> list[float]:
    """A few negative values, each repeated, that are no tail of the rest.

    A tail would follow the rest at their own spacing, and would not lie behind a heap of zeros.
    """
    negatives, counts = np.unique(values[values < 0], return_counts=True)
    if not 0 < len(negatives) <= _MOST_CODES or counts[-1] < 3:
        return []
    lowest = distinct[distinct >= 0][:10]
    stands_apart = lowest[0] - negatives[-1] > 3 * np.median(np.diff(lowest))
    zeros, next_up = np.count_nonzero(values == 0), np.count_nonzero(values == lowest[1])
    return negatives[counts > 2].tolist() if stands_apart or zeros > 2 * next_up + 20 else []


def _beyond(
    outer: Array, edge: float, span: float, blanks: tuple[int, ...], sign: int
) -> list[float]:
    """Walk outwards from the edge of the data's core, which grows by each ordinary value."""
    distinct, counts = np.unique(outer[np.isfinite(outer)], return_counts=True)
    if len(distinct) > _MOST_CODES:
        span, edge = span + distinct[-_MOST_CODES - 1] - edge, distinct[-_MOST_CODES - 1]
    suspects = []
    for value, count in zip(distinct[-_MOST_CODES:].tolist(), counts[-_MOST_CODES:], strict=True):
        far = 1 / 6 if _is_usual(sign * value) else 3 if count > 1 else 10
        if count > 2 and sign * value in blanks:
            far = 1 / 2
        least_is_9999 = sign * value == -9999 and value == distinct[-1]
        if value - edge > far * span or least_is_9999:
            suspects.append(sign * value + 0.0)
        else:
            span, edge = span + value - edge, value
    return suspects


def _is_usual(value: float) -> bool:
    return bool(_USUAL_CODE.fullmatch(spell_code(value)))
