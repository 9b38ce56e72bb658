"""Factors on the model's standard deviations, for three things that the model does not know."""

import numpy as np
from scipy import ndimage

from gmrfselect.arrays import Array
from gmrfselect.estimators.multiscale.patches import patches
from gmrfselect.estimators.multiscale.roughness import local_roughness
from gmrfselect.estimators.multiscale.vecchia import Predictions, Vecchia
from gmrfselect.lattice import stencils
from gmrfselect.lattice.filling.distance import distance_to_data
from gmrfselect.lattice.quadrature import Quadrature

_POWER = 0.9  # of the local roughness; 1 would take its estimate as exact
_NARROW = 10  # a gap's variance over sigma2, below which it counts more as narrow than as wide
_DOUBT = 8  # the fit's error adds this share of the variance, over the number of stretches
_PRIOR_TERMS = 10  # imagined to fit exactly, at each scale
_TRIALS = {1: [0], 2: [0], 3: [0, 24, 120]}  # Vecchia's ``around_gaps``, by the number of axes


def widening(
    centred: Array, filled: Array, std: Array, theta: Array, sigma2: float, torus: bool
) -> Array:
    """One factor for each gap, in row-major order."""
    gaps = np.isnan(centred)
    variances = std[gaps] ** 2
    return np.sqrt(
        _roughness(filled, gaps, theta, sigma2, torus, variances)
        * _misfit(centred, theta, sigma2, variances)
        * _doubt(centred, torus, variances)
    )


def _roughness(
    filled: Array, gaps: Array, theta: Array, sigma2: float, torus: bool, variances: Array
) -> Array:
    """Real rasters are rough in one place and smooth in another.

    A narrow gap errs as the cells near it do when each is predicted from all the others. On smooth
    data that is mere noise, and a wide gap's error follows the curvature instead.
    """
    residual = stencils.residual_filter(theta, theta.ndim)
    by_errors, mean_square = local_roughness(filled, ~gaps, residual, torus)
    narrow = by_errors[gaps] ** _POWER * max(mean_square / sigma2, 1)
    laplacian = ndimage.laplace(stencils.resize(np.ones((1,) * gaps.ndim), (3,) * gaps.ndim))
    wide = local_roughness(filled, ~gaps, laplacian, torus)[0][gaps] ** _POWER
    share = 1 / (1 + variances / (_NARROW * sigma2))
    return share * narrow + (1 - share) * wide


def _misfit(centred: Array, theta: Array, sigma2: float, variances: Array) -> Array:
    """How far the model understates the variance of known cells that are as hard to predict.

    A stencil cannot follow every spectrum: on smooth data with a little noise it is too sure at
    some scales. It is never made surer than it is.

    The likelihood's cells lie among scattered ones. A cloud in a volume is flat instead, and its
    fill rests on the steps before and after, so a volume is also tried in the shapes of its gaps.
    """
    sample = patches(centred[None])
    nodes = Quadrature.of_window(sample.shape[1:])
    covariance = nodes.covariance(sigma2 / (1 - nodes.response(theta)))
    trials = (Vecchia(sample, count) for count in _TRIALS[centred.ndim])
    ratios = [_error_ratio(trial.predictions(covariance), variances) for trial in trials]
    return np.max(ratios, axis=0)


def _error_ratio(found: Predictions, variances: Array) -> Array:
    """The squared errors over their variances, among terms with about these variances."""
    usable = found.variance > 0
    if not usable.any():
        return np.ones(len(variances))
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
