"""Two searches for the covariance of greatest likelihood, on a lattice with a mean of zero.

Both move a point with five coordinates: log range, log kappa, log(anisotropy) times the cosine
and the sine of twice the angle, and ``t``, where nugget / variance is ``sinh(t)^2``. That range is
the geometric mean of the two axes' ranges. Both return points and their deviances.
"""

import numpy as np
from scipy.linalg import lapack

from gmrfselect.arrays import Array
from gmrfselect.errors import InputError
from gmrfselect.estimators.geostatistics.covariance import NOT_DEFINITE, Covariance
from gmrfselect.estimators.geostatistics.density import Density, Profile, distinct_lags, halves
from gmrfselect.lattice import correlations

RANGE, KAPPA, COSINE, SINE, NUGGET = range(5)
LOW = np.array([np.log(0.05), np.log(0.01), -2, -2, -3])
HIGH = np.array([np.log(100), np.log(10), 2, 2, 3])
_STEPS = np.array([0.0125, 0.025, 0.05, 0.05, 1])  # of the grid, on which the nugget stays 0
_GRID_LOW, _GRID_HIGH = np.round(np.array([LOW, HIGH]) / _STEPS).astype(int)
# The likelihood of a compact or oscillating family has many local maxima in the range.
RUGGED = (*correlations.COMPACT, "wave")


def covariance_at(family: str, point: Array) -> Covariance:
    anisotropy = np.exp(np.hypot(point[COSINE], point[SINE]))
    return Covariance(
        family=family,
        range=np.exp(point[RANGE]) * np.sqrt(anisotropy),
        kappa=np.exp(point[KAPPA]),
        nugget=np.sinh(point[NUGGET]) ** 2,
        anisotropy=anisotropy,
        angle=(np.degrees(np.arctan2(point[SINE], point[COSINE])) / 2 + 180) % 180,
    )


def free_coordinates(family: str, isotropic: bool, nugget: bool) -> list[int]:
    free = [RANGE]
    if family == "matern":
        free.append(KAPPA)
    if not isotropic:
        free += [COSINE, SINE]
    if nugget:
        free.append(NUGGET)
    return free


def gradient_search(family: str, density: Density, free: list[int]) -> tuple[Array, float]:
    """For one data set: the best of a scan over the ranges, then L-BFGS."""
    from scipy.optimize import minimize

    point = np.zeros(5)

    def by_lag(values: Array) -> Array:
        point[free] = values
        return density.by_lag(covariance_at(family, point))

    def objective(values: Array) -> tuple[float, Array]:
        profile = Profile(density, by_lag(values))
        if profile.deviance == np.inf:
            raise InputError(NOT_DEFINITE)
        steps = 1e-5 * np.eye(len(free))
        slopes = [(by_lag(values + step) - by_lag(values - step)) / 2e-5 for step in steps]
        return profile.deviance / density.count, profile.derivatives(slopes)[0] / density.count

    # A compact range below one cell changes nothing.
    shortest = 0 if family in correlations.COMPACT else LOW[RANGE]
    log_ranges = np.arange(HIGH[RANGE], shortest, -0.05 if family in RUGGED else -1)
    starts = np.zeros((len(log_ranges), 5))
    starts[:, RANGE], starts[:, NUGGET] = log_ranges, 0.3  # at t = 0 the gradient in t is 0
    start = min(starts[:, free], key=lambda values: Profile(density, by_lag(values)).deviance)
    bounds = list(zip(LOW[free], HIGH[free], strict=True))
    found = minimize(objective, start, jac=True, method="L-BFGS-B", bounds=bounds)
    point[free] = found.x
    return point, found.fun * density.count


def grid_search(family: str, x: Array, isotropic: bool) -> tuple[Array, Array]:
    """For a batch of complete data sets, with no nugget: a pattern search on a fine grid.

    Each data set goes its own way, but those that visit the same point share its factorisation.
    """
    search = _PatternSearch(GridDeviance(family, x))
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
        by_lag = covariance_at(self.family, point * _STEPS).at(self.lags)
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

    def __init__(self, deviance: GridDeviance) -> None:
        self.deviance, self.everyone = deviance, np.arange(deviance.count)
        self.points = np.zeros((deviance.count, 5), int)
        self.values = np.full(deviance.count, np.inf)

    def scan_ranges(self, stride: int) -> None:
        count = len(range(_GRID_LOW[RANGE], _GRID_HIGH[RANGE], stride))
        candidates = np.repeat(self.points[:, None], count, axis=1)
        candidates[..., RANGE] = stride * (_GRID_LOW[RANGE] // stride + 1 + np.arange(count))
        self._try(self.everyone, candidates)

    def descend(self, moves: Array) -> None:
        """Take the best of the moves, forwards or backwards, until none helps."""
        rows = self.everyone
        while len(rows):
            rows = self._try(rows, self.points[rows, None] + np.vstack([moves, -moves]))

    def _try(self, rows: Array, candidates: Array) -> Array:
        """Move each row to the best of its candidates, and return the rows that moved."""
        candidates = np.clip(candidates, _GRID_LOW, _GRID_HIGH)
        tried = self.deviance(np.repeat(rows, candidates.shape[1]), candidates.reshape(-1, 5))
        tried = tried.reshape(len(rows), -1)
        best = np.arange(len(rows)), np.argmin(tried, axis=1)
        better = tried[best] < self.values[rows]
        self.points[rows[better]] = candidates[best][better]
        self.values[rows[better]] = tried[best][better]
        return rows[better]
