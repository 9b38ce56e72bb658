"""Conditional least squares, with the neighborhood chosen by a penalty (Verzelen 2009, 2010)."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from gmrfselect.arrays import Array
from gmrfselect.errors import InputError
from gmrfselect.estimators.base import Estimate, Selection
from gmrfselect.estimators.neighborhood import slope
from gmrfselect.estimators.neighborhood.least_squares import LeastSquares
from gmrfselect.estimators.neighborhood.selector import FEW_CANDIDATES
from gmrfselect.lattice import regression
from gmrfselect.lattice.moments import Moments
from gmrfselect.options import NonNegative, Positive

_UNCALIBRATED = "had too few candidate neighborhoods to calibrate the penalty (raise max_dim)"


@dataclass(frozen=True, kw_only=True)
class Cls(LeastSquares):
    """Selects the neighborhood that minimises ``criterion + N dimension / nodes``.

    The criterion is the mean squared error of predicting each node from its neighbors. The nodes
    are the cells whose whole neighborhood is observed. The defaults are Algorithm 5.1 as printed.

    Parameters
    ----------
    ties : {"first", "last"}, default="first"
        Of several equally large dimension jumps, the one at the smallest or the largest N.
    nodes : {"own", "common"}, default="own"
        Score each fit on its own nodes, or on those of the largest neighborhood.
    penalty_per : {"nodes", "cells"}, default="nodes"
        What the dimension is divided by: the nodes, or all the observed cells.
    calibration : {"jump", "slope"}, default="jump"
        Find the minimal N at the largest jump, or from the slope of the larger fits' criteria.
    factor : float, default=2
        N is this multiple of the minimal one.
    penalty : float, optional
        N itself or, with ``phi_max``, the K of ``N = K rho^2 phi_max``.
    phi_max : float, optional
        The largest eigenvalue of the field's covariance.

    References
    ----------
    Verzelen (2009), Data-driven neighborhood selection of a Gaussian field, Algorithm 5.1.
    Verzelen (2010), Adaptive estimation of stationary Gaussian fields, Theorem 3.1.
    """

    ties: Literal["first", "last"] = "first"
    nodes: Literal["own", "common"] = "own"
    penalty_per: Literal["nodes", "cells"] = "nodes"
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
            if self.penalty_per == "nodes":
                nodes = np.full(len(models), nodes[-1])
        shapes = models.dimensions / self.divisors(nodes)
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
            cautions=self.out_of_candidates(order, len(models))
            | {_UNCALIBRATED: self._is_uncalibrated(scores, constant)},
        )

    def divisors(self, nodes: Array) -> Array:
        """What the penalty divides each candidate's dimension by."""
        if self.penalty_per == "nodes":
            return nodes
        return np.full(len(nodes), nodes[0])  # every observed cell is a node of the empty model

    def _constant(self, criteria: Array, shapes: Array, dimensions: Array) -> Array:
        if self.penalty is not None:
            scale = self.rho**2 * self.phi_max if self.rho and self.phi_max else 1
            return np.full(len(criteria), self.penalty * scale)
        if self.calibration == "slope":
            return self.factor * slope.robust_slope(criteria, shapes)
        path = slope.slope_path(criteria, shapes)
        return self.factor * slope.largest_jump(path, dimensions, self.ties)

    def _is_uncalibrated(self, criteria: Array, constant: Array) -> Array:
        """The slope heuristic needs candidates that are too large, whose gains are only noise.

        Their minimal N is about ``2 sigma^2``. One of 100 times that was taken from the signal,
        as is any that comes from a single neighborhood.
        """
        candidates = criteria.shape[1]
        calibrated = self.penalty is None and self.order is None
        from_signal = constant / self.factor > 100 * 2 * criteria.min(axis=1)
        return (calibrated and candidates <= FEW_CANDIDATES) & (from_signal | (candidates == 2))
