"""Kriging with a fitted isotropic variogram. The defaults are a careful recipe."""

import warnings
from dataclasses import dataclass, replace
from typing import Annotated, ClassVar, Literal

import numpy as np
from annotated_types import Gt, Le

from gmrfselect.arrays import Array, Shape
from gmrfselect.errors import DataWarning, InputError, require_choice
from gmrfselect.estimators.base import Batch, Estimate, Estimator
from gmrfselect.estimators.geostatistics import variogram
from gmrfselect.estimators.geostatistics.covariance import Covariance, estimated_names
from gmrfselect.estimators.geostatistics.kriging_weights import Side, kriging_square
from gmrfselect.estimators.geostatistics.prediction import krige, overconfidence
from gmrfselect.estimators.geostatistics.variogram_fit import Parameters, VariogramFit
from gmrfselect.lattice.correlations import FAMILIES
from gmrfselect.options import Positive

Kappa = Annotated[float, Gt(0), Le(30)]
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
    square: Side = 11

    def parameters(self, x: Array) -> Parameters:
        raise NotImplementedError

    def check(self, shape: Shape, boundary: str, n: int) -> None:
        require_choice("family", self.family, FAMILIES)
        kriging_square(self.square, len(shape), True)

    def __call__(self, batch: Batch) -> Estimate:
        parameters = self.parameters(batch.x)
        square = kriging_square(self.square, len(batch.shape), True)
        values = parameters.correlation(self.family, np.linalg.norm(square.lags, axis=1))
        values[np.isnan(parameters.range)] = np.nan
        weights = square.stencils(values, self.kriging == "ordinary")
        names = estimated_names([self.family], self.nugget)
        return Estimate(weights, parameters={name: getattr(parameters, name) for name in names})

    def predict(self, batch: Batch, estimate: Estimate) -> Estimate:
        """From the fitted covariance: the stencil is right only for a gap of one cell."""
        mean, std = np.full(batch.x.shape, np.nan), np.full(batch.x.shape, np.nan)
        for k in np.flatnonzero(np.isfinite(estimate.parameters["range"])):
            fitted = {name: values[k] for name, values in estimate.parameters.items()}
            covariance = Covariance(family=self.family, **fitted)
            for i, observation in enumerate(batch.x[k]):
                mean[k, i], std[k, i] = krige(observation, covariance, self.kriging == "ordinary")
            if (
                np.isnan(batch.x[k]).any()
                and overconfidence(batch.x[k], covariance) > _FAR_TOO_SURE
            ):
                warnings.warn(
                    f"Kriging errs on the observed cells by over {_FAR_TOO_SURE:g} times its "
                    "standard deviation, so its fill may be wild. Add 'nugget: true', or choose "
                    "a rougher family.",
                    DataWarning,
                    stacklevel=2,
                )
        return replace(estimate, mean=mean, std=std)


@dataclass(frozen=True, kw_only=True)
class Kriging(IsotropicKriging):
    bins: Literal["exact", "midpoint", "mean"] = "exact"
    max_lag: Annotated[float, Gt(1), Le(100)] = 4.0
    variogram: Literal["cressie-hawkins", "matheron"] = "cressie-hawkins"
    weights: Literal["cressie", "pairs", "equal"] = "cressie"
    search: Literal["global", "local"] = "global"
    start: Positive = 3.0
    range_bounds: tuple[Positive, Positive] = (0.05, 100.0)
    kappa_bounds: tuple[Kappa, Kappa] = (0.01, 10.0)

    def __post_init__(self) -> None:
        for name in ("range_bounds", "kappa_bounds"):
            low, high = getattr(self, name)
            if low > high:
                raise InputError(f"'{name}' is [{low}, {high}]. Put the lower bound first.")

    def parameters(self, x: Array) -> Parameters:
        if not np.isnan(x).any():
            return self._fit(x, self.kappa_bounds[1])
        return Parameters(*np.concatenate([self._fit_alone(one) for one in x], axis=1))

    def _fit_alone(self, x: Array) -> Parameters:
        """One data set. If it has gaps, a Matern kappa is lowered until the data bear it out.

        On a smooth or rounded raster a robust variogram rises faster than any model can. Kappa
        then runs to its bound, and kriging with it swings wildly in a gap.
        """
        lowest, highest = self.kappa_bounds
        fit = self._fit(x[None], highest)
        if self.family != "matern" or not np.isnan(x).any() or np.isnan(fit.kappa[0]):
            return fit
        if overconfidence(x, fit.covariance(self.family, 0)) <= _FAR_TOO_SURE:
            return fit
        for kappa in _LOWER_KAPPAS:
            if lowest <= kappa < fit.kappa[0]:
                fit = self._fit(x[None], kappa)
                if overconfidence(x, fit.covariance(self.family, 0)) <= _SURE_ENOUGH:
                    break
        return fit

    def _fit(self, x: Array, highest_kappa: float) -> Parameters:
        robust = self.variogram == "cressie-hawkins"
        fit = VariogramFit(
            family=self.family,
            weights=self.weights,
            range_bounds=self.range_bounds,
            kappa_bounds=(self.kappa_bounds[0], highest_kappa),
            nugget=self.nugget,
            start=self.start if self.search == "local" else None,
        )
        return fit(variogram.empirical(x, self.max_lag, self.bins, robust))
