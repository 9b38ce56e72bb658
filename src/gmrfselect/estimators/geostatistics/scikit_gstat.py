"""scikit-gstat's variogram fit, called as its users call it, as a baseline."""

import warnings
from dataclasses import dataclass
from math import prod
from typing import Annotated, Literal

import numpy as np
from annotated_types import Ge

from gmrfselect.arrays import Shape
from gmrfselect.errors import InputError
from gmrfselect.estimators.base import Batch, Estimate
from gmrfselect.estimators.geostatistics import cautions
from gmrfselect.estimators.geostatistics.kriging import IsotropicKriging
from gmrfselect.estimators.geostatistics.variogram_fit import Parameters
from gmrfselect.options import Positive

MAX_CELLS = 2500  # it holds every pair of cells in memory
_HIGHEST_KAPPA = 20  # its own bound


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

    def fit(self, batch: Batch) -> Estimate:
        x = batch.x
        fitted, shares = np.empty((len(x), 4)), np.ones((len(x), 3))
        with warnings.catch_warnings():  # importing it replaces warnings.showwarning
            import skgstat

            warnings.simplefilter("ignore")
            cells = np.indices(x.shape[2:], float).reshape(x.ndim - 2, -1).T
            limit = self.maxlag if isinstance(self.maxlag, float) and self.maxlag >= 1 else None
            whole = skgstat.MetricSpace(cells, max_dist=limit)  # shares the distances
            for k, field in enumerate(x.reshape(len(x), -1)):
                seen = ~np.isnan(field)
                unit = field[seen].std() or 1  # its optimiser takes small values as converged
                found = skgstat.Variogram(
                    whole if seen.all() else skgstat.MetricSpace(cells[seen], max_dist=limit),
                    field[seen] / unit,
                    model=self.family,
                    n_lags=self.n_lags,
                    maxlag=self.maxlag,
                    use_nugget=self.nugget,
                )
                fitted[k] = converted(self.family, found.parameters)
                fitted[k, 2:] *= unit**2
                bounds = [np.nanmax(found.bins), np.nanmax(found.experimental), _HIGHEST_KAPPA]
                shares[k] = np.array([*found.parameters[:2], fitted[k, 1]]) / bounds
        names = ("range", "variance", "kappa")
        noted = cautions.at_bounds(np.log(shares), np.full(3, -np.inf), np.zeros(3), names)
        return Estimate(parameters=Parameters(*fitted.T)._asdict(), cautions=noted)


def converted(family: str, parameters: list[float]) -> tuple[float, float, float, float]:
    """Range, kappa, variance and nugget, from its effective range, sill, shape and nugget."""
    effective, sill, *shape, nugget = parameters
    kappa = shape[0] if shape else 1.0
    ranges = {"exponential": 3, "spherical": 1, "gaussian": 2, "matern": 4 * np.sqrt(kappa)}
    return effective / ranges[family], kappa, sill, nugget
