"""Finding the frequencies at which q is least, however narrow its dips are."""

from functools import lru_cache

import numpy as np

from gmrfselect.arrays import Array
from gmrfselect.estimators.multiscale import precision
from gmrfselect.lattice import stencils
from gmrfselect.lattice.neighborhoods import Neighborhoods
from gmrfselect.lattice.quadrature import Quadrature

_SIDES = {1: (512, 8192), 2: (64, 600), 3: (24, 64)}  # of the quick search and the thorough one
_MOST_STARTS = (24, 1000)
_NEWTON_STEPS = (8, 30)


@lru_cache(maxsize=6)
def _grid(ndim: int, thorough: bool) -> Quadrature:
    return Quadrature.of_window((_SIDES[ndim][thorough],) * ndim)


def dips(models: Neighborhoods, parameters: Array, thorough: bool = False) -> Array:
    """The frequencies of q's local minima: from the likely places on a grid, by Newton's method."""
    grid = _grid(models.ndim, thorough)
    links = models.stencils(parameters[1:])
    stencil = stencils.resize(np.full((1,) * models.ndim, parameters[0] + links.sum()), links.shape)
    q = grid.response(stencil - links)
    starts = np.flatnonzero(_suspects(q.reshape(grid.shape)))
    starts = starts[np.argsort(q[starts])[: _MOST_STARTS[thorough]]]
    spacing = float(np.diff(grid.axes[0]).max())
    return _descended(
        models, parameters, grid.frequencies[starts], spacing, _NEWTON_STEPS[thorough]
    )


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
