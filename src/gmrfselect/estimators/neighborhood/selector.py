"""What the estimators that choose among nested neighborhoods have in common."""

from dataclasses import dataclass

import numpy as np

from gmrfselect.arrays import Array, Shape
from gmrfselect.estimators.base import Estimator
from gmrfselect.lattice import neighborhoods
from gmrfselect.options import Count

FEW_CANDIDATES = 8  # a plane grid of 15 x 15 or more has over this many by default
_RAN_OUT = "chose the largest of few neighborhoods (raise max_dim)"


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

    def out_of_candidates(self, order: Array, candidates: int) -> dict[str, Array]:
        """A caution. Among many candidates, chance alone now and then picks the largest."""
        few = self.order is None and 1 < candidates <= FEW_CANDIDATES
        return {_RAN_OUT: few & (order == candidates - 1)}
