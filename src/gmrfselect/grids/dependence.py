"""How far and in which direction a fitted field's cells depend on each other."""

from collections.abc import Sequence

import numpy as np

from gmrfselect.arrays import Array
from gmrfselect.grids.model import FittedModel
from gmrfselect.io.axes import Axis
from gmrfselect.lattice import stencils

FADED = 0.05  # the correlation that marks geostatistics' practical range
_MOST_LAG = {1: 4096, 2: 400, 3: 32}
_NOTABLE = 1.15  # the least stretch that is reported


def most_lag(fit: FittedModel) -> int:
    """The longest lag that the fit can speak of."""
    longest = max(fit.shape) // 2 if fit.boundary == "torus" else max(fit.shape) - 1
    return int(np.clip(longest, 1, _MOST_LAG[len(fit.shape)]))


def along(table: Array, axis: int) -> Array:
    """A centred table's values from offset 0 outwards, along one axis."""
    middle = len(table) // 2
    return table[tuple(slice(middle, None) if k == axis else middle for k in range(table.ndim))]


def axis_name(axis: int, ndim: int, grid_axes: Sequence[Axis]) -> str:
    if grid_axes and grid_axes[axis].direction:
        return "north to south" if grid_axes[axis].direction == "north" else "east to west"
    if ndim == 1:
        return "along the series"
    return ("between rows", "between columns")[axis] if ndim == 2 else f"along axis {axis}"


def fading_lag(correlations: Array) -> int | None:
    """The first lag at which the correlation has faded; None if it never does."""
    faded = np.flatnonzero(correlations < FADED)
    return int(faded[0]) if len(faded) else None


def lag_in_view(fit: FittedModel) -> int:
    """A lag that shows the correlation as far as it fades."""
    table, most = fit.correlation(most_lag(fit)), most_lag(fit)
    lags = [fading_lag(along(table, axis)) or most for axis in range(table.ndim)]
    return min(max(*lags, 4) * 5 // 4, most)


def stretch(correlation: Array) -> tuple[float, Array]:
    """The longest axis of the correlation's peak over its shortest, and its direction."""
    offsets = stencils.offsets(correlation.shape)
    distance = np.abs(offsets).max(axis=-1)
    nearest = correlation[distance == 1].max()
    if nearest < 2 * FADED:
        return 1.0, np.eye(correlation.ndim)[0]
    level = max(nearest / 3, correlation[distance == distance.max()].max())
    above = np.maximum(correlation - level, 0).ravel()
    offsets = offsets.reshape(-1, correlation.ndim)
    cell = np.eye(correlation.ndim) / 12  # the spread within a cell, which keeps the ratio finite
    spread = offsets.T * above @ offsets / max(above.sum(), 1e-300) + cell
    lengths, directions = np.linalg.eigh(spread)
    return float(np.sqrt(lengths[-1] / lengths[0])), directions[:, -1]


def in_words(fit: FittedModel) -> dict[str, str]:
    most, ndim, grid_axes = most_lag(fit), len(fit.shape), fit._origin.axes
    table = fit.correlation(most)
    lines = {axis_name(axis, ndim, grid_axes): along(table, axis) for axis in range(ndim)}
    neighbors = (f"{_digits(line[1])} {name}" for name, line in lines.items())
    lags = {name: fading_lag(line) or f"over {most}" for name, line in lines.items()}
    distances = ", ".join(f"{lag} {name}" for name, lag in lags.items())
    facts = {
        "Neighbor correlation": ", ".join(neighbors),
        "Correlation fades at": f"{distances} (in cells, to below {FADED})",
    }
    if ndim > 1:
        facts["Anisotropy"] = _anisotropy(table, grid_axes)
    return facts


def _digits(correlation: float) -> str:
    """With enough decimals to tell it from 1."""
    decimals = int(np.clip(1 - np.floor(np.log10(max(1 - correlation, 1e-12))), 2, 8))
    return f"{correlation:.{decimals}f}"


def _anisotropy(correlation: Array, grid_axes: Sequence[Axis]) -> str:
    ratio, direction = stretch(correlation)
    if ratio < _NOTABLE:
        return "little or none"
    compass = {
        axis.direction: part * np.sign(axis.step)
        for axis, part in zip(grid_axes, direction, strict=False)
        if axis.step
    }
    if correlation.ndim == 2 and {"north", "east"} <= compass.keys():
        bearing = round(np.degrees(np.arctan2(compass["east"], compass["north"]))) % 180
        where = f"{bearing} degrees east of north"
    else:
        direction = direction * np.sign(direction[np.argmax(np.abs(direction))])
        axes = "rows, columns" if correlation.ndim == 2 else "axes 0, 1, 2"
        where = f"({axes}) = ({', '.join(f'{round(part, 1) + 0:g}' for part in direction)})"
    return f"reaches {ratio:.1f} times as far towards {where} as across"
