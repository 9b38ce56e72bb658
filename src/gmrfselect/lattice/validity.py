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


Points = tuple[Array, Array]  # (stencil, frequency), in the order of their stencils


class PeakFinder(Protocol):
    def __call__(self, coefficients: Array, near: Points | None = None) -> Peaks:
        """A quick search may look only ``near`` these points."""


@lru_cache(maxsize=16)
def peak_finders(models: Neighborhoods) -> tuple[PeakFinder, ...]:
    """Searches of rising cost. A stencil in which the last one finds nothing is valid."""
    if models.torus:
        tabulated = prod(models.torus) * len(models.basis) <= _LARGEST_TABLE
        return (_TabulatedPeaks(models, models.torus) if tabulated else _LargeTorusPeaks(models),)
    side = 10 * max(int(models.reaches[-1]), 2)
    return _ContinuousPeaks(models, side, ridges=False), _ContinuousPeaks(models, side, ridges=True)


class _TabulatedPeaks:
    """Searches the Fourier frequencies of a small torus, for many stencils at once."""

    def __init__(self, models: Neighborhoods, torus: Shape) -> None:
        classes = spectra.frequency_classes(torus, models.isotropic)
        self.frequencies = classes.frequencies
        self.table = spectra.cosines(models, self.frequencies)
        # The classes on either side of each one, as (axes, frequencies).
        members = np.rint(self.frequencies * torus / (2 * np.pi)).astype(int)
        moves = np.eye(len(torus), dtype=int)
        self.before = classes.labels[tuple(((members[:, None] - moves) % torus).T)]
        self.after = classes.labels[tuple(((members[:, None] + moves) % torus).T)]

    def maxima_above(
        self, coefficients: Array, floor: Array, ridges: bool = False
    ) -> tuple[Array, Array]:
        """(stencil, frequency) of maxima along every axis or, with ``ridges``, along any."""
        stencils, places = [], []
        for part in blocks(len(coefficients), len(self.table), budget=2**15):
            heights = self.table @ coefficients[part].T
            high = np.flatnonzero((heights > floor[part]).any(axis=1))
            here = heights.take(high, axis=0)
            before = heights.take(self.before[:, high], axis=0)
            after = heights.take(self.after[:, high], axis=0)
            along = (here >= before) & (here >= after)
            kept = along.any(axis=0) if ridges else along.all(axis=0)
            stencil, row = np.divmod(np.flatnonzero((kept & (here > floor[part])).T), len(high))
            # A parabola rises at most 1/8 of its second difference; the rest is for safety.
            top = here[row, stencil]
            bends = before[:, row, stencil] + after[:, row, stencil] - 2 * top
            promising = top + 0.35 * np.abs(bends).sum(axis=0) > 1
            stencils.append(stencil[promising] + part.start)
            places.append(high[row[promising]])
        return np.concatenate(stencils), np.concatenate(places)

    def __call__(self, coefficients: Array, near: Points | None = None) -> Peaks:
        stencil, place = self.maxima_above(coefficients, np.ones(len(coefficients)))
        height = np.vecdot(self.table[place], coefficients[stencil])
        return Peaks(stencil, height, self.frequencies[place])


class _LargeTorusPeaks:
    """Finds the highest Fourier frequency of each stencil in turn."""

    def __init__(self, models: Neighborhoods) -> None:
        self.models = models

    def __call__(self, coefficients: Array, near: Points | None = None) -> Peaks:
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

    def __call__(self, coefficients: Array, near: Points | None = None) -> Peaks:
        if near is not None and not self.ridges:
            return self._climb(coefficients, *near, steps=4)
        floor = 1 - np.vecdot(np.abs(coefficients), self.rise)
        stencil, place = self.grid.maxima_above(coefficients, floor, self.ridges)
        start = self.grid.frequencies[place] + self.nudge
        return self._climb(coefficients, stencil, start, _NEWTON_STEPS)

    def _climb(self, coefficients: Array, stencil: Array, start: Array, steps: int) -> Peaks:
        """The peaks that are reached from some frequencies, each on the response of its stencil."""
        height, summit = np.full(len(stencil), -np.inf), start.copy()
        climbing, point = np.arange(len(stencil)), start.T
        for _ in range(steps):
            if not len(climbing):
                break
            own = coefficients.take(stencil[climbing], axis=0)
            value, gradient, curvature = self._derivatives(own, point)
            better = np.flatnonzero(value > height[climbing])
            summit[climbing[better]], height[climbing[better]] = point.T[better], value[better]
            bend, axes = _eigh(curvature)
            slope = np.einsum("in,ijn->jn", gradient, axes)
            # Along an axis that curves upwards the Newton step points downhill: climb instead.
            step = np.clip(slope / (np.abs(bend) + 1e-12), -self.spacing, self.spacing)
            gain = (slope * step).sum(axis=0) - np.minimum(bend[0], 0) * self.spacing**2
            going = gain > 0.1 * np.abs(value - 1) + 1e-10
            point = (point + np.einsum("ijn,jn->in", axes, step)).compress(going, axis=1)
            climbing = climbing[going]
        above = height > 1
        return Peaks(stencil[above], height[above], summit[above])

    def _derivatives(self, coefficients: Array, points: Array) -> tuple[Array, Array, Array]:
        """The response, its gradient and its negated Hessian, each stencil at its own point.

        The last axis of the points, and of each result, runs over the stencils.
        """
        ndim, count = points.shape
        even, odd = np.empty((len(self.even_moments), count)), np.empty((ndim, count))
        for part in blocks(count, len(self.lags), budget=2**15):
            amplitudes = self.pooling.T @ coefficients[part].T
            waves = spectra.waves(self.lags, points[:, part].T)
            even[:, part] = self.even_moments @ (amplitudes * waves.real)
            odd[:, part] = self.lags.T @ (amplitudes * waves.imag)
        return even[0], -odd, even[1:].reshape(ndim, ndim, count)


def _eigh(matrices: Array) -> tuple[Array, Array]:
    """``np.linalg.eigh`` for matrices stacked on the last axis, in closed form if 2 x 2."""
    if len(matrices) != 2:
        values, vectors = np.linalg.eigh(matrices.T)
        return values.T, np.moveaxis(vectors, 0, -1)
    first, cross, last = matrices[0, 0], matrices[0, 1], matrices[1, 1]
    mean, gap = (first + last) / 2, (first - last) / 2
    radius, angle = np.sqrt(gap**2 + cross**2), np.arctan2(cross, gap) / 2
    cos, sin = np.cos(angle), np.sin(angle)
    return np.array([mean - radius, mean + radius]), np.array([[-sin, cos], [cos, sin]])
