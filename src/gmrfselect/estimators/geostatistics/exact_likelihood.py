"""Kriging with a covariance fitted by exact Gaussian maximum likelihood.

The sill is profiled out. The other parameters lie on a fine grid, which each data set searches
by its own pattern search; data sets that visit the same point share its factorisation.
"""

from dataclasses import dataclass
from math import prod
from typing import Annotated, ClassVar

import numpy as np
from annotated_types import MinLen

from gmrfselect.arrays import Array, Shape
from gmrfselect.errors import InputError, require_choice
from gmrfselect.estimators.base import Batch, Estimate, Estimator
from gmrfselect.estimators.geostatistics.kriging_weights import Side, kriging_square
from gmrfselect.lattice import correlations, stencils

MAX_CELLS = 900
# Grid coordinates: log range, log kappa, and log(anisotropy) times (cos, sin) of twice the angle.
_STEPS = np.array([0.0125, 0.025, 0.05, 0.05])
_LOW = np.round(np.array([np.log(0.05), np.log(0.01), -2, -2]) / _STEPS).astype(int)
_HIGH = np.round(np.array([np.log(100), np.log(10), 2, 2]) / _STEPS).astype(int)
_JITTER = 1e-10


@dataclass(frozen=True, kw_only=True)
class ExactLikelihood(Estimator):
    """With several ``families``, AIC chooses among them. The mean is known to be zero."""

    boundaries: ClassVar[tuple[str, ...]] = ("window",)
    families: Annotated[list[str], MinLen(1)]
    isotropic: bool = True
    square: Side = 11

    def check(self, shape: Shape, boundary: str, n: int) -> None:
        for family in self.families:
            require_choice("family", family, correlations.FAMILIES)
        if len(shape) != 2 or prod(shape) > MAX_CELLS:
            raise InputError(
                f"The exact likelihood is not applicable above {MAX_CELLS} cells (30 x 30), or "
                "off the plane. Remove this method from the scenario."
            )
        kriging_square(self.square, 2, self.isotropic)

    def __call__(self, batch: Batch) -> Estimate:
        square = kriging_square(self.square, 2, self.isotropic)
        best = np.full(len(batch.x), np.inf)
        fitted = np.full((len(batch.x), len(square.lags)), np.nan)
        for family in self.families:
            points, deviance = maximise(Deviance(family, batch.x), self.isotropic)
            aic = deviance + 2 * (family == "matern")
            better = aic < best
            best[better] = aic[better]
            fitted[better] = correlation_at(family, points[better], square.lags)
        return Estimate(square.stencils(fitted, ordinary=False))


def correlation_at(family: str, points: Array, lags: Array) -> Array:
    """``(points, lags)``. The range on the grid is the geometric mean of the two axes' ranges."""
    log_range, log_kappa, cos, sin = (points * _STEPS).T[..., None]
    ratio, angle = np.exp(np.hypot(cos, sin)), np.degrees(np.arctan2(sin, cos)) / 2
    u = correlations.stretched_distance(lags, ratio, angle) / (np.exp(log_range) * np.sqrt(ratio))
    return correlations.correlation(family, u, np.exp(log_kappa))


class Deviance:
    """-2 log-likelihood, up to a constant, at grid points; remembers what it has computed.

    Reversing the lattice leaves its covariance unchanged, so the sums and the differences of
    opposite cells are independent, and each factorisation is two of half the size.
    """

    def __init__(self, family: str, x: Array) -> None:
        self.family, self.count, self.n = family, len(x), x.shape[1]
        shape, cells = x.shape[2:], x[0, 0].size
        table = stencils.lag_shape(shape)
        self.lags = stencils.offsets(table).reshape(-1, 2)[prod(table) // 2 :]
        positions = np.abs(np.arange(prod(table)) - prod(table) // 2).reshape(table)
        pairs = stencils.pair_matrix(positions, np.indices(shape).reshape(2, -1).T)
        flat = x.reshape(len(x), self.n, cells)
        self.halves = [
            (
                sign,
                pairs[:size, :size],
                pairs[:size, ::-1][:, :size],
                (flat + sign * flat[..., ::-1])[..., :size],
            )
            for sign, size in ((1, (cells + 1) // 2), (-1, cells // 2))
        ]
        self.observations = x[0].size
        self.known: dict[tuple[int, ...], dict[int, float]] = {}

    def __call__(self, rows: Array, points: Array) -> Array:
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

        values = correlation_at(self.family, point[None], self.lags)[0]
        values[0] += _JITTER
        log_det, quadratic = 0.0, np.zeros(len(rows))
        for sign, direct, mirrored, data in self.halves:
            matrix = np.take(values, direct) + sign * np.take(values, mirrored)
            root, failed = lapack.dpotrf(matrix.T, lower=True, overwrite_a=True, clean=False)
            if failed:
                return np.full(len(rows), np.inf)
            white, _ = lapack.dtrtrs(root, data[rows].reshape(-1, len(root)).T, lower=True)
            log_det += 2 * np.log(np.diag(root)).sum()
            quadratic += (white.T.reshape(len(rows), -1) ** 2).sum(axis=1)
        return self.n * log_det + self.observations * np.log(quadratic)


def maximise(deviance: Deviance, isotropic: bool) -> tuple[Array, Array]:
    """The best grid point for each data set, and its deviance."""
    everyone = np.arange(deviance.count)
    points, values = np.zeros((deviance.count, 4), int), np.full(deviance.count, np.inf)

    def try_points(rows: Array, candidates: Array) -> Array:
        """Move each row to the best of its candidates, and return the rows that moved."""
        candidates = np.clip(candidates, _LOW, _HIGH)
        tried = deviance(np.repeat(rows, candidates.shape[1]), candidates.reshape(-1, 4))
        tried = tried.reshape(len(rows), -1)
        choice = np.arange(len(rows)), np.argmin(tried, axis=1)
        better = tried[choice] < values[rows]
        points[rows[better]], values[rows[better]] = (
            candidates[choice][better],
            tried[choice][better],
        )
        return rows[better]

    def descend(moves: Array, strides: tuple[int, ...]) -> None:
        for stride in strides:
            rows = everyone
            while len(rows):
                rows = try_points(rows, points[rows, None] + stride * np.vstack([moves, -moves]))

    def scan_ranges(stride: int) -> None:
        candidates = np.repeat(points[:, None], len(range(_LOW[0], _HIGH[0], stride)), axis=1)
        candidates[..., 0] = (
            np.arange(_LOW[0] // stride + 1, _HIGH[0])[: candidates.shape[1]] * stride
        )
        try_points(everyone, candidates)

    axes = np.eye(4, dtype=int)
    moves = [axes[0]]
    # The likelihood of a compact or oscillating family has many local maxima in the range.
    rugged = deviance.family in (*correlations.COMPACT, "wave")
    scan_ranges(4 if rugged else 32)
    if deviance.family == "matern":  # range and kappa trade off along a ridge
        moves = [2 * axes[0], axes[1], 2 * axes[0] - axes[1], 4 * axes[0] - axes[1]]
    if not isotropic:
        descend(np.array([*moves, axes[2], axes[3]]), (16, 8, 4))
        moves += [axes[2], axes[3]]
    elif not rugged:
        descend(np.array(moves), (16, 8, 4))
    descend(np.array(moves), (2, 1))
    return points, values
