"""Exact results for a known field, from Verzelen (2010). docs/methods.md explains them.

References
----------
Verzelen, N. (2010). Adaptive estimation of stationary Gaussian fields. The Annals of Statistics
38(3), 1363-1402.
"""

from collections.abc import Callable, Mapping, Sequence
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from gmrfselect.arrays import Array
from gmrfselect.errors import InputError, require_flags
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
    """What `approximate` returns.

    Attributes
    ----------
    theta : ndarray
        The weights of a cell's neighbors, as an array with the cell itself in the middle.
    sigma2 : float
        The mean squared error of predicting a cell with them.
    bias : float
        ``sigma2``, less the mean squared error of the best predictor.
    """

    theta: Array
    sigma2: float
    bias: float


class Assumptions(NamedTuple):
    """What `assumptions` returns.

    Attributes
    ----------
    h1 : bool
        Whether ``largest_eigenvalue`` is below ``rho``.
    h2 : bool
        Whether ``l1_norm`` is below 1.
    largest_eigenvalue : float
        Of ``I - C(theta)``, the field's precision matrix scaled to a unit diagonal.
    l1_norm : float
        The sum of the absolute weights of the best predictor of a cell.
    """

    h1: bool
    h2: bool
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
    """The valid GMRF of a given order that best predicts a cell of a known field.

    It is what least squares would fit to infinitely many observations.

    Parameters
    ----------
    field : mapping or callable
        The keys of a study's ``field``, such as ``{"model": "matern", "range": 3, "kappa": 1}``,
        or a function that gives the correlations at an array of distances.
    order : int
        The neighborhood holds the cells within the ``order``-th smallest distance.
    isotropic : bool, default=False
        Whether cells that mirror each other, across an axis or a diagonal, share a weight.
    torus : sequence of int, optional
        The shape of a grid whose edges wrap round. By default the lattice is infinite, and the
        best predictor uses a square of side 11, or the neighborhood's if that is larger.
    ndim : int, default=2
        The axes of the infinite lattice: 1, 2 or 3.
    rho : float, optional
        An upper bound, above 1, on the eigenvalues of ``I - C(theta)``.

    Returns
    -------
    Approximation
        The weights ``theta``, their error variance ``sigma2``, and their ``bias``.

    Raises
    ------
    InputError
        If an argument is not as described, or the field does not exist on this lattice.

    References
    ----------
    Verzelen (2010), equation (20): the minimiser of the loss over a model's valid stencils.

    Examples
    --------
    >>> best = approximate({"model": "exponential", "range": 1}, order=1)
    >>> print(best.theta.round(3))
    [[0.    0.227 0.   ]
     [0.227 0.    0.227]
     [0.    0.227 0.   ]]
    >>> round(best.sigma2, 3), round(best.bias, 3)
    (0.666, 0.006)
    """
    if rho is not None:
        _check_rho(rho)
    models = _models(order, isotropic, torus, ndim)
    truth = _truth(field, torus, ndim, max(11, *models.stencil_shape))
    theta = models.stencils(truth.projections(models, rho)[-1])
    bias = truth.loss(theta[None]).item()
    return Approximation(theta, truth.sigma2 + bias, bias)


def asymptotic_variance(
    field: Field, order: int, torus: Sequence[int], *, isotropic: bool = False
) -> float:
    """How much least squares loses by having to estimate its weights, with many observations.

    This is the limit, as the number n of observed grids grows, of n times the cells times the
    mean squared difference between the fitted predictor and that of `approximate`.

    Parameters
    ----------
    field : mapping or callable
        The keys of a study's ``field``, or a correlation function of distance.
    order : int
        The neighborhood holds the cells within the ``order``-th smallest distance.
    torus : sequence of int
        The shape of the grid, whose edges wrap round.
    isotropic : bool, default=False
        Whether cells that mirror each other, across an axis or a diagonal, share a weight.

    Returns
    -------
    float
        In the units of the field's variance.

    Raises
    ------
    InputError
        If the best stencil of this order lies on the boundary of the valid ones. The constraint
        then holds the fits back, and the formula does not apply. Also for a wrong argument.

    References
    ----------
    Verzelen (2010), Proposition 4.4: ``2 sigma^4 tr(W inv(V))``.

    Examples
    --------
    On white noise it is twice the number of coefficients.

    >>> noise = {"model": "gmrf-disc", "radius": 1, "phi": 0}
    >>> round(asymptotic_variance(noise, order=2, torus=(20, 20)), 6)
    8.0
    """
    truth, models = _truth(field, _required(torus)), _models(order, isotropic, torus)
    assert isinstance(truth, TorusField)
    if asymptotics.constraint_binds(truth, models):
        raise InputError(asymptotics.CONSTRAINT_BINDS)
    return asymptotics.asymptotic_variance(truth, models)


