"""Finding the frequencies at which a stencil's response exceeds 1, so that it is no GMRF."""

from functools import lru_cache
from math import prod
from typing import NamedTuple, Protocol

import numpy as np

from gmrfselect.arrays import Array, Shape, blocks
from gmrfselect.lattice import spectra
from gmrfselect.lattice.neighborhoods import Neighborhoods

_LARGEST_TABLE = 2**22  # frequencies times orbits
_NEWTON_STEPS = 20


class Peaks(NamedTuple):
    """Local maxima of the response that exceed 1, in the order of their stencils."""

    stencil: Array
    height: Array
    frequency: Array


class PeakFinder(Protocol):
    def __call__(self, coefficients: Array) -> Peaks: ...


@lru_cache(maxsize=16)
def peak_finders(models: Neighborhoods) -> tuple[PeakFinder, ...]:
    """Searches of rising cost. A stencil in which the last one finds nothing is valid."""
    if models.torus:
        tabulated = prod(models.torus) * len(models.basis) <= _LARGEST_TABLE
        return (_TabulatedPeaks(models, models.torus) if tabulated else _LargeTorusPeaks(models),)
    side = 10 * max(int(models.reaches[-1]), 2)
    return _ContinuousPeaks(models, side, ridges=False), _ContinuousPeaks(models, side, ridges=True)


def _joined(parts: list[tuple[Array, Array]]) -> tuple[Array, Array]:
    first, second = zip(*parts, strict=True)
    return np.concatenate(first), np.concatenate(second)


class _TabulatedPeaks:
    """Searches the Fourier frequencies of a small torus, for many stencils at once."""

    def __init__(self, models: Neighborhoods, torus: Shape) -> None:
        classes = spectra.frequency_classes(torus, models.isotropic)
        self.frequencies = classes.frequencies
        self.table = spectra.cosines(models, self.frequencies)
        self.adjacent = np.empty((2 * len(torus), len(self.table)), int)
        for row, (axis, side) in zip(self.adjacent, np.ndindex(len(torus), 2), strict=True):
            members = np.rint(self.frequencies * torus / (2 * np.pi)).astype(int)
            members[:, axis] += 2 * side - 1
            row[:] = classes.labels[tuple((members % torus).T)]

    def maxima_above(
        self, coefficients: Array, floor: Array, ridges: bool = False
    ) -> tuple[Array, Array]:
        """(stencil, frequency) of maxima along every axis or, with ``ridges``, along any."""
        found = []
        for part in blocks(len(coefficients), len(self.table), budget=2**16):
            heights = coefficients[part] @ self.table.T
            stencil, place = np.divmod(np.flatnonzero(heights > floor[part, None]), len(self.table))
            row = stencil * len(self.table)
            around = np.take(heights, self.adjacent[:, place] + row)
            here = np.take(heights, place + row)
            along = here >= np.maximum(around[::2], around[1::2])
            kept = along.any(axis=0) if ridges else along.all(axis=0)
            # A parabola rises at most 1/8 of its second difference; the rest is for safety.
            kept &= here + 0.35 * np.abs(around[::2] + around[1::2] - 2 * here).sum(axis=0) > 1
            found.append((stencil[kept] + part.start, place[kept]))
        return _joined(found)

    def __call__(self, coefficients: Array) -> Peaks:
        stencil, place = self.maxima_above(coefficients, np.ones(len(coefficients)))
        height = np.vecdot(self.table[place], coefficients[stencil])
        return Peaks(stencil, height, self.frequencies[place])


class _LargeTorusPeaks:
    """Finds the highest Fourier frequency of each stencil in turn."""

    def __init__(self, models: Neighborhoods) -> None:
        self.models = models

    def __call__(self, coefficients: Array) -> Peaks:
        torus = self.models.torus
        assert torus is not None
        # A stencil whose l1 norm is at most 1 is valid.
        stencil = np.flatnonzero(np.abs(coefficients) @ self.models.orbit_sizes > 1)
        steps = np.zeros((len(stencil), len(torus)))
        for row, theta in zip(steps, self.models.stencils(coefficients[stencil]), strict=True):
            heights = spectra.response(theta, torus)
            row[:] = np.unravel_index(np.argmax(heights), heights.shape)
        frequency = 2 * np.pi * steps / torus
        height = np.vecdot(spectra.cosines(self.models, frequency), coefficients[stencil])
        return Peaks(stencil[height > 1], height[height > 1], frequency[height > 1])


