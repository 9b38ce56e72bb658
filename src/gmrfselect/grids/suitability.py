"""Noticing data that the model does not suit, and fills that the quantity cannot take."""

from collections.abc import Sequence
from math import prod

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from gmrfselect import normality
from gmrfselect.arrays import Array
from gmrfselect.grids.inputs import UserGrid
from gmrfselect.io.axes import Axis, spell_label
from gmrfselect.io.nodata import suspect_codes
from gmrfselect.io.warning import listed, warn

_SEARCHED = 2**16  # cells that are searched for wild values and angles
_STRONG = 0.7  # a correlation between successive steps


def warn_of_unsuited_data(grid: UserGrid, transform: str | None) -> None:
    """One finding about the values at most, since a code, angles and skew all look wild too."""
    x = grid.observations
    part = _around_largest_jump(x)
    of_values = None
    if not suspect_codes(normality.untransformed(x[part], transform)):
        if transform is None:
            of_values = normality.angle_warning(x[part], tuple(range(1, x.ndim)))
            of_values = of_values or normality.skew_warning(x.flat[:: 1 + x.size // _SEARCHED])
        of_values = of_values or _wild_warning(grid, part, transform)
    for message in filter(None, (of_values, _steps_warning(x))):
        warn(message)


def _around_largest_jump(x: Array) -> tuple[slice, ...]:
    """The whole of a small grid, or else a part that holds its most suspect cell."""
    if x.size <= _SEARCHED or x.shape[-1] < 2:
        return tuple(slice(0, side) for side in x.shape)
    jumps = np.diff(x)
    np.fmax(np.abs(jumps, out=jumps), 0, out=jumps)
    sides = [min(side, round(_SEARCHED ** (1 / (x.ndim - 1)))) for side in x.shape[1:]]
    sides.insert(0, min(len(x), max(_SEARCHED // prod(sides), 1)))
    centre = np.unravel_index(jumps.argmax(), jumps.shape)
    starts = np.clip(np.subtract(centre, np.array(sides) // 2), 0, np.subtract(x.shape, sides))
    return tuple(slice(start, start + side) for start, side in zip(starts, sides, strict=True))


def _wild_warning(grid: UserGrid, part: tuple[slice, ...], transform: str | None) -> str | None:
    x = grid.observations[part]
    residuals = x - _median_of_neighbors(x)
    found = normality.wild(residuals)
    if found.any():  # on very smooth data a residual can stand out, and yet be less than a slope
        jumps = np.concatenate([np.diff(x, axis=axis).ravel() for axis in range(1, x.ndim)])
        found &= np.abs(residuals) > 5 * np.nanquantile(np.abs(jumps), 0.95)
    if not found.any():
        return None
    cells = np.argwhere(found)[np.argsort(-np.abs(residuals[found]))]
    named = [
        f"{normality.untransformed(x[*cell], transform):.6g} at "
        + _place(grid.axes, cell[1:] + [cut.start for cut in part[1:]])
        for cell in cells
    ]
    return (
        f"Wild cells, far from all around them, spoil the fit: {listed(named, 5)}. If they "
        "are errors, make them gaps or --exclude them."
    )


def _median_of_neighbors(x: Array) -> Array:
    """NaN where fewer than three are observed."""
    shape, reach = x.shape[1:], 2 if x.ndim == 2 else 1
    padded = np.pad(x, [(0, 0)] + [(reach, reach)] * len(shape), constant_values=np.nan)
    around = sliding_window_view(padded, (1, *[2 * reach + 1] * len(shape))).reshape(*x.shape, -1)
    ranked = np.sort(np.delete(around, around.shape[-1] // 2, axis=-1))  # NaN goes last
    count = np.count_nonzero(~np.isnan(ranked), axis=-1, keepdims=True)
    middle = np.take_along_axis(ranked, np.concatenate([(count - 1) // 2, count // 2], -1), -1)
    return np.where(count[..., 0] >= 3, middle.mean(axis=-1), np.nan)


def _place(axes: Sequence[Axis], cell: Array) -> str:
    if any(axis.labels is None for axis in axes):
        return f"index {cell.tolist()}"
    labels = (spell_label(np.asarray(axis.labels)[k]) for axis, k in zip(axes, cell, strict=True))
    return f"({', '.join(f'{a.name} {b}'.strip() for a, b in zip(axes, labels, strict=True))})"


def _steps_warning(x: Array) -> str | None:
    """Observations are taken as independent, so each is filled with no help from the others."""
    if len(x) < 3 or x.ndim > 3:
        return None
    sample = x[:100].reshape(min(len(x), 100), -1)[:, :: 1 + x[0].size // 10_000]
    steps = np.ma.masked_invalid(sample).anom(axis=1).filled(np.nan)
    both = ~np.isnan(steps[1:] + steps[:-1])
    later, earlier = steps[1:][both], steps[:-1][both]
    spread = np.linalg.norm(later) * np.linalg.norm(earlier)
    if both.sum() < 100 or later @ earlier <= _STRONG * spread:
        return None
    return (
        f"Successive steps correlate at {later @ earlier / spread:.2f}, but each is fitted and "
        f"filled apart. To use them together, add --ndim {x.ndim} (in Python, ndim={x.ndim})."
    )


def _plain_range(values: Array) -> tuple[float, float]:
    """Limits that the data appear to obey; infinite where they show none.

    A limit is 0 for data of one sign, 1 or 100 for shares and percentages, or an extreme that 2%
    of the cells reach.
    """
    least, most = float(np.nanmin(values)), float(np.nanmax(values))
    piled_up = max(0.02 * np.count_nonzero(~np.isnan(values)), 5)
    low = 0.0 if least >= 0 else -np.inf
    high = 0.0 if most <= 0 else np.inf
    if least >= 0:
        high = next((limit for limit in (1.0, 100.0) if 0.9 * limit <= most <= limit), np.inf)
    if np.count_nonzero(values == least) >= piled_up:
        low = least
    if np.count_nonzero(values == most) >= piled_up:
        high = most
    return low, high


def warn_of_implausible_fills(values: Array, filled: Array) -> None:
    """Of fills past a plain limit, or past the data by half their range."""
    fills = filled[np.isnan(values) & ~np.isnan(filled)]
    if not len(fills) or np.isnan(values).all():
        return
    least, most = np.nanmin(values), np.nanmax(values)
    low, high = _plain_range(values)
    floor, ceiling = max(low, least - (most - least) / 2), min(high, most + (most - least) / 2)
    counts = {f"below {floor:.4g}": np.sum(fills < floor)}
    counts[f"above {ceiling:.4g}"] = np.sum(fills > ceiling)
    if outside := [f"{count:,} are {where}" for where, count in counts.items() if count]:
        past_a_limit = fills.min() < low or fills.max() > high
        bounds = f"{low:g} {high:g}" if past_a_limit else "LOW HIGH"
        warn(
            f"Of {len(fills):,} filled values, {' and '.join(outside)}, but the data run from "
            f"{least:.4g} to {most:.4g}. If the quantity has limits, give them, as in --bounds "
            f"{bounds}."
        )


def warn_of_lasting_gaps(grid: UserGrid) -> None:
    """Of cells that are empty at every step, if there are far more than chance would leave."""
    gaps = grid.gaps.reshape(len(grid.observations), -1)
    lasting, by_chance = gaps.all(axis=0).sum(), gaps.shape[1] * gaps.mean(axis=1).prod()
    if len(gaps) > 2 and lasting > 10 * by_chance + 10:
        warn(
            f"{lasting:,} cells are empty at every step, and were filled. If they are outside the "
            "field, as land is for the sea, add --exclude MASK."
        )
