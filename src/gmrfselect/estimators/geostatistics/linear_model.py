"""What a known covariance says of a sample's mean, of its hidden values and of its average.

A target of kriging is a value or a sum of values. Once vectors are whitened by the covariance's
Cholesky factor, each product ``a' inv(C) b`` of the textbook formulas is a plain dot product.
"""

from typing import NamedTuple

import numpy as np

from gmrfselect.arrays import Array, blocks
from gmrfselect.errors import InputError
from gmrfselect.estimators.geostatistics.covariance import NOT_DEFINITE, Covariance
from gmrfselect.estimators.geostatistics.sample import SpatialSample

_PAIRS_AT_ONCE = 2**16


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


class LinearModel:
    """Generalised least squares, universal kriging and block kriging.

    The n observations of a sample are independent, and share the coefficients of their mean.
    """

    def __init__(self, sample: SpatialSample, covariance: Covariance) -> None:
        self.sample, self.covariance = sample, covariance
        self.hidden = np.isnan(sample.values)
        self._latest: tuple[bytes, Array] = b"", np.empty(0)
        white = [(one.values, one.design) for one in map(self._system, range(len(self.hidden)))]
        self.trend = Trend(*map(np.concatenate, zip(*white, strict=True)))

    def predictions(self) -> tuple[Array, Array]:
        """The values with the hidden ones predicted, and their standard deviations."""
        sites, values, design = self.sample
        mean, std = values.copy(), np.zeros(values.shape)
        for i, hidden in enumerate(self.hidden):
            for part in blocks(int(hidden.sum()), len(sites), budget=2**21):
                targets = np.flatnonzero(hidden)[part]
                cross = self.covariance.between(sites[targets], sites[~hidden])
                simple = self._system(i).simple(cross, self.covariance.diagonal, design[i, targets])
                mean[i, targets], std[i, targets] = self.trend.universal(simple)
        return mean, std

    def average(self) -> tuple[float, float]:
        """The mean of all values, and its standard error. Only the hidden ones' sum is unknown."""
        sites, values, design = self.sample
        if not self.hidden.any():
            return values.mean(), 0.0
        sums = []
        for i, hidden in enumerate(self.hidden):
            cross, variance = self._of_sum(sites[hidden], sites[~hidden])
            sums.append(
                self._system(i).simple(cross[None], variance, design[i, hidden].sum(axis=0)[None])
            )
        summed = Simple(*(np.sum(parts, axis=0) for parts in zip(*sums, strict=True)))
        total, std = self.trend.universal(summed)
        return (np.nansum(values) + total[0]) / values.size, std[0] / values.size

    def _system(self, i: int) -> KrigingSystem:
        """Only the latest factor is kept: it serves every observation with the same gaps."""
        sites, values, design = self.sample
        seen = ~self.hidden[i]
        if seen.tobytes() != self._latest[0]:
            matrix = self.covariance.between(sites[seen], sites[seen])
            np.fill_diagonal(matrix, self.covariance.diagonal)
            self._latest = seen.tobytes(), cholesky(matrix)
        return KrigingSystem(self._latest[1], values[i, seen], design[i, seen])

    def _of_sum(self, summed: Array, observed: Array) -> tuple[Array, float]:
        """For the sum over some sites: its covariance with each observed value; its variance."""
        count, sites = len(summed), np.concatenate([summed, observed])
        sums, within = np.zeros(len(sites)), 0.0
        for part in blocks(count, len(sites), budget=_PAIRS_AT_ONCE):
            onward = self.covariance.between(sites[part], sites[part.start :]).sum(axis=0)
            sums[part.start :] += onward
            within += onward[: part.stop - part.start].sum()
        # The pairs within a block came in both orders, and the others in one.
        return sums[count:], 2 * sums[:count].sum() - within + count * self.covariance.nugget
