"""How much rougher a grid is near each cell than on the whole."""

import numpy as np
from scipy import ndimage

from gmrfselect.arrays import Array

_SHRINKAGE = 0.3  # the weight of the next wider area, where one with all its data has 1


def local_roughness(
    filled: Array, observed: Array, weights: Array, torus: bool
) -> tuple[Array, float]:
    """The mean square of the filtered data near each cell, over that of all the data.

    Also that mean square itself, at the cells with fewest gaps beside them.
    """
    mode = "wrap" if torus else "nearest"
    used = observed.copy()
    for axis, side in enumerate(() if torus else weights.shape):
        lines, reach = np.moveaxis(used, axis, 0), side // 2
        lines[:reach] = lines[max(len(lines) - reach, 0) :] = False
    squares = ndimage.correlate(filled, weights, mode=mode)[used] ** 2
    if not squares.any():
        return np.ones(filled.shape), 0.0
    # A fill is smoother than data, so each cell is compared with those beside as many gaps.
    cross = ndimage.generate_binary_structure(filled.ndim, 1)
    gaps_beside = ndimage.correlate((~observed).astype(np.uint8), cross, mode=mode)[used]
    typical = (np.bincount(gaps_beside, squares) + squares.mean()) / (np.bincount(gaps_beside) + 1)
    ratios = np.zeros(filled.shape, np.float32)
    ratios[used] = squares / typical[gaps_beside]
    present = used.astype(np.float32)
    nearby = _nearby_mean(_halved(ratios), _halved(present), _SHRINKAGE * float(present.mean()))
    return _doubled(nearby, filled.shape) / ratios[used].mean(), float(typical[gaps_beside.min()])


def _nearby_mean(totals: Array, weights: Array, shrinkage: float) -> Array:
    """Shrunk towards the mean over twice the distance, which takes over where there are no data."""
    if max(totals.shape) <= 2:
        return np.full(totals.shape, totals.sum() / weights.sum())
    wider = _doubled(_nearby_mean(_halved(totals), _halved(weights), shrinkage), totals.shape)
    totals, weights = (ndimage.gaussian_filter(a, 1, mode="constant") for a in (totals, weights))
    return (totals + shrinkage * wider) / (weights + shrinkage)


def _halved(values: Array) -> Array:
    for axis in range(values.ndim):
        smooth = ndimage.correlate1d(values, np.array([1, 3, 3, 1]) / 8, axis, origin=-1)
        values = smooth.take(range(0, values.shape[axis], 2), axis)
    return values


def _doubled(values: Array, shape: tuple[int, ...]) -> Array:
    for axis, side in enumerate(shape):
        repeated = values.take(np.arange(side) // 2, axis)
        values = ndimage.correlate1d(repeated, np.array([1, 2, 1]) / 4, axis, mode="nearest")
    return values
