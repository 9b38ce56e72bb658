"""Conditional least squares, with the neighborhood chosen by a penalty (Verzelen 2009, 2010)."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from gmrfselect.arrays import Array
from gmrfselect.errors import InputError
from gmrfselect.estimators import slope
from gmrfselect.estimators.base import Estimate, Selection
from gmrfselect.estimators.least_squares import LeastSquares
from gmrfselect.lattice import regression
from gmrfselect.lattice.moments import Moments
from gmrfselect.options import NonNegative, Positive


@dataclass(frozen=True, kw_only=True)
class Cls(LeastSquares):
    """Minimises ``criterion + N dimension / nodes``.

    By default N is ``factor`` times the slope heuristic's minimal constant. ``penalty`` gives N
    itself or, with ``phi_max``, the K of ``N = K rho^2 phi_max`` (Verzelen 2010, Theorem 3.1).
    """

    ties: Literal["first", "last"] = "first"
    nodes: Literal["own", "common"] = "own"
    calibration: Literal["jump", "slope"] = "jump"
    factor: Positive = 2.0
    penalty: NonNegative | None = None
    phi_max: Positive | None = None

    def __post_init__(self) -> None:
        if self.phi_max is not None and None in (self.penalty, self.rho):
            raise InputError(
                "'phi_max' is part of the penalty K rho^2 phi_max. "
                "Also give 'penalty' (K) and 'rho'."
            )

    def from_moments(self, found: Moments) -> Estimate:
        models = found.models
        path = regression.valid_path(found, self.rho)
        scores, nodes = path.criteria, path.nodes
        if self.nodes == "common":  # the same fits, all scored on the largest model's nodes
            filters = np.insert(-path.coefficients, 0, 1, axis=-1)
            scores = np.vecdot(filters @ found.grams[len(models) - 1], filters)
            nodes = np.full(len(models), nodes[-1])
        shapes = models.dimensions / nodes
        constant = self._constant(scores, shapes, models.dimensions)
        order = self.fixed_or(slope.select(scores, shapes, constant))
        chosen = np.arange(len(order)), order
        return Estimate(
            models.stencils(path.coefficients[chosen]),
            order=order,
            path=path.coefficients if self.order is None else None,
            models=models,
            selection=Selection(
                coefficients=path.coefficients[chosen],
                criterion=scores,
                nodes=np.tile(nodes, (len(order), 1)),
                penalty=constant,
            ),
            sigma2=path.criteria[chosen],
        )

    def _constant(self, criteria: Array, shapes: Array, dimensions: Array) -> Array:
        if self.penalty is not None:
            scale = self.rho**2 * self.phi_max if self.rho and self.phi_max else 1
            return np.full(len(criteria), self.penalty * scale)
        if self.calibration == "slope":
            return self.factor * slope.robust_slope(criteria, shapes)
        path = slope.slope_path(criteria, shapes)
        return self.factor * slope.largest_jump(path, dimensions, self.ties)
