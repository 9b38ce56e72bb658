"""Kriging with a covariance fitted by exact Gaussian maximum likelihood, or by REML."""

from dataclasses import dataclass, field, replace
from math import prod
from typing import Annotated, ClassVar, NamedTuple

import numpy as np
from annotated_types import MinLen

from gmrfselect.arrays import Array, Shape
from gmrfselect.errors import InputError, require_choice
from gmrfselect.estimators.base import Batch, Estimate, Estimator
from gmrfselect.estimators.geostatistics import cautions
from gmrfselect.estimators.geostatistics import likelihood_search as search
from gmrfselect.estimators.geostatistics.covariance import Covariance, estimated_names
from gmrfselect.estimators.geostatistics.density import Density, Profile
from gmrfselect.estimators.geostatistics.kriging_weights import Side, kriging_square
from gmrfselect.estimators.geostatistics.linear_model import LinearModel
from gmrfselect.estimators.geostatistics.newton_search import NewtonSearch
from gmrfselect.estimators.geostatistics.prediction import krige
from gmrfselect.estimators.geostatistics.sample import (
    Sample,
    coefficient_names,
    orthonormal,
    pair_distances,
    samples,
)
from gmrfselect.lattice import correlations

MAX_CELLS = 900


@dataclass(frozen=True)
class LikelihoodEstimate(Estimate):
    covariances: list[Covariance] = field(default_factory=list)  # to predict with


class _Fit(NamedTuple):
    """Of one data set."""

    covariance: Covariance
    parameters: dict[str, float]
    standard_errors: dict[str, float]
    cautions: dict[str, bool]


