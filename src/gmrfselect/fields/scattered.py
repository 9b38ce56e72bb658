"""Scattered sites: their patterns, and exact samples of a field at them."""

from dataclasses import dataclass
from math import isqrt
from typing import Annotated, Literal

import numpy as np
from annotated_types import Ge, Gt, Le
from numpy.random import Generator

from gmrfselect.arrays import Array, blocks
from gmrfselect.errors import InputError
from gmrfselect.fields.models import Geostatistical
from gmrfselect.fields.samplers import DenseSampler
from gmrfselect.options import Options

_LEAST_PIVOT = 1e-10  # as a share of the variance; below it a factor depends on the rounding


@dataclass(frozen=True, kw_only=True)
class SitePattern(Options):
    """``count`` sites in the unit square.

    Clustered sites are normal about ``clusters`` uniform centres, with the standard deviation
    ``spread``, and are reflected at the edges.
    """

    pattern: Literal["uniform", "clustered", "grid"] = "uniform"
    count: Annotated[int, Ge(2)]
    clusters: Annotated[int, Ge(1), Le(5000)] = 10
    spread: Annotated[float, Gt(0), Le(1)] = 0.05

    def check(self) -> None:
        side = isqrt(self.count)
        if self.pattern == "grid" and side**2 != self.count:
            raise InputError(
                f"A grid is square, so 'count' cannot be {self.count}. Make it a square number, "
                f"such as {(side + 1) ** 2}."
            )

    def grid(self) -> Array:
        line = np.linspace(0, 1, isqrt(self.count))
        return np.stack(np.meshgrid(line, line, indexing="ij"), axis=-1).reshape(-1, 2)

    def draw(self, rng: Generator) -> Array:
        """``(count, 2)``."""
        if self.pattern == "grid":
            return self.grid()
        if self.pattern == "uniform":
            return rng.random((self.count, 2))
        centres = rng.random((self.clusters, 2))[rng.integers(self.clusters, size=self.count)]
        sites = rng.normal(centres, self.spread)
        return np.abs((sites + 1) % 2 - 1)


class SiteSampler:
    """Multiplies noise by the covariance's Cholesky factor or, if it is singular, by its root."""

    def __init__(self, model: Geostatistical, sites: Array) -> None:
        from scipy.linalg.lapack import dpotrf

        # LAPACK counts by columns, so the transpose is factored in place: covariance = U' U.
        self._upper, failed = dpotrf(_lower_covariance(model, sites).T, clean=0, overwrite_a=1)
        self._singular = None
        least = _LEAST_PIVOT * (model.variance + model.nugget)
        if failed or np.diag(self._upper).min() ** 2 < least:
            self._singular = _by_root(model, sites)

    def colour(self, noise: Array) -> Array:
        from scipy.linalg.blas import dtrmv

        if self._singular:
            return self._singular.colour(noise)
        return dtrmv(self._upper, noise, trans=1)


def _by_root(model: Geostatistical, sites: Array) -> DenseSampler:
    lower = np.tril(_lower_covariance(model, sites))
    try:
        return DenseSampler(lower + np.tril(lower, -1).T, (len(sites),))
    except InputError:
        raise InputError(
            "The covariance is not positive definite at these sites. Use a correlation that is "
            "valid in the plane."
        ) from None


def _lower_covariance(model: Geostatistical, sites: Array) -> Array:
    """Only the lower triangle is to be read. It is filled in strips that fit the cache."""
    from scipy.spatial.distance import cdist

    count = len(sites)
    points = model.isotropic_coordinates(sites) / model.range
    covariance = np.empty((count, count))
    for rows in blocks(count, count, budget=2**15):
        correlation = model.correlation(cdist(points[rows], points[: rows.stop]))
        np.multiply(model.variance, correlation, out=covariance[rows, : rows.stop])
    covariance.flat[:: count + 1] += model.nugget
    return covariance
