"""Minimising the objective by Fisher scoring, with q positive at every frequency on the way."""

from collections import deque
from collections.abc import Iterable

import numpy as np

from gmrfselect.arrays import Array
from gmrfselect.estimators.multiscale import precision
from gmrfselect.estimators.multiscale.dips import dips
from gmrfselect.estimators.multiscale.objective import Objective, Point
from gmrfselect.lattice.neighborhoods import Neighborhoods

MAX_STEPS = 150
FLOOR = 1e-12  # the least q, over its mean: below it a stencil's rounding would decide the fills
_SETTLED = 0.25  # the gain in log-likelihood that a step must promise
_CREEP = 2  # the gain that the last three steps together must have made
_MEMORY = 6  # steps that correct the curvature
_FALL = 0.8  # the most that one step lowers q at any frequency, as a share
_RISE = 10  # the most that it raises q, over that share
_SHARPEST = 0.4  # the least q at a dip, over q half a node to either side
_ROUNDS = 15  # of adding limits to one step


def minimum(objective: Objective, point: Point) -> tuple[Array, bool]:
    """The best parameters, and whether the search settled before its last step."""
    secants: deque[tuple[Array, Array]] = deque(maxlen=_MEMORY)
    gradient, fall, gains = objective.gradient(point), _FALL, []
    for _ in range(MAX_STEPS):
        step = _step(objective, point, gradient, secants, fall)
        length = 1.0
        while True:
            promised = -length * float(gradient @ step)
            if promised < _SETTLED:
                return point.parameters, True
            if len(_broken_at_dips(objective, point, length * step, _FALL)[0]):
                length /= 2
                continue
            trial = objective.at(point.parameters + length * step)
            gain = point.value - trial.value
            if gain > 0:
                break
            length *= max(promised / (promised - gain) / 2, 0.1)  # to the parabola's minimum
        gains.append(gain)
        if len(gains) >= 3 and sum(gains[-3:]) < _CREEP:
            return trial.parameters, True
        fall = min(max(2 * length * fall, 0.1), _FALL)
        before, gradient, point = gradient, objective.gradient(trial), trial
        secants.append((length * step, gradient - before))
    return point.parameters, False


def shortfall(models: Neighborhoods, parameters: Array) -> float:
    """How far q falls below its floor, at the worst of its dips; 0 if it is valid."""
    heights = precision.design(models, dips(models, parameters)) @ parameters
    return float(max(FLOOR * precision.mean_design(models) @ parameters - heights.min(), 0))


def _step(
    objective: Objective,
    point: Point,
    gradient: Array,
    secants: Iterable[tuple[Array, Array]],
    fall: float,
) -> Array:
    """The minimum of the quadratic model, among steps that lower q nowhere by more than ``fall``.

    It is found in coordinates in which the curvature is about the identity.
    """
    import daqp

    root = objective.curvature_root(point)
    unwhiten = np.linalg.inv(root)
    hessian = _corrected(len(root), [(root @ step, change @ unwhiten) for step, change in secants])
    slope = gradient @ unwhiten
    floor = FLOOR * precision.mean_design(objective.models)
    room = np.maximum(point.q - floor @ point.parameters, FLOOR * point.q)
    at_nodes = (objective.design @ unwhiten - floor @ unwhiten) / room[:, None]
    rows, least = np.empty((0, len(slope))), np.empty(0)
    white = np.linalg.solve(hessian, -slope)
    for _ in range(_ROUNDS):
        change = at_nodes @ white
        low, high = (
            np.flatnonzero(change < -1.1 * fall),
            np.flatnonzero(change > 1.1 * _RISE * fall),
        )
        low, high = (_spread(nodes[np.argsort(-np.abs(change[nodes]))]) for nodes in (low, high))
        new_rows = np.vstack([at_nodes[low], -at_nodes[high] / _RISE])
        new_least = np.full(len(new_rows), -fall)
        if not len(new_rows):
            new_rows, new_least = _broken_at_dips(objective, point, unwhiten @ white, fall)
            new_rows = new_rows @ unwhiten
        if not len(new_rows):
            break
        rows, least = np.vstack([rows, new_rows]), np.append(least, new_least)
        size = np.linalg.norm(rows, axis=1)
        found, _, status, _ = daqp.solve(
            hessian, slope, -rows / size[:, None], -least / size, primal_tol=1e-9
        )
        if status < 0:
            break
        white = found
    return unwhiten @ white / max(-np.min(at_nodes @ white) / (1.1 * fall), 1)


def _spread(worst_first: Array) -> Array:
    """A few of the worst, and ever fewer of the rest."""
    if not len(worst_first):
        return worst_first
    return worst_first[np.unique(np.geomspace(1, len(worst_first), 200).astype(int)) - 1]


def _corrected(size: int, secants: list[tuple[Array, Array]]) -> Array:
    """The identity after BFGS updates, with Powell's damping to keep it positive definite."""
    hessian = np.eye(size)
    for step, change in secants:
        expected = hessian @ step
        seen, foreseen = step @ change, step @ expected
        if seen < 0.2 * foreseen:
            share = 0.8 * foreseen / (foreseen - seen)
            change, seen = share * change + (1 - share) * expected, 0.2 * foreseen
        hessian += np.outer(change, change) / seen - np.outer(expected, expected) / foreseen
    return hessian


def _broken_at_dips(
    objective: Objective, point: Point, step: Array, fall: float
) -> tuple[Array, Array]:
    """Limits ``rows @ step >= least`` that the step clearly breaks.

    q may not fall too far at once between the nodes either. Nor may a dip grow narrower than the
    nodes can show: the likelihood would misjudge the waves that it puts in fills and samples.
    """
    models, now, moved = objective.models, point.parameters, point.parameters + step
    floor = FLOOR * precision.mean_design(models)
    lowest = dips(models, moved)
    at_dips = precision.design(models, lowest)

    heights = at_dips - floor
    room = np.abs(heights @ now)
    falls = heights @ step < -1.15 * fall * room

    aside = np.eye(models.ndim)[:, None] * objective.nodes.spacing(lowest) / 2
    sides = [precision.design(models, np.concatenate(lowest + way * aside)) for way in (-1, 1)]
    beside = (sides[0] + sides[1]) / 2
    margins = np.tile(at_dips, (models.ndim, 1)) - _SHARPEST * beside
    slack = np.abs(beside @ moved)
    sharp = (margins @ moved < -0.1 * slack) & (margins @ step < -0.01 * slack)

    least = np.append(-fall * room[falls], np.minimum(-margins[sharp] @ now, 0))
    return np.vstack([heights[falls], margins[sharp]]), least
