"""The result of ``gmrfselect.fit``."""

from dataclasses import dataclass, field
from math import prod
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from gmrfselect.arrays import Array, Shape
from gmrfselect.errors import InputError
from gmrfselect.fitting import storage
from gmrfselect.fitting.inputs import as_generator, as_path, as_sides
from gmrfselect.fitting.source import Source, aligned, to_fill
from gmrfselect.fitting.summary import summarise
from gmrfselect.fitting.trend import Trend

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure
    from scipy.sparse import csr_array

    from gmrfselect.fitting.gmrf import Gmrf

MAX_SIMULATED_CELLS = 2**24


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Fit:
    """A stationary GMRF: given all others, a cell is normal about ``sum(theta[h] x[s + h])``.

    Attributes
    ----------
    theta : the centred stencil; axis 0 runs along the grid's axis 0.
    sigma2 : the conditional variance.
    order, dimension : the selected neighborhood; for "adaptive", the one with most weight.
    path : each candidate's order, dimension, nodes, criterion and, for "adaptive", weight.
    standard_errors : like theta; of least squares in the selected neighborhood, NaN outside it.
    gaps : how gaps were treated: "none", "dropped" or "em".
    on_boundary : whether theta lies on the boundary of validity.
    """

    theta: Array
    sigma2: float
    order: int
    dimension: int
    path: "pd.DataFrame"
    standard_errors: Array
    method: str
    boundary: str
    isotropic: bool
    shape: Shape
    n: int
    gaps: str
    on_boundary: bool
    _trend: Trend
    _variance: float
    _observed: int
    _penalty: float | None
    _source: Source = field(default_factory=Source)
    _centred: Array | None = field(default=None)

    def __repr__(self) -> str:
        return (
            f"Fit(method={self.method!r}, order={self.order}, dimension={self.dimension}, "
            f"sigma2={self.sigma2:.4g})"
        )

    @property
    def weights(self) -> Array:
        """The weight of each order; all on the selected one unless the method is "adaptive"."""
        if "weight" in self.path:
            return self.path["weight"].to_numpy()
        return np.eye(len(self.path))[self.order]

    @property
    def _gmrf(self) -> "Gmrf":
        from gmrfselect.fitting.gmrf import Gmrf

        cap = self._variance if self.on_boundary else None
        return Gmrf(self.theta, self.sigma2, self.boundary == "torus", cap)

    def summary(self) -> str:
        return summarise(self)

    def predict(self, x: Any, return_std: bool = False) -> Any:
        """``x`` with each gap filled by its conditional mean; also its standard deviation if asked.

        The standard deviation takes the fit as exact, and is 0 at observed cells.
        """
        grid, mean = to_fill(self, x)
        observations = grid.observations
        means, stds = zip(
            *(self._gmrf.fill(one - mean, return_std) for one in observations), strict=True
        )
        filled = grid.restore(
            np.where(np.isnan(observations), np.stack(means) + mean, observations)
        )
        return (filled, grid.restore(np.stack(stds))) if return_std else filled

    def correlation(self, max_lag: int = 10) -> Array:
        """The implied correlation at each offset up to ``max_lag``, as a centred array."""
        covariance = self._covariance(max_lag)
        return covariance / covariance.max()

    def variogram(self, max_lag: int = 10) -> Array:
        """The implied semivariogram at each offset up to ``max_lag``, as a centred array."""
        covariance = self._covariance(max_lag)
        return covariance.max() - covariance

    def _covariance(self, max_lag: int) -> Array:
        if not isinstance(max_lag, int | np.integer) or max_lag < 0:
            raise InputError(f"max_lag is {max_lag!r}. Give a whole number of cells, 0 or more.")
        self._checked((2 * max_lag + 1,) * len(self.shape))
        return self._gmrf.covariance(self.shape, max_lag)

    def precision(self, shape: Shape | None = None) -> "csr_array":
        """``(I - C(theta)) / sigma2`` for a grid in row-major order.

        On a window it is the precision given the cells outside, and is always positive definite.
        """
        return self._gmrf.precision(self._checked(shape))

    def sample(
        self, shape: Shape | None = None, seed: int | np.random.Generator | None = None
    ) -> Array:
        """One draw from the fitted field, its trend included."""
        shape = self._checked(shape)
        return self._gmrf.sample(shape, as_generator(seed)) + self._trend.on(shape)

    def _checked(self, shape: Shape | None) -> Shape:
        sides = self.shape if shape is None else as_sides(shape)
        if len(sides) != len(self.shape) or not all(isinstance(p, int) and p > 0 for p in sides):
            raise InputError(f"The shape {shape} must be {len(self.shape)} positive whole numbers.")
        if prod(sides) > MAX_SIMULATED_CELLS:
            raise InputError(
                f"{prod(sides):,} cells are past the limit of {MAX_SIMULATED_CELLS:,}. "
                "Ask for fewer."
            )
        return sides

    def plot(self, x: Any = None) -> "Figure":
        """Data, stencil, model selection, variograms and residuals. A loaded fit needs ``x``."""
        from gmrfselect.fitting.diagnostics import diagnostics

        if x is not None:
            grid, mean = aligned(self, x)
            return diagnostics(self, grid.observations - mean, mean, grid.axes)
        if self._centred is None:
            raise InputError("A saved fit does not hold the data. Pass the grid: plot(x).")
        return diagnostics(self, self._centred, self._trend.on(self.shape), self._source.axes)

    def save(self, path: str | Path) -> None:
        """Write the fit, without the data, as JSON."""
        storage.save(self, as_path(path))

    @classmethod
    def load(cls, path: str | Path) -> "Fit":
        return cls(**storage.load(as_path(path)))
