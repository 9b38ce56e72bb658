"""Kriging with a fitted isotropic variogram. The defaults are a careful recipe."""

import warnings
from dataclasses import dataclass, replace
from functools import partial
from typing import Annotated, ClassVar, Literal

import numpy as np
from annotated_types import Gt, Le

from gmrfselect.arrays import Shape
from gmrfselect.errors import DataWarning, InputError, require_choice
from gmrfselect.estimators.base import Batch, Estimate, Estimator, stacked
from gmrfselect.estimators.geostatistics.cautions import KRIGED_SINGULAR
from gmrfselect.estimators.geostatistics.covariance import Covariance, estimated_names
from gmrfselect.estimators.geostatistics.kriging_weights import KrigingSquare, Side, kriging_square
from gmrfselect.estimators.geostatistics.prediction import is_singular, krige, overconfidence
from gmrfselect.estimators.geostatistics.sample import pair_distances
from gmrfselect.estimators.geostatistics.variogram import Variogram, at_sites, empirical
from gmrfselect.estimators.geostatistics.variogram_fit import Parameters, VariogramFit
from gmrfselect.lattice.correlations import FAMILIES
from gmrfselect.options import Positive

Kappa = Annotated[float, Gt(0), Le(30)]
_LONGEST_LAG = 100  # on a lattice
_FAR_TOO_SURE, _SURE_ENOUGH = 3.0, 1.5  # errors, as multiples of what kriging claims
_LOWER_KAPPAS = (4.0, 3.0, 2.5, 2.0, 1.5, 1.0, 0.5)


@dataclass(frozen=True, kw_only=True)
class IsotropicKriging(Estimator):
    """Turns fitted parameters into the weights of the square of side ``square``, and into fills."""

    boundaries: ClassVar[tuple[str, ...]] = ("window",)
    takes_gaps: ClassVar[bool] = True
    family: str
    nugget: bool = False
    kriging: Literal["simple", "ordinary"] = "ordinary"
    square: Side | None = None  # by default 11, or 5 in a volume

    def fit(self, batch: Batch) -> Estimate:
        """All four ``Parameters``, and the cautions."""
        raise NotImplementedError

    def check(self, shape: Shape, boundary: str, n: int) -> None:
        require_choice("family", self.family, FAMILIES)
        if boundary != "sites":
            self._square(shape)

    def __call__(self, batch: Batch) -> Estimate:
        fit = self.fit(batch)
        if batch.sites is None:
            parameters, square = Parameters(**fit.parameters), self._square(batch.shape)
            values = parameters.correlation(self.family, np.linalg.norm(square.lags, axis=1))
            values[np.isnan(parameters.range)] = np.nan
            weights, singular = square.solve(values, self.kriging == "ordinary")
            fit = replace(fit, value=weights, cautions=fit.cautions | {KRIGED_SINGULAR: singular})
        names = estimated_names([self.family], self.nugget)
        return replace(fit, parameters={name: fit.parameters[name] for name in names})

    def predict(self, batch: Batch, estimate: Estimate) -> Estimate:
        """From the fitted covariance: the stencil is right only for a gap of one cell."""
        mean, std = np.full(batch.x.shape, np.nan), np.full(batch.x.shape, np.nan)
        singular = np.zeros(len(mean), bool)  # at sites; on a lattice the stencil has shown it
        for k in np.flatnonzero(np.isfinite(estimate.parameters["range"])).tolist():
            x, sites = batch.x[k], None if batch.sites is None else batch.sites[k]
            covariance = self._covariance(estimate, k)
            for i, observation in enumerate(x):
                mean[k, i], std[k, i] = krige(
                    observation, covariance, self.kriging == "ordinary", sites
                )
            singular[k] = sites is not None and is_singular(covariance, sites[~np.isnan(x[0])])
            if np.isnan(x).any() and overconfidence(x, covariance, sites) > _FAR_TOO_SURE:
                warnings.warn(
                    f"Kriging errs on the observed values by over {_FAR_TOO_SURE:g} times its "
                    "standard deviation, so its fill may be wild. Add 'nugget: true', or choose "
                    "a rougher family.",
                    DataWarning,
                    stacklevel=2,
                )
        noted = {KRIGED_SINGULAR: singular} | estimate.cautions
        return replace(estimate, mean=mean, std=std, cautions=noted)

    def _covariance(self, estimate: Estimate, row: int) -> Covariance:
        fitted = {name: values[row] for name, values in estimate.parameters.items()}
        return Covariance(family=self.family, **fitted)

    def _square(self, shape: Shape) -> KrigingSquare:
        return kriging_square(self.square or (11 if len(shape) < 3 else 5), len(shape), True)


