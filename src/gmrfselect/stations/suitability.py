"""Values that a normal model of the sites does not suit. Only the likeliest cause is named."""

import re
from collections.abc import Sequence

import numpy as np

from gmrfselect import normality
from gmrfselect.arrays import Array
from gmrfselect.estimators.cholesky.stationary import has_enough
from gmrfselect.io.nodata import spell_code, suspect_codes, warn_of_codes
from gmrfselect.io.warning import listed, warn

_ROUND = re.compile(r"-?(\d+|9+\.9+|.*e.*)")


def warn_of_values(
    x: Array, transform: str | None, times: Sequence[object], sites: Sequence[object]
) -> None:
    """``x`` is ``(times, sites)``, in the data's own units."""
    varies = has_enough(x, least=2)
    if not varies.any():
        return
    varying, names = x[:, varies], np.array(sites, object)[varies]
    # A lone value such as 69.3 is no code, however far out it lies.
    codes = [c for c in suspect_codes(x) if np.sum(x == c) > 1 or _ROUND.fullmatch(spell_code(c))]
    if codes:
        warn_of_codes(codes, "The table of series")
    elif doubt := _angles(varying) or _shape(varying, transform, times, names):
        warn(doubt)


def _angles(x: Array) -> str | None:
    """A wind may keep its direction from one time to the next, or from one site to the next."""
    spans = np.nanmax(x, axis=0) - np.nanmin(x, axis=0)
    if np.median(spans) < spans.max() / 2:  # sites of different sizes jump too
        return None
    return normality.angle_warning(x, axes=(0,)) or normality.angle_warning(x, axes=(1,))


def _shape(x: Array, transform: str | None, times: Sequence[object], sites: Array) -> str | None:
    wild = _wild(normality.transformed(x, transform))
    # Sites of very different sizes, as rivers are, would pass for skew.
    relative = np.where(wild, np.nan, x) / np.nanmean(np.abs(x), axis=0)
    skew = None if transform else normality.skew_warning(relative)
    if skew or not wild.any():
        return skew
    places = [f"{x[t, s]:g} at site {sites[s]}, time {times[t]}" for t, s in np.argwhere(wild)]
    return (
        "Some values lie far from what the other sites had, and would spoil the fit: "
        f"{listed(places, 5, '; ')}. If they are mistakes, mend them or make them gaps."
    )


def _wild(x: Array) -> Array:
    """Each site has its own variance, so a value need only be wild among that site's."""
    low, middle, high = np.nanquantile(x, [0.2, 0.5, 0.8], axis=0)
    standard = (x - middle) / np.where(high > low, high - low, np.nanstd(x, axis=0))
    shared = np.isfinite(x).sum(axis=1) > 2
    standard[shared] -= np.nanmedian(standard[shared], axis=1, keepdims=True)
    return normality.wild(standard) | np.apply_along_axis(normality.wild, 0, standard)
