"""Placing coordinates, or times, on a regular lattice."""

from typing import NamedTuple

import numpy as np

from gmrfselect.arrays import Array

_TOLERANCE = 0.15  # of the spacing: what rounding can do to a coordinate


class Snapped(NamedTuple):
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


def snap(coordinates: Array) -> Snapped:
    """The lattice of one axis, with any origin and spacing. Whole lines may be absent."""
    steps = np.sort(np.diff(np.unique(coordinates)))
    if not len(steps):
        return Snapped(np.zeros(len(coordinates), int), coordinates[0], 1.0, 0, 0.0)
    exact = _snap(coordinates, noise=0)
    if exact.fits and exact.size <= 2 * (len(steps) + 1):
        return exact
    # Copies of one coordinate may differ slightly. The steps then fall into small and large ones.
    below_a_leap = steps[:-1][steps[1:] > 3 * steps[:-1]]
    for noise in below_a_leap[::-1][:4]:
        merged = _snap(coordinates, noise)
        if merged.fits and merged.size > 3:
            return merged
    return exact


def _snap(coordinates: Array, noise: float) -> Snapped:
    """Coordinates within ``noise`` of each other form a group, which lies on one line."""
    distinct, which = np.unique(coordinates, return_inverse=True)
    group = np.append(0, np.cumsum(np.diff(distinct) > noise))[which]
    points = np.bincount(group)
    steps = np.diff(np.bincount(group, coordinates) / points)
    usual = np.sort(steps)[(len(steps) - 1) // 2]
    in_spacings = steps / steps[np.abs(steps / usual - 1) < 0.4].mean()
    lines_passed = np.minimum(np.rint(in_spacings), 2**31)
    line = np.append(0, np.cumsum(lines_passed)).astype(int)[group]
    spacing, origin = np.polyfit(line, coordinates - distinct[0], 1)
    misfit = np.abs((coordinates - distinct[0] - origin) / spacing - line)
    worst = np.argmax(misfit)
    # A stray point can shift all the lines after it, so look for it among the steps.
    oddness = np.abs(in_spacings - np.maximum(lines_passed, 1))
    if oddness.max() > 2 * _TOLERANCE:
        before = int(np.argmax(oddness))
        stray = before if points[before] <= points[before + 1] else before + 1
        worst = np.argmax(group == stray)
    return Snapped(line, distinct[0] + origin, spacing, int(worst), float(misfit.max()))
