"""The estimators of a precision matrix, as methods of a study. The mean is known to be zero."""

from dataclasses import dataclass
from math import prod
from typing import ClassVar

import numpy as np

from gmrfselect.arrays import Array, Shape
from gmrfselect.errors import InputError
from gmrfselect.estimators.base import Batch, Estimate, Estimator
from gmrfselect.estimators.cholesky import baselines
from gmrfselect.estimators.cholesky.geometry import Sites
from gmrfselect.estimators.cholesky.ordering import order_sites
from gmrfselect.estimators.cholesky.tuning import CholeskyOptions


@dataclass(frozen=True, kw_only=True)
class PrecisionEstimator(Estimator):
    boundaries: ClassVar[tuple[str, ...]] = ("free",)


@dataclass(frozen=True, kw_only=True)
class CholeskyLasso(CholeskyOptions, PrecisionEstimator):
    def check(self, shape: Shape, boundary: str, n: int) -> None:
        self.check_size(prod(shape), n)

    def __call__(self, batch: Batch) -> Estimate:
        sites, x = _sites(batch), _series(batch.x)
        assert batch.generators is not None
        generators = batch.generators()[: None if self.ordering == "random" else 1]
        orders = np.array([order_sites(sites, self.ordering, g) for g in generators])
        orders = np.broadcast_to(orders, (len(x), len(sites)))
        factors = self.factorise(
            np.take_along_axis(x, orders[:, None], axis=2),
            sites.distances[orders[:, :, None], orders[:, None]],
            centre=False,
            holdout=np.take_along_axis(_holdout(batch), orders[:, None], axis=2),
        )
        root = np.zeros((*factors.variances.shape, len(sites)))
        columns = np.take_along_axis(orders[:, None], factors.predecessors, axis=2)
        np.put_along_axis(root, columns[:, None], -factors.coefficients, axis=3)
        np.put_along_axis(root, orders[:, None, :, None], 1, axis=3)
        root /= np.sqrt(factors.variances)[..., None]
        path = root.mT @ root
        chosen = path[np.arange(len(x)), factors.choice]
        return Estimate(chosen, factors.choice, path if self.penalty is None else None)


@dataclass(frozen=True, kw_only=True)
class SampleCovariance(PrecisionEstimator):
    def check(self, shape: Shape, boundary: str, n: int) -> None:
        if n < prod(shape):
            raise InputError(
                f"The sample covariance of {prod(shape)} sites is singular with n = {n}. "
                "Raise n, or remove this method from the scenario."
            )

    def __call__(self, batch: Batch) -> Estimate:
        return Estimate(baselines.sample_precision(_series(batch.x)))


@dataclass(frozen=True, kw_only=True)
class ExponentialCovariance(PrecisionEstimator):
    def __call__(self, batch: Batch) -> Estimate:
        return Estimate(baselines.exponential_precision(_series(batch.x), _sites(batch).distances))


@dataclass(frozen=True, kw_only=True)
class LedoitWolf(PrecisionEstimator):
    def __call__(self, batch: Batch) -> Estimate:
        return Estimate(baselines.ledoit_wolf_precision(_series(batch.x)))


@dataclass(frozen=True, kw_only=True)
class GraphicalLasso(PrecisionEstimator):
    def __call__(self, batch: Batch) -> Estimate:
        return Estimate(baselines.graphical_lasso_precision(_series(batch.x), _holdout(batch)))


def _sites(batch: Batch) -> Sites:
    return Sites(np.indices(batch.shape).reshape(len(batch.shape), -1).T)


def _series(x: Array) -> Array:
    return x.reshape(*x.shape[:2], -1)


def _holdout(batch: Batch) -> Array:
    assert batch.holdout is not None
    return _series(batch.holdout())
