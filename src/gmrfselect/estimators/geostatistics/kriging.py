"""Kriging with a fitted isotropic variogram. The defaults are a careful recipe."""

from dataclasses import dataclass
from typing import Annotated, ClassVar, Literal

import numpy as np
from annotated_types import Gt, Le

from gmrfselect.arrays import Array, Shape
from gmrfselect.errors import InputError, require_choice
from gmrfselect.estimators.base import Batch, Estimate, Estimator
from gmrfselect.estimators.geostatistics import variogram
from gmrfselect.estimators.geostatistics.kriging_weights import Side, kriging_square
from gmrfselect.estimators.geostatistics.variogram_fit import Parameters, VariogramFit
from gmrfselect.lattice.correlations import FAMILIES
from gmrfselect.options import Positive

Kappa = Annotated[float, Gt(0), Le(30)]


@dataclass(frozen=True, kw_only=True)
class IsotropicKriging(Estimator):
    """Turns fitted parameters into the weights of the square of side ``square``."""

    boundaries: ClassVar[tuple[str, ...]] = ("window",)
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
        return Estimate(weights, parameters=parameters._asdict())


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
        robust = self.variogram == "cressie-hawkins"
        start = self.start if self.search == "local" else None
        fit = VariogramFit(
            self.family, self.weights, self.range_bounds, self.kappa_bounds, self.nugget, start
        )
        return fit(variogram.empirical(x, self.max_lag, self.bins, robust))
