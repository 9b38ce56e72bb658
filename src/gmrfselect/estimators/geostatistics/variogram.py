"""Empirical variograms: lag by lag on a lattice, and pair by pair at scattered sites."""

from math import prod
from typing import NamedTuple

import numpy as np

from gmrfselect.arrays import Array, Shape, blocks
from gmrfselect.errors import InputError
from gmrfselect.lattice import stencils

_BINS_AT_SITES = 15  # as in R's gstat


class Variogram(NamedTuple):
    distances: Array
    pairs: Array
    values: Array  # (batch, bins)


def half_lags(shape: Shape, max_lag: float) -> Array:
    """One of each pair of lags ``±h`` that fit in the lattice, up to a length."""
    reach = np.minimum(np.array(shape) - 1, int(max_lag))
    lags = stencils.offsets(tuple(2 * reach + 1)).reshape(-1, len(shape))
    lags = lags[len(lags) // 2 + 1 :]
    return lags[np.linalg.norm(lags, axis=1) <= max_lag]


def empirical(x: Array, max_lag: float, bins: str, robust: bool) -> Variogram:
    """The semivariogram of ``(batch, n, *shape)``.

    ``bins`` is "exact", for one at each distance up to ``max_lag``; or [1, 2), [2, 3), ... below
    it, each placed at its "midpoint" or at the "mean" distance of its pairs. ``robust`` selects
    the estimator of Cressie and Hawkins (1980) over Matheron's. Only a batch of one may have gaps,
    since they change the bins.
    """
    n, shape = x.shape[1], x.shape[2:]
    lags = half_lags(shape, max_lag if bins == "exact" else max_lag - 1e-9)
    gaps = bool(np.isnan(x).any())
    if gaps:
        (observed,) = np.moveaxis(~np.isnan(x), 1, -1)
        counts = np.array([np.sum(np.logical_and(*_ends(observed, h))) for h in lags.tolist()])
        lags, counts = lags[counts > 0], counts[counts > 0]
    else:
        counts = n * (shape - np.abs(lags)).prod(axis=1)
    if not len(lags):
        raise InputError(f"No two observed cells are within {max_lag:g} cells. Raise 'max_lag'.")
    length = np.linalg.norm(lags, axis=1)
    distances, bin_of = np.unique(
        length if bins == "exact" else length // 1 + 0.5, return_inverse=True
    )
    pairs = np.bincount(bin_of, counts)
    if bins == "mean":
        distances = np.bincount(bin_of, counts * length) / pairs
    means = np.empty((len(x), len(distances)))
    for part in blocks(len(x), x[0].size, budget=2**17):
        means[part] = _sums(x[part], lags, bin_of, robust=robust, gaps=gaps).T / pairs
    return _from_means(distances, pairs, means, robust)


def at_sites(values: Array, distances: Array, max_lag: float, bins: str, robust: bool) -> Variogram:
    """Of one data set, in bins of equal width. ``distances`` are in the order of ``pdist``."""
    from scipy.spatial.distance import pdist

    width = max_lag / _BINS_AT_SITES
    bin_of = np.maximum(np.ceil(distances / width - 1e-9), 1).astype(int)  # edges count downwards
    near = bin_of <= _BINS_AT_SITES
    used, bin_of, pairs = np.unique(bin_of[near], return_inverse=True, return_counts=True)
    if len(used) < 2:
        raise InputError(
            f"Too few observed sites are within {max_lag:g} of each other. Raise 'max_lag'."
        )
    terms = pdist(values[:, None])[near] ** (0.5 if robust else 2)
    places = (
        (used - 0.5) * width if bins == "midpoint" else np.bincount(bin_of, distances[near]) / pairs
    )
    return _from_means(places, pairs, np.bincount(bin_of, terms)[None] / pairs, robust)


def _from_means(distances: Array, pairs: Array, means: Array, robust: bool) -> Variogram:
    return Variogram(distances, pairs, means**4 / (0.914 + 0.988 / pairs) if robust else means / 2)


def _ends(cells: Array, lag: list[int]) -> tuple[Array, Array]:
    """The two ends of every pair at a lag, for a lattice on the first axes."""
    head = cells[tuple(slice(h, None) if h >= 0 else slice(h) for h in lag)]
    tail = cells[tuple(slice(-h) if h > 0 else slice(-h, None) for h in lag)]
    return head, tail


def _sums(x: Array, lags: Array, bin_of: Array, *, robust: bool, gaps: bool) -> Array:
    # With the batch last, each lag is a few passes over long contiguous runs.
    cells = np.ascontiguousarray(np.moveaxis(x, (0, 1), (-1, -2)))
    sums, scratch, ones = np.zeros((bin_of.max() + 1, len(x))), np.empty(x.size), np.ones(x[0].size)
    for lag, index in zip(lags.tolist(), bin_of.tolist(), strict=True):
        head, tail = _ends(cells, lag)
        terms = scratch[: prod(head.shape)]
        np.subtract(head, tail, out=terms.reshape(head.shape))
        if gaps:
            terms[np.isnan(terms)] = 0
        if robust:
            np.sqrt(np.abs(terms, out=terms), out=terms)
        else:
            np.square(terms, out=terms)
        sums[index] += ones[: len(terms) // len(x)] @ terms.reshape(-1, len(x))
    return sums
