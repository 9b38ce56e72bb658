"""The adaptive estimator: this project's own, with no proof. See ``shrinkage``."""

from dataclasses import dataclass

import numpy as np

from gmrfselect.estimators.base import Estimate, Selection
from gmrfselect.estimators.neighborhood.cls import Cls
from gmrfselect.estimators.neighborhood.least_squares import LeastSquares
from gmrfselect.estimators.neighborhood.shrinkage import shrink
from gmrfselect.lattice.moments import Moments


@dataclass(frozen=True, kw_only=True)
class Adaptive(LeastSquares):
    """A fixed ``order`` leaves nothing to weigh: the fit is then that model's least squares."""

    def from_moments(self, found: Moments) -> Estimate:
        if self.order is not None:
            return Cls(order=self.order, rho=self.rho).from_moments(found)
        shrunk = shrink(found, self.rho)
        order = np.argmax(shrunk.weights, axis=1)
        return Estimate(
            found.models.stencils(shrunk.coefficients),
            order=order,
            models=found.models,
            selection=Selection(
                coefficients=shrunk.coefficients,
                criterion=shrunk.criteria,
                nodes=np.tile(found.nodes, (len(shrunk.criteria), 1)),
                weights=shrunk.weights,
            ),
            sigma2=shrunk.sigma2,
            cautions=self.out_of_candidates(order, len(found.models)),
        )
