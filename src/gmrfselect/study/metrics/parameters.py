"""Estimated parameters: what is kept of them, and the measures that are derived from that."""

from typing import NamedTuple

import numpy as np
from numpy.ma import MaskedArray

from gmrfselect import normal
from gmrfselect.arrays import Array


class Estimates(NamedTuple):
    """One parameter, with a row for each replicate. What was not given is masked."""

    truth: MaskedArray
    estimate: MaskedArray
    standard_error: MaskedArray
    low: MaskedArray
    high: MaskedArray
    p_value: MaskedArray  # of a test of zero

    def completed(self, level: float) -> "Estimates":
        """With the normal interval and test, wherever the method gave none of its own.

        Its own interval, such as Student's, rules out the normal test, which could contradict it.
        """
        estimate, error = self.estimate.data, self.standard_error.data
        not_normal = self.standard_error.mask | ~self.low.mask

        def otherwise(own: MaskedArray, usual: Array) -> MaskedArray:
            return MaskedArray(np.where(own.mask, usual, own.data), own.mask & not_normal)

        half = normal.critical_value(level) * error
        with np.errstate(invalid="ignore"):
            return self._replace(
                low=otherwise(self.low, estimate - half),
                high=otherwise(self.high, estimate + half),
                p_value=otherwise(self.p_value, normal.p_value(estimate, error)),
            )


def error(found: Estimates) -> MaskedArray:
    return found.estimate - found.truth


def deviation(found: Estimates) -> MaskedArray:
    """The estimate, less any change in the truth: a standard error does not claim to cover that."""
    truths = found.truth.compressed()
    return error(found) if len(truths) and np.ptp(truths) else found.estimate


def width(found: Estimates) -> MaskedArray:
    return found.high - found.low


def coverage(found: Estimates) -> MaskedArray:
    return MaskedArray(_holds(found, found.truth.data), found.low.mask | found.truth.mask)


def rejection(name: str, level: float, found: Estimates) -> MaskedArray:
    """By the p-value or, if there is only an interval, by whether that leaves out zero."""
    p = found.p_value
    zero = 180 * np.round(found.estimate.data / 180) if name == "angle" else 0.0  # the same axis
    by_test = np.where(np.isnan(p.data), np.nan, p.data <= round(1 - level, 12))
    return MaskedArray(np.where(p.mask, 1 - _holds(found, zero), by_test), p.mask & found.low.mask)


def _holds(found: Estimates, value: Array | float) -> Array:
    """1 or 0, and NaN where the interval is NaN."""
    low, high = found.low.data, found.high.data
    return np.where(np.isnan(low) | np.isnan(high), np.nan, (low <= value) & (value <= high))
