"""Placing the coordinates of a long table on a regular lattice."""

from typing import NamedTuple

import numpy as np

from gmrfselect.arrays import Array

_TOLERANCE = 0.15  # of the spacing: what rounding can do to a coordinate


class Axis(NamedTuple):
    line: Array  # of the lattice, for each point
    origin: float
    spacing: float
    worst: int  # the point that is farthest from its line of the lattice
    misfit: float  # its distance, in spacings

    @property
    def size(self) -> int:
        return int(self.line.max()) + 1

    @property
    def fits(self) -> bool:
        return self.misfit <= _TOLERANCE


def snap(coordinates: Array) -> Axis:
    """The lattice of one axis, with any origin and spacing. Whole lines may be absent."""
    steps = np.sort(np.diff(np.unique(coordinates)))
    if not len(steps):
        return Axis(np.zeros(len(coordinates), int), coordinates[0], 1.0, 0, 0.0)
    exact = _snap(coordinates, 0)
    leaps = steps[1:] / steps[:-1]
    if (exact.size <= 2 * (len(steps) + 1) and exact.fits) or not (leaps > 3).any():
        return exact
    # Copies of one coordinate differ slightly: take the small steps as noise.
    merged = [_snap(coordinates, noise) for noise in steps[:-1][leaps > 3][::-1][:4]]
    return next((axis for axis in merged if axis.fits and axis.size > 3), exact)


def _snap(coordinates: Array, noise: float) -> Axis:
    distinct, which = np.unique(coordinates, return_inverse=True)
    line = np.append(0, np.cumsum(np.diff(distinct) > noise))[which]
    steps = np.diff(np.bincount(line, coordinates) / np.bincount(line))
    usual = np.sort(steps)[(len(steps) - 1) // 2]
    spacing = steps[np.abs(steps / usual - 1) < 0.4].mean()
    index = np.append(0, np.cumsum(np.minimum(np.rint(steps / spacing), 2**31))).astype(int)[line]
    slope, origin = np.polyfit(index, coordinates - distinct[0], 1)
    misfit = np.abs((coordinates - distinct[0] - origin) / slope - index)
    # A stray point can shift all the lines after it, so look for it among the steps.
    stray = np.abs(steps / spacing - np.maximum(np.rint(steps / spacing), 1))
    pair = np.argmax(stray) + np.arange(2)
    suspect = pair[np.argmin(np.bincount(line)[pair])]
    worst = np.argmax(line == suspect) if stray.max() > 2 * _TOLERANCE else np.argmax(misfit)
    return Axis(index, distinct[0] + origin, slope, int(worst), float(misfit.max()))
