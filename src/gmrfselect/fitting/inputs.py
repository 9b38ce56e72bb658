"""Turning whatever a user passes as a grid into an array, and back."""

from math import prod
from typing import Any

import numpy as np

from gmrfselect.arrays import MAX_GRID_CELLS, Array
from gmrfselect.errors import InputError


def as_observations(x: Any, ndim: int) -> Array:
    """``(n, *shape)`` floats with NaN for gaps. It may be a view of ``x``: never write to it."""
    if ndim not in (1, 2, 3):
        raise InputError(f"ndim is {ndim!r}. Lattices have 1, 2 or 3 axes.")
    if prod(getattr(x, "shape", ())) > MAX_GRID_CELLS:
        raise InputError(
            f"The grid has {prod(x.shape):,} cells, past the limit of {MAX_GRID_CELLS:,}. "
            "Fit a part of it."
        )
    try:
        if hasattr(x, "columns"):
            values = x.to_numpy(dtype=float, na_value=np.nan)
        else:
            given = np.ma.asanyarray(x) if isinstance(x, list | tuple) else np.asanyarray(x)
            if given.dtype.kind in "cmM":
                raise TypeError
            values = np.asarray(np.ma.filled(given.astype(float, copy=False), np.nan))
    except (TypeError, ValueError):
        raise InputError(
            "The grid must be rows of equal length that hold only real numbers, with NaN for gaps."
        ) from None
    if values.ndim not in (ndim, ndim + 1) or not values.size:
        mend = {1: " For a series, pass ndim=1.", 4: " For volumes, pass ndim=3."}
        raise InputError(
            f"The grid has shape {values.shape}, but should have {ndim} axes, or one more in front "
            f"for repeated observations.{mend.get(values.ndim, '')}"
        )
    if not np.isfinite(values.sum()) and np.isinf(values).any():
        where = tuple(np.argwhere(np.isinf(values))[0].tolist())
        raise InputError(f"The grid holds an infinity, at index {where}. Mark gaps with NaN.")
    return values if values.ndim > ndim else values[None]


def like(x: Any, values: Array) -> Any:
    """``values`` in the shape of ``x``, with its labels if it is a DataFrame or a DataArray."""
    values = values.reshape(np.shape(x))
    if hasattr(x, "columns"):
        return type(x)(values, index=x.index, columns=x.columns)
    return x.copy(data=values) if hasattr(x, "dims") else values
