"""Factors on the model's standard deviations, for three things that the model does not know."""

import numpy as np

from gmrfselect.arrays import Array
from gmrfselect.estimators.multiscale.patches import patches
from gmrfselect.estimators.multiscale.roughness import local_roughness
from gmrfselect.estimators.multiscale.vecchia import Vecchia
from gmrfselect.filling.distance import distance_to_data
from gmrfselect.lattice.quadrature import Quadrature

_POWER = 0.45  # of the local roughness; 0.5 would take its estimate as exact
_DOUBT = 8  # the fit's error adds this share of the variance, over the number of stretches
_PRIOR_TERMS = 10  # imagined to fit exactly, at each scale


def widening(
    centred: Array, filled: Array, std: Array, theta: Array, sigma2: float, torus: bool
) -> Array:
    """One factor for each gap, in row-major order."""
    gaps = np.isnan(centred)
    variances = std[gaps] ** 2
    return (
        local_roughness(filled, ~gaps, torus)[gaps] ** _POWER
        * np.sqrt(_misfit(centred, theta, sigma2, variances))
        * np.sqrt(_doubt(centred, torus, variances))
    )


def _misfit(centred: Array, theta: Array, sigma2: float, variances: Array) -> Array:
    """How far the model understates the variance of known cells that are as hard to predict.

    A stencil cannot follow every spectrum: on smooth data with a little noise it is too sure at
    some scales. It is never made surer than it is.
    """
    sample = patches(centred[None])
    nodes = Quadrature.of_window(sample.shape[1:])
    found = Vecchia(sample).predictions(nodes.covariance(sigma2 / (1 - nodes.response(theta))))
    usable = found.variance > 0
    scales, squares = np.log(found.variance[usable]), (found.error**2 / found.variance)[usable]
    knots = np.linspace(scales.min(), scales.max(), 30)
    near = np.exp(-((knots[:, None] - scales) ** 2) / 2)
    ratios = (near @ squares + _PRIOR_TERMS) / (near.sum(axis=1) + _PRIOR_TERMS)
    return np.interp(np.log(variances), knots, np.maximum(ratios, 1))


def _doubt(centred: Array, torus: bool, variances: Array) -> Array:
    """A grid holds few stretches as wide as a wide gap, so the fit is least sure at that scale.

    That does not matter where the data say nothing so far out, and the variance is simply theirs.
    """
    gaps = np.isnan(centred)
    stretches = centred.size / (2 * distance_to_data(~gaps, torus)[gaps]) ** centred.ndim
    explained = 1 - variances / np.maximum(np.mean(centred[~gaps] ** 2), variances)
    return 1 + explained * np.minimum(_DOUBT / stretches, 1)
