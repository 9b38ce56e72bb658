"""Axes on which every value has its place: logarithmic only where the values allow it."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib.ticker import FixedLocator, NullLocator

from gmrfselect.arrays import Array
from gmrfselect.plots.style import plain_log_ticks

_NEGLIGIBLE = 10**-4.5  # beside the typical value; a log axis down to it would squeeze the rest
_WIDE = 100  # sizes that differ by more than this factor cannot be read off a linear axis


def fit_axis(
    axes: Any,
    name: str,
    values: Iterable[float],
    ends: Iterable[float] = (),
    *,
    log: bool,
    keep_tiny: bool = False,
) -> None:
    """Set the scale and the limits of the axis ``name``, "x" or "y", after all is drawn on it.

    Parameters
    ----------
    values : iterable of float
        What must be seen. With zero or a negative number among them, an axis is never plainly
        logarithmic: it is linear, or linear near zero and logarithmic beyond.
    ends : iterable of float
        Of intervals. Only on a logarithmic axis may one run off the lower edge.
    log : bool
        Whether a logarithmic axis is wanted.
    keep_tiny : bool, default=False
        Extend a logarithmic axis to negligible values, instead of drawing them next to zero.
    """
    shown, reach = _finite(values), _finite(ends)
    if not len(shown):
        return
    reach = np.concatenate([shown, reach])
    sizes = np.abs(shown[shown != 0])
    if len(sizes) and not keep_tiny:
        sizes = sizes[sizes > _NEGLIGIBLE * np.median(sizes)]
    if log and shown.min() > 0 and len(sizes) == len(shown):
        _logarithmic(axes, name, reach[reach > shown.min() / 3].min(), reach.max())
    elif log and len(sizes) and sizes.max() > _WIDE * sizes.min():
        lowest = reach.min() if shown.min() < 0 else 0
        _linear_near_zero(axes, name, sizes.min(), lowest, reach.max())
    else:
        margin = 0.06 * (np.ptp(reach) or abs(reach[0]) or 1)
        axes.set(**{f"{name}lim": (reach.min() - margin, reach.max() + margin)})
        axes.locator_params(axis=name, nbins=6)
        axes.ticklabel_format(axis=name, useOffset=False)


def _finite(values: Iterable[float]) -> Array:
    numbers = np.array(list(values), float)
    return numbers[np.isfinite(numbers)]


def _logarithmic(axes: Any, name: str, low: float, high: float) -> None:
    margin = max((high / low) ** 0.06, 1.01)
    axes.set(**{f"{name}scale": "log"})
    axes.set(**{f"{name}lim": (low / margin, high * margin)})
    plain_log_ticks(getattr(axes, f"{name}axis"))


def _linear_near_zero(axes: Any, name: str, smallest: float, low: float, high: float) -> None:
    first = math.floor(math.log10(smallest))
    threshold = 10.0**first
    getattr(axes, f"set_{name}scale")("symlog", linthresh=threshold)
    low, high = min(2 * low, -0.4 * threshold), max(2 * high, 0.4 * threshold)
    axes.set(**{f"{name}lim": (low, high)})
    powers = 10.0 ** np.arange(first, math.ceil(math.log10(max(-low, high))))
    below, above = -powers[powers <= -low], powers[powers <= high]
    step = math.ceil((len(below) + len(above)) / 6)
    axis = getattr(axes, f"{name}axis")
    axis.set_major_locator(FixedLocator([*below[step - 1 :: step], 0, *above[step - 1 :: step]]))
    axis.set_major_formatter("{x:g}")
    axis.set_minor_locator(NullLocator())
