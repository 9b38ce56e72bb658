"""How well a fill does on known cells that are hidden in the shapes of the real gaps."""

import warnings
from collections.abc import Callable
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from gmrfselect.arrays import Array
from gmrfselect.estimators.interpolation.splines import thin_plate
from gmrfselect.grids.fills import Filling
from gmrfselect.grids.model import FittedModel
from gmrfselect.normal import Z
from gmrfselect.normality import untransformed, untransformed_moments

_LONGEST_SIDE = {1: 100_000, 2: 600, 3: 32}  # of the part that is checked
_ENOUGH, _MOST = 0.08, 0.25  # shares of the observed cells to hide
_PLACEMENTS = 200


class Check(NamedTuple):
    hidden: int
    shape: tuple[int, ...]  # of the part of the grid that was used
    rmse: float
    coverage: float
    spline_rmse: float

    def __str__(self) -> str:
        size = " x ".join(map(str, self.shape))
        return (
            f"Check: {self.hidden:,} known cells of {size} were hidden in the shapes of the gaps.\n"
            f"{'':<22}{'RMSE':>10}{'95% intervals cover':>22}\n"
            f"{'This fill':<22}{self.rmse:>10.4g}{self.coverage:>22.1%}\n"
            f"{'Thin-plate spline':<22}{self.spline_rmse:>10.4g}{'-':>22}"
        )


def check(
    filling: Filling,
    gaps: Array,
    refit: Callable[[Array], FittedModel] | None,
    bounds: tuple[float, float],
) -> Check | None:
    """``gaps`` marks the cells to be filled. None if no known cell can be hidden like them.

    ``refit`` takes transformed values, and keeps the hidden cells out of the fit too. A grid so
    large that only a part is checked keeps its own fit, on which they have next to no bearing.
    """
    part = _typical_part(gaps)
    observations = filling.grid.observations
    truth = observations[:, *part]
    generator = np.random.default_rng(0)
    pairs = zip(gaps[:, *part], ~np.isnan(truth), strict=True)
    hidden = np.array([like_gaps(real, observed, generator) for real, observed in pairs])
    if not hidden.any():
        return None
    x, fit, whole = np.where(hidden, np.nan, truth), filling.fit, truth.shape == observations.shape
    trend = np.broadcast_to(filling.trend, observations.shape[1:])[part]
    if refit and whole:
        with warnings.catch_warnings(action="ignore"):  # the real fit has given them
            fit = refit(x)
        trend = fit._trend.on(x.shape[1:])
    found = []
    for one, known, cells in zip(x, truth, hidden, strict=True):
        if cells.any():
            mean, std = fit._gmrf.fill(one - trend, with_std=True)
            spline = thin_plate(one, torus=fit.boundary == "torus")
            found.append([values[cells] for values in (known, mean + trend, std, spline)])
    known, mean, std, spline = np.concatenate(found, axis=1)
    transform = filling.fit.transform
    known, spline = untransformed(known, transform), untransformed(spline, transform)
    mean, std = untransformed_moments(mean, std, transform)
    error, spline_error = np.clip(mean, *bounds) - known, np.clip(spline, *bounds) - known
    return Check(
        hidden=len(error),
        shape=x.shape[1:],
        rmse=float(np.sqrt(np.mean(error**2))),
        coverage=float(np.mean(np.abs(error) <= Z * std)),
        spline_rmse=float(np.sqrt(np.mean(spline_error**2))),
    )


def like_gaps(gaps: Array, observed: Array, generator: np.random.Generator) -> Array:
    """Observed cells under the gaps' mirror images and then, until there are enough, under copies.

    A mirror image keeps a gap at the edge an edge. Shapes are taken whole, and apart from each
    other, so that they are no wider than the real ones.
    """
    hidden, known = np.zeros(gaps.shape, bool), int(observed.sum())
    axes = tuple(range(gaps.ndim))
    for placement in range(_PLACEMENTS if gaps.any() else 0):
        if placement <= gaps.ndim:
            moved = np.flip(gaps, None if placement == 0 else placement - 1)
        else:
            moved = np.roll(gaps, generator.integers(gaps.shape), axes)
        labels, count = ndimage.label(moved & observed)
        sizes = np.bincount(labels.ravel())
        touching = np.unique(labels[ndimage.binary_dilation(hidden)])
        shapes = generator.permutation(np.setdiff1d(np.arange(1, count + 1), touching))
        fitting = np.cumsum(sizes[shapes]) <= _MOST * known - hidden.sum()
        if not hidden.any() and len(shapes) and sizes[shapes[0]] <= 0.6 * known:
            fitting[0] = True  # a single wide gap is better checked harshly than not at all
        hidden |= np.isin(labels, shapes[fitting])
        if hidden.sum() >= _ENOUGH * known:
            break
    return hidden


def _typical_part(gaps: Array) -> tuple[slice, ...]:
    """The whole of a small grid, or else the part whose share of gaps is most typical."""
    longest = _LONGEST_SIDE[gaps.ndim - 1]
    cuts = [
        [slice(start, start + longest) for start in range(0, max(side - longest, 0) + 1, longest)]
        for side in gaps.shape[1:]
    ]
    parts = [part for part in product(*cuts) if gaps[:, *part].any()]
    if not parts:  # the gaps are all in the remainder at the far end
        return tuple(slice(-longest, None) for _ in cuts)
    share = gaps.mean()
    return min(parts, key=lambda part: abs(gaps[:, *part].mean() - share))
