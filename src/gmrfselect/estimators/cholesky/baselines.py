"""Other estimates of a precision matrix, for a batch ``(batch, T, sites)`` of centred data."""

import warnings

import numpy as np

from gmrfselect.arrays import Array


def krige_each(precision: Array, x: Array) -> Array:
    """The conditional mean of each site given the others, for centred rows ``x``."""
    return x - x @ precision / np.diag(precision)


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
