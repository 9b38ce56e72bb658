"""Reading what a user's estimator returned, and refusing what no estimator can mean."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from gmrfselect.arrays import Array
from gmrfselect.errors import InputError, require_choice
from gmrfselect.estimators.base import Batch
from gmrfselect.lattice import stencils
from gmrfselect.study.methods.base import Returned, as_given
from gmrfselect.study.plugins.calling import real_array, real_number

MAX_STENCIL_CELLS = 2500
_PARTS = ("sigma2", "mean", "std", "parameters", "standard_errors", "intervals", "p_values")
_ASYMMETRY = 1e-4  # relative to the largest entry; iterative solvers leave this much


def read_result(found: Any, batch: Batch) -> Returned:
    """Raises ``InputError``, which counts as a failure of this replicate."""
    key = "precision" if batch.boundary == "free" else "theta"
    fit = None
    if isinstance(found, Mapping):
        for name in found:
            require_choice("key in the result", name, (key, *_PARTS))
        parts = {name: part for name, part in found.items() if part is not None}
    elif hasattr(found, "theta") and key == "theta":
        parts = {"theta": found.theta}
        if _is_fit(found):
            fit, parts["sigma2"] = found, found.sigma2
    else:
        parts = {key: getattr(found, "precision_", found)}
    if found is None or not parts.keys() & {key, "mean", "parameters"}:
        raise InputError(f"The estimator returned no {key}, mean or parameters.")

    def part(name: str, read: Callable[[Any, Batch], Any]) -> Array | None:
        return np.asarray(read(parts[name], batch))[None] if name in parts else None

    if "std" in parts and "mean" not in parts:
        raise InputError("The estimator returned 'std' without 'mean'.")
    if batch.boundary == "sites" and key in parts:
        raise InputError(
            "Scattered sites have no stencil. Return a mapping, with predictions as 'mean' and "
            "estimates as 'parameters'."
        )
    return Returned(
        value=part(key, _precision if key == "precision" else _stencil),
        sigma2=part("sigma2", _sigma2),
        mean=part("mean", _mean),
        std=part("std", _std),
        parameters=_by_name(parts, "parameters", real_number),
        standard_errors=_by_name(parts, "standard_errors", _standard_error),
        intervals=_by_name(parts, "intervals", _interval),
        p_values=_by_name(parts, "p_values", _p_value),
        fit=fit,
    )


def _is_fit(found: Any) -> bool:
    from gmrfselect.grids.result import Fit

    return isinstance(found, Fit)


def _finite(given: Any, what: str) -> Array:
    values = real_array(given, what)
    if not np.isfinite(values).all():
        raise InputError("The estimator returned NaN or infinity.")
    return values


def _stencil(given: Any, batch: Batch) -> Array:
    theta, ndim = _finite(given, "A stencil"), len(batch.shape)
    odd = theta.ndim == ndim and all(side % 2 for side in theta.shape)
    if not odd or theta.size > MAX_STENCIL_CELLS or theta.flat[theta.size // 2]:
        raise InputError(
            f"The estimator returned an array of shape {theta.shape}, but must return a stencil "
            f"with {ndim} odd sides, 0 in the middle, and at most {MAX_STENCIL_CELLS} cells. "
            "Return predictions as {'mean': ...}."
        )
    if batch.boundary == "torus":
        offsets = stencils.offsets(theta.shape)[theta != 0]
        onto_itself = offsets[(offsets % batch.shape == 0).all(axis=1)]
        if len(onto_itself):
            raise InputError(
                f"The stencil has weight at the offset {onto_itself[-1].tolist()}, which wraps "
                "round this torus on to the cell itself."
            )
    return theta


def _precision(given: Any, batch: Batch) -> Array:
    precision, sites = _finite(given, "A precision matrix"), batch.x[0, 0].size
    if precision.shape != (sites, sites):
        raise InputError(f"The estimator must return a {sites} x {sites} precision matrix.")
    if np.abs(precision - precision.T).max() > _ASYMMETRY * np.abs(precision).max():
        raise InputError("The precision matrix is not symmetric.")
    try:
        np.linalg.cholesky(precision)
    except np.linalg.LinAlgError:
        raise InputError("The precision matrix is not positive definite.") from None
    return precision


def _sigma2(given: Any, batch: Batch) -> float:
    sigma2 = real_number(given, "'sigma2'")
    if not 0 <= sigma2 < np.inf:
        raise InputError(f"'sigma2' is {sigma2:g}, which no variance can be.")
    return sigma2


def _like_data(given: Any, name: str, batch: Batch) -> Array:
    values, wanted = real_array(given, f"'{name}'"), as_given(batch.x[0], batch.boundary).shape
    is_column = len(wanted) == 1 and values.shape == (*wanted, 1)  # as R's %*% gives
    if values.shape != wanted and not is_column:
        raise InputError(f"'{name}' has the shape {values.shape}, but the data have {wanted}.")
    return values.reshape(batch.x[0].shape)


def _mean(given: Any, batch: Batch) -> Array:
    return _like_data(given, "mean", batch)


def _std(given: Any, batch: Batch) -> Array:
    std = _like_data(given, "std", batch)
    if (std[np.isnan(batch.x[0])] < 0).any():
        raise InputError("'std' is negative in a gap.")
    return std


def _by_name(parts: dict[str, Any], key: str, read: Callable[[Any, str], Any]) -> dict[str, Array]:
    given = parts.get(key, {})
    if key == "intervals" and hasattr(given, "iterrows"):  # a table with a row for each name
        given = dict(given.iterrows())
    if not hasattr(given, "items"):
        example = "(2.0, 4.0)" if key == "intervals" else "0.5"
        raise InputError(f"'{key}' must map names to numbers, as in {{'range': {example}}}.")
    found = {
        _parameter_name(name): np.array([read(value, f"'{name}' in '{key}'")])
        for name, value in given.items()
        if value is not None
    }
    estimated = found if key == "parameters" else _by_name(parts, "parameters", real_number)
    for name in found:
        if name not in estimated:
            raise InputError(f"'{name}' is in '{key}', but is not in 'parameters'.")
    return found


def _parameter_name(given: Any) -> str:
    return "intercept" if given == "(Intercept)" else str(given)  # as R's models spell it


def _standard_error(given: Any, what: str) -> float:
    error = real_number(given, what)
    if error < 0:
        raise InputError(f"{what} is negative.")
    return error


def _interval(given: Any, what: str) -> Array:
    ends = real_array(given, what).ravel()
    if what.startswith("'angle'") and len(ends) == 2 and 90 < ends[0] - ends[1] <= 180:
        return ends + np.array([0, 180])  # across the wrap, as (170, 10) is
    if len(ends) != 2 or ends[0] > ends[1]:
        raise InputError(f"{what} must be two numbers, the low end and then the high one.")
    return ends


def _p_value(given: Any, what: str) -> float:
    p_value = real_number(given, what)
    if p_value < 0 or p_value > 1:
        raise InputError(f"{what} is {p_value:g}, but must lie between 0 and 1.")
    return p_value
