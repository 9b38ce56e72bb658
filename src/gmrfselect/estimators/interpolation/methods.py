"""The interpolators as estimators of a study. Each observation is filled on its own."""

from dataclasses import dataclass
from typing import Annotated, ClassVar

import numpy as np
from annotated_types import Ge, Le

from gmrfselect.arrays import Array, blocks
from gmrfselect.errors import InputError
from gmrfselect.estimators.base import Batch, Estimate, Estimator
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
        """From the ``neighbors`` nearest, and any that are as near as the last of them.

        A lattice has many ties, and breaking them would favor a direction. At scattered ``sites``,
        the grid is a vector.
        """
        from scipy.spatial import KDTree

        filled = np.array(grid, float)
        missing = np.isnan(filled)
        if missing.all():
            raise InputError("An observation has no observed cell to predict from. Remove it.")
        known, gaps = (
            np.argwhere(cells) if sites is None else sites[cells] for cells in (~missing, missing)
        )
        values, means = filled[~missing], np.empty(len(gaps))
        tree = KDTree(known, boxsize=filled.shape if torus else None)
        count = min(self.neighbors, len(known))
        for part in blocks(len(gaps), count):
            targets = gaps[part]
            nearest, last = tree.query(targets, [1, count])[0].T
            found = tree.query_ball_point(targets, last * (1 + 1e-9))
            site = np.concatenate(found)
            target = np.repeat(np.arange(len(targets)), [len(near) for near in found])
            steps = np.abs(known[site] - targets[target])
            if torus:
                steps = np.minimum(steps, filled.shape - steps)
            # Relative to the nearest, so that a high power cannot round every weight to zero. An
            # observed value at the target's own site has the weight 1, and the others none.
            distance = np.linalg.norm(steps, axis=1)
            closeness = np.divide(nearest[target], distance, np.ones(len(site)), where=distance > 0)
            weights = closeness**self.power
            means[part] = np.bincount(target, weights * values[site]) / np.bincount(target, weights)
        filled[missing] = means
        return filled
