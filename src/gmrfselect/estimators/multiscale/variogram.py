"""A light pull of the fitted variogram towards the data's, along each axis.

Where a stencil cannot follow the whole spectrum, the likelihood gives up the few longest waves
first, although they hold most of the variance. Samples would then be far too flat.
"""

import numpy as np

from gmrfselect.arrays import Array
from gmrfselect.lattice.quadrature import Quadrature

_WEIGHT = 0.02  # of each lag, as a share of the likelihood's cells
_LEAST_WEIGHT = 80  # in cells
_FEWEST_PAIRS = 50


class VariogramMisfit:
    """The negative log-likelihood of differences at lags 4, 8, 16 and so on, as if independent."""

    def __init__(self, x: Array, nodes: Quadrature, cells: float) -> None:
        self._weight = max(_WEIGHT * cells, _LEAST_WEIGHT)
        kernels, semivariances = [], []
        for axis, side in enumerate(x.shape[1:]):
            lines = np.moveaxis(x, axis + 1, 0)
            for lag in (2**power for power in range(2, (side // 5).bit_length())):
                differences = lines[lag:] - lines[:-lag]
                differences = differences[~np.isnan(differences)]
                if len(differences) >= _FEWEST_PAIRS and differences.any():
                    semivariances.append(np.mean(differences**2) / 2)
                    kernels.append(2 * np.sin(lag * nodes.frequencies[:, axis] / 2) ** 2)
        self._semivariances = np.array(semivariances)
        # Each row gives a semivariance from the spectrum at the nodes.
        self._kernels = np.reshape(kernels, (-1, len(nodes.weights))) * nodes.weights

    def misfit(self, spectrum: Array) -> float:
        fitted = self._kernels @ spectrum
        return float(self._weight * np.sum(self._semivariances / fitted + np.log(fitted)) / 2)

    def gradient(self, spectrum: Array) -> Array:
        fitted = self._kernels @ spectrum
        return self._weight * (1 - self._semivariances / fitted) / fitted / 2 @ self._kernels

    def information_root(self, spectrum: Array) -> Array:
        """R such that R'R is Fisher's information on the spectrum."""
        return np.sqrt(self._weight / 2) * self._kernels / (self._kernels @ spectrum)[:, None]
