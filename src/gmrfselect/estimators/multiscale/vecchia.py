"""Vecchia's approximate likelihood, from a sample of the cells at each scale.

The observed cells are shuffled, so the first few are far apart and the later ones fall between
them. The list is cut into scales, and each cell is predicted from its nearest in the earlier ones.
Gaps, outlines and the size of the grid then need no special case.
"""

from typing import NamedTuple

import numpy as np

from gmrfselect.arrays import Array, Shape, blocks

NEIGHBORS = 24
CELLS_PER_SCALE = 800
GROWTH = 1.6  # of the list of cells, from one scale to the next
_SHIFTS, _MEMBERS_PER_SHIFT = 12, 10_000  # of the gaps, to hide cells under
_JITTER = 1e-13  # of the variance; the covariance itself is rounded at about this level


class Predictions(NamedTuple):
    """For each term, how its cell is predicted under some covariance."""

    error: Array
    variance: Array
    filter: Array  # gives the error from the term's values
    whitened: Array  # the neighbors' values times their inverse covariance; 0 for the cell


class Vecchia:
    """The terms for ``x``, shaped ``(n, *shape)`` with NaN for gaps.

    A term lists its neighbors and then its cell. Where there are too few neighbors, the places
    left are filled by stand-ins that are independent of everything.

    With ``around_gaps`` the terms make no likelihood. Each predicts a cell that is hidden in the
    shape of a gap, from that many neighbors.
    """

    def __init__(self, x: Array, around_gaps: int = 0) -> None:
        shape = x.shape[1:]
        cells = np.random.default_rng(0).permutation(np.argwhere(~np.isnan(x)))
        members, self.weights = (
            _terms_like_gaps(cells, x, around_gaps) if around_gaps else _terms(cells, shape)
        )
        self._cells, self._observed = x.size, len(cells)
        present = members >= 0
        self.values = np.where(present, x[tuple(cells[members].T)].T, 0)
        self._table_shape = tuple(2 * side - 1 for side in shape)
        self._size = size = int(np.prod(self._table_shape))
        place = np.ravel_multi_index(tuple(cells[members, 1:].T), self._table_shape).T
        self._lags = place[:, :, None] - place[:, None] + size // 2
        self._lags[~(present[:, :, None] & present[:, None])] = size  # past the table: 0
        own = np.arange(members.shape[1])
        self._lags[:, own, own] = size // 2

    def predictions(self, covariance: Array) -> Predictions:
        table = np.append(covariance.ravel(), 0)
        table[self._size // 2] *= 1 + _JITTER
        variance = np.empty(len(self.values))
        filters, whitened = np.ones(self.values.shape), np.zeros(self.values.shape)
        for part in blocks(len(self.values), self._lags[0].size, budget=2**16):
            matrix = np.take(table, self._lags[part])
            right = np.stack([matrix[:, :-1, -1], self.values[part, :-1]], axis=-1)
            solved = np.linalg.solve(matrix[:, :-1, :-1], right)
            filters[part, :-1], whitened[part, :-1] = -solved[..., 0], solved[..., 1]
            variance[part] = np.vecdot(filters[part], matrix[:, -1])
        return Predictions(np.vecdot(filters, self.values), variance, filters, whitened)

    def misfit(self, found: Predictions) -> float:
        """The negative log-likelihood, less a constant."""
        if not found.variance.min() > 0:
            return np.inf
        return float(self.weights @ (np.log(found.variance) + found.error**2 / found.variance) / 2)

    def best_factor(self, found: Predictions) -> float:
        """The multiple of the covariance that fits best."""
        return float(np.average(found.error**2 / found.variance, weights=self.weights))

    def information(self, frequencies: Array) -> Array:
        """Roughly, the density of Fisher's information on the log spectrum at each frequency."""
        radius = np.linalg.norm(frequencies, axis=1) / np.pi
        needed = np.maximum(self._cells * np.minimum(radius, 1) ** frequencies.shape[1], 1)
        resolving = np.minimum(needed, self._observed)  # the list's length at that scale
        taken = np.minimum(CELLS_PER_SCALE / ((1 - 1 / GROWTH) * resolving), 1)
        return self._cells / 2 * resolving / needed * np.sqrt(taken)

    def gradient(self, found: Predictions) -> Array:
        """Of the misfit, by the covariance at each lag."""
        scaled_error = found.error / found.variance
        through_variance = self.weights * (1 / found.variance - scaled_error**2) / 2
        through_error = self.weights * scaled_error
        left = through_variance[:, None] * found.filter - through_error[:, None] * found.whitened
        by_pair = left[:, :, None] * found.filter[:, None]
        by_lag = np.bincount(self._lags.ravel(), by_pair.ravel(), self._size + 1)
        return by_lag[:-1].reshape(self._table_shape)


def _terms(cells: Array, shape: Shape) -> tuple[Array, Array]:
    """Each term's members as indices into ``cells``, with -1 for a stand-in; and its weight."""
    members, weights = [np.array([[-1] * NEIGHBORS + [0]])], [np.ones(1)]
    start = 1
    while start < len(cells):
        stop = min(max(int(GROWTH * start), start + 1), len(cells))
        taken = np.arange(start, min(stop, start + CELLS_PER_SCALE))
        members.append(_members(cells, shape, np.arange(start), taken, NEIGHBORS))
        # Between counting every scale alike and counting every cell alike.
        weights.append(np.full(len(taken), np.sqrt((stop - start) / len(taken))))
        start = stop
    return np.concatenate(members), np.concatenate(weights)


def _terms_like_gaps(cells: Array, x: Array, neighbors: int) -> tuple[Array, Array]:
    """As ``_terms``. The gaps are shifted at random, and hide the cells that they then cover."""
    generator, gaps, found = np.random.default_rng(0), np.isnan(x), []
    for _ in range(_SHIFTS):
        shifted = np.roll(gaps, generator.integers(x.shape), tuple(range(x.ndim)))
        hidden = shifted[tuple(cells.T)]
        taken = np.flatnonzero(hidden)[: _MEMBERS_PER_SHIFT // neighbors]
        found.append(_members(cells, x.shape[1:], np.flatnonzero(~hidden), taken, neighbors))
    members = np.concatenate(found)
    return members, np.ones(len(members))


def _members(cells: Array, shape: Shape, known: Array, taken: Array, count: int) -> Array:
    """For each of ``taken``, its nearest among ``known`` in its own observation, and itself."""
    from scipy.spatial import KDTree

    apart = 2 * sum(shape)  # further than any two cells of one observation
    scale = np.array([apart, *[1.0] * len(shape)])
    tree = KDTree(cells[known] * scale, balanced_tree=False, compact_nodes=False)
    _, nearest = tree.query(cells[taken] * scale, count, distance_upper_bound=apart / 2)
    return np.column_stack([np.append(known, -1)[nearest], taken])
