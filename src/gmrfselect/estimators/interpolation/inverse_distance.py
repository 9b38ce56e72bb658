"""Shepard's weighted mean of the nearest observed values."""

import numpy as np

from gmrfselect.arrays import Array, blocks
from gmrfselect.errors import InputError


def inverse_distance(
    x: Array, *, power: float, neighbors: int, torus: bool = False, sites: Array | None = None
) -> Array:
    """A copy of the grid ``x`` in which each NaN is a mean with weights ``distance ** -power``.

    The mean is over the ``neighbors`` nearest observed cells, and any that are as near as the
    last of them: a lattice has many ties, and breaking them would favor a direction. At
    scattered ``sites``, ``x`` is a vector.
    """
    from scipy.spatial import KDTree

    filled = np.array(x, float)
    missing = np.isnan(filled)
    if missing.all():
        raise InputError("An observation has no observed cell to predict from. Remove it.")
    known, gaps = (
        np.argwhere(cells) if sites is None else sites[cells] for cells in (~missing, missing)
    )
    values, means = filled[~missing], np.empty(len(gaps))
    tree = KDTree(known, boxsize=filled.shape if torus else None)
    count = min(neighbors, len(known))
    for part in blocks(len(gaps), count):
        targets = gaps[part]
        nearest, last = tree.query(targets, [1, count])[0].T
        found = tree.query_ball_point(targets, last * (1 + 1e-9))
        site = np.concatenate(found)
        target = np.repeat(np.arange(len(targets)), [len(near) for near in found])
        steps = np.abs(known[site] - targets[target])
        if torus:
            steps = np.minimum(steps, filled.shape - steps)
        # Relative to the nearest, so that a high power cannot round every weight to zero. An
        # observed value at the target's own site has the weight 1, and leaves none to the others.
        distance = np.linalg.norm(steps, axis=1)
        weights = (
            np.divide(nearest[target], distance, np.ones(len(site)), where=distance > 0) ** power
        )
        means[part] = np.bincount(target, weights * values[site]) / np.bincount(target, weights)
    filled[missing] = means
    return filled
