"""A fitted covariance function, under the names and in the units of a study's ``field``."""

from dataclasses import dataclass, replace

import numpy as np

from gmrfselect.arrays import Array
from gmrfselect.lattice import correlations

JITTER = 1e-10  # added to a correlation matrix's diagonal: smooth models are singular without it
NOT_DEFINITE = (
    "The fitted covariance is not positive definite at these sites. Choose another family, or add "
    "'nugget: true'."
)


@dataclass(frozen=True, kw_only=True)
class Covariance:
    """``variance * correlation(distance / range)``, plus ``nugget`` at distance zero."""

    family: str
    range: float
    kappa: float = 1.0
    variance: float = 1.0
    nugget: float = 0.0
    anisotropy: float = 1.0
    angle: float = 0.0

    @property
    def sill(self) -> float:
        return self.variance + self.nugget

    @property
    def diagonal(self) -> float:
        """The variance of one value, with the jitter."""
        return self.sill * (1 + JITTER)

    def times(self, factor: float) -> "Covariance":
        return replace(self, variance=factor * self.variance, nugget=factor * self.nugget)

    def at_distance(self, distance: Array) -> Array:
        """Of two different values. They share no nugget, even if they share a site."""
        if self.family != "matern":
            return self.variance * correlations.correlation(self.family, distance / self.range)
        distinct, which = np.unique(distance, return_inverse=True)  # Bessel functions are slow
        values = self.variance * correlations.matern(distinct / self.range, self.kappa)
        return values[which].reshape(distance.shape)

    def at_lag(self, lags: Array) -> Array:
        """The same, for the lags on the last axis."""
        return self.at_distance(correlations.distance(lags, self.anisotropy, self.angle))

    def between(self, first: Array, second: Array) -> Array:
        """The same, as a matrix, for two lists of sites."""
        from scipy.spatial.distance import cdist

        if self.anisotropy == 1:
            return self.at_distance(cdist(first, second))
        return self.at_lag(first[:, None] - second)

    def at(self, lags: Array) -> Array:
        """On a lattice, where lag zero pairs a value with itself."""
        return np.where(lags.any(axis=-1), self.at_lag(lags), self.diagonal)


def estimated_names(families: list[str], nugget: bool, isotropic: bool = True) -> list[str]:
    """The parameters that a fit reports. One that it holds fixed is no estimate."""
    names = ["range", "variance"]
    if set(families) == {"matern"}:
        names.append("kappa")
    if nugget:
        names.append("nugget")
    if not isotropic:
        names += ["anisotropy", "angle"]
    return names