class _ContinuousPeaks:
    """Searches all frequencies: the maxima on a grid, each refined by Newton's method.

    The grid can hide a low peak beside another, or on a narrow ridge. Starting from every
    point of the ridges finds those too, at several times the cost.
    """

    def __init__(self, models: Neighborhoods, side: int, ridges: bool) -> None:
        self.ridges = ridges
        self.grid = _TabulatedPeaks(models, (side,) * models.ndim)
        self.spacing = 2 * np.pi / side
        self.lags, self.pooling = models.half_plane
        # By Taylor's theorem, the most that a peak rises above the grid point nearest to it.
        self.rise = self.pooling @ (self.lags**2).sum(axis=1) * models.ndim * self.spacing**2 / 8
        products = (self.lags[:, :, None] * self.lags[:, None, :]).reshape(len(self.lags), -1)
        self.even_moments = np.vstack([np.ones(len(self.lags)), products.T])
        # Symmetry makes many grid points stationary; a step aside lets Newton leave a saddle.
        self.nudge = self.spacing * np.array([0.11, 0.07, 0.03])[: models.ndim]

    def __call__(self, coefficients: Array) -> Peaks:
        floor = 1 - np.vecdot(np.abs(coefficients), self.rise)
        stencil, place = self.grid.maxima_above(coefficients, floor, self.ridges)
        summit = self.grid.frequencies[place]
        height = np.vecdot(self.grid.table[place], coefficients[stencil])
        climbing, point = np.arange(len(place)), summit + self.nudge
        for _ in range(_NEWTON_STEPS):
            if not len(climbing):
                break
            value, gradient, curvature = self._derivatives(coefficients[stencil[climbing]], point)
            better = value > height[climbing]
            summit[climbing[better]], height[climbing[better]] = point[better], value[better]
            bend, axes = _eigh(curvature)
            slope = np.einsum("ni,nij->nj", gradient, axes)
            # Along an axis that curves upwards the Newton step points downhill: climb instead.
            step = np.clip(slope / (np.abs(bend) + 1e-12), -self.spacing, self.spacing)
            gain = np.einsum("ni,ni->n", slope, step) - np.minimum(bend[:, 0], 0) * self.spacing**2
            going = gain > 0.1 * np.abs(value - 1) + 1e-10
            point = (point + np.einsum("nij,nj->ni", axes, step))[going]
            climbing = climbing[going]
        above = height > 1
        return Peaks(stencil[above], height[above], summit[above])

    def _derivatives(self, coefficients: Array, points: Array) -> tuple[Array, Array, Array]:
        """The response, its gradient and its negated Hessian, each stencil at its own point."""
        count, ndim = points.shape
        even, odd = np.empty((len(self.even_moments), count)), np.empty((ndim, count))
        for part in blocks(count, len(self.lags), budget=2**15):
            amplitudes = self.pooling.T @ coefficients[part].T
            waves = spectra.waves(self.lags, points[part])
            even[:, part] = self.even_moments @ (amplitudes * waves.real)
            odd[:, part] = self.lags.T @ (amplitudes * waves.imag)
        return even[0], -odd.T, even[1:].T.reshape(count, ndim, ndim)


def _eigh(matrices: Array) -> tuple[Array, Array]:
    """``np.linalg.eigh``, in closed form for the 2 x 2 case where most of the time would go."""
    if matrices.shape[-1] != 2:
        return np.linalg.eigh(matrices)
    first, cross, last = matrices[:, 0, 0], matrices[:, 0, 1], matrices[:, 1, 1]
    mean, gap = (first + last) / 2, (first - last) / 2
    radius, angle = np.sqrt(gap**2 + cross**2), np.arctan2(cross, gap) / 2
    cos, sin = np.cos(angle), np.sin(angle)
    return np.array([mean - radius, mean + radius]).T, np.array([[-sin, cos], [cos, sin]]).T
