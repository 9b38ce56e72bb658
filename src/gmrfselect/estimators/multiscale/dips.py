"""Finding the frequencies at which q is least, however narrow its dips are."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from gmrfselect.arrays import Array
from gmrfselect.estimators.multiscale import precision
from gmrfselect.lattice import stencils
from gmrfselect.lattice.neighborhoods import Neighborhoods
from gmrfselect.lattice.quadrature import Quadrature


class _Effort(NamedTuple):
    sides: tuple[int, int, int]  # of the window whose nodes are the grid, for 1, 2 and 3 axes
    most_starts: int
    newton_steps: int


_QUICK = _Effort(sides=(512, 64, 24), most_starts=100, newton_steps=8)
_THOROUGH = _Effort(sides=(8192, 600, 64), most_starts=1000, newton_steps=30)


@lru_cache(maxsize=6)
def _grid(ndim: int, effort: _Effort) -> Quadrature:
    return Quadrature.of_window((effort.sides[ndim - 1],) * ndim)


def dips(models: Neighborhoods, parameters: Array, thorough: bool = False) -> Array:
    """The frequencies of q's local minima: from the likely places on a grid, by Newton's method.

    A ``thorough`` search takes a far finer grid, unless q is too high for any dip to come near 0.
    """
    links = models.stencils(parameters[1:])
    stencil = stencils.resize(np.full((1,) * models.ndim, parameters[0] + links.sum()), links.shape)
    effort, grid = _QUICK, _grid(models.ndim, _QUICK)
    q = grid.response(stencil - links)
    if thorough and q.min() < 2 * _deepest_between(grid, links):
        effort, grid = _THOROUGH, _grid(models.ndim, _THOROUGH)
        q = grid.response(stencil - links)
    starts = np.flatnonzero(_suspects(q.reshape(grid.shape)))
    starts = starts[np.argsort(q[starts])[: effort.most_starts]]
    return _descended(
        models, parameters, grid.frequencies[starts], _widest(grid), effort.newton_steps
    )


def _widest(grid: Quadrature) -> float:
    return float(np.diff(grid.axes[0]).max())


def _deepest_between(grid: Quadrature, links: Array) -> float:
    """The most that a minimum of q can lie below its nearest node, by Taylor's theorem."""
    phases = np.abs(stencils.offsets(links.shape)).sum(axis=-1) * _widest(grid) / 2
    return float(np.sum(np.abs(links) * phases**2) / 2)


def _suspects(q: Array) -> Array:
    """Minima along every axis, and points in valleys so steep that the floor may be far lower."""
    lowest, steep = np.ones(q.shape, bool), np.zeros(q.shape, bool)
    for axis in range(q.ndim):
        line = np.moveaxis(q, axis, 0)
        before = np.concatenate([line[1:2], line[:-1]])
        after = np.concatenate([line[1:], line[-2:-1]])
        in_valley = (line < before) & (line <= after)
        lowest &= np.moveaxis(in_valley, 0, axis)
        steep |= np.moveaxis(in_valley & (before + after > 6 * line), 0, axis)
    lowest.flat[np.argmin(q)] = True
    return lowest | steep


def _descended(
    models: Neighborhoods, parameters: Array, points: Array, spacing: float, steps: int
) -> Array:
    lags, pooling = models.half_plane
    amplitudes = parameters[1:] @ pooling
    longest = np.full(len(points), spacing)
    heights = precision.design(models, points) @ parameters
    for _ in range(steps):
        phases = points @ lags.T
        gradient = amplitudes * np.sin(phases) @ lags
        bend, axes = np.linalg.eigh((amplitudes * np.cos(phases))[:, None] * lags.T @ lags)
        slope = (gradient[:, None] @ axes)[:, 0]
        # Where q curves downwards Newton's step would climb, so only the bend's size is used.
        step = np.clip(-slope / (np.abs(bend) + 1e-100), -longest[:, None], longest[:, None])
        if np.all(-np.vecdot(slope, step) <= 0.01 * np.abs(heights)):
            break
        trial = points + (axes @ step[..., None])[..., 0]
        trial_heights = precision.design(models, trial) @ parameters
        lower = trial_heights < heights
        points[lower], heights[lower] = trial[lower], trial_heights[lower]
        longest[~lower] = np.abs(step[~lower]).max(axis=1) / 4
    return points
