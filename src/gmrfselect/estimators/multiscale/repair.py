"""Lifting the dips of q that the search's quick look missed, with little change elsewhere."""

import numpy as np

from gmrfselect.arrays import Array
from gmrfselect.estimators.multiscale import precision, search
from gmrfselect.estimators.multiscale.dips import dips
from gmrfselect.estimators.multiscale.objective import Objective


def made_valid(objective: Objective, parameters: Array) -> Array:
    """With q above its floor at every frequency.

    Adding a constant would do. But a dip far from 0 may be deeper than q is high near 0, where it
    sets wide fills. So each dip is lifted by the power of the Laplacian that changes q least.
    """
    models = objective.models
    at_dips = precision.design(models, dips(models, parameters, thorough=True))
    lacking = (search.FLOOR * precision.mean_design(models) - at_dips) @ parameters
    if lacking.max() <= 0:
        return parameters
    lifts = np.array([precision.of_laplacian(models, k) for k in range(models.reaches[-1] + 1)])
    changes = np.abs(lifts @ objective.design.T) / (objective.design @ parameters)
    lifts /= changes.mean(axis=1, keepdims=True)  # so that each changes q as much on average
    amounts = np.zeros(len(lifts))
    for heights, depth in zip(at_dips[lacking > 0] @ lifts.T, lacking[lacking > 0], strict=True):
        best = np.argmax(heights)
        amounts[best] = max(amounts[best], 2 * depth / heights[best])
    lifted = parameters + amounts @ lifts
    lifted[0] += 2 * search.shortfall(models, lifted, thorough=True)
    return lifted
