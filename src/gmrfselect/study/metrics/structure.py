"""Measures of a stencil or a precision matrix, against those of a known field."""

from collections.abc import Callable
from functools import lru_cache, wraps
from math import prod
from typing import Any

import numpy as np

from gmrfselect.arrays import Array
from gmrfselect.fields import asymptotics
from gmrfselect.fields.free_boundary import SiteField
from gmrfselect.fields.stationary import StationaryField, TorusField
from gmrfselect.lattice import stencils
from gmrfselect.lattice.neighborhoods import Neighborhoods, up_to_order
from gmrfselect.study.methods.base import Returned
from gmrfselect.study.metrics.metric import FittedBatch

Measure = Callable[[FittedBatch], Array | None]


def _where_truth_is(*kinds: type) -> Callable[[Callable[[Any, Array, FittedBatch], Any]], Measure]:
    """Gives the function the truth and the estimated values, if there are both."""

    def decorate(function: Callable[[Any, Array, FittedBatch], Any]) -> Measure:
        @wraps(function)
        def measure(fitted: FittedBatch) -> Array | None:
            truth, values = fitted.design.truth, fitted.estimate.value
            if values is None or not isinstance(truth, kinds):
                return None
            return function(truth, values, fitted)

        return measure

    return decorate


@_where_truth_is(StationaryField, SiteField)
def loss(truth: StationaryField | SiteField, values: Array, fitted: FittedBatch) -> Array:
    return truth.loss(values)


@_where_truth_is(StationaryField, SiteField)
def frobenius(truth: StationaryField | SiteField, values: Array, fitted: FittedBatch) -> Array:
    return truth.frobenius(values)


@_where_truth_is(SiteField)
def correct_zeros(truth: SiteField, precisions: Array, fitted: FittedBatch) -> Array:
    return truth.recovered(precisions, zeros=True)


@_where_truth_is(SiteField)
def correct_nonzeros(truth: SiteField, precisions: Array, fitted: FittedBatch) -> Array:
    return truth.recovered(precisions, zeros=False)


@_where_truth_is(StationaryField)
def bias(truth: StationaryField, theta: Array, fitted: FittedBatch) -> Array:
    return truth.loss(_projection(truth, theta, fitted))


@_where_truth_is(StationaryField)
def variance(truth: StationaryField, theta: Array, fitted: FittedBatch) -> Array:
    return truth.filtered_variance(theta - _projection(truth, theta, fitted))


def scaled_variance(fitted: FittedBatch) -> Array | None:
    values = variance(fitted)
    return None if values is None else fitted.design.n * prod(fitted.design.shape) * values


@lru_cache(maxsize=4)
def _projections(truth: StationaryField, models: Neighborhoods, rho: float | None) -> Array:
    return models.stencils(truth.projections(models, rho))


def _projection(truth: StationaryField, theta: Array, fitted: FittedBatch) -> Array:
    """The best stencil in the set that each estimate came from."""
    estimate = fitted.estimate
    if estimate.models is None or estimate.order is None:
        supports, which = np.unique(theta != 0, axis=0, return_inverse=True)
        return np.array([truth.best_weights(support) for support in supports])[which.ravel()]
    best = _projections(truth, estimate.models, fitted.options.get("rho"))
    averaged = estimate.selection is not None and estimate.selection.weights is not None
    return best[np.full(len(theta), -1) if averaged else estimate.order]


def _of_selected(fitted: FittedBatch, function: Callable[[Neighborhoods], float]) -> Array | None:
    models, order = fitted.estimate.models, fitted.estimate.order
    if models is None or order is None:
        return None
    orders, which = np.unique(order, return_inverse=True)
    return np.array([function(models.up_to(k)) for k in orders], float)[which]


def dimension(fitted: FittedBatch) -> Array | None:
    return _of_selected(fitted, lambda models: len(models.basis))


@_where_truth_is(TorusField)
def asymptotic_variance(truth: TorusField, theta: Array, fitted: FittedBatch) -> Array | None:
    rho = fitted.options.get("rho")
    limits = _of_selected(
        fitted, lambda models: asymptotics.asymptotic_variance(truth, models, rho)
    )
    # There is no formula where the validity constraint binds, and a warning says so.
    return None if limits is None else np.ma.masked_invalid(limits)


@_where_truth_is(TorusField)
def largest_eigenvalue(truth: TorusField, theta: Array, fitted: FittedBatch) -> Array | None:
    return _of_selected(fitted, asymptotics.largest_eigenvalue)


@_where_truth_is(StationaryField)
def true_neighborhood(truth: StationaryField, theta: Array, fitted: FittedBatch) -> Array | None:
    """A neighborhood holds every offset up to some distance, so that distance names it."""
    if truth.markov_theta is None:
        return None
    selected = _of_selected(fitted, lambda models: _squared_radius(models.offsets))
    if isinstance(fitted.estimate, Returned):
        selected = np.array([_squared_radius(_offsets_used(fitted.estimate, truth))])
    if selected is None:
        return None
    true_offsets = stencils.offsets(truth.markov_theta.shape)[truth.markov_theta != 0]
    return selected == _squared_radius(true_offsets)


def _offsets_used(estimate: Returned, truth: StationaryField) -> Array:
    assert estimate.value is not None
    torus = truth.shape if isinstance(truth, TorusField) else None
    if estimate.fit is not None and estimate.fit.method == "adaptive":  # it averages them all
        return up_to_order(truth.ndim, estimate.fit.isotropic, estimate.fit.order, torus).offsets
    (theta,) = estimate.value
    offsets = np.abs(stencils.offsets(theta.shape)[theta != 0])
    return offsets if torus is None else np.minimum(offsets % torus, -offsets % torus)


def _squared_radius(offsets: Array) -> int:
    return (offsets**2).sum(axis=1).max(initial=0)
