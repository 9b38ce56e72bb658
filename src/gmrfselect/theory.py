"""Exact results for a known field, from Verzelen (2010).

A ``field`` is a mapping with the keys of a study's ``field``, such as
``{"model": "matern", "range": 3, "kappa": 1}``, or a correlation function of distance. It lives
on the infinite lattice of ``ndim`` axes, or on a ``torus`` of the given shape.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from gmrfselect.arrays import Array
from gmrfselect.errors import InputError
from gmrfselect.fields import asymptotics
from gmrfselect.fields.models import UserCorrelation, checked_model
from gmrfselect.fields.stationary import StationaryField, TorusField
from gmrfselect.fields.truth import place
from gmrfselect.lattice import neighborhoods

__all__ = [
    "Approximation",
    "Assumptions",
    "approximate",
    "assumptions",
    "asymptotic_variance",
    "largest_eigenvalue",
]

Field = Mapping[str, Any] | Callable[[Array], Array]


class Approximation(NamedTuple):
    theta: Array  # a centred stencil
    sigma2: float  # its prediction error variance
    bias: float  # that, less the best predictor's


class Assumptions(NamedTuple):
    h1: bool  # the largest eigenvalue of I - C(theta) is below rho
    h2: bool  # the l1 norm of theta is below 1
    largest_eigenvalue: float
    l1_norm: float


def approximate(
    field: Field,
    order: int,
    *,
    isotropic: bool = False,
    torus: Sequence[int] | None = None,
    ndim: int = 2,
    rho: float | None = None,
) -> Approximation:
    """The valid GMRF of a given order that best predicts a cell of the field: equation (20).

    ``rho`` also bounds the largest eigenvalue of ``I - C(theta)``. Off a torus, the bias is
    measured from the best predictor on a square of side 11, or the stencil's if that is larger.
    """
    if rho is not None and not rho > 1:
        raise InputError(f"rho is {rho}, but the eigenvalues average 1. Give a bound above 1.")
    models = _models(order, isotropic, torus, ndim)
    truth = _truth(field, torus, ndim, max(11, *models.stencil_shape))
    theta = models.stencils(truth.projections(models, rho)[-1])
    bias = truth.loss(theta[None]).item()
    return Approximation(theta, truth.sigma2 + bias, bias)


def asymptotic_variance(
    field: Field, order: int, torus: Sequence[int], *, isotropic: bool = False
) -> float:
    """The limit of ``n cells E l(theta-hat_m, theta_m)`` as n grows: Proposition 4.4."""
    truth = _truth(field, torus, len(torus))
    assert isinstance(truth, TorusField)
    return asymptotics.asymptotic_variance(truth, _models(order, isotropic, torus, len(torus)))


def largest_eigenvalue(order: int, torus: Sequence[int], *, isotropic: bool = False) -> float:
    """rho(m): the largest eigenvalue of ``I - C(theta)`` over a model's valid stencils."""
    return asymptotics.largest_eigenvalue(_models(order, isotropic, torus, len(torus)))


def assumptions(field: Field, torus: Sequence[int], rho: float = 2.0) -> Assumptions:
    """Whether the field meets (H1) and (H2): equations (22) and (27)."""
    truth = _truth(field, torus, len(torus))
    assert isinstance(truth, TorusField)
    eigenvalue = float(truth.sigma2 / truth.spectrum.min())
    norm = float(np.abs(truth.theta).sum())
    return Assumptions(eigenvalue < rho, norm < 1, eigenvalue, norm)


def _shape(torus: Sequence[int] | None, ndim: int) -> tuple[int, ...]:
    shape = (1,) * ndim if torus is None else tuple(np.atleast_1d(torus).tolist())
    if not 1 <= len(shape) <= 3 or not all(isinstance(p, int) and p > 0 for p in shape):
        raise InputError(
            "A lattice has one to three axes of positive whole length, as in (50, 50)."
        )
    return shape


def _models(
    order: int, isotropic: bool, torus: Sequence[int] | None, ndim: int
) -> neighborhoods.Neighborhoods:
    shape = _shape(torus, ndim)
    return neighborhoods.up_to_order(len(shape), isotropic, order, None if torus is None else shape)


def _truth(
    field: Field, torus: Sequence[int] | None, ndim: int, square: int = 11
) -> StationaryField:
    model = (
        UserCorrelation(model="function", function=field)
        if callable(field)
        else checked_model(field)
    )
    truth = place(model, _shape(torus, ndim), "window" if torus is None else "torus", square)
    assert isinstance(truth, StationaryField)
    return truth
