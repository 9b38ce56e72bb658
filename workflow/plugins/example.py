"""One plug-in of each kind, used by workflow/studies/plugins.yaml."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view


def cauchy(u, alpha=1.0):
    """A correlation: `u` is an array of distances divided by the field's range."""
    return (1 + u**2) ** -alpha


def four_neighbors(x, shrink=1.0):
    """An estimator: regress each cell of the field `x` on the sum of its four neighbors."""
    around = x[:-2, 1:-1] + x[2:, 1:-1] + x[1:-1, :-2] + x[1:-1, 2:]
    weight = shrink * np.vdot(around, x[1:-1, 1:-1]) / np.vdot(around, around)
    return weight * np.array([[0, 1, 0], [1, 0, 1], [0, 1, 0]])


def total_weight_error(theta, truth):
    """How far the sum of the estimated weights is from that of the best predictor's."""
    return abs(theta.sum() - truth.theta.sum())


def lognormal(shape, rng, spread=0.5):
    """A generator: a skewed field, with the true value of a parameter."""
    noise = rng.standard_normal((shape[0] + 2, shape[1] + 2))
    smooth = sliding_window_view(noise, (3, 3)).sum(axis=(-2, -1)) / 3
    return np.exp(spread * smooth), {"level": np.exp(spread**2 / 2)}


def overall_mean(x):
    """An estimator that predicts, and estimates a parameter. It takes the cells as independent."""
    level, std, count = np.nanmean(x), np.nanstd(x, ddof=1), np.isfinite(x).sum()
    return {
        "mean": np.full(x.shape, level),
        "std": np.full(x.shape, std),
        "parameters": {"level": level},
        "standard_errors": {"level": std / np.sqrt(count)},
    }


def large_error(hidden, result, quantile=0.9):
    """A high quantile of the absolute errors at the hidden cells."""
    return np.nanquantile(np.abs(result.mean - hidden), quantile)
