"""What the search minimises: Vecchia's misfit, with pulls towards the variogram and an anchor."""

from typing import NamedTuple

import numpy as np
from scipy.special import xlogy

from gmrfselect.arrays import Array
from gmrfselect.estimators.multiscale import precision
from gmrfselect.estimators.multiscale.variogram import VariogramMisfit
from gmrfselect.estimators.multiscale.vecchia import Predictions, Vecchia
from gmrfselect.lattice.neighborhoods import Neighborhoods
from gmrfselect.lattice.quadrature import Quadrature

_PULL = 30  # how many of the likelihood's cells each of the anchor's counts for
_GIVE = 5  # the distance from the anchor, in log-likelihood, past which its pull weakens


class Anchor(NamedTuple):
    """Least squares' estimate, which saw every cell but hardly sees the low frequencies."""

    parameters: Array
    cells: float  # behind it; with 0 it does not pull


class Point(NamedTuple):
    parameters: Array
    q: Array  # at the nodes
    predictions: Predictions
    pull: float  # the share of the anchor's pull that is left here
    misfit: float  # to the data alone
    value: float


class Objective:
    """For centred observations ``(n, *shape)``."""

    def __init__(self, models: Neighborhoods, x: Array, anchor: Anchor) -> None:
        nodes, likelihood = Quadrature.of_window(x.shape[1:]), Vecchia(x)
        self.models, self.nodes, self.likelihood = models, nodes, likelihood
        self._variogram = VariogramMisfit(x, nodes, likelihood.weights.sum())
        self.design = precision.design(models, nodes.frequencies)
        self._anchor_q = np.maximum(self.design @ anchor.parameters, 0)
        strength = _PULL * min(anchor.cells, likelihood.weights.sum())
        sigma2 = precision.to_stencil(models, anchor.parameters)[1]
        self._anchor_weights = strength * sigma2 * nodes.weights / 2
        self._information = nodes.weights * likelihood.information(nodes.frequencies)

    def at(self, parameters: Array) -> Point:
        q = self.design @ parameters
        return self._point(parameters, q, self.likelihood.predictions(self.nodes.covariance(1 / q)))

    def rescaled(self, point: Point) -> Point:
        """The multiple of a point that the likelihood prefers."""
        found = point.predictions
        factor = self.likelihood.best_factor(found)
        found = found._replace(variance=found.variance * factor, whitened=found.whitened / factor)
        return self._point(point.parameters / factor, point.q / factor, found)

    def _point(self, parameters: Array, q: Array, found: Predictions) -> Point:
        # Near the anchor this is least squares' own distance, the mean of (q - anchor)^2 / 2q.
        anchor = self._anchor_q
        distance = float(self._anchor_weights @ (q - anchor + xlogy(anchor, anchor / q)))
        # Far away it grows only as a root: there the anchor is biased, as on very smooth data.
        root = np.sqrt(1 + distance / _GIVE)
        misfit = self.likelihood.misfit(found) + self._variogram.misfit(1 / q)
        return Point(parameters, q, found, 1 / root, misfit, misfit + 2 * _GIVE * (root - 1))

    def gradient(self, point: Point) -> Array:
        by_spectrum = self.nodes.pulled_back(self.likelihood.gradient(point.predictions))
        by_spectrum += self._variogram.gradient(1 / point.q)
        by_anchor = point.pull * self._anchor_weights * (1 - self._anchor_q / point.q)
        return (by_anchor - by_spectrum / point.q**2) @ self.design

    def curvature_root(self, point: Point) -> Array:
        """R such that R'R is about the Hessian, as Whittle's likelihood would have it."""
        by_node = self._information / point.q**2 + point.pull * self._anchor_weights / point.q
        by_lag = self._variogram.information_root(1 / point.q) / point.q**2
        rows = np.vstack([self.design * np.sqrt(by_node)[:, None], by_lag @ self.design])
        # By QR, since the normal equations would square a range of many decades.
        return np.asarray(np.linalg.qr(rows, mode="r"))
