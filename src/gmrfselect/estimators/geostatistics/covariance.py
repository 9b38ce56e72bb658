"""A fitted covariance function, under the names and in the units of a study's ``field``."""

from dataclasses import dataclass

import numpy as np

from gmrfselect.arrays import Array
from gmrfselect.lattice import correlations

JITTER = 1e-10  # added to a correlation matrix's diagonal: smooth models are singular without it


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

    def at(self, lags: Array) -> Array:
        """The covariance at the lags on the last axis, with the jitter at lag zero."""
        if self.anisotropy == 1:
            distance = np.linalg.norm(lags, axis=-1)
        else:
            distance = correlations.stretched_distance(lags, self.anisotropy, self.angle)
        distinct, which = np.unique(distance, return_inverse=True)  # Bessel functions are slow
        correlation = correlations.correlation(self.family, distinct / self.range, self.kappa)
        values = np.where(distinct > 0, self.variance * correlation, self.sill * (1 + JITTER))
        return values[which].reshape(distance.shape)


def estimated_names(families: list[str], nugget: bool) -> list[str]:
    """The parameters that a fit reports. One that it holds fixed is no estimate."""
    names = ["range", "variance"]
    if set(families) == {"matern"}:
        names.append("kappa")
    if nugget:
        names.append("nugget")
    return names
