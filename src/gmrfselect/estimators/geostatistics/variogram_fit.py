"""Fitting a variogram model to a batch of empirical variograms by weighted least squares.

The sill has a closed form. The other parameters are searched on a grid that the whole batch
shares, then refined by Levenberg-Marquardt steps.
"""

from dataclasses import dataclass
from functools import lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np

from gmrfselect.arrays import Array, blocks
from gmrfselect.estimators.base import Estimate
from gmrfselect.estimators.geostatistics import cautions
from gmrfselect.estimators.geostatistics.variogram import Variogram
from gmrfselect.lattice import correlations

_GRID_STEPS = (0.04, 0.2, 0.2)  # in log range, log kappa and the nugget's share
_LARGEST_NUGGET = 0.99
_REFINEMENTS = 25
_UNFINISHED = 1e-3  # the share of the squared residuals that the last step still promised


class Parameters(NamedTuple):
    """Those of a study's ``field``, with one value for each data set."""

    range: Array
    kappa: Array
    variance: Array
    nugget: Array

    def correlation(self, family: str, distances: Array) -> Array:
        """``(batch, distances)``, for positive distances."""
        values = correlations.correlation(
            family, distances / self.range[:, None], self.kappa[:, None]
        )
        return (self.variance / (self.variance + self.nugget))[:, None] * values


@dataclass(frozen=True, kw_only=True)
class VariogramFit:
    """It moves points of three coordinates: log range, log kappa, and nugget / sill."""

    family: str
    weights: str
    range_bounds: tuple[float, float]
    kappa_bounds: tuple[float, float]
    nugget: bool
    start: float | None  # the range that a local search starts from; None for a global search

    def __call__(self, variogram: Variogram) -> Estimate:
        low, high = self._bounds(variogram)
        points, start = self._search(variogram, low, high)
        points, promised = self._refine(variogram, points, low, high)
        varies = (variogram.values > 0).any(axis=1)
        slope, _ = self._regression(variogram, np.flatnonzero(varies), points[varies])
        sill = np.full(len(points), np.nan)
        sill[varies] = 1 / slope if self.weights == "cressie" else slope
        points[~varies] = np.nan
        noted = cautions.at_bounds(points, low, high, ("range", "kappa", "nugget"))
        noted[cautions.AT_START] = (points[:, 0] == start) & (low[0] < start < high[0])
        noted[cautions.UNCONVERGED] = promised > _UNFINISHED
        return Estimate(parameters=_parameters(points, sill)._asdict(), cautions=noted)

    def _bounds(self, variogram: Variogram) -> tuple[Array, Array]:
        shortest, longest = self.range_bounds
        if self.family in correlations.COMPACT:
            # Any range below the first bin fits equally well; a descent stops at the near edge.
            shortest = min(max(shortest, variogram.distances[0]), longest)
        kappas = self.kappa_bounds if self.family == "matern" else (1, 1)
        largest_nugget = _LARGEST_NUGGET if self.nugget else 0
        low = np.append(np.log([shortest, kappas[0]]), 0)
        return low, np.append(np.log([longest, kappas[1]]), largest_nugget)

    def _pair_weights(self, variogram: Variogram) -> Array:
        return np.ones(len(variogram.pairs)) if self.weights == "equal" else variogram.pairs

    def _search(self, variogram: Variogram, low: Array, high: Array) -> tuple[Array, float]:
        """The best point of the grid for each row, and the log range that a descent began at."""
        grid, curves = _grid(self.family, tuple(low), tuple(high), tuple(variogram.distances))
        weights = self._pair_weights(variogram)
        best = np.empty(len(variogram.values), int)
        misfit = np.abs(grid - np.log([self.start or 1, 1, 1])).sum(axis=-1)
        start = np.unravel_index(np.argmin(misfit), misfit.shape)
        for part in blocks(len(best), len(curves)):
            values = variogram.values[part]
            # What the best sill removes from the weighted sum of squares.
            if self.weights == "cressie":
                fitted = ((weights * values) @ (1 / curves).T) ** 2
                fitted /= (weights * values**2) @ (curves**-2).T + 1e-300
            else:
                fitted = ((weights * values) @ curves.T) ** 2 / (curves**2 @ weights)
            if self.start is None:
                best[part] = np.argmax(fitted, axis=1)
            else:
                best[part] = _climb(fitted, np.array(start), misfit.shape)
        return grid.reshape(-1, 3)[best], grid[start][0] if self.start else np.nan

    def _regression(self, variogram: Variogram, rows: Array, points: Array) -> tuple[Array, Array]:
        """The slope that gives the best sill at each point, and the residuals that it leaves."""
        curves, values = _curves(self.family, points, variogram.distances), variogram.values[rows]
        root = np.sqrt(self._pair_weights(variogram))
        if self.weights == "cressie":  # sum(N (v / model - 1)^2), linear in 1 / sill
            regressor, target = root * values / curves, root * np.ones_like(values)
        else:
            regressor, target = root * curves, root * values
        slope = np.vecdot(regressor, target) / (np.vecdot(regressor, regressor) + 1e-300)
        size = np.linalg.norm(target, axis=1)[:, None] + 1e-300
        return slope, (slope[:, None] * regressor - target) / size

    def _refine(
        self, variogram: Variogram, points: Array, low: Array, high: Array
    ) -> tuple[Array, Array]:
        """Levenberg-Marquardt steps while they gain, and the gain that each row's last promised."""
        free, promised = np.flatnonzero(high > low), np.zeros(len(points))
        if not len(free):
            return points, promised

        def residuals_at(rows: Array, points: Array) -> Array:
            return self._regression(variogram, rows, points)[1]

        rows, damping = np.arange(len(points)), np.full(len(points), 1e-6)
        residuals, identity = residuals_at(rows, points), np.eye(len(free))
        for _ in range(_REFINEMENTS):
            here, now = points[rows], residuals[rows]
            moved = [residuals_at(rows, here + 1e-5 * np.eye(3)[k]) for k in free]
            jacobian = (np.stack(moved, axis=1) - now[:, None]) / 1e-5
            downhill = -(jacobian @ now[..., None])[..., 0]
            blocked = np.where(
                downhill > 0, here[:, free] >= high[free], here[:, free] <= low[free]
            )
            jacobian[blocked], downhill[blocked] = 0, 0
            normal = (jacobian @ jacobian.mT) * (1 + damping[rows, None, None] * identity)
            step = np.linalg.solve(normal + 1e-14 * identity, downhill[..., None])[..., 0]
            trial = here.copy()
            trial[:, free] += step / np.maximum(np.abs(step).max(axis=1, keepdims=True) / 0.3, 1)
            trial = np.clip(trial, low, high)
            tried = residuals_at(rows, trial)
            better = np.vecdot(tried, tried) < np.vecdot(now, now)
            points[rows[better]], residuals[rows[better]] = trial[better], tried[better]
            damping[rows] = np.where(
                better, damping[rows] / 10, np.maximum(damping[rows] * 30, 1e-2)
            )
            promised[rows] = np.vecdot(step, downhill) / (np.vecdot(now, now) + 1e-300)
            rows = rows[promised[rows] > 1e-9]
            if not len(rows):
                break
        return points, promised


