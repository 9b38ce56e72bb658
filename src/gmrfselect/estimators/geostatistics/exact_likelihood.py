"""Kriging with a covariance fitted by exact Gaussian maximum likelihood."""

from dataclasses import dataclass
from math import prod
from typing import Annotated, ClassVar

import numpy as np
from annotated_types import MinLen

from gmrfselect.arrays import Array, Shape
from gmrfselect.errors import InputError, require_choice
from gmrfselect.estimators.base import Batch, Estimate, Estimator
from gmrfselect.estimators.geostatistics import likelihood_search as search
from gmrfselect.estimators.geostatistics.covariance import Covariance, estimated_names
from gmrfselect.estimators.geostatistics.density import Density
from gmrfselect.estimators.geostatistics.kriging_weights import Side, kriging_square
from gmrfselect.estimators.geostatistics.prediction import krige
from gmrfselect.lattice import correlations

MAX_CELLS = 900


@dataclass(frozen=True, kw_only=True)
class ExactLikelihood(Estimator):
    """With several ``families``, AIC chooses among them. The mean is known to be zero."""

    boundaries: ClassVar[tuple[str, ...]] = ("window",)
    takes_gaps: ClassVar[bool] = True
    families: Annotated[list[str], MinLen(1)]
    isotropic: bool = True
    nugget: bool = False
    square: Side = 11

    def check(self, shape: Shape, boundary: str, n: int) -> None:
        for family in self.families:
            require_choice("family", family, correlations.FAMILIES)
        if len(shape) != 2 or prod(shape) > MAX_CELLS:
            raise InputError(
                f"The exact likelihood is not applicable above {MAX_CELLS} cells (30 x 30), or "
                "off the plane. Remove this method from the scenario."
            )
        kriging_square(self.square, 2, self.isotropic)

    def __call__(self, batch: Batch) -> Estimate:
        """It predicts at once, which costs one more factorisation after the fit's dozens."""
        covariances, errors = [], []
        mean, std = np.empty(batch.x.shape), np.empty(batch.x.shape)
        for k, (family, point) in enumerate(self._best(batch.x)):
            density = Density(batch.x[k])
            _, variance = density.profile(search.covariance_at(family, point).at(density.lags))
            covariance = search.covariance_at(family, point, variance)
            covariances.append(covariance)
            errors.append(density.standard_errors(covariance, self._unknowns(covariance)))
            for i, observation in enumerate(batch.x[k]):
                mean[k, i], std[k, i] = krige(observation, covariance, ordinary=False)
        square = kriging_square(self.square, 2, self.isotropic)
        correlation = np.array([c.at(square.lags) / c.sill for c in covariances])
        names = estimated_names(self.families, self.nugget)
        return Estimate(
            square.stencils(correlation, ordinary=False),
            mean=mean,
            std=std,
            parameters={name: np.array([getattr(c, name) for c in covariances]) for name in names},
            standard_errors={name: np.array([error[name] for error in errors]) for name in names},
        )

    def _best(self, x: Array) -> list[tuple[str, Array]]:
        """The family of least AIC for each data set, and its point."""
        if not np.nan_to_num(x).reshape(len(x), -1).any(axis=1).all():
            raise InputError("Every observed cell equals the mean, so no covariance can be fitted.")
        points, aic = zip(*(self._fit(family, x) for family in self.families), strict=True)
        return [(self.families[j], points[j][k]) for k, j in enumerate(np.argmin(aic, axis=0))]

    def _fit(self, family: str, x: Array) -> tuple[Array, Array]:
        """Each data set's point of greatest likelihood in a family, and its AIC."""
        free = search.free_coordinates(family, self.isotropic, self.nugget)
        points, deviance = np.empty((len(x), 5)), np.empty(len(x))
        alone = np.isnan(x).reshape(len(x), -1).any(axis=1) | self.nugget
        if not alone.all():
            points[~alone], deviance[~alone] = search.grid_search(family, x[~alone], self.isotropic)
        for k in np.flatnonzero(alone):
            points[k], deviance[k] = search.gradient_search(family, Density(x[k]), free)
        return points, deviance + 2 * len(free)

    def _unknowns(self, covariance: Covariance) -> list[str]:
        names = estimated_names([covariance.family], self.nugget)
        return names if self.isotropic else [*names, "anisotropy", "angle"]
