"""Putting filled values into the type that a file stores, or into a wider one if it must be."""

from collections.abc import Sequence

import numpy as np

from gmrfselect.arrays import Array
from gmrfselect.io.grid_file import Layer
from gmrfselect.io.nodata import holds_code
from gmrfselect.io.warning import warn

_COARSEST_STEP = 0.1  # of the data's standard deviation; rounding then adds 0.1% to the variance


def type_for(fills: Array, layer: Layer, stored: np.dtype, codes: Sequence[float]) -> np.dtype:
    """The stored type if it holds these packed fills, or else floats. Either way, say so."""
    if stored.kind == "f" or not len(fills):
        return stored
    rounded, limits = _rounded(fills, codes), np.iinfo(stored)
    step = abs(layer.packing.scale)
    if rounded.min() < limits.min or rounded.max() > limits.max:
        reason = "pass the limits of"
    elif step > _COARSEST_STEP * np.nanstd(layer.values) and np.any(rounded != fills):
        reason = "lie between the few values of"
    else:
        if np.any(rounded != fills):
            warn(
                f"The fills of {layer.name} are rounded to its stored step of {step:g} ({stored})."
            )
        return stored
    wider = float_type(stored)
    warn(f"The fills of {layer.name} {reason} its type, {stored}, so it is written as {wider}.")
    return wider


def float_type(stored: np.dtype) -> np.dtype:
    """The smaller floating type that holds every value of this type."""
    return np.promote_types(stored, np.float32)


def as_type(fills: Array, dtype: np.dtype, codes: Sequence[float]) -> Array:
    """Packed fills in a type. One that would be read as a no-data code is moved just off it."""
    if dtype.kind != "f":
        return _rounded(fills, codes).astype(dtype)
    stored = fills.astype(dtype)
    clashes = holds_code(stored, codes)
    stored[clashes] += np.maximum(np.abs(stored[clashes]) * 2e-6, np.finfo(np.float32).tiny)
    return stored


def _rounded(fills: Array, codes: Sequence[float]) -> Array:
    rounded = np.rint(fills)
    away = np.where(fills < rounded, -1, 1)
    while (clashes := np.isin(rounded, codes)).any():
        rounded[clashes] += away[clashes]
    return rounded
