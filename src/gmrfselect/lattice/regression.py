"""Conditional least squares for every model of a family, over the valid stencils."""

from dataclasses import dataclass

import numpy as np

from gmrfselect.arrays import Array, blocks
from gmrfselect.lattice.cutting_planes import nearest_valid
from gmrfselect.lattice.moments import Moments
from gmrfselect.lattice.neighborhoods import Neighborhoods


@dataclass(frozen=True)
class Regression:
    """One model's unconstrained fit to a batch, in coordinates that whiten its regressors.

    With ``G = L L'``, ``whitener`` is ``inv(L)`` and ``effects`` is ``inv(L) c``. The leading
    entries of both are those of any smaller model on the same nodes.
    """

    variance: Array
    whitener: Array
    effects: Array

    @property
    def coefficients(self) -> Array:
        return (self.effects[:, None] @ self.whitener)[:, 0]

    @property
    def criterion(self) -> Array:
        return np.maximum(
            self.variance - np.vecdot(self.effects, self.effects), 1e-15 * self.variance
        )


@dataclass(frozen=True)
class Path:
    """The valid fit of each model: coefficients ``(batch, models, d)``, padded with zeros."""

    models: Neighborhoods
    coefficients: Array
    criteria: Array
    nodes: Array


def ridge(gram: Array, sizes: Array) -> Array:
    """The moments of white noise just above the rounding of ``gram``, for orbits of these sizes.

    Band-limited fields have singular Gram matrices.
    """
    scale = np.diagonal(gram, axis1=1, axis2=2).max(axis=1) / sizes.max(initial=1)
    return (1e-13 * scale + 1e-150)[:, None, None] * np.diag(sizes)


def regress(gram: Array, orbit_sizes: Array) -> Regression:
    whitener = np.linalg.inv(np.linalg.cholesky(gram[:, 1:, 1:] + ridge(gram, orbit_sizes)))
    return Regression(gram[:, 0, 0], whitener, (whitener @ gram[:, 1:, :1])[..., 0])


def regressions(moments: Moments) -> list[Regression]:
    models = moments.models
    fits: list[Regression] = []
    for largest, gram in sorted(moments.grams.items()):
        fit = regress(gram, models.orbit_sizes[: gram.shape[-1] - 1])
        fits += [
            Regression(fit.variance, fit.whitener[:, :size, :size], fit.effects[:, :size])
            for size in models.dimensions[len(fits) : largest + 1]
        ]
    return fits


def valid_path(moments: Moments, rho: float | None = None, only_largest: bool = False) -> Path:
    """Fit each model subject to ``0 <= 1 - response``, and ``1 - response <= rho`` if given."""
    models, fits = moments.models, regressions(moments)
    coefficients = np.zeros((len(fits[0].variance), len(models), len(models.basis)))
    criteria = np.full(coefficients.shape[:2], np.nan)
    for order, fit in enumerate(fits):
        if order == len(fits) - 1 or not only_largest:
            coefficients[:, order, : models.dimensions[order]] = fit.coefficients
            criteria[:, order] = fit.criterion
    for part in blocks(len(coefficients), coefficients[0].size * len(models.basis), 2**22):
        whiteners = np.zeros((*coefficients[part].shape, len(models.basis)))
        for order, size in enumerate(models.dimensions):
            whiteners[:, order, :size, :size] = fits[order].whitener[part]
        coefficients[part], increase = nearest_valid(models, coefficients[part], whiteners, rho)
        criteria[part] += increase
    return Path(models, coefficients, criteria, moments.nodes)
