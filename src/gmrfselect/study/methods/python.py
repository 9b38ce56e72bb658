"""A user's estimator in Python."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from gmrfselect.arrays import Array
from gmrfselect.errors import InputError, suggest
from gmrfselect.estimators.base import Batch, Estimate, Estimator
from gmrfselect.lattice import stencils

MAX_STENCIL_CELLS = 2500


def check_arguments(
    function: Callable[..., Any], positional: int, options: Mapping[str, Any]
) -> None:
    signature = inspect.signature(function)
    options = {**options, **({"rng": None} if "rng" in signature.parameters else {})}
    try:
        signature.bind(*[None] * positional, **options)
    except TypeError as error:
        known = list(signature.parameters)[positional:]
        for key in options.keys() - set(known):
            raise InputError(f"Unknown key '{key}'. {suggest(key, known)}") from None
        raise InputError(
            f"The function {signature} cannot be called: {error}. Add the key, "
            "or mend the function."
        ) from None


@dataclass(frozen=True, kw_only=True)
class UserEstimator(Estimator):
    """Calls the user's function on one data set at a time."""

    boundaries: ClassVar[tuple[str, ...]] = ("torus", "window", "free")
    takes_gaps: ClassVar[bool] = True
    batched: ClassVar[bool] = False
    function: Callable[..., Any]
    options: Mapping[str, Any]

    def __call__(self, batch: Batch) -> Estimate:
        (x,), options = batch.x.copy(), dict(self.options)
        if "rng" in inspect.signature(self.function).parameters and batch.generators:
            options["rng"] = batch.generators()[0]
        if batch.boundary == "free":
            found = self.function(x.reshape(len(x), -1), **options)
            return Estimate(_precision(getattr(found, "precision_", found), x[0].size)[None])
        found = self.function(x[0] if len(x) == 1 else x, **options)
        return Estimate(_stencil(getattr(found, "theta", found), len(batch.shape))[None])


def _stencil(returned: Any, ndim: int) -> Array:
    theta = np.asarray(returned, float)
    if not np.isfinite(theta).all():
        return np.full((1,) * ndim, np.nan)
    odd = theta.ndim == ndim and all(side % 2 for side in theta.shape)
    if not odd or theta.size > MAX_STENCIL_CELLS or stencils.resize(theta, (1,) * ndim).any():
        raise ValueError(
            f"the estimator returned an array of shape {theta.shape}, but must return a stencil "
            f"with {ndim} odd sides, 0 in the middle, and at most {MAX_STENCIL_CELLS} cells"
        )
    return theta


def _precision(returned: Any, sites: int) -> Array:
    precision = np.asarray(returned, float)
    if not np.isfinite(precision).all():
        return np.full((sites, sites), np.nan)
    if precision.shape != (sites, sites):
        raise ValueError(f"the estimator must return a {sites} x {sites} precision matrix")
    return precision
