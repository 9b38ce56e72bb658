"""Where the search begins. It moves q only a few times over in a step, so a near start matters."""

from functools import cache

import numpy as np

from gmrfselect.estimators.multiscale import precision, search
from gmrfselect.estimators.multiscale.objective import Anchor, Objective, Point

_RANGES = 2.0 ** np.arange(-2, 9)  # in cells


def first_point(objective: Objective, anchor: Anchor) -> Point:
    """A standard spectrum, or the anchor with a little of that added if that is better."""
    standard = _standard(objective)
    mixed = 0.9 * anchor.parameters + 0.1 * standard.parameters
    if anchor.cells and not search.shortfall(objective.models, mixed):
        return min(standard, objective.at(mixed), key=lambda point: point.value)
    return standard


def _standard(objective: Objective) -> Point:
    """A likely q = (1 / range^2 + Laplacian)^power, which is about that of a Matern field."""
    models = objective.models

    @cache
    def point(power: int, rung: int) -> Point | None:
        if not (1 <= power <= models.reaches[-1] and 0 <= rung < len(_RANGES)):
            return None
        parameters = precision.of_laplacian(models, power, _RANGES[rung] ** -2)
        if search.shortfall(models, parameters):
            return None
        return objective.rescaled(objective.at(parameters))

    def likelihood_misfit(power: int, rung: int) -> float:
        found = point(power, rung)
        return objective.likelihood.misfit(found.predictions) if found else np.inf

    def misfit(power: int, rung: int) -> float:
        found = point(power, rung)
        return found.misfit if found else np.inf

    # The power is chosen by the likelihood alone: at a wrong range the variogram would swamp it.
    # It can be one too high for a field of long range, which costs the search a few more steps.
    power, rung = 1, 3
    while likelihood_misfit(power + 1, rung) < likelihood_misfit(power, rung):
        power += 1
    for way in (1, -1):
        while misfit(power, rung + way) < misfit(power, rung):
            rung += way
    # Independent cells are the last resort, for a neighborhood too narrow to hold the Laplacian.
    return point(power, rung) or objective.rescaled(objective.at(precision.of_laplacian(models, 0)))
