"""Second moments of a cell and its orbit sums: all that least squares needs of the data."""

from dataclasses import dataclass
from functools import reduce
from math import prod

import numpy as np

from gmrfselect.arrays import Array, Shape, blocks
from gmrfselect.lattice import stencils
from gmrfselect.lattice.autocovariance import lagged_products
from gmrfselect.lattice.neighborhoods import Neighborhoods

_FFT_PAYS_FROM = 2000  # nodes


@dataclass(frozen=True)
class Moments:
    """Mean products of (cell, orbit sums) over the nodes of each model.

    ``grams[k]`` is ``(batch, 1 + d, 1 + d)`` for model k. Only the largest of the models that
    share their nodes has an entry: the others use its leading block.
    """

    models: Neighborhoods
    grams: dict[int, Array]
    nodes: Array  # for each model, counted over all observations


def gram_from_covariance(models: Neighborhoods, by_lag: Array) -> Array:
    """The moments of a stationary field, from its covariance on a centred table of lags."""
    return models.pooling @ stencils.pair_matrix(by_lag, models.offsets) @ models.pooling.T


def node_orders(models: Neighborhoods, shape: Shape, observed: Array | None = None) -> Array:
    """For each cell, the largest model whose whole neighborhood is observed; -1 in a gap."""
    top = len(models) - 1
    if models.torus:
        orders = np.full(shape, top, np.int16)
    else:
        depths = [np.minimum(np.arange(side), np.arange(side)[::-1]) for side in shape]
        along = [np.searchsorted(models.reaches, depth, "right") - 1 for depth in depths]
        orders = reduce(np.minimum.outer, [order.astype(np.int16) for order in along])
    if observed is None:
        return orders
    first_used_by = np.searchsorted(models.counts, np.arange(len(models.offsets)), "right")
    axes = tuple(range(-len(shape), 0))
    orders = np.broadcast_to(orders, observed.shape).copy()
    for offset, order in zip(models.offsets, first_used_by, strict=True):
        orders[np.roll(~observed, tuple(-offset), axes) & (orders >= order)] = order - 1
    return orders


def moments(models: Neighborhoods, x: Array, orders: Array | None = None) -> Moments:
    """The moments of a batch ``(batch, n, *shape)``, which must hold no NaN.

    A cell is a node of the models up to its entry in ``orders``, which has the lattice's shape.
    """
    n, shape = x.shape[1], x.shape[2:]
    top = len(models) - 1
    orders = (node_orders(models, shape) if orders is None else orders).ravel()
    others = np.flatnonzero(orders < top)
    count = len(orders) - len(others)
    if not len(others) or count > max(len(others), _FFT_PAYS_FROM):
        # Treat the lattice as a torus, then take away the cells that are not nodes.
        by_lag = lagged_products(x, stencils.lag_shape(models.stencil_shape))
        parts = blocks(len(x), len(models.offsets) ** 2)
        total = np.concatenate([gram_from_covariance(models, by_lag[part]) for part in parts])
        total -= _products(models, top, x, others)
    else:
        total = _products(models, top, x, np.flatnonzero(orders == top))
    grams = {top: total / max(n * count, 1)}
    nodes = np.full(len(models), n * count)
    other_orders = orders[others]
    for order in range(top - 1, -1, -1):
        ring = others[other_orders == order]
        if len(ring):
            size = models.dimensions[order] + 1
            total = total[:, :size, :size] + _products(models, order, x, ring)
            nodes[: order + 1] += n * len(ring)
            grams[order] = total / nodes[order]
    return Moments(models, grams, nodes)


def pooled(parts: list[Moments]) -> Moments:
    """The moments of observations that have different nodes, taken together."""
    models = parts[0].models
    nodes = np.sum([part.nodes for part in parts], axis=0)
    grams = {}
    for order in {order for part in parts for order in part.grams}:
        size = models.dimensions[order] + 1
        grams[order] = np.sum(
            [
                part.grams[min(k for k in part.grams if k >= order)][:, :size, :size]
                * (part.nodes[order] / max(nodes[order], 1))
                for part in parts
            ],
            axis=0,
        )
    return Moments(models, grams, nodes)


def _products(models: Neighborhoods, order: int, x: Array, cells: Array) -> Array:
    """Sum the products of one model's variables over some cells, wrapping at the edges."""
    n, shape = x.shape[1], x.shape[2:]
    offsets = models.offsets[: models.counts[order]]
    pooling = models.pooling[: models.dimensions[order] + 1, : len(offsets)]
    flat = x.reshape(len(x), n, prod(shape))
    total = np.zeros((len(x), len(pooling), len(pooling)))
    for some in blocks(len(cells), n * len(offsets), budget=2**17):
        index = _neighbor_indices(cells[some], offsets, shape)
        for part in blocks(len(x), n * index.size, budget=2**17):
            variables = pooling @ np.take(flat[part], index, axis=2)
            total[part] += (variables @ variables.mT).sum(axis=1)
    return total


def _neighbor_indices(cells: Array, offsets: Array, shape: Shape) -> Array:
    reach = np.abs(offsets).max()
    index = np.zeros((len(offsets), len(cells)), np.intp)
    for axis, position in enumerate(np.unravel_index(cells, shape)):
        shifted = (np.arange(-reach, reach + 1)[:, None] + position) % shape[axis]
        index += (shifted * prod(shape[axis + 1 :]))[offsets[:, axis] + reach]
    return index