@dataclass(frozen=True, kw_only=True)
class Kriging(IsotropicKriging):
    """The defaults of ``max_lag``, ``start`` and ``range_bounds`` follow the sites' distances."""

    boundaries: ClassVar[tuple[str, ...]] = ("window", "sites")
    bins: Literal["exact", "midpoint", "mean"] = "exact"
    max_lag: Positive | None = None
    variogram: Literal["cressie-hawkins", "matheron"] = "cressie-hawkins"
    weights: Literal["cressie", "pairs", "equal"] = "cressie"
    search: Literal["global", "local"] = "global"
    start: Positive | None = None
    range_bounds: tuple[Positive, Positive] | None = None
    kappa_bounds: tuple[Kappa, Kappa] = (0.01, 10.0)

    def __post_init__(self) -> None:
        for name in ("range_bounds", "kappa_bounds"):
            low, high = getattr(self, name) or (0, 0)
            if low > high:
                raise InputError(f"'{name}' is [{low}, {high}]. Put the lower bound first.")

    def check(self, shape: Shape, boundary: str, n: int) -> None:
        super().check(shape, boundary, n)
        if boundary != "sites" and self.max_lag and not 1 < self.max_lag <= _LONGEST_LAG:
            raise InputError(
                f"'max_lag' is {self.max_lag:g}. On a lattice it is in cells: make it above 1, "
                f"and at most {_LONGEST_LAG}."
            )

    def fit(self, batch: Batch) -> Estimate:
        if batch.sites is None and not np.isnan(batch.x).any():
            found, fit = self._problem(batch, None)
            return fit(found)
        return stacked([self._fit_alone(batch, k) for k in range(len(batch.x))])

    def _fit_alone(self, batch: Batch, row: int) -> Estimate:
        """One data set. If it has gaps, a Matern kappa is lowered until the data bear it out.

        On a smooth or rounded raster a robust variogram rises faster than any model can. Kappa
        then runs to its bound, and kriging with it swings wildly in a gap.
        """
        x, sites = batch.x[row], None if batch.sites is None else batch.sites[row]
        found, fit = self._problem(batch, row)
        best, lowest = fit(found), self.kappa_bounds[0]
        if (
            self.family != "matern"
            or not np.isnan(x).any()
            or np.isnan(best.parameters["kappa"][0])
        ):
            return best
        if overconfidence(x, self._covariance(best, 0), sites) <= _FAR_TOO_SURE:
            return best
        for kappa in _LOWER_KAPPAS:
            if lowest <= kappa < best.parameters["kappa"][0]:
                best = replace(fit, kappa_bounds=(lowest, kappa))(found)
                if overconfidence(x, self._covariance(best, 0), sites) <= _SURE_ENOUGH:
                    break
        return best

    def _problem(self, batch: Batch, row: int | None) -> tuple[Variogram, VariogramFit]:
        """The empirical variogram of one data set, or of all; and how to fit it."""
        x, robust = (
            batch.x if row is None else batch.x[row, None],
            self.variogram == "cressie-hawkins",
        )
        if batch.sites is None:
            max_lag, start, bounds = self.max_lag or 4.0, 3.0, (0.05, 100.0)
            compute = partial(empirical, x)
        else:
            seen = ~np.isnan(x[0, 0])
            distances = pair_distances(batch.sites[row][seen], self.nugget)
            diameter = distances.max()
            max_lag = self.max_lag or diameter / 3
            start, bounds = max_lag / 3, (diameter / 1000, 10 * diameter)
            compute = partial(at_sites, x[0, 0, seen], distances)
        settings = max_lag, self.bins, robust
        found = batch.once(("variogram", row, *settings), lambda: compute(*settings))
        return found, VariogramFit(
            family=self.family,
            weights=self.weights,
            range_bounds=self.range_bounds or bounds,
            kappa_bounds=self.kappa_bounds,
            nugget=self.nugget,
            start=(self.start or start) if self.search == "local" else None,
        )
