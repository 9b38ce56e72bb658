"""Exact samplers. Each maps independent standard normal noise to a field, linearly."""

from collections.abc import Callable, Sequence
from math import prod

import numpy as np

from gmrfselect.arrays import Array, Shape, blocks
from gmrfselect.errors import InputError
from gmrfselect.lattice import stencils

DENSE_UP_TO = 1024  # cells; above this, embedding is tried first
DENSE_LIMIT = 4096
EMBEDDING_LIMIT = 18_000_000
_NEGLIGIBLE = 1e-10  # negative eigenvalue mass, relative to the variance


class Sampler:
    shape: Shape
    noise_shape: Shape

    def colour(self, noise: Array) -> Array:
        """Fields ``(..., *shape)`` from noise ``(..., *noise_shape)``."""
        raise NotImplementedError

    def draw(self, generators: Sequence[np.random.Generator], n: int) -> Array:
        """``(batch, n, *shape)``, each replicate from its own generator."""
        fields = np.empty((len(generators), n, *self.shape))
        for part in blocks(len(generators), n * prod(self.noise_shape), budget=2**17):
            noise = np.empty((part.stop - part.start, n, *self.noise_shape))
            for own, generator in zip(noise, generators[part], strict=True):
                generator.standard_normal(out=own)
            fields[part] = self.colour(noise)
        return fields


class DenseSampler(Sampler):
    """Multiplies by the symmetric square root: unlike eigenvectors, it is the same everywhere."""

    def __init__(self, covariance: Array, shape: Shape) -> None:
        self.shape, self.noise_shape = shape, (prod(shape),)
        values, vectors = np.linalg.eigh(covariance)
        if -values[values < 0].sum() > _NEGLIGIBLE * np.trace(covariance):
            raise InputError(
                f"The covariance is not positive definite on this lattice (least eigenvalue "
                f"{values[0]:.3g}). Use a correlation that is valid in {len(shape)} dimensions."
            )
        # Eigenvalues at the level of rounding would add noise that differs between machines.
        values[values < 1e-14 * values[-1]] = 0
        self.root = (vectors * np.sqrt(values)) @ vectors.T

    def colour(self, noise: Array) -> Array:
        return (noise @ self.root).reshape(*noise.shape[:-1], *self.shape)


class CirculantSampler(Sampler):
    """A stationary field on a torus, by FFT, seen through a window of ``shape``."""

    def __init__(self, spectrum: Array, torus: Shape, shape: Shape) -> None:
        self.shape, self.noise_shape = shape, torus
        self.amplitude = np.sqrt(np.maximum(spectrum, 0))

    def colour(self, noise: Array) -> Array:
        axes = range(-len(self.shape), 0)
        transform = np.fft.rfftn(noise, axes=axes)
        transform *= self.amplitude
        field = np.fft.irfftn(transform, self.noise_shape, axes=axes)
        return field[tuple(map(slice, field.shape[: -len(self.shape)] + self.shape))]


def circulant_spectrum(covariance: Callable[[Shape], Array], torus: Shape) -> Array:
    """The eigenvalues of a covariance wrapped on a torus, each pair at its shortest lag."""
    by_lag = covariance(tuple(side | 1 for side in torus))
    for axis, side in enumerate(torus):
        if side % 2 == 0:  # the lags side / 2 and -side / 2 are one node
            ends = np.moveaxis(by_lag, axis, 0)
            ends[0] = (ends[0] + ends[-1]) / 2
    return np.fft.rfftn(np.fft.ifftshift(by_lag[tuple(map(slice, torus))])).real


def window_sampler(covariance: Callable[[Shape], Array], shape: Shape) -> Sampler:
    """An exact sampler for a stationary covariance, given as a centred table of lags."""
    if prod(shape) > DENSE_UP_TO:
        from scipy.fft import next_fast_len

        variance = covariance((1,) * len(shape)).item()
        for padding in (1, 2, 4, 8):
            torus = tuple(next_fast_len(padding * (2 * side - 1), real=True) for side in shape)
            if prod(torus) > EMBEDDING_LIMIT:
                break
            spectrum = circulant_spectrum(covariance, torus)
            if -np.minimum(spectrum, 0).mean() <= _NEGLIGIBLE * variance:
                return CirculantSampler(spectrum, torus, shape)
    if prod(shape) > DENSE_LIMIT:
        raise InputError(
            f"This field cannot be sampled exactly on {prod(shape):,} cells: no circulant "
            f"embedding of up to {EMBEDDING_LIMIT:,} cells is positive definite. Shorten the "
            f"range, add a nugget, or use at most {DENSE_LIMIT:,} cells."
        )
    cells = np.indices(shape).reshape(len(shape), -1).T
    return DenseSampler(stencils.pair_matrix(covariance(stencils.lag_shape(shape)), cells), shape)
