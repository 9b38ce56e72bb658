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
from gmrfselect.estimators.geostatistics.covariance import Covariance, estimated_names
from gmrfselect.estimators.geostatistics.density import Density, Profile
from gmrfselect.estimators.geostatistics.grid_search import grid_search
from gmrfselect.estimators.geostatistics.kriging_weights import Side, kriging_square
from gmrfselect.estimators.geostatistics.linear_model import LinearModel
from gmrfselect.estimators.geostatistics.newton_search import newton_search
from gmrfselect.estimators.geostatistics.sample import (
    SpatialSample,
    coefficient_names,
    orthonormal,
    pair_distances,
    samples,
)
from gmrfselect.estimators.geostatistics.search_space import (
    Extent,
    correlation_at,
    free_coordinates,
    lattice_extent,
)
from gmrfselect.lattice import correlations

MAX_CELLS = 900
_UNCORRELATED = 1e-4
_LONGEST_RANGE = 10  # at sites, in multiples of their longest distance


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
        names, data = samples(batch, self.covariates, self.fits_mean(batch))
        on_grid = {} if names or self.nugget else self._on_grid(batch.x)
        fits = [self._fit(batch, sample, names, on_grid.get(k)) for k, sample in enumerate(data)]
        covariances, parameters, errors, cautioned = zip(*fits, strict=True)
        stencils = None
        if batch.sites is None:
            square = kriging_square(self.square, 2, self.isotropic)
            correlation = np.array([c.at(square.lags) / c.sill for c in covariances])
            stencils, _ = square.solve(correlation, ordinary=False)
        return LikelihoodEstimate(
            stencils,
            parameters=_by_name(parameters),
            standard_errors=_by_name(errors),
            cautions=_by_name(cautioned),
            covariances=list(covariances),
        )

    def predict(self, batch: Batch, estimate: Estimate) -> Estimate:
        assert isinstance(estimate, LikelihoodEstimate)
        data = samples(batch, self.covariates, self.fits_mean(batch))[1]
        pairs = zip(data, estimate.covariances, strict=True)
        found = [LinearModel(sample, covariance).predictions() for sample, covariance in pairs]
        mean, std = (np.reshape(part, batch.x.shape) for part in zip(*found, strict=True))
        return replace(estimate, mean=mean, std=std)

    def _on_grid(self, x: Array) -> dict[int, tuple[str, Array]]:
        """For each complete data set, by its row: the family of least AIC, and its best point."""
        rows = np.flatnonzero(np.abs(x).reshape(len(x), -1).sum(axis=1) > 0)
        if not len(rows):
            return {}
        found = [grid_search(family, x[rows], self.isotropic) for family in self.families]
        aic = [one[1] + self._penalty(f) for f, one in zip(self.families, found, strict=True)]
        best = np.argmin(aic, axis=0)
        return {rows[k]: (self.families[j], found[j][0][k]) for k, j in enumerate(best)}

    def _free(self, family: str) -> list[int]:
        return free_coordinates(family, self.isotropic, self.nugget)

    def _penalty(self, family: str) -> int:
        """AIC's."""
        return 2 * len(self._free(family))

    def _fit(
        self,
        batch: Batch,
        sample: SpatialSample,
        names: list[str],
        on_grid: tuple[str, Array] | None,
    ) -> _Fit:
        basis, length = orthonormal(sample, names)
        density, extent = self._density(batch, sample, basis)
        if on_grid:
            point, covariance, ended = on_grid[1], correlation_at(*on_grid), ""
            profile = Profile(density, density.by_lag(covariance))
        else:
            point, covariance, profile, ended = min(
                (newton_search(f, density, self._free(f), extent) for f in self.families),
                key=lambda found: found.profile.deviance + self._penalty(found.covariance.family),
            )
        covariance = covariance.times(profile.multiple * length**2)
        unknown = estimated_names([covariance.family], self.nugget, self.isotropic)
        errors = profile.standard_errors(unknown, covariance)
        reported = estimated_names(self.families, self.nugget, self.isotropic)
        fit = _Fit(
            covariance,
            {name: getattr(covariance, name) for name in reported},
            {name: errors[name] for name in reported},
            _cautions(profile, ended, extent.at_bounds(point), covariance),
        )
        if names:
            model = LinearModel(sample, covariance)
            # As in R's nlme, the coefficients' variance has n - p degrees of freedom under ML too.
            inflation = np.sqrt(density.count / (len(basis) - len(names)))
            fit.parameters.update(zip(names, model.trend.coefficients, strict=True))
            fit.standard_errors.update(
                zip(names, inflation * model.trend.standard_errors, strict=True)
            )
            fit.parameters["average"], fit.standard_errors["average"] = model.average()
        return fit

    def _density(self, batch: Batch, sample: SpatialSample, basis: Array) -> tuple[Density, Extent]:
        seen = ~np.isnan(sample.values)
        if batch.sites is None:
            columns = np.full((basis.shape[1], *seen.shape), np.nan)
            columns[:, seen] = basis.T
            columns = columns.reshape(len(columns), *batch.x.shape[1:])
            return Density.on_lattice(columns, self.restricted), lattice_extent(batch.shape)
        sites = sample.sites[seen[0]]
        distances = pair_distances(sites, self.nugget)
        if self.isotropic:
            lags = distances[:, None]
        elif sites.shape[1] == 1:
            raise InputError("Sites on a line have no anisotropy. Remove 'isotropic: false'.")
        else:
            lags = np.subtract(*sites[np.array(np.triu_indices(len(sites), 1))])
        density = Density.at_sites(basis.T, lags, self.restricted)
        diameter = distances.max()
        apart = np.where(distances > 1e-12 * diameter, distances, np.inf)
        nearest = density.parts[0].matrix(np.append(np.inf, apart)).min(axis=0)
        return density, Extent(float(np.median(nearest)), diameter, _LONGEST_RANGE * diameter)


def _cautions(
    profile: Profile, ended: str, bounds: dict[str, bool], covariance: Covariance
) -> dict[str, bool]:
    # Once a range is too short to correlate any two values, the likelihood is flat to its bound.
    white = np.abs(profile.by_lag[1:]).max() < _UNCORRELATED * profile.by_lag[0]
    bounds[cautions.SHORTEST_RANGE] |= white and covariance.variance > 0
    if singular := profile.is_singular:  # which is why its search may have stalled
        ended = ""
    return bounds | {
        cautions.AT_START: ended == cautions.AT_START and not white,
        cautions.UNCONVERGED: ended == cautions.UNCONVERGED,
        cautions.SINGULAR: singular,
    }


def _by_name(rows: tuple[dict, ...]) -> dict[str, Array]:
    return {name: np.array([row[name] for row in rows]) for name in rows[0]}
