"""One plug-in of each kind, used by workflow/studies/plugins.yaml."""

import numpy as np


def cauchy(u, alpha=1.0):
    """A correlation: `u` is an array of distances divided by the field's range."""
    return (1 + u**2) ** -alpha


def four_neighbors(x, shrink=1.0):
    """An estimator: regress each cell of the field `x` on the sum of its four neighbors."""
    around = x[:-2, 1:-1] + x[2:, 1:-1] + x[1:-1, :-2] + x[1:-1, 2:]
    weight = shrink * np.vdot(around, x[1:-1, 1:-1]) / np.vdot(around, around)
    return weight * np.array([[0, 1, 0], [1, 0, 1], [0, 1, 0]])


def total_weight_error(theta, truth):
    """A loss: how far the estimated weights' sum is from the best predictor's."""
    return abs(theta.sum() - truth.theta.sum())
