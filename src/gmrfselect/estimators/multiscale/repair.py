"""Lifting the dips of q that the search's quick look missed, with little change elsewhere."""

import numpy as np

from gmrfselect.arrays import Array
from gmrfselect.estimators.multiscale import precision, search
from gmrfselect.estimators.multiscale.dips import dips
from gmrfselect.estimators.multiscale.objective import Objective
from gmrfselect.lattice.neighborhoods import Neighborhoods

# The search's own floor is left some slack: a dip just under it holds much of the variance.
_LEAST = search.FLOOR / 4


def made_valid(objective: Objective, parameters: Array) -> Array:
    """With q safely above 0 at every frequency.

    Adding a constant would do. But a dip far from 0 may be deeper than q is high near 0, where it
    sets wide fills. So each dip is lifted by the power of the Laplacian that changes q least.
    """
    models = objective.models
    at_dips, depths = _too_deep(models, parameters)
    if not len(depths):
        return parameters
    lifts = np.array([precision.of_laplacian(models, k) for k in range(models.reaches[-1] + 1)])
    changes = np.abs(lifts @ objective.design.T) / (objective.design @ parameters)
    lifts /= changes.mean(axis=1, keepdims=True)  # so that each changes q as much on average
    amounts = np.zeros(len(lifts))
    for heights, depth in zip(at_dips @ lifts.T, depths, strict=True):
        best = np.argmax(heights)
        amounts[best] = max(amounts[best], 2 * depth / heights[best])
    lifted = parameters + amounts @ lifts
    lifted[0] += 2 * _too_deep(models, lifted)[1].max(initial=0)
    return lifted


def _too_deep(models: Neighborhoods, parameters: Array) -> tuple[Array, Array]:
    """The design at the dips that need lifting, and how much q lacks at each."""
    at_dips = precision.design(models, dips(models, parameters, thorough=True))
    depths = (_LEAST * precision.mean_design(models) - at_dips) @ parameters
    return at_dips[depths > 0], depths[depths > 0]