@dataclass(frozen=True, kw_only=True)
class ExactLikelihood(Estimator):
    """With several ``families``, AIC chooses among them.

    The mean is an intercept plus the ``covariates``, which by default are all. It is known to be
    zero if the scenario has no sites, mean or covariates, unless the likelihood is ``restricted``.
    """

    boundaries: ClassVar[tuple[str, ...]] = ("window", "sites")
    takes_gaps: ClassVar[bool] = True
    families: Annotated[list[str], MinLen(1)]
    isotropic: bool = True
    nugget: bool = False
    square: Side = 11
    restricted: bool = False
    covariates: list[str] | None = None

    def check(self, shape: Shape, boundary: str, n: int) -> None:
        for family in self.families:
            require_choice("family", family, correlations.FAMILIES)
        if boundary == "sites":
            return
        if len(shape) != 2 or prod(shape) > MAX_CELLS:
            raise InputError(
                f"The exact likelihood is not applicable above {MAX_CELLS} cells (30 x 30), or "
                "off the plane. Remove this method from the scenario."
            )
        kriging_square(self.square, 2, self.isotropic)

    def check_observations(self, observed: int, covariates: list[str]) -> None:
        coefficient_names(self.covariates, covariates, observed)

    def fits_mean(self, batch: Batch) -> bool:
        return batch.has_mean or self.restricted

    def __call__(self, batch: Batch) -> Estimate:
        if self.fits_mean(batch):
            names, data = samples(batch, self.covariates)
            fits = [self._with_mean(batch, sample, names) for sample in data]
        else:
            fits = self._with_zero_mean(batch.x)
        covariances, parameters, errors, cautioned = zip(*fits, strict=True)
        stencils = None
        if batch.sites is None:
            square = kriging_square(self.square, 2, self.isotropic)
            correlation = np.array([c.at(square.lags) / c.sill for c in covariances])
            stencils = square.stencils(correlation, ordinary=False)
        return LikelihoodEstimate(
            stencils,
            parameters=_by_name(parameters),
            standard_errors=_by_name(errors),
            cautions=_by_name(cautioned),
            covariances=list(covariances),
        )

    def predict(self, batch: Batch, estimate: Estimate) -> Estimate:
        assert isinstance(estimate, LikelihoodEstimate)
        if self.fits_mean(batch):
            pairs = zip(samples(batch, self.covariates)[1], estimate.covariances, strict=True)
            found = [LinearModel(sample, covariance).predictions() for sample, covariance in pairs]
        else:
            grids = zip(batch.x, estimate.covariances, strict=True)
            found = [krige(one, covariance, ordinary=False) for x, covariance in grids for one in x]
        mean, std = (np.reshape(part, batch.x.shape) for part in zip(*found, strict=True))
        return replace(estimate, mean=mean, std=std)

    def _with_zero_mean(self, x: Array) -> list[_Fit]:
        if not np.nan_to_num(x).reshape(len(x), -1).any(axis=1).all():
            raise InputError("Every observed cell equals the mean, so no covariance can be fitted.")
        points, aic = zip(*(self._search(family, x) for family in self.families), strict=True)
        fits = []
        for k, best in enumerate(np.argmin(aic, axis=0)):
            density, point = Density.on_lattice(x[None, k]), points[best][k]
            covariance = search.covariance_at(self.families[best], point)
            profile = Profile(density, density.by_lag(covariance))
            fits.append(self._described(covariance.times(profile.multiple), profile, {}))
        return fits

    def _search(self, family: str, x: Array) -> tuple[Array, Array]:
        """Each data set's point of greatest likelihood in a family, and its AIC."""
        free = search.free_coordinates(family, self.isotropic, self.nugget)
        points, deviance = np.empty((len(x), 5)), np.empty(len(x))
        alone = np.isnan(x).reshape(len(x), -1).any(axis=1) | self.nugget
        if not alone.all():
            points[~alone], deviance[~alone] = search.grid_search(family, x[~alone], self.isotropic)
        for k in np.flatnonzero(alone):
            density = Density.on_lattice(x[None, k])
            points[k], deviance[k] = search.gradient_search(family, density, free)
        return points, deviance + 2 * len(free)

    def _with_mean(self, batch: Batch, sample: Sample, names: list[str]) -> _Fit:
        basis, length = orthonormal(sample, names)
        density, spacing, diameter = self._density(batch, sample, basis)
        found = []
        for family in self.families:
            free = search.free_coordinates(family, self.isotropic, self.nugget)
            newton = NewtonSearch(family, density, free, spacing, diameter)
            point, profile = newton.run()
            found.append((profile.deviance + 2 * len(free), newton, point, profile))
        _, newton, point, profile = min(found, key=lambda one: one[0])
        covariance = newton.covariance(point).times(profile.multiple * length**2)
        fit = self._described(covariance, profile, {cautions.UNCONVERGED: not newton.converged})
        model = LinearModel(sample, covariance)
        # As in R's nlme, the coefficients' variance has n - p degrees of freedom under ML too.
        errors = model.trend.standard_errors * np.sqrt(density.count / (len(basis) - len(names)))
        fit.parameters.update(zip(names, model.trend.coefficients, strict=True))
        fit.standard_errors.update(zip(names, errors, strict=True))
        fit.parameters["average"], fit.standard_errors["average"] = model.average()
        return fit

    def _density(self, batch: Batch, sample: Sample, basis: Array) -> tuple[Density, float, float]:
        """With the usual distance from an observed site to its nearest, and the longest."""
        seen = ~np.isnan(sample.values)
        if batch.sites is None:
            columns = np.full((basis.shape[1], *seen.shape), np.nan)
            columns[:, seen] = basis.T
            columns = columns.reshape(len(columns), *batch.x.shape[1:])
            diameter = float(np.linalg.norm(sample.sites[-1]))
            return Density.on_lattice(columns, self.restricted), 1.0, diameter
        sites = sample.sites[seen[0]]
        distances = pair_distances(sites, self.nugget)
        if self.isotropic:
            lags = distances[:, None]
        elif sites.shape[1] == 1:
            raise InputError("Sites on a line have no anisotropy. Remove 'isotropic: false'.")
        else:
            lags = np.subtract(*sites[np.array(np.triu_indices(len(sites), 1))])
        density = Density.at_sites(basis.T, lags, self.restricted)
        apart = np.where(distances > 1e-12 * distances.max(), distances, np.inf)
        nearest = density.parts[0].matrix(np.append(np.inf, apart)).min(axis=0)
        return density, float(np.median(nearest)), distances.max()

    def _described(self, covariance: Covariance, profile: Profile, noted: dict[str, bool]) -> _Fit:
        unknown = estimated_names([covariance.family], self.nugget, self.isotropic)
        errors = profile.standard_errors(unknown, covariance)
        names = estimated_names(self.families, self.nugget, self.isotropic)
        return _Fit(
            covariance,
            {name: getattr(covariance, name) for name in names},
            {name: errors[name] for name in names},
            noted | {cautions.SINGULAR: profile.is_singular},
        )


def _by_name(rows: tuple[dict, ...]) -> dict[str, Array]:
    return {name: np.array([row[name] for row in rows]) for name in rows[0]}
