"""Normal intervals and tests."""

import math
from statistics import NormalDist

import numpy as np

from gmrfselect.arrays import Array

Z = 1.96  # half the width of a 95% interval, in standard errors


def critical_value(level: float) -> float:
    """The same at any level."""
    return Z if level == 0.95 else NormalDist().inv_cdf((1 + level) / 2)


def p_value(estimate: Array, standard_error: Array) -> Array:
    """Of the two-sided test of zero."""
    with np.errstate(divide="ignore", invalid="ignore"):
        z = np.where((estimate == 0) & (standard_error == 0), 0, np.abs(estimate) / standard_error)
    return np.array([math.erfc(value) for value in (z / math.sqrt(2)).tolist()])
