"""One fit to series with gaps, at one penalty, by the EM algorithm.

Each iteration fills the gaps from the current model, and fits a new one to the expected sums of
products. Sites are in their order throughout.
"""

import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gmrfselect.arrays import Array
from gmrfselect.errors import DataWarning
from gmrfselect.estimators.cholesky.conditional import (
    complete,
    gap_patterns,
    invert,
    mean_correction,
    mean_information,
)
from gmrfselect.estimators.cholesky.regressions import scatter_splits
from gmrfselect.estimators.cholesky.solver import PSEUDO_OBSERVATIONS
from gmrfselect.estimators.cholesky.stationary import site_means
from gmrfselect.estimators.cholesky.tuning import CholeskyOptions

TOLERANCE = 1e-3  # of the change in the deviance, for each observed value
MOST_ITERATIONS = 200


class Gaussian(NamedTuple):
    mean: Array
    precision: Array
    coefficients: int = 0  # how many of B are not zero


def fit_lasso(
    x: Array,
    start: Array,
    *,
    options: CholeskyOptions,
    distances: Array,
    penalty: float,
    centre: bool,
) -> Gaussian:
    """Zhu and Liu's objective, with the likelihood of the observed values.

    ``start`` is the stationary model's covariance.
    """
    # Sites that share few times could be fitted perfectly, and the objective has no minimum.
    # Pseudo-observations from the stationary model give it one.
    freedom = np.isfinite(x).all(axis=1).sum() - centre
    plain_likelihood = penalty == 0 and freedom > options.most_predecessors(x.shape[1])
    extra = 0 if plain_likelihood else PSEUDO_OBSERVATIONS
    coefficients = 0

    def maximise(scatter: Array) -> Array:
        nonlocal coefficients
        splits = scatter_splits(scatter + extra * start, len(x) + extra)
        factors = options.factorise_splits(splits, distances[None], np.array([penalty]))
        coefficients = int(np.count_nonzero(factors.coefficients))
        root = factors.root()
        return root.T @ root

    mean, precision = _iterate(x, start, maximise, centre)
    return Gaussian(mean, precision, coefficients)


def fit_blend(x: Array, target: Array, *, weight: float, centre: bool) -> Gaussian:
    """The covariance ``(scatter + weight * target) / (times + weight)``.

    The uncertainty of the means is added to it, since that is part of a prediction's error.
    """

    def maximise(scatter: Array) -> Array:
        return invert((scatter + weight * target) / (len(x) - centre + weight))[0]

    mean, precision = _iterate(x, target, maximise, centre)
    if centre:
        information = mean_information(complete(x - mean, precision), precision)
        precision = invert(invert(precision)[0] + invert(information)[0])[0]
    return Gaussian(mean, precision)


def _iterate(
    x: Array, start: Array, maximise: Callable[[Array], Array], centre: bool
) -> tuple[Array, Array]:
    """The mean and the precision. ``maximise`` gives a precision from sums of products."""
    patterns, observed = gap_patterns(x), np.isfinite(x).sum()
    mean, precision = site_means(x, centre), invert(start)[0]
    if not patterns:
        return mean, maximise((x - mean).T @ (x - mean))
    if centre:
        mean += mean_correction(complete(x - mean, precision, patterns), precision)
    last = np.inf
    for _ in range(MOST_ITERATIONS):
        completion = complete(x - mean, precision, patterns)
        if centre:
            mean += mean_correction(completion, precision)
        precision = maximise(completion.scatter)
        if abs(last - completion.deviance) < TOLERANCE * observed:
            return mean, precision
        last = completion.deviance
    warnings.warn(
        f"The fit was still changing after {MOST_ITERATIONS} iterations over the gaps. Raise the "
        "penalty, or drop the sites with the fewest values.",
        DataWarning,
        stacklevel=2,
    )
    return mean, precision
