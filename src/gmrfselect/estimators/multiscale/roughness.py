"""How much rougher a grid is near each cell than on the whole."""

import numpy as np
from scipy import ndimage

from gmrfselect.arrays import Array

_SHRINKAGE = 0.3  # the weight of the next wider area, where one with all its data has 1


def local_roughness(filled: Array, observed: Array, torus: bool) -> Array:
    """The mean squared curvature of the data nearby, over that of all the data."""
    mode = "wrap" if torus else "nearest"
    squares = ndimage.laplace(filled, mode=mode) ** 2
    used = observed.copy()
    if not torus:
        used &= ndimage.binary_erosion(np.ones(observed.shape, bool))
    if not squares.any(where=used):
        return np.ones(filled.shape)
    # A fill is smoother than data, so each cell is compared with those beside as many gaps.
    cross = ndimage.generate_binary_structure(filled.ndim, 1)
    gaps_beside = ndimage.correlate((~observed).astype(np.uint8), cross, mode=mode)[used]
    squares = squares[used]
    typical = (np.bincount(gaps_beside, squares) + squares.mean()) / (np.bincount(gaps_beside) + 1)
    ratios = np.zeros(filled.shape, np.float32)
    ratios[used] = squares / typical[gaps_beside]
    weights = used.astype(np.float32)
    nearby = _nearby_mean(_halved(ratios), _halved(weights), _SHRINKAGE * float(weights.mean()))
    return _doubled(nearby, filled.shape) / ratios[used].mean()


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
