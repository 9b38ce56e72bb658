"""Ordinary least squares, which takes the values as independent."""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from gmrfselect.estimators.base import Batch, Estimate, Estimator
from gmrfselect.estimators.geostatistics.linear_model import Simple, Trend
from gmrfselect.estimators.geostatistics.sample import (
    SpatialSample,
    coefficient_names,
    orthonormal,
    samples,
)


@dataclass(frozen=True, kw_only=True)
class OrdinaryLeastSquares(Estimator):
    """Regression on an intercept and the ``covariates``, which by default are all."""

    boundaries: ClassVar[tuple[str, ...]] = ("torus", "window", "sites")
    takes_gaps: ClassVar[bool] = True
    covariates: list[str] | None = None

    def check_observations(self, observed: int, covariates: list[str]) -> None:
        coefficient_names(self.covariates, covariates, observed)

    def fits_mean(self, batch: Batch) -> bool:
        return True

    def __call__(self, batch: Batch) -> Estimate:
        names, data = samples(batch, self.covariates)
        values, errors = np.empty((2, len(names) + 1, len(data)))
        for k, sample in enumerate(data):
            trend, variance = _regression(sample, names)
            hidden, size = np.isnan(sample.values), sample.values.size
            design = sample.design[hidden].sum(axis=0)
            total, std = trend.universal(Simple(np.zeros(1), hidden.sum() * variance, design[None]))
            values[:, k] = np.append(trend.coefficients, (np.nansum(sample.values) + total) / size)
            errors[:, k] = np.append(trend.standard_errors, std / size)
        return Estimate(
            parameters=dict(zip([*names, "average"], values, strict=True)),
            standard_errors=dict(zip([*names, "average"], errors, strict=True)),
        )

    def predict(self, batch: Batch, estimate: Estimate) -> Estimate:
        names, data = samples(batch, self.covariates)
        mean, std = batch.x.copy(), np.zeros(batch.x.shape)
        for k, sample in enumerate(data):
            trend, variance = _regression(sample, names)
            design = sample.design[np.isnan(sample.values)]
            simple = Simple(np.zeros(len(design)), np.full(len(design), variance), design)
            hidden = np.isnan(batch.x[k])
            mean[k][hidden], std[k][hidden] = trend.universal(simple)
        return replace(estimate, mean=mean, std=std)


def _regression(sample: SpatialSample, names: list[str]) -> tuple[Trend, float]:
    """The fitted mean, and the unbiased estimate of the variance about it."""
    seen = ~np.isnan(sample.values)
    std = orthonormal(sample, names)[1] / np.sqrt(seen.sum() - len(names))
    return Trend(sample.values[seen] / std, sample.design[seen] / std), std**2
