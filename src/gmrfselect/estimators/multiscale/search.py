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
_SETTLED = 0.3  # the gain in log-likelihood that a step must promise
_MEMORY = 6  # steps that correct the curvature
_FALL = 0.8  # the most that one step lowers q at any frequency, as a share
_SHARPEST = 0.2  # the least q between nodes, over that at the node beside it
_ROUNDS = 12  # of adding limits to one step


def minimum(objective: Objective, point: Point) -> tuple[Array, bool]:
    """The best parameters, and whether the search settled before its last step."""
    secants: deque[tuple[Array, Array]] = deque(maxlen=_MEMORY)
    gradient, allowed_rise = objective.gradient(point), 10.0
    for _ in range(MAX_STEPS):
        step = _step(objective, point, gradient, secants)
        if -gradient @ step < _SETTLED:
            return point.parameters, True
        step *= allowed_rise / max(_rise(objective, point, step), allowed_rise)
        while True:
            promised = -gradient @ step
            trial = objective.at(point.parameters + step)
            gain = point.value - trial.value
            if gain > 0:
                break
            if promised < _SETTLED:
                return point.parameters, True
            step *= max(promised / (promised - gain) / 2, 0.1)  # to the parabola's minimum
        allowed_rise = max(4 * _rise(objective, point, step), 1)
        before, gradient, point = gradient, objective.gradient(trial), trial
        secants.append((step, gradient - before))
    return point.parameters, False


def shortfall(models: Neighborhoods, parameters: Array, thorough: bool = False) -> float:
    """How far q falls below its floor, at the worst of all frequencies; 0 if it is valid."""
    heights = precision.design(models, dips(models, parameters, thorough)) @ parameters
    return float(max(FLOOR * precision.mean_design(models) @ parameters - heights.min(), 0))


def _rise(objective: Objective, point: Point, step: Array) -> float:
    return float(np.max(objective.design @ step / point.q))


def _step(
    objective: Objective, point: Point, gradient: Array, secants: Iterable[tuple[Array, Array]]
) -> Array:
    """The minimum of the quadratic model, under as many limits as it takes to stay valid."""
    import daqp

    root = objective.curvature_root(point)
    unwhiten = np.linalg.inv(root)
    hessian = _corrected(len(root), [(root @ step, change @ unwhiten) for step, change in secants])
    slope = gradient @ unwhiten
    step = unwhiten @ np.linalg.solve(hessian, -slope)
    rows, least = np.empty((0, len(step))), np.empty(0)
    for _ in range(_ROUNDS):
        new_rows, new_least = _broken_limits(objective, point, step)
        if not len(new_rows):
            return step
        rows, least = np.vstack([rows, new_rows @ unwhiten]), np.append(least, new_least)
        size = np.linalg.norm(rows, axis=1)
        white, _, status, _ = daqp.solve(
            hessian, slope, -rows / size[:, None], -least / size, primal_tol=1e-9
        )
        if status < 0:
            break
        step = unwhiten @ white
    while len(_broken_limits(objective, point, step)[0]) and -gradient @ step > _SETTLED:
        step /= 2
    return step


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


def _broken_limits(objective: Objective, point: Point, step: Array) -> tuple[Array, Array]:
    """Limits ``rows @ step >= least`` that the step clearly breaks.

    q may not fall too far at once, at a node or between nodes. Nor may it dip between nodes far
    below them, where the likelihood would not see the waves that such a dip puts in a fill.
    """
    models, now, moved = objective.models, point.parameters, point.parameters + step
    floor = FLOOR * precision.mean_design(models)
    q = objective.design @ moved
    lowest = dips(models, moved)
    beside = objective.nodes.nearest(lowest)
    at_dips = precision.design(models, lowest)
    worst = np.argmin((q - floor @ moved) / (point.q - floor @ now))
    heights = np.vstack([objective.design[worst], at_dips]) - floor
    room = np.abs(heights @ now)
    falls = heights @ step < -(1 + _FALL) / 2 * room
    margins = at_dips - _SHARPEST * objective.design[beside]
    least_change = np.minimum(-margins @ now, 0)
    sharp = margins @ step < least_change - _SHARPEST / 2 * np.abs(q[beside])
    rows = np.vstack([heights[falls], margins[sharp]])
    return rows, np.append(-_FALL * room[falls], least_change[sharp])
