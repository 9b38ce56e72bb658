"""The multiscale estimator: the adaptive fit, with its low frequencies set by likelihood."""

from dataclasses import dataclass, replace
from math import prod
from typing import ClassVar

import numpy as np

from gmrfselect.arrays import Array, Shape
from gmrfselect.estimators.base import Batch, Estimate, stacked
from gmrfselect.estimators.multiscale import precision, search
from gmrfselect.estimators.multiscale.first_point import first_point
from gmrfselect.estimators.multiscale.objective import Anchor, Objective
from gmrfselect.estimators.multiscale.patches import patches
from gmrfselect.estimators.multiscale.prediction import predict
from gmrfselect.estimators.multiscale.repair import made_valid
from gmrfselect.estimators.multiscale.start import start
from gmrfselect.estimators.neighborhood.gaps import should_transpose
from gmrfselect.estimators.neighborhood.selector import NeighborhoodSelector
from gmrfselect.lattice import neighborhoods, stencils
from gmrfselect.lattice.neighborhoods import Neighborhoods

_LEAST_ORDER = {1: 3, 2: 4, 3: 4}  # all offsets within distance 2, and a few more
# The time of a fill grows with the cube of the stencil's reach, and its error hardly falls.
_LARGE_GRID, _LARGE_GRID_REACH = 2**19, 3
_UNSETTLED = f"stopped after {search.MAX_STEPS} steps while still improving (try fill --check)"
_NO_NEIGHBORS = (
    "had hardly any observed cells next to each other, so the finest scale is a guess from the "
    "coarser ones (check the grid's spacing and its no-data value)"
)


@dataclass(frozen=True, kw_only=True)
class Multiscale(NeighborhoodSelector):
    """A GMRF whose spectrum fits the data at every scale, and is finite at every frequency.

    Least squares fits the high frequencies of ``q(w) = (1 - response(w)) / sigma2`` and hardly
    sees the low ones, which decide wide fills and samples. This starts from the adaptive fit,
    stays near it where it is well informed, and maximises Vecchia's likelihood (Vecchia, 1988,
    Journal of the Royal Statistical Society B 50) on cells sampled at each scale.
    """

    takes_gaps: ClassVar[bool] = True
    batched: ClassVar[bool] = False

    def models(self, shape: Shape, boundary: str, n: int) -> Neighborhoods:
        models = super().models(shape, boundary, n)
        chosen = self.order is not None or self.max_dim is not None
        if chosen or len(shape) == 1 or prod(shape) <= _LARGE_GRID:
            return models
        return models.up_to(int(np.sum(models.reaches <= _LARGE_GRID_REACH)) - 1)

    def __call__(self, batch: Batch) -> Estimate:
        models = self.models(batch.shape, batch.boundary, batch.x.shape[1])
        return stacked([self._one(models, x) for x in batch.x])

    def _one(self, models: Neighborhoods, x: Array) -> Estimate:
        first, informed, cells, is_sparse = start(models, x, self.order)
        assert first.value is not None and first.sigma2 is not None
        least = self._least_neighborhood(models)
        if len(informed) < min(len(least), len(models)):
            cells = 0  # it would hold at 0 the coefficients that it could not fit
        used, theta = max(least, informed, key=len), first.value[0]
        # A grid and its transpose get the same sample of cells, and so the same fit.
        turned = should_transpose(x)
        if turned:
            torus = used.torus and used.torus[::-1]
            used = neighborhoods.nested(2, used.isotropic, len(used.basis), torus)
            x, theta = x.mT, theta.T
        anchor = Anchor(precision.from_stencil(used, theta, first.sigma2[0]), cells)
        parameters, settled = refine(used, x, anchor)
        theta, sigma2 = precision.to_stencil(used, parameters)
        shape = max(least, models, key=len).stencil_shape
        theta = stencils.resize(theta.T if turned else theta, shape)
        # The cautions of the start do not hold for the fit, which can move far from it.
        cautions = {_UNSETTLED: np.array([not settled]), _NO_NEIGHBORS: np.array([is_sparse])}
        return replace(
            first, value=theta[None], sigma2=np.array([sigma2]), path=None, cautions=cautions
        )

    def _least_neighborhood(self, models: Neighborhoods) -> Neighborhoods:
        """What smooth fields need, however few cells least squares had; a user's limit stands."""
        if self.order is not None:
            return models
        if self.max_dim is None:
            limit = neighborhoods.DEFAULT_MAX_DIM[self.isotropic]
            models = neighborhoods.nested(models.ndim, self.isotropic, limit, models.torus)
        return models.up_to(min(len(models) - 1, _LEAST_ORDER[models.ndim]))

    def predict(self, batch: Batch, estimate: Estimate) -> Estimate:
        assert estimate.value is not None and estimate.sigma2 is not None
        mean, std = np.empty(batch.x.shape), np.empty(batch.x.shape)
        torus = batch.boundary == "torus"
        for k, i in np.ndindex(batch.x.shape[:2]):
            theta, sigma2 = estimate.value[k], float(estimate.sigma2[k])
            mean[k, i], std[k, i] = predict(batch.x[k, i], theta, sigma2, torus)
        return replace(estimate, mean=mean, std=std)


def refine(models: Neighborhoods, x: Array, anchor: Anchor) -> tuple[Array, bool]:
    """The parameters of q for centred observations ``(n, *shape)``, and whether they settled."""
    if not len(models.basis):
        return np.array([1 / np.nanmean(x**2)]), True
    # A torus is read as a window too: the anchor has the few pairs that wrap round.
    objective = Objective(models, patches(x), anchor)
    parameters, settled = search.minimum(objective, first_point(objective, anchor))
    return made_valid(objective, parameters), settled
