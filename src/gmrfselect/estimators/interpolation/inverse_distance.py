"""Shepard's weighted mean of the nearest observed cells."""

import numpy as np
from scipy.spatial import KDTree

from gmrfselect.arrays import Array, blocks
from gmrfselect.errors import InputError


def inverse_distance(x: Array, *, power: float, neighbors: int, torus: bool = False) -> Array:
    """A copy of the grid ``x`` in which each NaN is a mean with weights ``distance ** -power``.

    The mean is over the ``neighbors`` nearest observed cells, and any that are as near as the
    last of them: a lattice has many ties, and breaking them would favor a direction.
    """
    filled = np.array(x, float)
    missing = np.isnan(filled)
    if missing.all():
        raise InputError("An observation has no observed cell to predict from. Remove it.")
    sites, values, gaps = np.argwhere(~missing), filled[~missing], np.argwhere(missing)
    tree = KDTree(sites, boxsize=filled.shape if torus else None)
    count = min(neighbors, len(sites))
    for part in blocks(len(gaps), count):
        targets = gaps[part]
        nearest, last = tree.query(targets, [1, count])[0].T
        found = tree.query_ball_point(targets, last * (1 + 1e-12))
        site = np.concatenate(found)
        target = np.repeat(np.arange(len(targets)), [len(near) for near in found])
        steps = np.abs(sites[site] - targets[target])
        if torus:
            steps = np.minimum(steps, filled.shape - steps)
        # Relative to the nearest, so that a high power cannot round every weight to zero.
        weights = (nearest[target] / np.linalg.norm(steps, axis=1)) ** power
        means = np.bincount(target, weights * values[site]) / np.bincount(target, weights)
        filled[tuple(targets.T)] = means
    return filled
