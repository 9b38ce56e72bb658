"""How a study runs an estimator, its own or a user's."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from gmrfselect.arrays import Array
from gmrfselect.errors import InputError
from gmrfselect.estimators.base import Batch, Estimate, Estimator


@dataclass(frozen=True)
class Returned(Estimate):
    """A plug-in's estimate for one data set."""

    fit: Any = None  # the ``Fit`` that it came from
    seconds: float = 0.0  # of CPU time that R spent on it


def as_given(values: Array, boundary: str) -> Array:
    """One data set ``(n, *shape)`` in the shape that users' functions get."""
    if boundary == "free":
        return values.reshape(len(values), -1)
    return values[0] if len(values) == 1 else values


def sites_as_given(batch: Batch, row: int) -> Array:
    """``(count, axes)``. On a lattice they are the cells' indices, in the order of ``ravel``."""
    if batch.sites is not None:
        return batch.sites[row].copy()
    return np.indices(batch.shape, float).reshape(len(batch.shape), -1).T


def covariates_as_given(batch: Batch, row: int) -> dict[str, Array]:
    """Copies, each shaped like the data."""
    covariates = batch.covariates.items()
    return {name: as_given(values[row], batch.boundary).copy() for name, values in covariates}


@dataclass(frozen=True, kw_only=True)
class Centred(Estimator):
    """Runs an estimator that takes the mean as zero on data that have a mean."""

    estimator: Estimator

    def __call__(self, batch: Batch) -> Estimate:
        if batch.boundary not in self.estimator.boundaries:
            raise InputError("The generator returned sites, but this estimator needs a lattice.")
        if not self.estimator.takes_gaps and np.isnan(batch.x).any():
            raise InputError("The data have gaps, but this estimator needs a complete grid.")
        if self.estimator.fits_mean(batch):
            return self.estimator(batch)
        return _shifted(self.estimator(_centred(batch)), _level(batch))

    def predict(self, batch: Batch, estimate: Estimate) -> Estimate:
        if self.estimator.fits_mean(batch):
            return self.estimator.predict(batch, estimate)
        level = _level(batch)
        return _shifted(self.estimator.predict(_centred(batch), _shifted(estimate, -level)), level)


def _level(batch: Batch) -> Array:
    """The mean of the observed values of each data set."""
    return np.nanmean(batch.x, axis=tuple(range(1, batch.x.ndim)), keepdims=True)


def _centred(batch: Batch) -> Batch:
    def centre() -> Batch:
        level, holdout = _level(batch), batch.holdout
        return replace(batch, x=batch.x - level, holdout=holdout and (lambda: holdout() - level))

    return batch.once("centred", centre)


def _shifted(estimate: Estimate, level: Array) -> Estimate:
    return estimate if estimate.mean is None else replace(estimate, mean=estimate.mean + level)


@dataclass(frozen=True, kw_only=True)
class PlugIn(Estimator):
    """A user's estimator. It is given the raw values of one data set at a time."""

    boundaries: ClassVar[tuple[str, ...]] = ("torus", "window", "free", "sites")
    takes_gaps: ClassVar[bool] = True
    batched: ClassVar[bool] = False
    options: Mapping[str, Any]
    zero_mean: bool = True  # of the data

    def start(self) -> None:
        """Get ready for a fit, if it is not. This is not timed."""

    def stop(self) -> None:
        """Free what ``start`` took."""

    def inputs(self, batch: Batch, arguments: Mapping[str, bool]) -> list[str]:
        """Which of the sites and the covariates to give. ``arguments`` says which have a default.

        In a scenario that has neither, a default stands.
        """
        free = [name for name in ("sites", "covariates") if name not in self.options]
        return [
            name for name in free if name in arguments and (batch.has_mean or not arguments[name])
        ]

    def predict(self, batch: Batch, estimate: Estimate) -> Estimate:
        assert isinstance(estimate, Returned)
        if estimate.mean is not None or estimate.value is None or batch.boundary == "free":
            return estimate
        if estimate.fit is not None:
            x = as_given(batch.x[0], batch.boundary).copy()
            mean, std = estimate.fit.predict(x, return_std=True)
            return replace(
                estimate, mean=mean.reshape(batch.x.shape), std=std.reshape(batch.x.shape)
            )
        (theta,) = estimate.value
        if not np.allclose(theta, np.flip(theta), rtol=0, atol=1e-6):
            return estimate  # only a symmetric stencil defines a field to predict from
        as_gmrf = Estimator() if self.zero_mean else Centred(estimator=Estimator())
        return as_gmrf.predict(batch, estimate)
