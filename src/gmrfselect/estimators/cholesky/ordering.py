"""Orderings of the sites (Zhu and Liu 2009, Section 3).

``Q = (I - B)' inv(D) (I - B)`` eliminates the last site first, so the fill-in of an ordering is
that of the usual Cholesky factorisation in the reversed order.
"""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from gmrfselect.arrays import Array
from gmrfselect.estimators.cholesky.geometry import Sites

Ordering = Literal["default", "natural", "minimum-degree", "minimum-degree-plain", "random"]


def order_sites(sites: Sites, ordering: str, seed: np.random.Generator | int | None) -> Array:
    if ordering == "default":
        return np.arange(len(sites))
    if ordering == "random":
        return np.random.default_rng(seed).permutation(len(sites))
    if ordering == "natural":
        return np.array(natural(sites))
    elimination = minimum_degree(sites.neighbors())
    return np.array(elimination if ordering == "minimum-degree-plain" else elimination[::-1])


def natural(sites: Sites) -> list[int]:
    """Breadth first from either end of the longest distance, whichever way fills in least."""
    adjacent = sites.neighbors()
    by_coordinates = np.lexsort(sites.locations.T[::-1])
    rank = np.argsort(by_coordinates).tolist()
    farthest = np.argwhere(sites.distances == sites.distances.max())
    ends = min(farthest.tolist(), key=lambda pair: [rank[site] for site in pair])
    candidates = []
    for start in ends:
        queue, queued = [start], {start}
        for site in queue:
            if new := adjacent[site] - queued:
                keys = [
                    (len(adjacent[to] - queued), sites.distances.item(site, to), rank[to], to)
                    for to in new
                ]
                queue += [key[-1] for key in sorted(keys)]
                queued |= new
        # Rounding can leave a site that nearly coincides with another without any neighbor.
        queue += [site for site in by_coordinates.tolist() if site not in queued]
        candidates += [queue, queue[::-1]]
    return min(candidates, key=lambda order: factor_size(adjacent, order))


def minimum_degree(adjacent: list[set[int]]) -> list[int]:
    """The order in which the greedy algorithm eliminates the sites."""
    graph = {site: set(others) for site, others in enumerate(adjacent)}
    order = []
    while graph:
        order.append(min(graph, key=lambda site: len(graph[site])))
        clique = graph.pop(order[-1])
        for other in clique:
            graph[other] |= clique
            graph[other] -= {other, order[-1]}
    return order


def factor_size(adjacent: list[set[int]], order: Sequence[int]) -> int:
    """The non-zero entries of ``I - B`` for a precision matrix with this graph."""
    # Each row is a set of positions, held as the bits of an integer.
    bit = {site: 1 << position for position, site in enumerate(order)}
    rows = [sum(map(bit.__getitem__, adjacent[site])) for site in order]
    size = len(rows)
    for index in range(len(rows) - 1, 0, -1):
        earlier = rows[index] & ((1 << index) - 1)
        size += earlier.bit_count()
        if earlier:
            rows[earlier.bit_length() - 1] |= earlier
    return size
