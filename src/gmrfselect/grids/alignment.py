"""Laying a grid where a fit's own data lay, and noticing one that is unlike them."""

from typing import Any

import numpy as np

from gmrfselect.arrays import Array
from gmrfselect.grids.inputs import UserGrid, as_grid
from gmrfselect.grids.model import SAMPLED_CELLS, FittedModel, roughness
from gmrfselect.io.axes import Axis
from gmrfselect.io.warning import warn

_SEAM_WIDTH = 128  # cells that are repeated at either side of a global grid


def aligned(fit: FittedModel, x: Any, exclude: Any = None) -> tuple[UserGrid, Array]:
    """``x`` with its axes as in the fit, and the fit's trend there, which broadcasts to it."""
    exclude = fit._exclude if exclude is None else exclude
    grid = as_grid(x, len(fit.shape), fit._origin.axes, exclude, fit.transform)
    start = [_first_line(*pair) for pair in zip(grid.axes, fit._origin.axes, strict=False)]
    mean = fit._trend.on(grid.observations.shape[1:], start)
    if differences := _differences(fit, grid, mean):
        warn(
            f"The fit seems to be of other data: {'; '.join(differences)}. Fills and their "
            "standard deviations may be far off. Check the units, or fit this grid itself."
        )
    return grid, mean


def to_fill(fit: FittedModel, x: Any, exclude: Any) -> tuple[UserGrid, Array]:
    """As ``aligned``, and a grid that goes round the Earth is continued across its seam."""
    grid, mean = aligned(fit, x, exclude)
    for position, axis in enumerate(grid.axes, -len(grid.axes)):
        if axis.period and fit.boundary == "window":
            return _across_seam(grid, mean, position, axis.period)
    return grid, mean


def _across_seam(grid: UserGrid, mean: Array, axis: int, period: int) -> tuple[UserGrid, Array]:
    size, width = grid.observations.shape[axis], min(period // 2, _SEAM_WIDTH)
    before, after = np.arange(-width, 0) % period, np.arange(size, size + width) % period
    lines, cut = np.concatenate([before, np.arange(size), after]), 0
    if size == period:  # cut the ring where it has fewest gaps, so that a draw joins up too
        gaps = np.isnan(np.moveaxis(grid.observations, axis, 0))
        cut = int(np.argmin(gaps.sum(axis=tuple(range(1, gaps.ndim)))))
        lines = (lines + cut) % size
    own = width + (np.arange(size) - cut) % size
    padded = UserGrid(
        grid.observations.take(lines, axis),
        grid.excluded.take(lines, axis),
        grid.axes,
        restore=lambda new, is_std: grid.restore(new.take(own, axis), is_std),
    )
    return padded, mean if mean.size == 1 else mean.take(lines, axis)


def _first_line(axis: Axis, fitted: Axis) -> float:
    """Where a grid starts within the fitted one. One that lies elsewhere is laid on its start."""
    if axis.coordinates is None or fitted.coordinates is None or not _alike(axis, fitted):
        return 0
    if not fitted.step or abs(axis.step / fitted.step - 1) > 0.01:
        return 0
    start = np.rint((axis.coordinates[0] - fitted.coordinates[0]) / fitted.step)
    return float(start) if -len(axis.coordinates) < start < len(fitted.coordinates) else 0


def _alike(axis: Axis, fitted: Axis) -> bool:
    return bool(axis.name) and (axis.name == fitted.name or axis.kind == fitted.kind != "")


def _differences(fit: FittedModel, grid: UserGrid, mean: Array) -> list[str]:
    every = 1 + grid.observations.size // SAMPLED_CELLS
    values = grid.observations.flat[::every]
    trend = np.broadcast_to(mean, grid.observations.shape).flat[::every][~np.isnan(values)]
    values, spread = values[~np.isnan(values)], fit._variance**0.5
    if not len(values):
        return []
    found = []
    if abs(values.mean() - trend.mean()) > 4 * spread:
        found.append(f"its mean is {trend.mean():.4g}, and this grid's {values.mean():.4g}")
    own_spread = np.std(values - trend)
    if own_spread > 3 * spread:
        found.append(f"its standard deviation is {spread:.3g}, and this grid's {own_spread:.3g}")
    old, new = fit._origin.roughness, roughness(grid.observations)
    if old and new and not 1 / 3 < new / old < 3:
        found.append(f"its adjacent cells differ by {old:.3g} on average, and these by {new:.3g}")
    for axis, fitted in zip(grid.axes, fit._origin.axes, strict=False):
        ratio = abs(axis.step / fitted.step) if axis.step and fitted.step else 1
        if _alike(axis, fitted) and not 2 / 3 < ratio < 3 / 2:
            found.append(
                f"its step along '{axis.name}' is {abs(fitted.step):g}, not {abs(axis.step):g}"
            )
    return found
