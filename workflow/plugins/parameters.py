"""Metrics for the check of Zhang (2004), as shares of the true value so that grids compare."""

import numpy as np


def _ratio(parameters):
    return parameters["variance"] / parameters["range"]


def range_error(*, result, truth):
    """The root mean squared error of the range, as a share of the true range."""
    return abs(result.parameters["range"] / truth.parameters["range"] - 1)


def variance_error(*, result, truth):
    """The root mean squared error of the variance, as a share of the true variance."""
    return abs(result.parameters["variance"] / truth.parameters["variance"] - 1)


def ratio_error(*, result, truth):
    """The root mean squared error of variance / range, as a share of its true value."""
    return abs(_ratio(result.parameters) / _ratio(truth.parameters) - 1)


def ratio_limit(*, data):
    """sqrt(2 / cells): what theory gives for the error of variance / range, by likelihood."""
    return np.sqrt(2 / data.size)
