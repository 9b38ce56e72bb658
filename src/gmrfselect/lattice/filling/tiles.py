"""The conditional mean and standard deviation of a grid's gaps, in bounded memory.

A grid with many gaps is cut into tiles. Each is solved on a mesh of its own, which has every
cell of the tile and sees the rest of the grid more coarsely with distance. Tiles overlap, and
one fades into the next.
"""

import warnings
from collections.abc import Callable, Iterator
from functools import reduce
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

from gmrfselect.arrays import Array
from gmrfselect.lattice import stencils
from gmrfselect.lattice.filling import mesh, system

ShowProgress = Callable[[int, int], None]  # is told the tiles done, and how many there are


class Tiling(NamedTuple):
    most_unknown: int  # cells that are solved for at once, without tiles
    side: int  # of a tile
    fade: int  # on either side of the border between two tiles
    halo: int  # further cells that the mesh has in full
    growth: float  # of the mesh's spacing beyond those


TILINGS = {
    1: Tiling(most_unknown=200_000, side=2**16, fade=64, halo=64, growth=1.2),
    2: Tiling(most_unknown=70_000, side=224, fade=12, halo=4, growth=1.4),
    3: Tiling(most_unknown=12_000, side=16, fade=2, halo=0, growth=2.5),
}
_MOST_CELLS = 2**22  # of a grid that is solved at once
_FARTHEST = 8192  # cells that a mesh reaches


class _Span(NamedTuple):
    """A tile along one axis."""

    axis: mesh.MeshAxis
    cells: Array  # that it gives values to
    nodes: Array  # of those cells
    weights: Array  # its share in each of them


def conditional(
    fields: Array, theta: Array, torus: bool, with_std: bool, progress: ShowProgress | None = None
) -> tuple[Array, Array]:
    """Centred ``(fields, *shape)`` with their common gaps filled, and the deviation over sigma."""
    missing, theta = np.isnan(fields[0]), _trimmed(theta)
    means, std = np.nan_to_num(fields), np.zeros(missing.shape)
    tiling = TILINGS[missing.ndim]
    whole = missing.sum() <= tiling.most_unknown and missing.size <= _MOST_CELLS
    extent = min(4 * max(missing.shape), _FARTHEST)
    spans = [
        _spans(side, 1 if whole else -(-side // tiling.side), width // 2, torus, extent, tiling)
        for side, width in zip(missing.shape, theta.shape, strict=True)
    ]
    tiles = [tile for tile in product(*spans) if missing[_cells(tile)].any()]
    scattered = np.sum(~missing[..., 1:] & ~missing[..., :-1]) < 0.6 * np.sum(~missing)

    def problem(tile: tuple[_Span, ...]) -> system.Problem:
        values = fields
        for axis, span in enumerate(tile, start=1):
            values = span.axis.coefficients(values, axis, torus, scattered)
        own = np.zeros(values.shape[1:], bool)
        own[np.ix_(*(span.nodes for span in tile))] = True
        axes = [span.axis for span in tile]
        return system.Problem(theta, axes, values, own & np.isnan(values[0]), with_std)

    solutions = _solved(map(problem, tiles), parallel=len(tiles) > 4)
    for done, (tile, (mean, variance)) in enumerate(zip(tiles, solutions, strict=True), start=1):
        gaps = np.nonzero(missing[_cells(tile)])
        cells = tuple(span.cells[index] for span, index in zip(tile, gaps, strict=True))
        share = reduce(np.multiply.outer, [span.weights for span in tile])[gaps]
        for field, values in zip(means, mean, strict=True):
            field[cells] += share * values
        if variance is not None:
            std[cells] += share * np.sqrt(variance)
        if progress and len(tiles) > 1:
            progress(done, len(tiles))
    return means, std


def _trimmed(theta: Array) -> Array:
    """Without its outer zeros: the work grows with the cube of a stencil's reach."""
    reach = np.abs(stencils.offsets(theta.shape)[theta != 0]).max(axis=0, initial=0)
    return stencils.resize(theta, tuple(2 * reach + 1))


def _spans(
    side: int, count: int, reach: int, torus: bool, extent: int, tiling: Tiling
) -> list[_Span]:
    if torus and count == 1:
        return [_Span(mesh.ring(side, reach), np.arange(side), np.arange(side), np.ones(side))]
    spans = []
    for start, stop in pairwise(side * k // count for k in range(count + 1)):
        cells = np.arange(start - tiling.fade, stop + tiling.fade)
        weights = np.ones(len(cells))
        if torus or start > 0:
            weights *= _ramp((cells + 0.5 - start) / tiling.fade)
        if torus or stop < side:
            weights *= _ramp((stop - cells - 0.5) / tiling.fade)
        inside = torus | ((cells >= 0) & (cells < side))
        cells, weights = cells[inside], weights[inside]
        fine = slice(cells[0] - tiling.halo, cells[-1] + 1 + tiling.halo)
        axis = mesh.graded(fine, reach, extent, tiling.growth)
        spans.append(_Span(axis, cells % side, np.searchsorted(axis.positions, cells), weights))
    return spans


def _ramp(position: Array) -> Array:
    """Smoothly from 0 at -1 to 1 at 1. With its mirror image it sums to 1."""
    return (1 + np.sin(np.pi / 2 * np.clip(position, -1, 1))) / 2


def _cells(tile: tuple[_Span, ...]) -> tuple[Array, ...]:
    return np.ix_(*(span.cells for span in tile))


def _solved(problems: Iterator[system.Problem], parallel: bool) -> Iterator[system.Solution]:
    if not parallel:
        yield from map(system.solve, problems)
        return
    from joblib import Parallel, delayed

    workers = Parallel(n_jobs=-1, return_as="generator", batch_size=1, max_nbytes=None)
    with warnings.catch_warnings():
        # joblib replaces a worker whose memory has grown, as after a large tile. No work is lost.
        warnings.filterwarnings("ignore", "A worker stopped while")
        yield from workers(map(delayed(system.solve), problems))
