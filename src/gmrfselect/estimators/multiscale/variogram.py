"""A pull of the fitted variogram towards the data's, along each axis.

Where a stencil cannot follow the whole spectrum, the likelihood gives up the few longest waves
first, although they hold most of the variance. Samples would then be far too flat.
"""

import numpy as np

from gmrfselect.arrays import Array
from gmrfselect.lattice.quadrature import Quadrature

_WEIGHT = 0.02  # of each lag, as a share of the likelihood's cells
_LEAST_WEIGHT = 80  # in cells
_TOLERATED = 1.3  # the data's semivariance over the fit's, past which the pull is firm
_FIRM_WEIGHT = 1.5  # of all lags together, over the likelihood's cells
_FEWEST_PAIRS = 15


class VariogramMisfit:
    """At lags 4, 8, 16 and so on, a light term and a firm one.

    The light one is the negative log-likelihood of the differences, as if they were independent.
    The firm one acts only on a fit that is much too flat, and can then outweigh the likelihood.
    """

    def __init__(self, x: Array, nodes: Quadrature, cells: float) -> None:
        kernels, semivariances, pairs = [], [], []
        for axis, side in enumerate(x.shape[1:]):
            lines = np.moveaxis(x, axis + 1, 0)
            for lag in (2**power for power in range(2, (side // 5).bit_length())):
                differences = lines[lag:] - lines[:-lag]
                differences = differences[~np.isnan(differences)]
                if len(differences) >= _FEWEST_PAIRS and differences.any():
                    semivariances.append(np.mean(differences**2) / 2)
                    pairs.append(len(differences))
                    kernels.append(2 * np.sin(lag * nodes.frequencies[:, axis] / 2) ** 2)
        self._semivariances = np.array(semivariances)
        # Each row gives a semivariance from the spectrum at the nodes.
        self._kernels = np.reshape(kernels, (-1, len(nodes.weights))) * nodes.weights
        self._light = np.minimum(max(_WEIGHT * cells, _LEAST_WEIGHT), pairs)
        self._firm = _FIRM_WEIGHT * np.minimum(cells, pairs) / len(pairs)

    def misfit(self, spectrum: Array) -> float:
        fitted = self._kernels @ spectrum
        light = self._light @ (self._semivariances / fitted + np.log(fitted))
        return float(light + self._firm @ self._excess(fitted) ** 2) / 2

    def gradient(self, spectrum: Array) -> Array:
        fitted = self._kernels @ spectrum
        by_log = self._light * (1 - self._semivariances / fitted) / 2
        by_log -= self._firm * self._excess(fitted)
        return by_log / fitted @ self._kernels

    def information_root(self, spectrum: Array) -> Array:
        """R such that R'R is about the Hessian by the spectrum."""
        fitted = self._kernels @ spectrum
        by_log = self._light / 2 + np.where(self._excess(fitted) > 0, self._firm, 0)
        return (np.sqrt(by_log) / fitted)[:, None] * self._kernels

    def _excess(self, fitted: Array) -> Array:
        return np.maximum(np.log(self._semivariances / fitted / _TOLERATED), 0)
