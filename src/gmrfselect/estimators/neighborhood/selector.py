"""What the estimators that choose among nested neighborhoods have in common."""

from dataclasses import dataclass

import numpy as np

from gmrfselect.arrays import Array, Shape
from gmrfselect.estimators.base import Estimator
from gmrfselect.lattice import neighborhoods
from gmrfselect.options import Count


@dataclass(frozen=True, kw_only=True)
class NeighborhoodSelector(Estimator):
    """``max_dim`` bounds the candidates; ``order`` fixes the neighborhood instead."""

    isotropic: bool = False
    max_dim: Count | None = None
    order: Count | None = None

    def models(self, shape: Shape, boundary: str, n: int) -> neighborhoods.Neighborhoods:
        return neighborhoods.for_lattice(
            shape, boundary, self.isotropic, self.max_dim, self.order, n
        )

    def check(self, shape: Shape, boundary: str, n: int) -> None:
        self.models(shape, boundary, n)

    def fixed_or(self, selected: Array) -> Array:
        return selected if self.order is None else np.full(len(selected), self.order)
