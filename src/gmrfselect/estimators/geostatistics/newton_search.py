"""The covariance of greatest likelihood for one data set, in a few steps of Newton's method.

The nugget's share is of the variogram at a typical distance. So a field with no nugget and one of
nugget alone are both within reach, and a range can grow while the share stays where it is.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gmrfselect.arrays import Array
from gmrfselect.errors import InputError
from gmrfselect.estimators.geostatistics import cautions
from gmrfselect.estimators.geostatistics.covariance import JITTER, NOT_DEFINITE, Covariance
from gmrfselect.estimators.geostatistics.density import Density, Profile
from gmrfselect.estimators.geostatistics.search_space import (
    KAPPA,
    NUGGET,
    RANGE,
    RUGGED,
    Extent,
    correlation_at,
)
from gmrfselect.lattice import correlations

_TYPICAL = 0.3  # in diameters
_START_SHARES = (0.25, 0.85)
_WEAK = -5  # a deviance above this shows little dependence: that of white noise is about 0
_RIVAL = 0.1  # a far start is followed unless its deviance is worse than the best by more
_LONGEST_STEP = 1.5  # in any coordinate
_MAX_STEPS, _MAX_TRIES = 100, 12
_UNFINISHED = 0.1  # a fall in the deviance that was promised, and not found
_FLAT = 1e-12  # a curvature
_NEGLIGIBLE = 1e-4  # a step that promises no greater fall in the deviance is the last


class Found(NamedTuple):
    point: Array
    covariance: Covariance  # up to the profile's multiple
    profile: Profile
    caution: str  # on how the search ended, or empty


def newton_search(family: str, density: Density, free: list[int], extent: Extent) -> Found:
    """The ``density`` must be of orthonormal columns."""
    search = _Search(family, density, free, extent)
    found = search.run(*search.best_of(search.starts()))
    if NUGGET in free and found.profile.deviance > _WEAK:
        for starts in search.far_starts():
            point, profile = search.best_of(starts)
            if profile.deviance < found.profile.deviance + _RIVAL:
                rival = search.run(point, profile)
                if rival.profile.deviance < found.profile.deviance - _NEGLIGIBLE:
                    found = rival
    return found


class _Search:
    def __init__(self, family: str, density: Density, free: list[int], extent: Extent) -> None:
        self.family, self.density, self.extent = family, density, extent
        self.free = np.array(free)
        self.low, self.high = extent.bounds()
        self._latest: dict[bytes, Array] = {}

    def starts(self) -> list[Array]:
        shares = _START_SHARES if NUGGET in self.free else (0,)
        longest, stride = (2, 0.05 * len(shares)) if self.family in RUGGED else (0.4, 1.5)
        first = min(np.log(longest * self.extent.diameter), self.high[RANGE])
        log_ranges = np.arange(first, np.log(self.extent.spacing / 4), -stride)
        return [np.array([r, 0, 0, 0, share]) for r in log_ranges for share in shares]

    def far_starts(self) -> list[list[Array]]:
        """Weak dependence has rival maxima: a faint trend, and a likeness of the nearest pairs."""
        trends = [np.array([self.high[RANGE], 0, 0, 0, share]) for share in (0.9, 0.98)]
        log_ranges = np.log(self.extent.spacing * np.array([0.1, 0.25]))
        return [trends, [np.array([r, 0, 0, 0, 0]) for r in log_ranges]]

    def best_of(self, points: list[Array]) -> tuple[Array, Profile]:
        return min(map(self._visit, points), key=lambda at: at[1].deviance)

    def run(self, point: Array, profile: Profile) -> Found:
        if profile.deviance == np.inf:
            raise InputError(NOT_DEFINITE)
        moved = before = None
        for _ in range(_MAX_STEPS):
            gradient, curvature = profile.derivatives(self._slopes(point))
            if moved is not None:
                curvature = _with_secant(curvature, moved, gradient - before)
            step = self._step(point, gradient, curvature)
            promised = -gradient @ step[self.free]
            last = promised < _NEGLIGIBLE
            better = self._descend(point, profile, step, 1 if last else _MAX_TRIES)
            if better is not None:
                moved, before = (better[0] - point)[self.free], gradient
                point, profile = better
            if last or better is None:
                break
        ended = cautions.UNCONVERGED if promised > _UNFINISHED else ""
        is_maximum = last and curvature.diagonal().max() > _FLAT  # a start may happen to be one
        if moved is None and not is_maximum:
            ended = cautions.AT_START
        return Found(point, self._covariance(point), profile, ended)

    def _covariance(self, point: Array) -> Covariance:
        """Its variogram is about 1 at the typical distance."""
        share, unit = point[NUGGET], correlation_at(self.family, point)
        return replace(unit, variance=(1 - share) / self._rise(point), nugget=share)

    def _rise(self, point: Array) -> float:
        """The variogram of variance 1 at the typical distance."""
        u = _TYPICAL * self.extent.diameter / np.exp(point[RANGE])
        return 1 - float(correlations.correlation(self.family, u, np.exp(point[KAPPA])))

    def _spatial(self, point: Array) -> Array:
        """The covariance at each lag with no nugget. The latest few are kept, for other shares."""
        key = point[:NUGGET].tobytes()
        if key not in self._latest:
            values = self.density.by_lag(correlation_at(self.family, point))
            values *= 1 / self._rise(point)
            self._latest = dict(list(self._latest.items())[-2:]) | {key: values}
        return self._latest[key]

    def _visit(self, point: Array) -> tuple[Array, Profile]:
        by_lag = (1 - point[NUGGET]) * self._spatial(point)
        by_lag[0] += point[NUGGET] * (1 + JITTER)
        return point, Profile(self.density, by_lag)

    def _slopes(self, point: Array) -> list[Array]:
        spatial, slopes = self._spatial(point), []
        for coordinate in self.free.tolist():
            if coordinate == NUGGET:
                slopes.append(-spatial)
                slopes[-1][0] += 1
            else:
                ahead = point.copy()
                ahead[coordinate] += 1e-6
                slopes.append((self._spatial(ahead) - spatial) * (1e6 * (1 - point[NUGGET])))
        return slopes

    def _step(self, point: Array, gradient: Array, curvature: Array) -> Array:
        """Newton's, in the coordinates that no bound holds back."""
        outward = np.subtract(point >= self.high, point <= self.low, dtype=float)
        moving = (curvature.diagonal() > _FLAT) & (outward[self.free] * gradient >= 0)
        curvature.flat[:: len(curvature) + 1] *= 1 + 1e-8
        while True:
            step = np.zeros(len(point))
            step[self.free[moving]] = np.linalg.solve(
                curvature[moving][:, moving], -gradient[moving]
            )
            blocked = outward * step > 0
            if not blocked.any():
                return step
            moving &= ~blocked[self.free]

    def _descend(
        self, point: Array, profile: Profile, step: Array, tries: int
    ) -> tuple[Array, Profile] | None:
        """Along the step, as far as the first bound, or less far until the deviance falls."""
        room = np.minimum(np.where(step > 0, self.high - point, point - self.low), _LONGEST_STEP)
        # A little past a bound, so that rounding cannot stop short of it.
        step = step * ((1 + 1e-9) / max(1, (abs(step) / (room + 1e-300)).max()))
        for _ in range(tries):
            found = self._visit(np.minimum(np.maximum(point + step, self.low), self.high))
            if found[1].deviance < profile.deviance:
                return found
            step = step / 3
        return None


def _with_secant(curvature: Array, moved: Array, change: Array) -> Array:
    """The BFGS update, which makes it fit the change in the gradient over the last move."""
    along = curvature @ moved
    found, expected = moved @ change, moved @ along
    if found <= 0 or expected <= 0:
        return curvature
    return curvature + change[:, None] * (change / found) - along[:, None] * (along / expected)
