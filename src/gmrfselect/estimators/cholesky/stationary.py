"""The stationary model that a fit starts from, and can be shrunk towards.

Sites at a distance h have the correlation ``(1 - nugget) exp(-h / range)``. Each site has its own
scale, because real series, such as river flows, can differ in size by orders of magnitude.
"""

from typing import NamedTuple

import numpy as np

from gmrfselect.arrays import Array
from gmrfselect.estimators.cholesky.conditional import (
    complete,
    gap_patterns,
    invert,
    mean_correction,
    mean_information,
)

_LEAST_NUGGET = 1e-4  # keeps the matrix well conditioned


class Stationary(NamedTuple):
    range: float  # in the units of the distances
    nugget: float  # as a share of the variance
    sill: float  # the variance of a site whose scale is 1

    def covariance(self, distances: Array, scales: Array) -> Array:
        correlation = (1 - self.nugget) * np.exp(-distances / self.range)
        np.fill_diagonal(correlation, 1)
        return self.sill * correlation * np.outer(scales, scales)


def has_enough(x: Array, least: int) -> Array:
    """Whether each site has so many values, not all of them equal."""
    varies = np.fmax.reduce(x, axis=0) > np.fmin.reduce(x, axis=0)
    return varies & (np.isfinite(x).sum(axis=0) >= least)


def site_means(x: Array, centre: bool) -> Array:
    return np.nanmean(x, axis=0) if centre else np.zeros(x.shape[1])


def site_scales(x: Array, centre: bool) -> Array:
    """Each site's standard deviation, pooled as far as sampling error explains their differences.

    This is the linear empirical Bayes estimate of the log variances.
    """
    from scipy.special import digamma, zeta

    telling = has_enough(x, least=2)
    x = x[:, telling]
    half_freedom = (np.isfinite(x).sum(axis=0) - centre) / 2
    squares = np.nansum((x - site_means(x, centre)) ** 2, axis=0)
    # The log of a chi-square variable has this mean and this variance.
    logs = np.log(squares / 2) - digamma(half_freedom)
    noise = zeta(2, half_freedom)
    pooled = np.average(logs, weights=1 / noise)
    signal = max(np.average((logs - pooled) ** 2 - noise, weights=1 / noise), 0)
    log_variances = np.full(len(telling), pooled)
    log_variances[telling] += signal / (signal + noise) * (logs - pooled)
    return np.exp(log_variances / 2)


def fit_stationary(x: Array, distances: Array, scales: Array, centre: bool) -> Stationary:
    """Maximise the likelihood of the observed values."""
    from scipy.optimize import minimize

    patterns, observed = gap_patterns(x), np.isfinite(x).sum()
    anomalies = (x - site_means(x, centre)) / scales
    ones = np.ones(len(scales))
    model = Stationary(range=distances.mean(), nugget=0.1, sill=1)

    def profile(logs: Array) -> tuple[float, Array]:
        """The deviance for each value, at the best sill; its gradient in log range and nugget."""
        nonlocal model
        length, nugget = np.exp(logs)
        correlation = Stationary(length, nugget, 1).covariance(distances, ones)
        precision = invert(correlation)[0]
        completion = complete(anomalies, precision, patterns)
        sill = completion.squares / observed
        model = Stationary(length, nugget, sill)
        # The derivative by each entry of the correlation matrix.
        pull = completion.filled @ precision
        by_entry = mean_information(completion, precision) - pull.T @ pull / sill
        np.fill_diagonal(by_entry, 0)
        gradient = np.array(
            [
                np.vdot(by_entry, correlation * distances / length),
                np.vdot(by_entry, correlation) * -nugget / (1 - nugget),
            ]
        )
        return np.log(sill) + completion.log_det / observed, gradient / observed

    bounds = np.log([[0.02, 100 * distances.max()], [_LEAST_NUGGET, 0.999]])
    # Plain means over unequal periods would pass for a nugget, so they are estimated in turn.
    for _ in range(2 if centre and patterns else 1):
        if centre and patterns:
            precision = invert(model.covariance(distances, ones))[0]
            anomalies -= mean_correction(complete(anomalies, precision, patterns), precision)
        start = np.log([model.range, model.nugget])
        best = minimize(profile, start, jac=True, bounds=bounds, options={"ftol": 1e-7})
        profile(best.x)
    return model
