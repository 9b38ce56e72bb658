"""Turning whatever a user passes as a grid into an array, and results back into its form."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from math import prod
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from gmrfselect.arrays import MAX_GRID_CELLS, Array
from gmrfselect.errors import DataWarning, InputError
from gmrfselect.io.axes import Axis, arrange, named_axis, warn_of_uneven_axes
from gmrfselect.io.grid_file import Layer
from gmrfselect.io.nodata import holds_code, spell_code, suspect_codes

Restore = Callable[[Array], Any]


@dataclass(frozen=True)
class UserGrid:
    """A user's grid as the mathematics takes it."""

    observations: Array  # (n, *shape) floats with NaN for gaps; maybe a view, so never write to it
    axes: tuple[Axis, ...]  # of the lattice
    restore: Restore  # puts an array shaped like the observations into the form that was given


def as_grid(x: Any, ndim: int, fitted: Sequence[Axis] = ()) -> UserGrid:
    """Time goes first, and labelled axes run as the ``fitted`` ones do. Empty steps are left out.

    ``x`` is an array, a list, a DataFrame, a DataArray, or a layer that was read from a file.
    """
    if isinstance(ndim, bool) or not isinstance(ndim, int | np.integer) or not 1 <= ndim <= 3:
        raise InputError(f"ndim is {ndim!r}. Lattices have 1, 2 or 3 axes.")
    layer, in_given_form = _as_layer(x, ndim)
    values, axes = layer.values, layer.axes or (Axis(),) * layer.values.ndim
    if values.ndim > ndim + 1 or (isinstance(x, Layer) and ndim == 1):
        axes = tuple(axis for axis, size in zip(axes, values.shape, strict=True) if size != 1)
        values = values.squeeze()
    _check(values, ndim, in_file=isinstance(x, Layer))
    arrangement = arrange(axes, ndim, fitted)
    arranged = arrangement.apply(values)
    stack = arranged if arranged.ndim > ndim else arranged[None]
    if not isinstance(x, Layer):  # a file's reader has said these, in terms of the file
        _warn_of_codes(values)
        warn_of_uneven_axes(arrangement.axes[-ndim:], "the grid")
    used = _steps_with_data(stack, arrangement.axes[0])

    def restore(new: Array) -> Any:
        if not used.all():
            new, partial = np.full(stack.shape, np.nan), new
            new[used] = partial
        new = arrangement.undo(new.reshape(arranged.shape))
        return in_given_form(new.reshape(layer.values.shape))

    return UserGrid(stack if used.all() else stack[used], arrangement.axes[-ndim:], restore)


def warn_of_unequal_spacing(axes: Sequence[Axis]) -> None:
    """An isotropic fit takes a step along each axis to be the same distance."""
    steps = [abs(axis.step) for axis in axes]
    kinds = [axis.kind for axis in axes]
    on_ground = ""
    if "latitude" in kinds and "longitude" in kinds and all(steps):
        latitude = np.mean(np.asarray(axes[kinds.index("latitude")].labels))
        steps[kinds.index("longitude")] *= np.cos(np.radians(latitude))
        on_ground = f" on the ground, in degrees of latitude at {latitude:.3g}"
    if all(steps) and max(steps) > 1.1 * min(steps):
        spacings = " and ".join(
            f"{step:.4g} along '{axis.name or k}'"
            for k, (axis, step) in enumerate(zip(axes, steps, strict=True))
        )
        _warn(
            f"The spacing is unequal: {spacings}{on_ground}. An isotropic fit takes these steps as "
            "the same distance. Leave out isotropic, or resample to square cells."
        )


def as_generator(seed: Any) -> np.random.Generator:
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise InputError(
            f"The seed is {seed!r}. Give a whole number, 0 or more, or a numpy Generator."
        ) from None


def as_sides(shape: Any) -> tuple[Any, ...]:
    """A number or a sequence as a tuple of plain Python values; empty if it is ragged."""
    try:
        return tuple(np.atleast_1d(shape).tolist())
    except ValueError:
        return ()


def as_path(path: Any) -> Path:
    if not isinstance(path, str | PathLike) or not Path(path).name:
        raise InputError(f"The path is {path!r}. Give the name of a file.")
    return Path(path)


def _as_layer(x: Any, ndim: int) -> tuple[Layer, Restore]:
    if isinstance(x, Layer):
        return x, np.asarray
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

        return read_frame(x, ndim)
    if hasattr(x, "dims"):
        if "flag_values" in x.attrs:
            _warn("The grid has flag_values, so it holds categories. Their fill means nothing.")
        axes = tuple(_axis_of(x, name) for name in x.dims)
        return Layer(_with_declared_gaps(x), "the grid", axes), lambda new: x.copy(data=new)
    return Layer(_as_floats(x), "the grid"), np.asarray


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
        _warn(
            f"{outside:,} cells are outside the grid's valid range, {limits[0]:g} to "
            f"{limits[1]:g}, but were read as data. If they are gaps, replace them with NaN."
        )
    return values


def _axis_of(array: Any, name: Any) -> Axis:
    if name not in array.coords:
        return named_axis(str(name))
    labels, attributes = array[name].to_numpy(), array[name].attrs
    axis = named_axis(str(name), labels, attributes)
    is_calendar = len(labels) and hasattr(labels[0], "timetuple")  # dates that NumPy cannot hold
    return replace(axis, kind="time") if is_calendar else axis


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


def _check(values: Array, ndim: int, in_file: bool) -> None:
    if values.ndim not in (ndim, ndim + 1) or not values.size:
        setting = "give --ndim " if in_file else "pass ndim="
        mend = {1: f" For a series, {setting}1.", 4: f" For volumes, {setting}3."}
        raise InputError(
            f"The grid has shape {values.shape}, but should have {ndim} axes, or one more in front "
            f"for repeated observations.{mend.get(values.ndim, '')}"
        )
    if np.isinf(values).any():
        where = tuple(np.argwhere(np.isinf(values))[0].tolist())
        marking = f"Add --nodata {values[where]} for gaps." if in_file else "Mark gaps with NaN."
        raise InputError(f"The grid holds an infinity, at index {where}. {marking}")


def _warn_of_codes(values: Array) -> None:
    for value in suspect_codes(values):
        _warn(
            f"The grid holds {spell_code(value)}, which looks like a no-data value but was read as "
            "data. If it marks gaps, replace it with NaN."
        )


def _steps_with_data(stack: Array, axis: Axis) -> Array:
    """Which observations to use. If none has data, that is for the caller to refuse."""
    used = np.array([not np.isnan(step).all() for step in stack])
    if used.all() or not used.any():
        return np.ones(len(stack), bool)
    empty = np.flatnonzero(~used)
    names = [f"index {k}" for k in empty[:5]]
    if axis.labels is not None:
        names = [f"{axis.name} = {axis.labels[k]} (index {k})" for k in empty[:5]]
    more = f" and {len(empty) - 5} more" if len(empty) > 5 else ""
    warnings.warn(  # from this one line, so that a fit and its fill say it once
        f"Skipped, with no observed cell, and left empty: the step at {', '.join(names)}{more}.",
        DataWarning,
        stacklevel=1,
    )
    return used


def _warn(message: str) -> None:
    warnings.warn(message, DataWarning, stacklevel=4)
