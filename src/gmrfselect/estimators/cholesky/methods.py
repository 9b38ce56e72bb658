"""The Cholesky lasso as a method of a study. The mean is known to be zero."""

from dataclasses import dataclass
from math import prod
from typing import ClassVar

import numpy as np

from gmrfselect.arrays import Array, Shape
from gmrfselect.estimators.base import Batch, Estimate, Estimator
from gmrfselect.estimators.cholesky.geometry import Sites
from gmrfselect.estimators.cholesky.ordering import order_sites
from gmrfselect.estimators.cholesky.search import tune
from gmrfselect.estimators.cholesky.tuning import CholeskyOptions


@dataclass(frozen=True, kw_only=True)
class PrecisionEstimator(Estimator):
    boundaries: ClassVar[tuple[str, ...]] = ("free",)


@dataclass(frozen=True, kw_only=True)
class CholeskyLasso(CholeskyOptions, PrecisionEstimator):
    def check(self, shape: Shape, boundary: str, n: int) -> None:
        self.check_size(prod(shape), n)

    def __call__(self, batch: Batch) -> Estimate:
        if self.shrink_to == "stationary":
            return Estimate(self._blends(batch))
        sites, x = sites_of(batch), series_of(batch)
        assert batch.generators is not None
        generators = batch.generators()[: None if self.ordering == "random" else 1]
        sequences = np.array([order_sites(sites, self.ordering, g) for g in generators])
        sequences = np.broadcast_to(sequences, (len(x), len(sites)))
        factors = self.factorise(
            np.take_along_axis(x, sequences[:, None], axis=2),
            sites.distances[sequences[:, :, None], sequences[:, None]],
            centre=False,
            holdout=np.take_along_axis(holdout_of(batch), sequences[:, None], axis=2),
        )
        root = np.zeros((*factors.variances.shape, len(sites)))
        columns = np.take_along_axis(sequences[:, None], factors.predecessors, axis=2)
        np.put_along_axis(root, columns[:, None], -factors.coefficients, axis=3)
        np.put_along_axis(root, sequences[:, None, :, None], 1, axis=3)
        root /= np.sqrt(factors.variances)[..., None]
        path = root.mT @ root
        chosen = path[np.arange(len(x)), factors.choice]
        return Estimate(chosen, factors.choice, path if self.penalty is None else None)

    def _blends(self, batch: Batch) -> Array:
        distances, series = sites_of(batch).distances, series_of(batch)
        holdouts = holdout_of(batch) if self.tuning == "validation" else [None] * len(series)
        fits = (
            tune(x, distances, self, centre=False, holdout=holdout)
            for x, holdout in zip(series, holdouts, strict=True)
        )
        return np.array([fit.model.precision for fit in fits])


def sites_of(batch: Batch) -> Sites:
    return Sites(np.indices(batch.shape).reshape(len(batch.shape), -1).T)


def series_of(batch: Batch) -> Array:
    """``(batch, times, sites)``."""
    return batch.x.reshape(*batch.x.shape[:2], -1)


def holdout_of(batch: Batch) -> Array:
    assert batch.holdout is not None
    holdout = batch.holdout()
    return holdout.reshape(*holdout.shape[:2], -1)
