"""``gmrfselect.fit``: a study's estimator, run on a batch of one."""

import warnings
from dataclasses import replace
from typing import Any

import numpy as np

from gmrfselect.arrays import Array
from gmrfselect.errors import DataWarning, InputError, require_choice
from gmrfselect.estimators.base import Batch, Estimate
from gmrfselect.estimators.registry import estimator_class
from gmrfselect.fitting.inputs import as_grid, warn_of_unequal_spacing
from gmrfselect.fitting.result import Fit
from gmrfselect.fitting.source import Source
from gmrfselect.fitting.trend import DEGREES, Trend, fit_trend
from gmrfselect.lattice import stencils
from gmrfselect.lattice.validity import peak_finders
from gmrfselect.options import checked, option_names

METHODS = ("adaptive", "cls", "aic", "bic")
_NEARLY_SINGULAR = 1e-6  # the least eigenvalue of I - C(theta)


def fit(
    x: Any,
    method: str = "adaptive",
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
) -> Fit:
    """Fit a stationary GMRF to a grid, choosing its neighborhood from the data.

    Parameters
    ----------
    x : ``(rows, columns)``, or ``(n, rows, columns)`` for n observations; NaN marks a gap.
    method : "adaptive", "cls" (the slope heuristic) or, on a torus, "aic" or "bic".
    boundary : "window" or "torus".
    isotropic : whether offsets that a symmetry of the square maps together share a coefficient.
    max_dim : the most coefficients. By default 24 (18 if isotropic), or fewer on a small grid.
    order : fixes the neighborhood: all offsets within the order-th distinct distance.
    trend : "none", "mean", "linear" or "quadratic", removed first.
    ndim : the axes of the lattice: 1 for a series, 3 for a volume.
    rho : bounds the largest eigenvalue of ``I - C(theta)``.
    penalty, phi_max : for "cls", select with ``N dimension / nodes``, where N is ``penalty`` or,
        given ``phi_max``, ``penalty * rho**2 * phi_max``.
    ties : for "cls", which of several largest dimension jumps to use: "first" or "last".
    """
    require_choice("method", method, METHODS)
    require_choice("boundary", boundary, ("window", "torus"))
    require_choice("trend", trend, DEGREES)
    kind = estimator_class(method)
    given = {"isotropic": isotropic, "max_dim": max_dim, "order": order, "rho": rho}
    given |= {"penalty": penalty, "phi_max": phi_max, "ties": ties}  # type: ignore[dict-item]
    given = {name: value for name, value in given.items() if value is not None}
    for name in given.keys() - option_names(kind):
        raise InputError(f"The method '{method}' has no option '{name}'. Use the method 'cls'.")
    estimator = checked(kind, given)
    if boundary not in estimator.boundaries:
        raise InputError(
            f"The method '{method}' needs a torus. Use 'adaptive' or 'cls' on a window."
        )
    grid = as_grid(x, ndim)
    observations = grid.observations
    if isotropic:
        warn_of_unequal_spacing(grid.axes)
    estimator.check(observations.shape[1:], boundary, len(observations))
    centred, mean, variance, observed = _centred(observations, trend)
    if observed < centred.size and not estimator.takes_gaps:
        raise InputError(f"The method '{method}' needs a complete grid. Use 'adaptive' or 'cls'.")
    estimate = estimator(Batch(centred[None], boundary))
    assert estimate.value is not None
    if not np.isfinite(estimate.value).all():
        raise InputError("The likelihood has no maximum for this neighborhood. Use a smaller one.")
    result = _result(estimate, method, boundary, centred, mean, variance, observed)
    result = replace(result, _source=Source.of(grid))
    if order is None and 0 < result.order == len(result.path) - 1:
        warnings.warn(
            f"The largest model (dimension {result.dimension}) was selected, so a larger one may "
            "fit better. Raise max_dim if the grid has room for it.",
            DataWarning,
            stacklevel=2,
        )
    return result


def _centred(x: Array, kind: str) -> tuple[Array, Trend, float, int]:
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
    return centred, trend, variance, observed


def _result(
    estimate: Estimate,
    method: str,
    boundary: str,
    centred: Array,
    trend: Trend,
    variance: float,
    observed: int,
) -> Fit:
    import pandas as pd

    models, selection = estimate.models, estimate.selection
    assert models is not None and selection is not None
    assert estimate.value is not None and estimate.sigma2 is not None and estimate.order is not None
    order = int(estimate.order[0])
    path = pd.DataFrame({"order": range(len(models)), "dimension": models.dimensions})
    path = path.assign(nodes=selection.nodes[0], criterion=selection.criterion[0])
    shape = models.shape_of(order)
    if selection.weights is not None:
        path["weight"], shape = selection.weights[0], models.stencil_shape
    errors = np.full(shape, np.nan)
    if selection.standard_errors is not None:
        errors = stencils.resize(models.stencils(selection.standard_errors[0]), shape)
    enlarged = selection.coefficients * (1 + _NEARLY_SINGULAR)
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
        shape=centred.shape[1:],
        n=len(centred),
        gaps="none" if selection.gaps is None else str(selection.gaps[0]),
        on_boundary=bool(enlarged.any() and len(peak_finders(models)[-1](enlarged).stencil)),
        _trend=trend,
        _variance=variance,
        _observed=observed,
        _penalty=None if selection.penalty is None else float(selection.penalty[0]),
        _centred=centred,
    )
