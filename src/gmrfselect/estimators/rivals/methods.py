"""The rivals of the Cholesky lasso, as methods of a study. The mean is known to be zero."""

from dataclasses import dataclass
from math import prod

from gmrfselect.arrays import Shape
from gmrfselect.errors import InputError
from gmrfselect.estimators.base import Batch, Estimate
from gmrfselect.estimators.cholesky.methods import (
    PrecisionEstimator,
    holdout_of,
    series_of,
    sites_of,
)
from gmrfselect.estimators.rivals import covariances


@dataclass(frozen=True, kw_only=True)
class SampleCovariance(PrecisionEstimator):
    def check(self, shape: Shape, boundary: str, n: int) -> None:
        if n < prod(shape):
            raise InputError(
                f"The sample covariance of {prod(shape)} sites is singular with n = {n}. "
                "Raise n, or remove this method from the scenario."
            )

    def __call__(self, batch: Batch) -> Estimate:
        return Estimate(covariances.sample_precision(series_of(batch)))


@dataclass(frozen=True, kw_only=True)
class ExponentialCovariance(PrecisionEstimator):
    def __call__(self, batch: Batch) -> Estimate:
        return Estimate(
            covariances.exponential_precision(series_of(batch), sites_of(batch).distances)
        )


@dataclass(frozen=True, kw_only=True)
class LedoitWolf(PrecisionEstimator):
    def __call__(self, batch: Batch) -> Estimate:
        return Estimate(covariances.ledoit_wolf_precision(series_of(batch)))


@dataclass(frozen=True, kw_only=True)
class GraphicalLasso(PrecisionEstimator):
    def __call__(self, batch: Batch) -> Estimate:
        return Estimate(covariances.graphical_lasso_precision(series_of(batch), holdout_of(batch)))
