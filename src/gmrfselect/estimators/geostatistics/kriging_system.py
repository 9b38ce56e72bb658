"""The equations of simple, ordinary and universal kriging, for any covariance and any target.

A target is a value or a sum of values. Once vectors are whitened by the covariance's Cholesky
factor, each product ``a' inv(C) b`` of the textbook formulas is a plain dot product.
"""

from typing import NamedTuple

import numpy as np

from gmrfselect.arrays import Array
from gmrfselect.errors import InputError
from gmrfselect.estimators.geostatistics.covariance import NOT_DEFINITE


class Simple(NamedTuple):
    """The simple kriging of some targets, which takes the mean as zero."""

    mean: Array
    variance: Array
    unweighted: Array  # (targets, p): their design, less its own simple kriging


def cholesky(matrix: Array) -> Array:
    """The lower factor of a covariance matrix, which it overwrites."""
    from scipy.linalg import lapack

    root, failed = lapack.dpotrf(matrix.T, lower=True, overwrite_a=True)
    if failed:
        raise InputError(NOT_DEFINITE)
    return root


class KrigingSystem:
    """Observed values, the Cholesky factor of their covariance, and the design of their mean."""

    def __init__(self, root: Array, values: Array, design: Array) -> None:
        self.root = root
        white = self._whitened(np.vstack([values, design.T]))
        self.values, self.design = white[0], white[1:].T

    def simple(self, cross: Array, variance: float, design: Array) -> Simple:
        """For targets of this variance and design. ``cross`` is their covariance with the data."""
        white = self._whitened(cross)
        left = variance - np.vecdot(white, white)
        return Simple(white @ self.values, left, design - white @ self.design)

    def _whitened(self, rows: Array) -> Array:
        from scipy.linalg import lapack

        return lapack.dtrtrs(self.root, rows.T, lower=True)[0].T if len(self.root) else rows


class Trend:
    """The mean's coefficients, by least squares on uncorrelated values of variance 1."""

    def __init__(self, values: Array, design: Array) -> None:
        basis, triangle = np.linalg.qr(design)
        self.root = np.linalg.inv(triangle)  # times its transpose, the coefficients' covariance
        self.coefficients = self.root @ (values @ basis)
        self.standard_errors = np.linalg.norm(self.root, axis=1)

    def universal(self, simple: Simple) -> tuple[Array, Array]:
        """The targets' predictions and standard deviations, allowing for the estimated mean."""
        spread = simple.unweighted @ self.root
        variance = np.maximum(simple.variance, 0) + np.vecdot(spread, spread)
        return simple.mean + simple.unweighted @ self.coefficients, np.sqrt(variance)
