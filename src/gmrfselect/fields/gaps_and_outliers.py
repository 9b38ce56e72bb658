"""What happens to a field before a method sees it: gaps and outliers."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from annotated_types import Ge, Le
from numpy.random import Generator

from gmrfselect.arrays import Array, Shape
from gmrfselect.errors import InputError
from gmrfselect.options import NonNegative, Options

# A line crosses a blob over about this many standard deviations of the smoothing kernel.
_BLOB_WIDTH = 2.5


@dataclass(frozen=True, kw_only=True)
class GapPattern(Options):
    """Hides ``share`` of the cells that have a value, in pieces about ``size`` cells across."""

    pattern: Literal["scattered", "blobs", "stripes", "edge"] = "scattered"
    share: Annotated[float, Ge(0), Le(0.99)]
    size: Annotated[int, Ge(1)] | None = None

    @property
    def width(self) -> int:
        return self.size or (5 if self.pattern == "blobs" else 1)

    def check(self, shape: Shape) -> None:
        if self.pattern != "edge" and self.width > max(shape):
            raise InputError(
                f"'size' is {self.width}, but the lattice is {max(shape)} cells long. "
                "Give a smaller 'size'."
            )

    def draw(self, has_value: Array, rng: Generator) -> Array:
        """Whether each cell is hidden. One at least is, if ``share`` is not 0, and one is not."""
        hidden = np.zeros(has_value.shape, bool)
        candidates = np.flatnonzero(has_value)
        if self.share:
            count = min(max(round(self.share * len(candidates)), 1), len(candidates) - 1)
            rank = _RANKS[self.pattern](self, has_value.shape, rng).ravel()
            hidden.flat[candidates[np.argsort(rank[candidates], kind="stable")[:count]]] = True
        return hidden


def _scattered(gaps: GapPattern, shape: Shape, rng: Generator) -> Array:
    """Squares of a tiling that is shifted at random."""
    size = gaps.width
    if size == 1:
        return rng.random(shape)
    tiles = rng.random([side // size + 2 for side in shape])
    return tiles[np.ix_(*[(np.arange(side) + rng.integers(size)) // size for side in shape])]


def _blobs(gaps: GapPattern, shape: Shape, rng: Generator) -> Array:
    """Smoothed white noise, on a torus so large that opposite edges are unrelated."""
    spread = gaps.width / _BLOB_WIDTH
    noise = rng.standard_normal([side + min(int(4 * spread), 2 * side) for side in shape])
    for axis, side in enumerate(noise.shape):
        kernel = np.exp(-2 * (np.pi * spread * np.fft.rfftfreq(side)) ** 2)
        lines = np.moveaxis(noise, axis, -1)
        lines[...] = np.fft.irfft(np.fft.rfft(lines) * kernel, side)
    return noise[tuple(map(slice, shape))]


def _stripes(gaps: GapPattern, shape: Shape, rng: Generator) -> Array:
    """Bands of whole rows at even intervals, from a random row."""
    period = min(gaps.width / gaps.share, shape[0])
    return (np.indices(shape)[0] + rng.uniform(0, period)) % period


def _edge(gaps: GapPattern, shape: Shape, rng: Generator) -> Array:
    """The distance from one side, chosen at random."""
    return np.indices(shape)[rng.integers(len(shape))] * rng.choice([-1, 1])


# Each ranks the cells, and the lowest are hidden.
_RANKS: dict[str, Callable[[GapPattern, Shape, Generator], Array]] = {
    "scattered": _scattered,
    "blobs": _blobs,
    "stripes": _stripes,
    "edge": _edge,
}


@dataclass(frozen=True, kw_only=True)
class Outliers(Options):
    """Normal noise on ``share`` of the observed cells, ``scale`` times as wide as the field."""

    share: Annotated[float, Ge(0), Le(1)]
    scale: NonNegative

    def add(self, x: Array, field_std: float, rng: Generator) -> None:
        """In place. Where the share is no whole number of cells, it is right on average."""
        observed = np.flatnonzero(~np.isnan(x))
        count = int(self.share * len(observed) + rng.random())
        struck = rng.permutation(observed)[:count]
        x.flat[struck] += self.scale * field_std * rng.standard_normal(len(struck))
