"""The numbers of a fit, and what follows from them alone. ``Fit`` adds what a user does with it."""

from dataclasses import dataclass, field
from math import prod
from typing import TYPE_CHECKING, Any

import numpy as np

from gmrfselect.arrays import Array, Shape
from gmrfselect.errors import InputError
from gmrfselect.grids.inputs import as_sides
from gmrfselect.grids.trend import Polynomial
from gmrfselect.io.axes import Axis

if TYPE_CHECKING:
    import pandas as pd

    from gmrfselect.grids.gmrf import Gmrf

MAX_SIMULATED_CELLS = 2**24
SAMPLED_CELLS = 200_000  # are enough to tell other data from the same


@dataclass(frozen=True)
class DataTraits:
    """What a fit remembers of its data. It is empty in one that an earlier release saved."""

    axes: tuple[Axis, ...] = ()
    roughness: float | None = None  # the mean absolute difference between adjacent cells

    def to_json(self) -> dict[str, Any]:
        def described(axis: Axis) -> dict[str, Any]:
            ends = None if axis.coordinates is None else axis.coordinates[[0, -1]].tolist()
            return {"name": axis.name, "kind": axis.kind, "ends": ends}

        return {"axes": list(map(described, self.axes)), "roughness": self.roughness}

    @classmethod
    def from_json(cls, saved: dict[str, Any] | None, shape: Shape) -> "DataTraits":
        if not saved:
            return cls()
        axes = []
        for axis, size in zip(saved["axes"], shape, strict=bool(saved["axes"])):
            labels = None
            if axis["ends"] is not None:
                first, last = map(float, axis["ends"])
                labels = np.linspace(first, last, size)
            axes.append(Axis(str(axis["name"]), labels, str(axis["kind"])))
        return cls(tuple(axes), saved["roughness"] and float(saved["roughness"]))


def roughness(observations: Array) -> float | None:
    """None if fewer than 50 pairs of adjacent cells are observed."""
    size, every = observations.size, 1 + observations.size // SAMPLED_CELLS
    cells = np.array(np.unravel_index(np.arange(0, size, every), observations.shape))
    differences = []
    for axis in range(1, observations.ndim):
        later = cells[:, cells[axis] > 0]
        earlier = later - np.eye(observations.ndim, dtype=int)[:, [axis]]
        differences.append(observations[tuple(later)] - observations[tuple(earlier)])
    known = np.abs(np.concatenate(differences))
    known = known[~np.isnan(known)]
    return float(known.mean()) if len(known) >= 50 else None


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class FittedModel:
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
    transform: str | None = None
    _trend: Polynomial
    _variance: float
    _observed: int
    _penalty: float | None
    _origin: DataTraits = field(default_factory=DataTraits)
    _centred: Array | None = None
    _exclude: Any = None

    @property
    def weights(self) -> Array:
        """The weight of each order; all on the selected one, unless the method averages them."""
        if "weight" in self.path:
            return self.path["weight"].to_numpy()
        return np.eye(len(self.path))[self.order]

    @property
    def _gmrf(self) -> "Gmrf":
        from gmrfselect.grids.gmrf import Gmrf, MultiscaleGmrf

        kind = MultiscaleGmrf if self.method == "multiscale" else Gmrf
        cap = self._variance if self.on_boundary else None
        return kind(self.theta, self.sigma2, self.boundary == "torus", cap)

    def correlation(self, max_lag: int = 10) -> Array:
        """The fitted field's correlation at each offset.

        Parameters
        ----------
        max_lag : int, default=10
            The largest offset along each axis.

        Returns
        -------
        numpy.ndarray
            With sides of ``2 * max_lag + 1``, and offset 0 in the middle.

        Raises
        ------
        InputError
            If ``max_lag`` is negative, or the result would have over 2**24 cells.

        Examples
        --------
        >>> fit = gmrfselect.fit(np.random.default_rng(0).normal(size=200).cumsum(), ndim=1)
        >>> fit.correlation(max_lag=1).round()
        array([1., 1., 1.])
        """
        covariance = self._covariance(max_lag)
        return covariance / covariance.max()

    def variogram(self, max_lag: int = 10) -> Array:
        """Half the expected squared difference between two cells, at each offset.

        Parameters
        ----------
        max_lag : int, default=10
            The largest offset along each axis.

        Returns
        -------
        numpy.ndarray
            With sides of ``2 * max_lag + 1``, and offset 0 in the middle.

        Raises
        ------
        InputError
            If ``max_lag`` is negative, or the result would have over 2**24 cells.

        Examples
        --------
        >>> fit = gmrfselect.fit(np.random.default_rng(0).normal(size=200).cumsum(), ndim=1)
        >>> fit.variogram(max_lag=1).round(1)  # half the variance of a step
        array([0.5, 0. , 0.5])
        """
        covariance = self._covariance(max_lag)
        return covariance.max() - covariance

    def _covariance(self, max_lag: int) -> Array:
        if not isinstance(max_lag, int | np.integer) or max_lag < 0:
            raise InputError(f"max_lag is {max_lag!r}. Give a whole number of cells, 0 or more.")
        self._checked((2 * max_lag + 1,) * len(self.shape))
        return self._gmrf.covariance(self.shape, max_lag)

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
