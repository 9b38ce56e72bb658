"""The response of a stencil, ``sum(theta[h] cos(h . w))``, at the frequencies of a torus.

The eigenvalues of ``I - C(theta)`` are 1 less the response.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from gmrfselect.arrays import Array, Shape, blocks
from gmrfselect.lattice.neighborhoods import Neighborhoods


def response(stencil: Array, torus: Shape) -> Array:
    """The response of a symmetric stencil, laid out like ``rfftn`` of the torus."""
    values = stencil.astype(complex)
    for axis, period in enumerate(torus):
        last = axis == len(torus) - 1
        steps = np.arange(period // 2 + 1 if last else period)
        lags = np.arange(stencil.shape[axis]) - stencil.shape[axis] // 2
        waves = np.exp(2j * np.pi / period * np.outer(lags, steps))
        if last:  # only the real part survives, which halves the largest product
            parts = np.concatenate([values.real, -values.imag])
            return np.tensordot(parts, np.concatenate([waves.real, waves.imag]), (0, 0))
        values = np.tensordot(values, waves, (0, 0))
    raise ValueError("a torus has at least one axis")


def waves(lags: Array, frequencies: Array) -> Array:
    """``exp(i h . w)`` as ``(lags, frequencies)``, from powers: faster than a sine for each."""
    reach = int(np.abs(lags).max(initial=1))
    powers = np.ones((2 * reach + 1, *frequencies.T.shape), complex)
    powers[1] = np.exp(1j * frequencies.T)
    for power in range(1, reach):
        np.multiply(powers[power], powers[1], out=powers[power + 1])
    np.conj(powers[reach:0:-1], out=powers[reach + 1 :])
    product = powers[lags[:, 0], 0]
    for axis in range(1, lags.shape[1]):
        product *= powers[lags[:, axis], axis]
    return product


def cosines(models: Neighborhoods, frequencies: Array) -> Array:
    """The response of each orbit at each frequency, as ``(frequencies, orbits)``."""
    lags, pooling = models.half_plane
    table = np.empty((len(frequencies), len(pooling)))
    for part in blocks(len(frequencies), len(lags), budget=2**15):
        table[part] = np.ascontiguousarray(waves(lags, frequencies[part]).real).T @ pooling.T
    return table


@dataclass(frozen=True, eq=False)
class FrequencyClasses:
    """The Fourier frequencies of a torus, grouped where symmetry makes all responses equal."""

    labels: Array  # the class of each frequency, laid out like the torus
    frequencies: Array  # one member of each class
    sizes: Array

    def pool(self, values: Array) -> Array:
        """Sum ``(batch, *torus)`` over each class."""
        by_class = np.argsort(self.labels, axis=None, kind="stable")
        flat = np.take(values.reshape(len(values), -1), by_class, axis=1)
        return np.add.reduceat(flat, np.cumsum(self.sizes) - self.sizes, axis=1)


@lru_cache(maxsize=16)
def frequency_classes(torus: Shape, isotropic: bool) -> FrequencyClasses:
    steps = np.indices(torus).reshape(len(torus), -1)
    opposite = -steps % np.array(torus)[:, None]
    if isotropic:
        folded = np.minimum(steps, opposite)
        if len(set(torus)) == 1:
            folded = np.sort(folded, axis=0)
        name = np.ravel_multi_index(tuple(folded), torus)
    else:
        name = np.minimum(*(np.ravel_multi_index(tuple(k), torus) for k in (steps, opposite)))
    members, labels, sizes = np.unique(name, return_inverse=True, return_counts=True)
    frequencies = 2 * np.pi * steps[:, members].T / torus
    return FrequencyClasses(labels.reshape(torus), frequencies, sizes)
