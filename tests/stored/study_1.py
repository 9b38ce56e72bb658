"""The plug-ins of study-1.yaml."""

import numpy as np


def cauchy(u, alpha):
    return (1 + u**2) ** -alpha


def jittered(x, shrink, rng):
    weight = shrink * np.nanmean(x[..., 1:] * x[..., :-1]) / 2 + rng.normal(0, 0.01)
    return [[weight, 0, weight]]


def ridge(x):
    return np.linalg.inv(x.T @ x / len(x) + np.eye(x.shape[1]))


def rmse(result, truth):
    """Its names have other meanings in later releases."""
    true = truth.precision if hasattr(truth, "precision") else truth.theta
    return abs(result.sum() - true.sum())
