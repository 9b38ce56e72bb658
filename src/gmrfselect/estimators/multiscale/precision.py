"""The inverse spectrum of a GMRF, ``q(w) = (1 - response(w)) / sigma2``, as a linear model.

Its parameters are q(0) and then ``theta / sigma2`` for each orbit. Written so, q keeps its
digits near frequency 0, where for a smooth field it is many decades below its mean.
"""

import math

import numpy as np

from gmrfselect.arrays import Array
from gmrfselect.lattice import stencils
from gmrfselect.lattice.neighborhoods import Neighborhoods
from gmrfselect.lattice.quadrature import Quadrature

_NEWTON_STEPS = 12
_MOST_DIPS = 200


def design(models: Neighborhoods, frequencies: Array) -> Array:
    """The matrix that gives q at these frequencies from the parameters."""
    lags, pooling = models.half_plane
    orbits = 2 * np.sin(frequencies @ lags.T / 2) ** 2 @ pooling.T
    return np.column_stack([np.ones(len(frequencies)), orbits])


def mean_design(models: Neighborhoods) -> Array:
    """The vector that gives the mean of q, which is 1 / sigma2."""
    return np.append(1, models.orbit_sizes)


def from_stencil(models: Neighborhoods, theta: Array, sigma2: float) -> Array:
    in_orbit = models.basis.reshape(len(models.basis), math.prod(models.stencil_shape)) != 0
    sums = in_orbit @ stencils.resize(theta, models.stencil_shape).ravel()
    return np.append(1 - sums.sum(), sums / models.orbit_sizes) / sigma2


def to_stencil(models: Neighborhoods, parameters: Array) -> tuple[Array, float]:
    """theta and sigma2."""
    sigma2 = 1 / float(mean_design(models) @ parameters)
    return models.stencils(parameters[1:] * sigma2), sigma2


def dips(
    models: Neighborhoods, parameters: Array, nodes: Quadrature, q: Array
) -> tuple[Array, Array]:
    """The nodes at which q has a local minimum, and the frequency of the true one near each."""
    on_grid = q.reshape(nodes.shape)
    lowest_along = []
    for axis in range(on_grid.ndim):
        steps = np.diff(on_grid, axis=axis, prepend=np.inf, append=np.inf).swapaxes(axis, 0)
        lowest_along.append(((steps[:-1] < 0) & (steps[1:] >= 0)).swapaxes(axis, 0))
    starts = np.flatnonzero(np.all(lowest_along, axis=0))
    starts = starts[np.argsort(q[starts])[:_MOST_DIPS]]
    points = nodes.frequencies[starts]
    spacing = max(np.diff(axis).max(initial=0) for axis in nodes.axes)
    lags, pooling = models.half_plane
    amplitudes = parameters[1:] @ pooling
    longest = np.full(len(points), spacing)
    heights = design(models, points) @ parameters
    for _ in range(_NEWTON_STEPS):
        phases = points @ lags.T
        gradient = amplitudes * np.sin(phases) @ lags
        hessian = (amplitudes * np.cos(phases))[:, None] * lags.T @ lags
        bend, axes = np.linalg.eigh(hessian)
        slope = (gradient[:, None] @ axes)[:, 0]
        # Where q curves downwards Newton's step would climb, so only the bend's size is used.
        step = -(axes @ (slope / (np.abs(bend) + 1e-300))[..., None])[..., 0]
        length = np.linalg.norm(step, axis=1)
        if length.max() < 1e-4 * spacing:
            break
        trial = points + step * (longest / np.maximum(length, longest))[:, None]
        trial_heights = design(models, trial) @ parameters
        lower = trial_heights < heights
        points[lower], heights[lower] = trial[lower], trial_heights[lower]
        longest[~lower] /= 4
    return starts, points
