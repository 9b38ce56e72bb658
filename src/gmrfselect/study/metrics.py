"""What is measured on each estimate. Only here and in ``scoring`` do estimate and truth meet."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from math import prod
from typing import Any, NamedTuple

import numpy as np

from gmrfselect.arrays import Array
from gmrfselect.estimators.base import Estimate
from gmrfselect.fields import asymptotics
from gmrfselect.fields.sites import SiteField
from gmrfselect.fields.stationary import StationaryField
from gmrfselect.fields.truth import Truth
from gmrfselect.lattice.neighborhoods import Neighborhoods
from gmrfselect.study.task import Task

_LATTICE, _ALL = ("torus", "window"), ("torus", "window", "free")


class Metric(NamedTuple):
    function: Callable[[Any, Estimate, Task], Array]
    boundaries: tuple[str, ...]
    needs_neighborhood: bool = False


@lru_cache(maxsize=4)
def _projections(truth: StationaryField, models: Neighborhoods, rho: float | None) -> Array:
    return models.stencils(truth.projections(models, rho))


def _projection(truth: StationaryField, estimate: Estimate, task: Task) -> Array:
    """The best stencil in the set that each estimate came from."""
    if estimate.models is None:
        supports, which = np.unique(estimate.value != 0, axis=0, return_inverse=True)
        return np.array([truth.best_weights(support) for support in supports])[which.ravel()]
    best = _projections(truth, estimate.models, task.options.get("rho"))
    averaged = estimate.selection is not None and estimate.selection.weights is not None
    return best[np.full(len(estimate.value), -1) if averaged else estimate.order]


def _variance(truth: StationaryField, estimate: Estimate, task: Task) -> Array:
    return truth.filtered_variance(estimate.value - _projection(truth, estimate, task))


def _of_selected_model(function: Callable[[Any, Neighborhoods], float]) -> Callable[..., Array]:
    def metric(truth: Truth, estimate: Estimate, task: Task) -> Array:
        assert estimate.models is not None and estimate.order is not None
        orders, which = np.unique(estimate.order, return_inverse=True)
        return np.array([function(truth, estimate.models.up_to(k)) for k in orders], float)[which]

    return metric


METRICS = {
    "risk": Metric(lambda truth, estimate, _: truth.loss(estimate.value), _ALL),
    "frobenius": Metric(lambda truth, estimate, _: truth.frobenius(estimate.value), _ALL),
    "bias": Metric(lambda truth, *rest: truth.loss(_projection(truth, *rest)), _LATTICE),
    "variance": Metric(_variance, _LATTICE),
    "scaled_variance": Metric(
        lambda truth, estimate, task: (
            task.design.n * prod(truth.shape) * _variance(truth, estimate, task)
        ),
        _LATTICE,
    ),
    "dimension": Metric(_of_selected_model(lambda _, models: len(models.basis)), _LATTICE, True),
    "asymptotic_variance": Metric(
        _of_selected_model(asymptotics.asymptotic_variance), ("torus",), True
    ),
    "largest_eigenvalue": Metric(
        _of_selected_model(lambda _, models: asymptotics.largest_eigenvalue(models)),
        ("torus",),
        True,
    ),
    "correct_zeros": Metric(
        lambda truth, estimate, _: truth.recovered(estimate.value, True), ("free",)
    ),
    "correct_nonzeros": Metric(
        lambda truth, estimate, _: truth.recovered(estimate.value, False), ("free",)
    ),
}


@dataclass(frozen=True)
class LatticeTruth:
    """What a user's loss is told of a field on a torus or a window."""

    theta: Array  # the best predictor's weights, as a centred stencil
    sigma2: float  # its error variance
    covariance: Callable[[int], Array]  # at each offset up to a lag, as a centred array


@dataclass(frozen=True)
class SitesTruth:
    """What a user's loss is told of a field with a free boundary."""

    precision: Array
    covariance: Array


def public_view(truth: Truth) -> LatticeTruth | SitesTruth:
    """Copies, so that a loss cannot change the truth for the fits after it."""
    if isinstance(truth, SiteField):
        return SitesTruth(truth.precision.copy(), truth.covariance.copy())
    return LatticeTruth(
        truth.theta.copy(), truth.sigma2, lambda lag: truth.covariance((2 * lag + 1,) * truth.ndim)
    )
