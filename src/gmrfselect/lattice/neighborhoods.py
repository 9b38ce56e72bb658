"""The nested neighborhoods m_0, m_1, ... of Verzelen (2009), Definition 2.1."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import count
from math import prod

import numpy as np

from gmrfselect.arrays import Array, Shape
from gmrfselect.errors import InputError
from gmrfselect.lattice import stencils

MAX_DIMENSION = 200
DEFAULT_MAX_DIM = {False: 24, True: 18}  # by isotropy


@dataclass(frozen=True, eq=False)
class Neighborhoods:
    """Model k holds the offsets within the k-th distinct distance.

    Offsets in one orbit share a coefficient: ``±h``, or all symmetries of the square if
    isotropic. Model k uses the first ``dimensions[k]`` stencils of ``basis``, one per orbit.
    On a torus, offsets that are the same node split its weight, so each node counts once.
    """

    basis: Array
    dimensions: Array
    isotropic: bool
    torus: Shape | None

    def __len__(self) -> int:
        return len(self.dimensions)

    @property
    def ndim(self) -> int:
        return self.basis.ndim - 1

    @property
    def stencil_shape(self) -> Shape:
        return self.basis.shape[1:]

    @cached_property
    def _support(self) -> tuple[Array, Array, Array]:
        orbit, *cell = np.nonzero(self.basis)
        offsets = np.stack(cell, axis=-1) - np.array(self.stencil_shape) // 2
        return orbit, offsets, self.basis[(orbit, *cell)]

    @cached_property
    def offsets(self) -> Array:
        """The origin, then every neighbor from the nearest to the farthest."""
        return np.concatenate([np.zeros((1, self.ndim), int), self._support[1]])

    @cached_property
    def pooling(self) -> Array:
        """Maps the values at ``offsets`` to the response and the sum over each orbit."""
        orbit, _, weight = self._support
        pooling = np.zeros((len(self.basis) + 1, len(self.offsets)))
        pooling[0, 0] = 1
        pooling[orbit + 1, np.arange(1, len(self.offsets))] = weight
        return pooling

    @cached_property
    def half_plane(self) -> tuple[Array, Array]:
        """One of each pair ``±h``, and the map from an even function of them to orbit sums."""
        kept = np.array([tuple(h) > tuple(-h) for h in self.offsets])
        return self.offsets[kept], 2 * self.pooling[1:, kept]

    @cached_property
    def counts(self) -> Array:
        """How many of ``offsets``, the origin included, each model uses."""
        return 1 + np.searchsorted(self._support[0], self.dimensions)

    @cached_property
    def reaches(self) -> Array:
        """How far each model extends along an axis."""
        return np.maximum.accumulate(np.abs(self.offsets).max(axis=1))[self.counts - 1]

    @cached_property
    def orbit_sizes(self) -> Array:
        return self.pooling[1:].sum(axis=1)

    def stencils(self, coefficients: Array) -> Array:
        """Stencils from coefficients on the last axis."""
        orbit, offsets, weight = self._support
        theta = np.zeros(coefficients.shape[:-1] + self.stencil_shape)
        cells = (offsets + np.array(self.stencil_shape) // 2).T
        theta[(..., *cells)] = coefficients[..., orbit] * weight
        return theta

    def shape_of(self, order: int) -> Shape:
        """The smallest stencil that holds a model."""
        reach = np.abs(self.offsets[: self.counts[order]]).max(axis=0)
        return tuple(int(side) for side in 2 * reach + 1)

    def nodes(self, shape: Shape) -> Array:
        """How many cells of a complete lattice have each model's whole neighborhood."""
        if self.torus:
            return np.full(len(self), prod(shape))
        return np.maximum(np.array(shape) - 2 * self.reaches[:, None], 0).prod(axis=1)

    def up_to(self, order: int) -> "Neighborhoods":
        return nested(self.ndim, self.isotropic, int(self.dimensions[order]), self.torus)


