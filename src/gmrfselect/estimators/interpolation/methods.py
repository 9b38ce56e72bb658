"""The interpolators as estimators of a study. Each observation is filled on its own."""

from dataclasses import dataclass
from typing import Annotated, ClassVar

import numpy as np
from annotated_types import Ge, Le

from gmrfselect.arrays import Array
from gmrfselect.estimators.base import Batch, Estimate, Estimator
from gmrfselect.estimators.interpolation.inverse_distance import inverse_distance
from gmrfselect.estimators.interpolation.splines import harmonic, thin_plate
from gmrfselect.options import NonNegative


@dataclass(frozen=True, kw_only=True)
class Interpolator(Estimator):
    takes_gaps: ClassVar[bool] = True

    def fill(self, grid: Array, torus: bool, sites: Array | None = None) -> Array:
        raise NotImplementedError

    def __call__(self, batch: Batch) -> Estimate:
        mean = np.empty(batch.x.shape)
        for k, i in np.ndindex(batch.x.shape[:2]):
            sites = None if batch.sites is None else batch.sites[k]
            mean[k, i] = self.fill(batch.x[k, i], batch.boundary == "torus", sites)
        return Estimate(mean=mean)


@dataclass(frozen=True, kw_only=True)
class Harmonic(Interpolator):
    """Each gap is the mean of the cells next to it, like a stretched membrane."""

    def fill(self, grid: Array, torus: bool, sites: Array | None = None) -> Array:
        return harmonic(grid, torus=torus)


@dataclass(frozen=True, kw_only=True)
class ThinPlate(Interpolator):
    """The surface of least curvature through the observed cells, like a bent plate."""

    def fill(self, grid: Array, torus: bool, sites: Array | None = None) -> Array:
        return thin_plate(grid, torus=torus)


@dataclass(frozen=True, kw_only=True)
class InverseDistance(Interpolator):
    """The mean of the nearest observed cells, weighted by ``distance ** -power``."""

    boundaries: ClassVar[tuple[str, ...]] = ("torus", "window", "sites")
    power: NonNegative = 2.0
    neighbors: Annotated[int, Ge(1), Le(10_000)] = 12

    def fill(self, grid: Array, torus: bool, sites: Array | None = None) -> Array:
        return inverse_distance(
            grid, power=self.power, neighbors=self.neighbors, torus=torus, sites=sites
        )
