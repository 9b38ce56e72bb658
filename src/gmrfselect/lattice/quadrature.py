"""From a spectrum to the covariance at every lag, and back, as sums over chosen frequencies."""

from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np

from gmrfselect.arrays import Array, Shape

_CROWDED = 10  # about how many nodes on either side of frequency 0 are drawn towards it
_CLOSEST = 0.1  # their spacing at 0, over that of the others


@dataclass(frozen=True, eq=False)
class Quadrature:
    """A product grid of frequencies, with positive weights that sum to 1.

    A spectrum is even, so the last axis holds only the frequencies from 0 up. Tables of lags
    are centred, and extend to ``reach``.
    """

    axes: list[Array]
    axis_weights: list[Array]
    reach: Shape

    @classmethod
    def of_window(cls, shape: Shape) -> "Quadrature":
        """For a window on an infinite lattice.

        The nodes crowd towards 0, where a smooth field has most of its variance in a peak that
        an even grid would miss.
        """
        axes, weights = [], []
        for side in shape:
            half = max(3 * side // 4, 10) + _CROWDED
            steps = np.arange(-half, half) + 0.5
            spacing = _CLOSEST + (1 - _CLOSEST) * np.tanh(steps / _CROWDED) ** 2
            integral = steps - (1 - _CLOSEST) * _CROWDED * np.tanh(steps / _CROWDED)
            axes.append(2 * np.pi * integral / spacing.sum())
            weights.append(spacing / spacing.sum())
        positive = axes[-1] > 0
        axes[-1], weights[-1] = axes[-1][positive], 2 * weights[-1][positive]
        return cls(axes, weights, tuple(side - 1 for side in shape))

    @cached_property
    def frequencies(self) -> Array:
        """``(nodes, ndim)``; values at the nodes are flat arrays in this order."""
        return np.stack(np.meshgrid(*self.axes, indexing="ij"), axis=-1).reshape(-1, len(self.axes))

    @cached_property
    def weights(self) -> Array:
        return reduce(np.multiply.outer, self.axis_weights).ravel()

    @property
    def shape(self) -> Shape:
        return tuple(len(axis) for axis in self.axes)

    @cached_property
    def _waves(self) -> list[Array]:
        """For each axis, ``exp(i lag frequency)`` as ``(frequencies, lags)``."""
        lags = (np.arange(-reach, reach + 1) for reach in self.reach)
        return [np.exp(1j * np.outer(*pair)) for pair in zip(self.axes, lags, strict=True)]

    def spacing(self, frequencies: Array) -> Array:
        """The distance between the nodes near each frequency, along each axis."""
        distances = np.abs((frequencies + np.pi) % (2 * np.pi) - np.pi).T
        pairs = zip(distances, self.axes, strict=True)
        return np.transpose([np.interp(at, axis, np.gradient(axis)) for at, axis in pairs])

    def response(self, theta: Array) -> Array:
        """``sum(theta[h] cos(h . w))`` at the nodes, for a centred stencil."""
        lags = (np.arange(side) - side // 2 for side in theta.shape)
        waves = [np.exp(1j * np.outer(*pair)) for pair in zip(lags, self.axes, strict=True)]
        return _real_transform(theta, waves).ravel()

    def covariance(self, spectrum: Array) -> Array:
        return _real_transform((self.weights * spectrum).reshape(self.shape), self._waves)

    def pulled_back(self, by_lag: Array) -> Array:
        """Turns a derivative by the table of covariances into one by the spectrum."""
        return self.weights * _real_transform(by_lag, [waves.T for waves in self._waves]).ravel()


def _real_transform(values: Array, matrices: list[Array]) -> Array:
    """Multiply each axis by its matrix, and keep the real part."""
    for matrix in matrices[:-1]:
        values = np.tensordot(values, matrix, (0, 0))
    last = matrices[-1]
    return np.tensordot(values.real, last.real, (0, 0)) - np.tensordot(
        values.imag, last.imag, (0, 0)
    )
