"""``gmrfselect.fit``: a study's estimator, run on a batch of one."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from gmrfselect.arrays import Array
from gmrfselect.errors import InputError, require_choice
from gmrfselect.estimators.base import Batch, Estimate
from gmrfselect.estimators.registry import estimator_class
from gmrfselect.grids.inputs import as_grid, warn_of_unequal_spacing
from gmrfselect.grids.model import DataTraits, roughness
from gmrfselect.grids.result import Fit
from gmrfselect.grids.suitability import warn_of_unsuited_data
from gmrfselect.grids.trend import DEGREES, Polynomial, fit_trend
from gmrfselect.io.warning import warn
from gmrfselect.lattice import stencils
from gmrfselect.lattice.validity import peak_finders
from gmrfselect.options import checked, option_names

METHODS = ("multiscale", "adaptive", "cls", "aic", "bic")
_NEARLY_SINGULAR = 1e-6  # the least eigenvalue of I - C(theta)


def fit(
    x: Any,
    method: str | None = None,
    boundary: str = "window",
    isotropic: bool = False,
    max_dim: int | None = None,
    order: int | None = None,
    trend: str = "mean",
    *,
    ndim: int = 2,
    rho: float | None = None,
    penalty: float | None = None,
    phi_max: float | None = None,
    ties: str | None = None,
    transform: str | None = None,
    exclude: Any = None,
) -> Fit:
    """Fit a stationary Gaussian Markov random field to a grid.

    Given all other cells, a cell is normal with mean ``sum(theta[h] * x[s + h])`` and variance
    ``sigma2``. The offsets ``h`` that matter, its neighborhood, are chosen from the data.

    Parameters
    ----------
    x : array_like, pandas.DataFrame or xarray.DataArray
        ``(rows, columns)``, or ``(n, rows, columns)`` for n independent observations. NaN or a
        mask marks a gap. A DataFrame may also have one row for each cell, with its coordinates.
    method : {"multiscale", "adaptive", "cls", "aic", "bic"}, optional
        "multiscale" fits every scale, as fills and samples need. "adaptive" and "cls" use least
        squares, and aim only at predicting one cell from its neighbors: the first averages over
        neighborhoods, and the second selects one by the slope heuristic. "aic" and "bic" use the
        likelihood of a complete torus. The default is "multiscale", or "adaptive" if ``order`` or
        ``rho`` is given.
    boundary : {"window", "torus"}, default="window"
        A window is part of a larger field. On a torus, opposite edges are adjacent.
    isotropic : bool, default=False
        Whether offsets that a rotation or a reflection maps together share a coefficient.
    max_dim : int, optional
        The most coefficients. By default 24 (18 if isotropic), or fewer on a small grid.
    order : int, optional
        Fixes the neighborhood: all offsets within the order-th distinct distance.
    trend : {"mean", "none", "linear", "quadratic"}, default="mean"
        The mean, which is fitted by least squares and removed first.
    ndim : {1, 2, 3}, default=2
        The axes of the lattice: 1 for a series, 3 for a volume.
    rho : float, optional
        For "adaptive" and "cls", a bound on the largest eigenvalue of ``I - C(theta)``.
    penalty, phi_max : float, optional
        For "cls", select with the penalty ``N * dimension / nodes``, where N is ``penalty`` or,
        given ``phi_max``, ``penalty * rho**2 * phi_max``.
    ties : {"first", "last"}, optional
        For "cls", which of several largest dimension jumps to use. By default the first.
    transform : {"log", "sqrt"}, optional
        Models skewed data on this scale. A fill and its standard deviation are still the mean and
        the standard deviation in the data's own units.
    exclude : array_like, pandas.DataFrame or xarray.DataArray, optional
        True at the cells that are neither used nor filled, such as land. It has the shape of
        ``x``, or of one observation.

    Returns
    -------
    Fit
        The fitted field, which can fill gaps and draw samples.

    Raises
    ------
    InputError
        If an argument or the grid cannot be used. The message names the mend.

    References
    ----------
    Verzelen (2009). Data-driven neighborhood selection of a Gaussian field. INRIA RR-6798.

    Examples
    --------
    >>> import numpy as np
    >>> import gmrfselect
    >>> noise = np.random.default_rng(0).normal(size=(41, 40))
    >>> x = noise[1:] + 0.5 * noise[:-1]  # adjacent rows have correlation 0.4
    >>> gmrfselect.fit(x).correlation(max_lag=1).round(1)[:, 1]
    array([0.4, 1. , 0.4])
    """
    if method is None:
        method = "multiscale" if order is None and rho is None else "adaptive"
    require_choice("method", method, METHODS)
    require_choice("boundary", boundary, ("window", "torus"))
    require_choice("trend", trend, DEGREES)
    kind = estimator_class(method)
    given: dict[str, Any] = {"isotropic": isotropic, "max_dim": max_dim, "order": order, "rho": rho}
    given |= {"penalty": penalty, "phi_max": phi_max, "ties": ties}
    given = {name: value for name, value in given.items() if value is not None}
    for name in given.keys() - option_names(kind):
        raise InputError(f"The method '{method}' has no option '{name}'. Use the method 'cls'.")
    estimator = checked(kind, given)
    if boundary not in estimator.boundaries:
        raise InputError(f"The method '{method}' needs a torus. Leave out the method on a window.")
    grid = as_grid(x, ndim, exclude=exclude, transform=transform)
    observations = grid.observations
    if isotropic:
        warn_of_unequal_spacing(grid.axes)
    estimator.check(observations.shape[1:], boundary, len(observations))
    data = _centred(observations, trend)
    if data.observed < observations.size and not estimator.takes_gaps:
        raise InputError(f"The method '{method}' needs a complete grid. Leave out the method.")
    warn_of_unsuited_data(grid, transform)
    estimate = estimator(Batch(data.values[None], boundary))
    assert estimate.value is not None
    if not np.isfinite(estimate.value).all():
        raise InputError("The likelihood has no maximum for this neighborhood. Use a smaller one.")
    result = _result(estimate, method=method, boundary=boundary, data=data)
    origin = DataTraits(grid.axes, roughness(observations))
    result = replace(result, transform=transform, _origin=origin, _exclude=exclude)
    cautions = [phrase for phrase, applies in estimate.cautions.items() if applies.any()]
    for phrase in cautions:
        warn(f"The fit {phrase}.")
    is_largest = order is None and 0 < result.order == len(result.path) - 1
    if is_largest and method != "multiscale" and not cautions:
        warn(
            f"The largest model (dimension {result.dimension}) was selected, so a larger one may "
            "fit better. Raise max_dim if the grid has room for it."
        )
    return result


class _Centred(NamedTuple):
    values: Array
    trend: Polynomial
    variance: float
    observed: int


def _centred(x: Array, kind: str) -> _Centred:
    complete = not np.isnan(x.sum())
    observed = x.size if complete else int(np.count_nonzero(~np.isnan(x)))
    if observed < min(x.size, 20):
        raise InputError(
            f"Only {observed} cells are observed, too few to fit. Check the no-data value."
        )
    trend = fit_trend(x, kind)
    centred = np.subtract(x, trend.on(x.shape[1:]), order="C")
    known = centred if complete else np.nan_to_num(centred)
    variance = float(np.vdot(known, known)) / observed
    flat = np.nanmin(x) == np.nanmax(x) if kind == "none" else False
    if flat or variance**0.5 <= 1e-14 * np.abs(trend.coefficients).sum():
        what = "constant" if DEGREES[kind] < 1 else f"exactly a {kind} trend"
        raise InputError(f"The grid is {what}, so there is no dependence to fit. Check the values.")
    if not 1e-60 < variance < 1e60:
        raise InputError(
            "The spread of the values is outside 1e-30 to 1e30. Change their units or, if some "
            "are a no-data code, mark those as gaps."
        )
    return _Centred(centred, trend, variance, observed)


def _result(estimate: Estimate, method: str, boundary: str, data: _Centred) -> Fit:
    import pandas as pd

    models, selection = estimate.models, estimate.selection
    assert models is not None and selection is not None
    assert estimate.value is not None and estimate.sigma2 is not None and estimate.order is not None
    order = int(estimate.order[0])
    path = pd.DataFrame({"order": range(len(models)), "dimension": models.dimensions})
    path = path.assign(nodes=selection.nodes[0], criterion=selection.criterion[0])
    averaged = selection.weights is not None
    if selection.weights is not None:
        path["weight"] = selection.weights[0]
    shape = estimate.value.shape[1:] if averaged else models.shape_of(order)
    errors = np.full(shape, np.nan)
    if selection.standard_errors is not None:
        errors = stencils.resize(models.stencils(selection.standard_errors[0]), shape)
    enlarged = selection.coefficients * (1 + _NEARLY_SINGULAR)
    may_be_singular = method != "multiscale" and enlarged.any()
    return Fit(
        theta=stencils.resize(estimate.value[0], shape),
        sigma2=float(estimate.sigma2[0]),
        order=order,
        dimension=int(models.dimensions[order]),
        path=path,
        standard_errors=np.where(errors > 0, errors, np.nan),
        method=method,
        boundary=boundary,
        isotropic=models.isotropic,
        shape=data.values.shape[1:],
        n=len(data.values),
        gaps="none" if selection.gaps is None else str(selection.gaps[0]),
        on_boundary=bool(may_be_singular and len(peak_finders(models)[-1](enlarged).stencil)),
        _trend=data.trend,
        _variance=data.variance,
        _observed=data.observed,
        _penalty=None if selection.penalty is None else float(selection.penalty[0]),
        _centred=data.values,
    )
