"""The covariance of greatest likelihood for complete windows of mean zero, with no nugget."""

import numpy as np

from gmrfselect.arrays import Array
from gmrfselect.estimators.geostatistics.density import distinct_lags, halves
from gmrfselect.estimators.geostatistics.search_space import (
    COSINE,
    KAPPA,
    RANGE,
    RUGGED,
    SINE,
    correlation_at,
    lattice_extent,
)

_STEPS = np.array([0.0125, 0.025, 0.05, 0.05, 1])  # of the grid, on which the nugget stays 0


def grid_search(family: str, x: Array, isotropic: bool) -> tuple[Array, Array]:
    """Each data set's best point, and its deviance, by a pattern search on a fine grid.

    Each data set goes its own way, but those that visit the same point share its factorisation.
    """
    search = _PatternSearch(GridDeviance(family, x), np.array(lattice_extent(x.shape[2:]).bounds()))
    axes = np.eye(5, dtype=int)
    moves = [axes[RANGE]]
    if family == "matern":  # range and kappa trade off along a ridge
        moves = [a * axes[RANGE] + b * axes[KAPPA] for a, b in ((2, 0), (0, 1), (2, -1), (4, -1))]
    if not isotropic:
        moves += [axes[COSINE], axes[SINE]]
    rugged = family in RUGGED
    search.scan_ranges(stride=4 if rugged else 32)
    for stride in (2, 1) if rugged and isotropic else (16, 8, 4, 2, 1):
        search.descend(stride * np.array(moves))
    return search.points * _STEPS, search.values


class GridDeviance:
    """-2 log-likelihood, up to a constant, at grid points; remembers what it has computed."""

    def __init__(self, family: str, x: Array) -> None:
        self.family, self.count, self.n, self.size = family, len(x), x.shape[1], x[0].size
        self.lags, self.parts = distinct_lags(x.shape[2:]), halves(x, x.shape[2:])
        self.known: dict[tuple[int, ...], dict[int, float]] = {}

    def __call__(self, rows: Array, points: Array) -> Array:
        """The deviance of each data set ``rows[k]`` at the grid's point ``points[k]``."""
        values = np.empty(len(rows))
        distinct, which = np.unique(points, axis=0, return_inverse=True)
        groups = np.split(np.argsort(which.ravel()), np.bincount(which.ravel()).cumsum()[:-1])
        for point, group in zip(distinct, groups, strict=True):
            known = self.known.setdefault(tuple(point), {})
            new = [row for row in rows[group].tolist() if row not in known]
            if new:
                known.update(zip(new, self._compute(point, new), strict=True))
            values[group] = [known[row] for row in rows[group].tolist()]
        return values

    def _compute(self, point: Array, rows: list[int]) -> Array:
        from scipy.linalg import lapack

        by_lag = correlation_at(self.family, point * _STEPS).at(self.lags)
        log_det, squares = 0.0, np.zeros(len(rows))
        for part in self.parts:
            matrix = part.matrix(by_lag)
            root, failed = lapack.dpotrf(matrix, lower=True, overwrite_a=True, clean=False)
            if failed:
                return np.full(len(rows), np.inf)
            white, _ = lapack.dtrtrs(root, part.data[rows].reshape(-1, len(root)).T, lower=True)
            log_det += 2 * np.log(np.diag(root)).sum()
            squares += (white.T.reshape(len(rows), -1) ** 2).sum(axis=1)
        return self.n * log_det + self.size * np.log(squares)


class _PatternSearch:
    """The best grid point so far for each data set, and its deviance."""

    def __init__(self, deviance: GridDeviance, bounds: Array) -> None:
        self.low, self.high = np.round(bounds / _STEPS).astype(int)
        self.deviance, self.everyone = deviance, np.arange(deviance.count)
        self.points = np.zeros((deviance.count, 5), int)
        self.values = np.full(deviance.count, np.inf)

    def scan_ranges(self, stride: int) -> None:
        count = len(range(self.low[RANGE], self.high[RANGE], stride))
        candidates = np.repeat(self.points[:, None], count, axis=1)
        candidates[..., RANGE] = stride * (self.low[RANGE] // stride + 1 + np.arange(count))
        self._try(self.everyone, candidates)

    def descend(self, moves: Array) -> None:
        """Take the best of the moves, forwards or backwards, until none helps."""
        rows = self.everyone
        while len(rows):
            rows = self._try(rows, self.points[rows, None] + np.vstack([moves, -moves]))

    def _try(self, rows: Array, candidates: Array) -> Array:
        """Move each row to the best of its candidates, and return the rows that moved."""
        candidates = np.clip(candidates, self.low, self.high)
        tried = self.deviance(np.repeat(rows, candidates.shape[1]), candidates.reshape(-1, 5))
        tried = tried.reshape(len(rows), -1)
        best = np.arange(len(rows)), np.argmin(tried, axis=1)
        better = tried[best] < self.values[rows]
        self.points[rows[better]] = candidates[best][better]
        self.values[rows[better]] = tried[best][better]
        return rows[better]
