"""Turning whatever a user passes as a grid into an array, and results back into its form."""

from collections.abc import Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from gmrfselect.arrays import Array, Shape
from gmrfselect.errors import InputError
from gmrfselect.grids.forms import InGivenForm, as_layer
from gmrfselect.grids.times import placed_in_time
from gmrfselect.io.axes import Axis, arrange, warn_of_uneven_axes
from gmrfselect.io.grid_file import Layer
from gmrfselect.io.nodata import suspect_codes, warn_of_codes
from gmrfselect.io.warning import listed, warn
from gmrfselect.normality import transformed


@dataclass(frozen=True)
class UserGrid:
    """A user's grid as the mathematics takes it.

    ``restore(new, is_std)`` takes over an array shaped like the observations, and gives it in the
    user's form, with the observed cells as they were, or 0 if ``is_std``.
    """

    observations: Array  # (n, *shape), transformed, NaN if not used; maybe a view, so never write
    excluded: Array  # likewise shaped: the cells that are neither used nor filled
    axes: tuple[Axis, ...]  # of the lattice
    restore: InGivenForm

    @property
    def gaps(self) -> Array:
        """The cells to fill."""
        return np.isnan(self.observations) & ~self.excluded


def as_grid(
    x: Any,
    ndim: int,
    fitted: Sequence[Axis] = (),
    exclude: Any = None,
    transform: str | None = None,
) -> UserGrid:
    """Time goes first, and labelled axes run as the ``fitted`` ones do. Empty steps are left out.

    ``x`` and ``exclude`` are arrays, lists, pandas or xarray objects, or layers read from a file.
    """
    if isinstance(ndim, bool) or not isinstance(ndim, int | np.integer) or not 1 <= ndim <= 3:
        raise InputError(f"ndim is {ndim!r}. Lattices have 1, 2 or 3 axes.")
    layer, in_given_form = as_layer(x, ndim)
    is_column = ndim == 1 and (isinstance(x, Layer) or hasattr(x, "iloc"))
    values, axes = _with_axes(layer, squeeze=is_column or layer.values.ndim > ndim + 1)
    _check(values, ndim, in_file=isinstance(x, Layer))
    excluded = np.broadcast_to(False, values.shape)
    usable = values
    if exclude is not None and exclude is not False:
        excluded = _excluded(exclude, values.shape, axes, ndim)
        usable = np.where(excluded, np.nan, values)
    arrangement = arrange(axes, ndim, fitted)
    if not isinstance(x, Layer):  # a file's reader has said these, in terms of the file
        warn_of_codes(suspect_codes(usable), "The grid")
        warn_of_uneven_axes(arrangement.axes[-ndim:], "the grid")
    arranged = arrangement.apply(transformed(usable, transform))
    stack = arranged if arranged.ndim > ndim else arranged[None]
    used = _steps_with_data(stack, arrangement.axes[0])

    def restore(new: Array, is_std: bool) -> Any:
        if not used.all():
            new, partial = np.full(stack.shape, np.nan), new
            new[used] = partial
        new = arrangement.undo(new.reshape(arranged.shape))
        new[excluded] = np.nan
        np.copyto(new, 0.0 if is_std else values, where=~np.isnan(values))
        return in_given_form(new.reshape(layer.values.shape), is_std)

    steps = slice(None) if used.all() else used
    mask = arrangement.apply(excluded).reshape(stack.shape)
    grid = UserGrid(stack[steps], mask[steps], arrangement.axes[-ndim:], restore)
    for position in range(ndim):
        grid = _with_every_time(grid, position)
    return grid


def _with_axes(layer: Layer, squeeze: bool) -> tuple[Array, tuple[Axis, ...]]:
    values, axes = layer.values, layer.axes or (Axis(),) * layer.values.ndim
    if not squeeze:
        return values, axes
    return values.squeeze(), tuple(
        a for a, size in zip(axes, values.shape, strict=True) if size != 1
    )


def _excluded(exclude: Any, shape: Shape, axes: Sequence[Axis], ndim: int) -> Array:
    """The mask, laid as the grid is. One with fewer axes holds at every step."""
    try:
        layer = as_layer(exclude, ndim)[0]
    except InputError as error:
        raise InputError(
            f"The cells to exclude must be a grid of true and false. {error}"
        ) from None
    mask, own_axes = _with_axes(layer, squeeze=layer.values.shape != shape)
    count = min(mask.ndim, len(shape))
    covered = sorted(arrange(axes, count).permutation[-count:])
    models = [axes[k] for k in covered]
    expected = tuple(shape[k] for k in covered)
    if mask.ndim == len(covered):
        arrangement = arrange(own_axes, count, models)
        mask, own_axes = arrangement.apply(mask), arrangement.axes
    if mask.shape != expected:
        raise InputError(
            f"The mask of cells to exclude has shape {mask.shape}, but the grid has {shape}. Give "
            "a mask of the same cells."
        )
    for own, model in zip(own_axes, models, strict=True):
        if _lie_apart(own, model):
            raise InputError(
                f"The mask of cells to exclude lies elsewhere along '{model.name}' than the grid. "
                "Give a mask of the same cells."
            )
    others = [k for k in range(len(shape)) if k not in covered]
    return np.broadcast_to(np.expand_dims(np.nan_to_num(mask) != 0, others), shape)


def _lie_apart(axis: Axis, other: Axis) -> bool:
    first, second = axis.coordinates, other.coordinates
    if first is None or second is None or not (axis.direction and other.direction):
        return False
    apart = (first - second + 180) % 360 - 180 if other.kind == "longitude" else first - second
    return bool(np.abs(apart).max() > np.abs(np.diff(second)).min() / 2)


def _with_every_time(grid: UserGrid, position: int) -> UserGrid:
    """In time order along one axis of the lattice, if that is time. Absent times are excluded."""
    placed = placed_in_time(grid.axes[position], grid.observations.size, len(grid.axes) == 1)
    if placed is None:
        return grid
    axis, places = placed
    shape = list(grid.observations.shape)
    shape[position + 1] = places.max() + 1
    given: Any = (*[slice(None)] * (position + 1), places)
    observations, excluded = np.full(shape, np.nan), np.ones(shape, bool)
    observations[given], excluded[given] = grid.observations, grid.excluded
    axes = (*grid.axes[:position], axis, *grid.axes[position + 1 :])
    return UserGrid(observations, excluded, axes, lambda new, std: grid.restore(new[given], std))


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
        warn(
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


def _steps_with_data(stack: Array, axis: Axis) -> Array:
    """Which observations to use. If none has data, that is for the caller to refuse."""
    used = np.array([not np.isnan(step).all() for step in stack])
    if used.all() or not used.any():
        return np.ones(len(stack), bool)
    empty = np.flatnonzero(~used)
    names = [f"index {k}" for k in empty]
    if axis.labels is not None:
        names = [f"{axis.name} = {axis.labels[k]} (index {k})" for k in empty]
    warn(f"Skipped, with no observed cell, and left empty: the step at {listed(names, 5)}.")
    return used
