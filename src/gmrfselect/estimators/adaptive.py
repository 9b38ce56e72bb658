"""The adaptive estimator: this project's own, with no proof. See ``shrinkage``."""

from dataclasses import dataclass

import numpy as np

from gmrfselect.estimators.base import Estimate
from gmrfselect.estimators.cls import Cls
from gmrfselect.estimators.least_squares import LeastSquares
from gmrfselect.estimators.shrinkage import shrink
from gmrfselect.lattice.moments import Moments


@dataclass(frozen=True, kw_only=True)
class Adaptive(LeastSquares):
    """A fixed ``order`` leaves nothing to weigh: the fit is then that model's least squares."""

    def from_moments(self, found: Moments) -> Estimate:
        if self.order is not None:
            return Cls(order=self.order, rho=self.rho).from_moments(found)
        shrunk = shrink(found, self.rho)
        details = {
            "coefficients": shrunk.coefficients,
            "sigma2": shrunk.sigma2,
            "criterion": shrunk.criteria,
            "weight": shrunk.weights,
        }
        order = np.argmax(shrunk.weights, axis=1)
        theta = found.models.stencils(shrunk.coefficients)
        return Estimate(theta, order, models=found.models, details=details)
