"""Exact samplers. Each maps independent standard normal noise to a field, linearly."""

from collections.abc import Callable, Iterator, Sequence
from functools import reduce
from itertools import count
from math import ceil, prod

import numpy as np

from gmrfselect.arrays import Array, Shape, blocks
from gmrfselect.errors import InputError
from gmrfselect.lattice import stencils

DENSE_UP_TO = 1024  # cells; above this, embedding is tried first
DENSE_LIMIT = 4096
EMBEDDING_LIMIT = 18_000_000
_GROWTH = 1.25  # of an embedding's sides, at each try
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
    """Multiplies by the symmetric square root: unlike eigenvectors, it is the same everywhere.

    If reversing an axis leaves the covariance as it is, the field's even and odd parts along that
    axis are independent. The root then falls into small blocks, which are far quicker to find.
    """

    def __init__(self, covariance: Array, shape: Shape) -> None:
        self.shape, self.noise_shape = shape, (prod(shape),)
        pairs, ndim = covariance.reshape(shape + shape), len(shape)
        self.mirrors = [
            axis
            for axis in range(-ndim, 0)
            if np.array_equal(pairs, np.flip(pairs, (axis, axis - ndim)))
        ]
        parity = np.zeros(shape, int)
        for axis in self.mirrors:
            parity = 2 * parity + (2 * np.indices(shape)[axis] >= shape[axis])
        self.blocks = [np.flatnonzero(parity == kind) for kind in set(parity.flat)]
        for _ in ("rows", "columns"):
            by_cell = np.ascontiguousarray(pairs).reshape(*shape, -1)
            pairs = reduce(_even_and_odd, [axis - 1 for axis in self.mirrors], by_cell)
            pairs = pairs.reshape(covariance.shape).T
        spectra = [np.linalg.eigh(pairs[block][:, block]) for block in self.blocks]

        every = np.concatenate([values for values, _ in spectra])
        if -every[every < 0].sum() > _NEGLIGIBLE * np.trace(covariance):
            raise InputError(
                f"The covariance is not positive definite on this lattice (least eigenvalue "
                f"{every.min():.3g}). Use a correlation that is valid in {ndim} dimensions."
            )
        self.roots = []
        for values, vectors in spectra:
            # Eigenvalues at the level of rounding would add noise that differs between machines.
            values[values < 1e-14 * every.max()] = 0
            self.roots.append((vectors * np.sqrt(values)) @ vectors.T)

    def colour(self, noise: Array) -> Array:
        shape = (*noise.shape[:-1], *self.shape)
        parts = reduce(_even_and_odd, self.mirrors, noise.reshape(shape)).reshape(noise.shape)
        coloured = np.empty(noise.shape)
        for block, root in zip(self.blocks, self.roots, strict=True):
            coloured[..., block] = parts.take(block, axis=-1) @ root
        return reduce(_even_and_odd, self.mirrors, coloured.reshape(shape))


def _even_and_odd(x: Array, axis: int) -> Array:
    """Sums of mirrored cells in the first half of an axis, and differences in the second.

    The map is orthogonal, and its own inverse.
    """
    side = x.shape[axis]
    sign = np.sign((side - 1) / 2 - np.arange(side)).reshape(side, *[1] * (-1 - axis))
    parts = sign * x
    parts += np.flip(x, axis)
    parts /= np.sqrt(1 + sign**2)
    return parts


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
        variance = covariance((1,) * len(shape)).item()
        for torus, spectrum in _embeddings(covariance, shape):
            if -np.minimum(spectrum, 0).mean() <= _NEGLIGIBLE * variance:
                return CirculantSampler(spectrum, torus, shape)
    if prod(shape) > DENSE_LIMIT:
        raise InputError(
            f"This field cannot be sampled exactly on {prod(shape):,} cells: no circulant "
            f"embedding that was tried, of up to {EMBEDDING_LIMIT:,} cells, is positive definite. "
            f"Shorten the range, add a nugget, or use at most {DENSE_LIMIT:,} cells."
        )
    cells = np.indices(shape).reshape(len(shape), -1).T
    return DenseSampler(stencils.pair_matrix(covariance(stencils.lag_shape(shape)), cells), shape)


def _embeddings(
    covariance: Callable[[Shape], Array], shape: Shape
) -> Iterator[tuple[Shape, Array]]:
    """Tori that hold a window, with their spectra. Their order is part of what a seed means."""
    lags = stencils.lag_shape(shape)
    for padding in (1, 2, 4, 8):
        torus = tuple(_fast_length(padding * side) for side in lags)
        if prod(torus) <= EMBEDDING_LIMIT:
            yield torus, circulant_spectrum(covariance, torus)
    if prod(shape) <= DENSE_LIMIT:
        return
    # A thin grid, or a long range in one direction, needs room along some axes only: those on
    # which the most covariance is left half-way round.
    torus = tuple(map(_fast_length, lags))
    while prod(torus) <= EMBEDDING_LIMIT:
        spectrum = circulant_spectrum(covariance, torus)
        yield torus, spectrum
        wrapped = np.abs(np.fft.irfftn(spectrum, torus, axes=range(len(torus))))
        left = [
            wrapped.take(side // 2, axis).max() if side > 1 else 0
            for axis, side in enumerate(torus)
        ]
        torus = tuple(
            _fast_length(ceil(_GROWTH * side)) if own >= max(left) / 10 else side
            for side, own in zip(torus, left, strict=True)
        )


def _fast_length(least: int) -> int:
    """The first length from ``least`` on with no prime factor above 5, which suits the FFT."""
    return next(length for length in count(least) if (2 * 3 * 5) ** 64 % length == 0)