def largest_eigenvalue(order: int, torus: Sequence[int], *, isotropic: bool = False) -> float:
    """The largest eigenvalue that ``I - C(theta)`` can have, over a neighborhood's valid stencils.

    A bound ``rho`` at or above it leaves the fits of this order as they are.

    Parameters
    ----------
    order : int
        The neighborhood holds the cells within the ``order``-th smallest distance.
    torus : sequence of int
        The shape of the grid, whose edges wrap round.
    isotropic : bool, default=False
        Whether cells that mirror each other, across an axis or a diagonal, share a weight.

    Returns
    -------
    float
        Found by one linear program for each frequency of the torus.

    Raises
    ------
    InputError
        If the order or the shape is not possible.

    References
    ----------
    Verzelen (2010), Section 5 and Table 2, where it is rho(m).

    Examples
    --------
    >>> round(largest_eigenvalue(order=2, torus=(20, 20)), 6)
    4.0
    """
    return asymptotics.largest_eigenvalue(_models(order, isotropic, _required(torus)))


def assumptions(field: Field, torus: Sequence[int], rho: float = 2.0) -> Assumptions:
    """Whether a field meets the two hypotheses of Verzelen (2010).

    (H1) is that the eigenvalues of ``I - C(theta)`` are below ``rho``, and (H2) that
    ``sum(abs(theta)) < 1``. Here theta holds the weights of the best predictor of a cell.

    Parameters
    ----------
    field : mapping or callable
        The keys of a study's ``field``, or a correlation function of distance.
    torus : sequence of int
        The shape of the grid, whose edges wrap round.
    rho : float, default=2.0
        The bound of (H1).

    Returns
    -------
    Assumptions
        ``h1`` and ``h2``, and the ``largest_eigenvalue`` and ``l1_norm`` that decide them.

    Raises
    ------
    InputError
        If an argument is not as described, or the field does not exist on this torus.

    References
    ----------
    Verzelen (2010), equations (22) and (27).

    Examples
    --------
    >>> found = assumptions({"model": "gmrf-disc", "radius": 1, "phi": 0.2}, torus=(20, 20))
    >>> found.h1, found.h2, round(found.largest_eigenvalue, 6), round(found.l1_norm, 6)
    (True, True, 1.8, 0.8)
    """
    if not isinstance(rho, Real) or not rho > 0:
        raise InputError(f"rho is {rho!r}. Give a positive number, such as 2.")
    truth = _truth(field, _required(torus))
    assert isinstance(truth, TorusField)
    eigenvalue = float(truth.sigma2 / truth.spectrum.min())
    norm = float(np.abs(truth.theta).sum())
    return Assumptions(eigenvalue < rho, norm < 1, eigenvalue, norm)


def _check_rho(rho: float) -> None:
    if not isinstance(rho, Real) or not rho > 1:
        raise InputError(f"rho is {rho!r}, but the eigenvalues average 1. Give a bound above 1.")


def _required(torus: Sequence[int] | None) -> Sequence[int]:
    if torus is None:
        raise InputError("This result holds on a torus. Give its shape, as in torus=(50, 50).")
    return torus


def _shape(torus: Sequence[int] | None, ndim: int) -> tuple[int, ...]:
    if not isinstance(ndim, Real) or (torus is None and ndim not in (1, 2, 3)):
        raise InputError(f"ndim is {ndim!r}. A lattice has 1, 2 or 3 axes.")
    try:
        shape = (1,) * int(ndim) if torus is None else tuple(np.atleast_1d(torus).tolist())
    except ValueError:  # it is ragged
        shape = ()
    if not 1 <= len(shape) <= 3 or not all(isinstance(p, int) and p > 0 for p in shape):
        raise InputError(
            "A lattice has one to three axes of positive whole length, as in (50, 50)."
        )
    return shape


def _models(
    order: int, isotropic: bool, torus: Sequence[int] | None, ndim: int = 2
) -> neighborhoods.Neighborhoods:
    require_flags(isotropic=isotropic)
    shape = _shape(torus, ndim)
    return neighborhoods.up_to_order(len(shape), isotropic, order, None if torus is None else shape)


def _truth(
    field: Field, torus: Sequence[int] | None, ndim: int = 2, square: int = 11
) -> StationaryField:
    if not callable(field) and not isinstance(field, Mapping):
        raise InputError(
            "A field is a mapping, such as {'model': 'exponential', 'range': 3}, or a function."
        )
    model = (
        UserCorrelation(model="function", function=field)
        if callable(field)
        else checked_model(field)
    )
    truth = place(model, _shape(torus, ndim), "window" if torus is None else "torus", square)
    assert isinstance(truth, StationaryField)
    return truth
