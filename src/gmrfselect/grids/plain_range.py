"""Noticing fills that the quantity plainly cannot take, such as negative rain."""

import warnings

import numpy as np

from gmrfselect.arrays import Array
from gmrfselect.errors import DataWarning


def plain_range(values: Array) -> tuple[float, float]:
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
    low, high = plain_range(values)
    floor, ceiling = max(low, least - (most - least) / 2), min(high, most + (most - least) / 2)
    counts = {f"below {floor:.4g}": np.sum(fills < floor)}
    counts[f"above {ceiling:.4g}"] = np.sum(fills > ceiling)
    if outside := [f"{count:,} are {where}" for where, count in counts.items() if count]:
        past_a_limit = fills.min() < low or fills.max() > high
        bounds = f"{low:g} {high:g}" if past_a_limit else "LOW HIGH"
        warnings.warn(
            f"Of {len(fills):,} filled values, {' and '.join(outside)}, but the data run from "
            f"{least:.4g} to {most:.4g}. If the quantity has limits, give them, as in --bounds "
            f"{bounds}.",
            DataWarning,
            stacklevel=2,
        )
