"""A known field at a finite set of sites, and losses for estimates of its precision matrix."""

from functools import cached_property
from math import prod

import numpy as np

from gmrfselect.arrays import Array, Shape
from gmrfselect.errors import InputError
from gmrfselect.fields import models, samplers
from gmrfselect.lattice import stencils

MAX_SITES = 1024


class SiteField:
    """The cells of a lattice with a free boundary: a GMRF's links simply stop at the edge."""

    def __init__(self, model: models.FieldModel, shape: Shape) -> None:
        if prod(shape) > MAX_SITES:
            raise InputError(
                f"A free boundary takes at most {MAX_SITES:,} cells, not {prod(shape):,}. "
                "Use a smaller shape."
            )
        self.shape = shape
        cells = np.indices(shape).reshape(len(shape), -1).T
        identity = np.eye(len(cells))
        if isinstance(model, models.Geostatistical):
            self.covariance = model.covariance(cells[:, None] - cells) + model.nugget * identity
            self.precision = _without_noise(
                _inverse(self.covariance, "covariance", "Add a nugget.")
            )
            return
        self.precision = (identity - _links(model, cells, shape)) / model.variance
        mend = "This is not a valid GMRF: make the coefficients smaller."
        self.covariance = _inverse(self.precision, "precision", mend) + model.nugget * identity
        if model.nugget:
            self.precision = _without_noise(np.linalg.inv(self.covariance))

    @cached_property
    def sampler(self) -> samplers.Sampler:
        return samplers.DenseSampler(self.covariance, self.shape)

    @property
    def variance(self) -> float:
        return float(np.diag(self.covariance).mean())

    def loss(self, precisions: Array) -> Array:
        """``tr(Sigma Q) - log det(Sigma Q) - sites``; NaN where Q has no positive determinant."""
        sign, log_det = np.linalg.slogdet(precisions)
        trace = np.einsum("...ij,ij->...", precisions, self.covariance)
        loss = trace - log_det - np.linalg.slogdet(self.covariance)[1] - len(self.covariance)
        return np.where(sign > 0, loss, np.nan)

    def frobenius(self, precisions: Array) -> Array:
        return ((precisions - self.precision) ** 2).sum(axis=(-2, -1))

    def recovered(self, precisions: Array, zeros: bool) -> Array:
        """The share of the true zeros, or non-zeros, off the diagonal that each estimate has."""
        off_diagonal = ~np.eye(len(self.precision), dtype=bool)
        counted = off_diagonal & (self.precision == 0 if zeros else self.precision != 0)
        if not counted.any():
            return np.ones(len(precisions))
        found = precisions[:, counted]
        return np.mean(found == 0 if zeros else found != 0, axis=1)


def _links(model: models.FieldModel, cells: Array, shape: Shape) -> Array:
    def between_cells(stencil: Array) -> Array:
        return stencils.pair_matrix(stencils.resize(stencil, stencils.lag_shape(shape)), cells)

    if isinstance(model, models.Markov):
        return between_cells(model.theta(len(shape)))
    assert isinstance(model, models.RegionalMarkov)
    links = np.zeros((len(cells), len(cells)))
    for region in model.regions:
        regional = between_cells(models.checked_stencil(region.stencil, len(shape)))
        inside = np.ones(len(cells), bool)
        for position, span in zip(cells.T, (region.rows, region.columns), strict=True):
            if span:
                inside &= (span[0] <= position) & (position <= span[1])
        links = np.where(np.outer(inside, inside), regional, links)
    return links


def _without_noise(precision: Array) -> Array:
    """An inverse has rounding error where it should have zeros, as for an exponential series."""
    return np.where(np.abs(precision) < 1e-12 * precision.max(), 0.0, precision)


def _inverse(matrix: Array, name: str, mend: str) -> Array:
    values = np.linalg.eigvalsh(matrix)
    if values[0] <= 1e-12 * values[-1]:
        raise InputError(f"The {name} matrix has the eigenvalue {values[0]:.3g}. {mend}")
    return np.linalg.inv(matrix)
