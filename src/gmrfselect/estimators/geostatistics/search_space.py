"""The coordinates in which the covariance of greatest likelihood is sought.

A point has five: log range, log kappa, log(anisotropy) times the cosine and the sine of twice the
angle, and the nugget's share. That range is the geometric mean of the two axes' ranges.
"""

from math import atan2, degrees, exp, hypot, log
from typing import NamedTuple

import numpy as np

from gmrfselect.arrays import Array
from gmrfselect.estimators.geostatistics import cautions
from gmrfselect.estimators.geostatistics.covariance import Covariance
from gmrfselect.lattice import correlations

RANGE, KAPPA, COSINE, SINE, NUGGET = range(5)
# The likelihood of a compact or oscillating family has many local maxima in the range.
RUGGED = (*correlations.COMPACT, "wave")
_NEAR = 0.006  # the last points of the grid search are this close to the bounds


class Extent(NamedTuple):
    """Lengths that the observed sites set."""

    spacing: float  # the usual distance from one to its nearest
    diameter: float  # the longest distance
    longest_range: float

    def bounds(self) -> tuple[Array, Array]:
        low = [log(0.05 * self.spacing), log(0.01), -2, -2, 0]
        return np.array(low), np.array([log(self.longest_range), log(10), 2, 2, 1])

    def at_bounds(self, point: Array) -> dict[str, bool]:
        low, high = (np.delete(bound, SINE) for bound in self.bounds())
        values = np.array([*point[:COSINE], np.abs(point[COSINE:NUGGET]).max(), point[NUGGET]])
        noted = cautions.at_bounds(
            values, low, high, ("range", "kappa", "anisotropy", "nugget"), _NEAR
        )
        return {phrase: bool(mark) for phrase, mark in noted.items()}


def lattice_extent(shape: tuple[int, ...]) -> Extent:
    return Extent(1.0, hypot(*(side - 1 for side in shape)), 100.0)


def correlation_at(family: str, point: Array) -> Covariance:
    """With variance 1, and no nugget."""
    log_range, log_kappa, cosine, sine, _ = point.tolist()
    log_anisotropy = hypot(cosine, sine)
    return Covariance(
        family=family,
        range=exp(log_range + log_anisotropy / 2),
        kappa=exp(log_kappa),
        anisotropy=exp(log_anisotropy),
        angle=(degrees(atan2(sine, cosine)) / 2 + 180) % 180,
    )


def free_coordinates(family: str, isotropic: bool, nugget: bool) -> list[int]:
    free = [RANGE]
    if family == "matern":
        free.append(KAPPA)
    if not isotropic:
        free += [COSINE, SINE]
    if nugget:
        free.append(NUGGET)
    return free