@lru_cache(maxsize=64)
def nested(ndim: int, isotropic: bool, max_dim: int, torus: Shape | None = None) -> Neighborhoods:
    """Every model of dimension at most ``max_dim``, as far as a torus has room for them."""
    for radius in (2**power for power in count(1)):
        shells = _shells(ndim, isotropic, radius, torus)
        exhausted = torus is not None and radius**2 >= sum((side // 2) ** 2 for side in torus)
        if exhausted or sum(map(len, shells)) > max_dim:
            break
    dimensions = np.cumsum([0, *map(len, shells)])
    dimensions = dimensions[dimensions <= max_dim]
    orbits = [orbit for shell in shells[: len(dimensions) - 1] for orbit in shell]
    reach = np.abs(np.concatenate([np.zeros((1, ndim), int), *orbits])).max(axis=0)
    basis = np.zeros((len(orbits), *(2 * reach + 1)))
    for stencil, orbit in zip(basis, orbits, strict=True):
        stencil[tuple((orbit + reach).T)] = 1
    if torus:
        basis /= stencils.copies_on_torus(basis.shape[1:], torus)
    return Neighborhoods(basis, dimensions, isotropic, torus)


def _shells(ndim: int, isotropic: bool, radius: int, torus: Shape | None) -> list[list[Array]]:
    """The orbits within ``radius``, grouped by distance."""
    reach = np.minimum(radius, np.array(torus) // 2) if torus else np.full(ndim, radius)
    points = stencils.offsets(tuple(2 * reach + 1)).reshape(-1, ndim)
    squared = (points**2).sum(axis=1)
    shells: dict[int, dict[tuple[int, ...], list[Array]]] = {}
    for point, distance in zip(points, squared, strict=True):
        if 0 < distance <= radius**2:
            if isotropic:
                name = tuple(sorted(np.abs(point)))
            else:
                name = max(tuple(h % torus if torus else h) for h in (point, -point))
            shells.setdefault(distance, {}).setdefault(name, []).append(point)
    return [
        [np.array(shells[distance][name]) for name in sorted(shells[distance], reverse=True)]
        for distance in sorted(shells)
    ]


def up_to_order(ndim: int, isotropic: bool, order: int, torus: Shape | None) -> Neighborhoods:
    if not isinstance(order, int | np.integer):
        raise InputError(f"order is {order!r}. Give a whole number, 0 or more.")
    if isotropic is not None and not np.isscalar(isotropic):
        raise InputError(f"isotropic is {isotropic!r}. Give True or False.")
    # Most calls want a small model, and listing the large ones takes longer than fitting it.
    for max_dim in (DEFAULT_MAX_DIM[False], MAX_DIMENSION):
        models = nested(ndim, isotropic, max_dim, torus)
        if 0 <= order < len(models):
            return models.up_to(order)
    raise InputError(
        f"There is no order {order} here. Choose an order from 0 to {len(models) - 1}."
    )


def for_lattice(
    shape: Shape,
    boundary: str,
    isotropic: bool,
    max_dim: int | None = None,
    order: int | None = None,
    n: int = 1,
) -> Neighborhoods:
    """The models to fit on a lattice; ``order``, if given, is the largest of them.

    By default they go up to the largest one that keeps a quarter of the cells as nodes.
    """
    torus = shape if boundary == "torus" else None
    if order is not None:
        models = up_to_order(len(shape), isotropic, order, torus)
    elif max_dim is not None and not 0 <= max_dim <= MAX_DIMENSION:
        raise InputError(f"max_dim is {max_dim}, but must be from 0 to {MAX_DIMENSION}.")
    else:
        limit = DEFAULT_MAX_DIM[isotropic] if max_dim is None else max_dim
        models = nested(len(shape), isotropic, limit, torus)
    nodes = models.nodes(shape)
    largest = int(np.sum(n * nodes > models.dimensions)) - 1
    size = " x ".join(map(str, shape))
    if order is None and max_dim is None:
        largest = min(largest, int(np.sum(4 * nodes >= prod(shape))) - 1)
        if largest < 1 and min(shape) < 3 <= max(shape) and not torus:
            raise InputError(
                f"A {size} window is too narrow: no cell has neighbors on all sides, which takes "
                "3 cells or more along each axis. Fit its long lines as series, with ndim 1."
            )
        if largest < 1:
            raise InputError(
                f"A {size} {boundary} is too small to select a neighborhood: the nearest "
                "neighbors already leave too few nodes. Use a larger grid, of 100 cells or more."
            )
        return models.up_to(largest)
    if largest < len(models) - 1:
        option, fitting = (
            ("max_dim", models.dimensions[largest]) if order is None else ("order", largest)
        )
        raise InputError(
            f"The neighborhood of dimension {models.dimensions[-1]} is too large for a {size} "
            f"{boundary}: it leaves {n * nodes[-1]} nodes. Set {option} to {fitting} or less."
        )
    return models