def _parameters(points: Array, sill: Array | float = 1.0) -> Parameters:
    log_range, log_kappa, share = points.T
    return Parameters(np.exp(log_range), np.exp(log_kappa), sill * (1 - share), sill * share)


def _curves(family: str, points: Array, distances: Array) -> Array:
    """The variogram of sill 1 at each point."""
    return np.maximum(1 - _parameters(points).correlation(family, distances), 1e-14)


@lru_cache(maxsize=len(correlations.FAMILIES))  # batches and data sets mostly share their bins
def _grid(family: str, low: tuple, high: tuple, distances: tuple) -> tuple[Array, Array]:
    """The points of the search, as ``(ranges, kappas, nuggets, 3)``, and a row for each curve."""
    axes = [
        np.linspace(a, b, 1 + int(np.ceil((b - a) / step)))
        for a, b, step in zip(low, high, _GRID_STEPS, strict=True)
    ]
    grid = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)
    without_nugget = _curves(family, grid[:, :, 0].reshape(-1, 3), np.array(distances))
    shares = axes[2][:, None]
    return grid, (shares + (1 - shares) * without_nugget[:, None]).reshape(-1, len(distances))


def _climb(heights: Array, start: Array, shape: tuple[int, ...]) -> Array:
    """From one grid point, move each row to its highest neighbor until none is higher."""
    moves = np.array(list(product(*[(0, -1, 1) if side > 1 else (0,) for side in shape])))
    position, rows = np.tile(start, (len(heights), 1)), np.arange(len(heights))
    while len(rows):
        around = np.clip(position[rows, None] + moves, 0, np.array(shape) - 1)
        index = np.ravel_multi_index(tuple(np.moveaxis(around, -1, 0)), shape)
        choice = np.argmax(heights[rows[:, None], index], axis=1)
        position[rows] = around[np.arange(len(rows)), choice]
        rows = rows[choice > 0]
    return np.ravel_multi_index(tuple(position.T), shape)
