"""An array, a pandas object or a DataArray as a layer, and results back in the same form."""

from collections.abc import Callable
from functools import partial
from math import prod
from os import PathLike
from typing import Any

import numpy as np

from gmrfselect.arrays import MAX_GRID_CELLS, Array
from gmrfselect.errors import InputError
from gmrfselect.io.axes import Axis, named_axis
from gmrfselect.io.grid_file import Layer
from gmrfselect.io.netcdf.variables import OF_THE_VALUES, is_rounding
from gmrfselect.io.nodata import holds_code
from gmrfselect.io.warning import warn

InGivenForm = Callable[[Array, bool], Any]  # takes values, and whether they are deviations


def as_layer(x: Any, ndim: int) -> tuple[Layer, InGivenForm]:
    if isinstance(x, Layer):
        return x, _as_array
    if isinstance(x, str | PathLike):
        raise InputError(
            f"The grid is the text {str(x)[:60]!r}. Read the file first, or use the command "
            "'gmrfselect fit FILE'."
        )
    if hasattr(x, "data_vars"):
        raise InputError("The grid is a Dataset. Pass one of its variables: dataset['name'].")
    if prod(getattr(x, "shape", ())) > MAX_GRID_CELLS:
        raise InputError(
            f"The grid has {prod(x.shape):,} cells, past the limit of {MAX_GRID_CELLS:,}. "
            "Fit a part of it."
        )
    if hasattr(x, "iloc") and x.size and (x.ndim == 2 or x.index.nlevels == ndim == 2):
        from gmrfselect.io.tables.frames import read_frame

        layer, as_frame = read_frame(x, ndim)
        return layer, lambda new, _: as_frame(new)
    if hasattr(x, "dims"):
        if "flag_values" in x.attrs:
            warn("The grid has flag_values, so it holds categories. Their fill means nothing.")
        axes = tuple(_axis_of(x, name) for name in x.dims)
        return Layer(_with_declared_gaps(x), "the grid", axes), partial(_like_data_array, x)
    if hasattr(x, "iloc") and x.ndim == 1:
        index = named_axis(str(x.index.name or ""), x.index.to_numpy())
        if index.kind != "time":  # it may only number the rows, so it places nothing
            index = Axis(labels=None if index.step else x.index.map(str).to_numpy())
        return Layer(_as_floats(x), "the grid", (index,)), _as_array
    return Layer(_as_floats(x), "the grid"), _as_array


def _as_array(new: Array, is_std: bool) -> Array:
    return new


def _like_data_array(given: Any, new: Array, is_std: bool) -> Any:
    """Without any packing or rounding that would spoil the new values once they are saved."""
    out = given.copy(data=new)
    within = not is_std and given.min() <= out.min() and out.max() <= given.max()
    dropped = () if within else (*OF_THE_VALUES, "dtype")
    out.encoding = {
        k: v for k, v in out.encoding.items() if k not in dropped and not is_rounding(k)
    }
    if is_std:  # a scale that was not yet applied holds for a deviation too
        out.attrs = {
            k: v
            for k, v in out.attrs.items()
            if k == "scale_factor" or not (k in OF_THE_VALUES or is_rounding(k))
        }
    return out


def _with_declared_gaps(array: Any) -> Array:
    """The attributes still hold the no-data codes if the array was opened without masking.

    A valid range, which xarray never applies, may be in other units than the values are by now.
    """

    def declared(*keys: str) -> list[float]:
        given = [np.ravel(array.attrs.get(key, [])) for key in keys]
        return [number for part in given if part.dtype.kind in "fiu" for number in part.tolist()]

    values = _as_floats(array)
    if codes := declared("_FillValue", "missing_value"):
        values = np.where(holds_code(values, codes), np.nan, values)
    limits = declared("valid_range") or declared("valid_min", "valid_max")
    is_unpacked = {"scale_factor", "add_offset"} & set(getattr(array, "encoding", ()))
    if len(limits) != 2 or is_unpacked:
        return values
    if outside := np.count_nonzero((values < limits[0]) | (values > limits[1])):
        warn(
            f"{outside:,} cells are outside the grid's valid range, {limits[0]:g} to "
            f"{limits[1]:g}, but were read as data. If they are gaps, replace them with NaN."
        )
    return values


def _axis_of(array: Any, name: Any) -> Axis:
    if array.ndim == 1:  # records that carry their time
        dated = [key for key, own in array.coords.items() if own.ndim and own.dtype.kind == "M"]
        name = name if name in dated or not dated else dated[0]
    if name not in array.coords:
        return named_axis(str(name))
    return named_axis(str(name), array[name].to_numpy(), array[name].attrs)


def _as_floats(x: Any) -> Array:
    try:
        given = np.ma.asanyarray(x) if isinstance(x, list | tuple) else np.asanyarray(x)
        if given.dtype.kind in "cmM":
            raise TypeError
        return np.asarray(np.ma.filled(given.astype(float, copy=False), np.nan))
    except (TypeError, ValueError, OverflowError):
        raise InputError(
            "The grid must be rows of equal length that hold only real numbers, with NaN for gaps."
        ) from None
