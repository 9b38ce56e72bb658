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


def design(models: Neighborhoods, frequencies: Array) -> Array:
    """The matrix that gives q at these frequencies from the parameters."""
    lags, pooling = models.half_plane
    orbits = 2 * np.sin(frequencies @ lags.T / 2) ** 2 @ pooling.T
    return np.column_stack([np.ones(len(frequencies)), orbits])


def mean_design(models: Neighborhoods) -> Array:
    """The vector that gives the mean of q, which is 1 / sigma2."""
    return np.append(1, models.orbit_sizes)


def of_laplacian(models: Neighborhoods, power: int, shift: float = 0) -> Array:
    """The parameters of ``(shift + Laplacian) ** power``, or the nearest that the models hold."""
    frequencies = Quadrature.of_window((1,) * models.ndim).frequencies
    laplacian = np.sum(2 - 2 * np.cos(frequencies), axis=1)
    return np.linalg.lstsq(design(models, frequencies), (shift + laplacian) ** power)[0]


def from_stencil(models: Neighborhoods, theta: Array, sigma2: float) -> Array:
    in_orbit = models.basis.reshape(len(models.basis), math.prod(models.stencil_shape)) != 0
    sums = in_orbit @ stencils.resize(theta, models.stencil_shape).ravel()
    return np.append(1 - sums.sum(), sums / models.orbit_sizes) / sigma2


def to_stencil(models: Neighborhoods, parameters: Array) -> tuple[Array, float]:
    """theta and sigma2."""
    sigma2 = 1 / float(mean_design(models) @ parameters)
    return models.stencils(parameters[1:] * sigma2), sigma2
