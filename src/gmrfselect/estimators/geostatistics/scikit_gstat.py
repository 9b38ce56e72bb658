"""scikit-gstat's variogram fit, called as its users call it, as a baseline."""

import warnings
from dataclasses import dataclass
from math import prod
from typing import Annotated, Literal

import numpy as np
from annotated_types import Ge

from gmrfselect.arrays import Array, Shape
from gmrfselect.errors import InputError
from gmrfselect.estimators.geostatistics.kriging import IsotropicKriging
from gmrfselect.estimators.geostatistics.variogram_fit import Parameters
from gmrfselect.options import Positive

MAX_CELLS = 2500  # it holds every pair of cells in memory


@dataclass(frozen=True, kw_only=True)
class ScikitGstat(IsotropicKriging):
    family: Literal["exponential", "spherical", "gaussian", "matern"]
    n_lags: Annotated[int, Ge(3)] = 10
    maxlag: Positive | Literal["median"] | None = "median"

    def check(self, shape: Shape, boundary: str, n: int) -> None:
        super().check(shape, boundary, n)
        if prod(shape) > MAX_CELLS or n > 1:
            raise InputError(
                f"scikit-gstat takes one observation of at most {MAX_CELLS:,} cells. "
                "Use the estimator 'kriging'."
            )

    def parameters(self, x: Array) -> Parameters:
        fitted = np.empty((len(x), 4))
        with warnings.catch_warnings():  # importing it replaces warnings.showwarning
            import skgstat

            warnings.simplefilter("ignore")
            cells = np.indices(x.shape[2:], float).reshape(x.ndim - 2, -1).T
            limit = self.maxlag if isinstance(self.maxlag, float) and self.maxlag >= 1 else None
            whole = skgstat.MetricSpace(cells, max_dist=limit)  # shares the distances
            for row, field in zip(fitted, x.reshape(len(x), -1), strict=True):
                seen = ~np.isnan(field)
                found = skgstat.Variogram(
                    whole if seen.all() else skgstat.MetricSpace(cells[seen], max_dist=limit),
                    field[seen],
                    model=self.family,
                    n_lags=self.n_lags,
                    maxlag=self.maxlag,
                    use_nugget=self.nugget,
                )
                row[:] = converted(self.family, found.parameters)
        return Parameters(*fitted.T)


def converted(family: str, parameters: list[float]) -> tuple[float, float, float, float]:
    """Range, kappa, variance and nugget, from its effective range, sill, shape and nugget."""
    effective, sill, *shape, nugget = parameters
    kappa = shape[0] if shape else 1.0
    ranges = {"exponential": 3, "spherical": 1, "gaussian": 2, "matern": 4 * np.sqrt(kappa)}
    return effective / ranges[family], kappa, sill, nugget
