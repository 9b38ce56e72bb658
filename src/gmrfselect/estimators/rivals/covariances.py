"""Other estimates of a precision matrix, for a batch ``(batch, T, sites)`` of centred data."""

import warnings

import numpy as np

from gmrfselect.arrays import Array
from gmrfselect.estimators.cholesky.conditional import complete, gap_patterns, invert


def sample_precision(x: Array) -> Array:
    """The inverse of the sample covariance with divisor T; NaN where that is singular."""
    values, vectors = np.linalg.eigh(x.mT @ x / x.shape[1])
    values[values[:, 0] <= 1e-12 * values[:, -1]] = np.nan
    return (vectors / values[:, None]) @ vectors.mT


def exponential_precision(x: Array, distances: Array) -> Array:
    """Maximum likelihood for ``sill exp(-distance / range)``, over ranges 2.5% apart."""
    sample, sites = x.mT @ x / x.shape[1], len(distances)
    best, precision = np.full(len(x), np.inf), np.empty(sample.shape)
    for scale in np.exp(np.arange(np.log(0.02), np.log(100 * distances.max()), 0.025)):
        correlation = np.exp(-distances / scale)
        inverse = np.linalg.inv(correlation)
        sill = sample.reshape(len(x), -1) @ inverse.ravel() / sites
        deviance = sites * np.log(sill) + np.linalg.slogdet(correlation)[1]
        better = deviance < best
        best[better], precision[better] = deviance[better], inverse / sill[better, None, None]
    return precision


def complete_times_precision(x: Array) -> Array:
    """``sample_precision`` of one data set ``(T, sites)``, from its times without a gap."""
    whole = x[np.isfinite(x).all(axis=1)]
    if len(whole) < x.shape[1]:
        return np.full((x.shape[1], x.shape[1]), np.nan)
    return sample_precision(whole[None])[0]


def exponential_precision_with_gaps(x: Array, distances: Array) -> Array:
    """``exponential_precision`` of one data set ``(T, sites)``, from all its observed values."""
    from scipy.optimize import minimize_scalar

    patterns, observed = gap_patterns(x), np.isfinite(x).sum()
    if not patterns:
        return exponential_precision(x[None], distances)[0]

    def fitted(log_range: float) -> tuple[float, Array]:
        inverse = invert(np.exp(-distances / np.exp(log_range)))[0]
        completion = complete(x, inverse, patterns)
        sill = completion.squares / observed
        return observed * np.log(sill) + completion.log_det, inverse / sill

    bounds = np.log([0.02, 100 * distances.max()])
    best = minimize_scalar(lambda at: fitted(at)[0], bounds=bounds, options={"xatol": 0.01})
    return fitted(best.x)[1]


def ledoit_wolf_precision(x: Array) -> Array:
    from sklearn.covariance import ledoit_wolf

    return np.linalg.inv([ledoit_wolf(sample, assume_centered=True)[0] for sample in x])


def graphical_lasso_precision(x: Array, holdout: Array) -> Array:
    """scikit-learn's, lowering its penalty until the validation likelihood stops rising."""
    from sklearn.covariance import graphical_lasso
    from sklearn.exceptions import ConvergenceWarning

    precisions = np.empty((len(x), x.shape[2], x.shape[2]))
    for precision, fitted, held in zip(precisions, x, holdout, strict=True):
        sample, validation = fitted.T @ fitted / len(fitted), held.T @ held / len(held)
        best = np.inf
        for alpha in np.abs(np.triu(sample, 1)).max() * 0.8 ** np.arange(1, 30):
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", ConvergenceWarning)
                candidate = graphical_lasso(sample, alpha, tol=1e-3, enet_tol=1e-6)[1]
            score = np.vdot(validation, candidate) - np.linalg.slogdet(candidate)[1]
            if score >= best:
                break
            best, precision[:] = score, candidate
    return precisions
