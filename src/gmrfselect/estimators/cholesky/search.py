"""The choice of a penalty where each candidate needs a fit of its own.

That is so with gaps, and when shrinking towards the stationary model. The search walks downhill
along a ladder of penalties, and so tries only a few.
"""

import logging
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from gmrfselect.arrays import Array
from gmrfselect.errors import InputError
from gmrfselect.estimators.cholesky.conditional import complete
from gmrfselect.estimators.cholesky.em import Gaussian, fit_blend, fit_lasso
from gmrfselect.estimators.cholesky.regressions import FOLDS
from gmrfselect.estimators.cholesky.stationary import (
    Stationary,
    fit_stationary,
    has_enough,
    site_scales,
)
from gmrfselect.estimators.cholesky.tuning import CholeskyOptions, penalty_grid

GAP_PREDECESSORS = 30  # the default limit with gaps, where every iteration refits every row
WEIGHTS = 2.0 ** np.arange(-2, 21)  # of the stationary model, as a number of times
_BLOCKS = 25  # runs of times, dealt to the folds in turn
_ENOUGH_HELD = 5000  # values: further folds would cost more than they tell

_log = logging.getLogger(__name__)


class Tuned(NamedTuple):
    model: Gaussian
    penalty: float
    scores: dict[float, float]  # of the penalties that were tried
    inflation: float  # of the covariance, already applied


@dataclass(frozen=True)
class _Problem:
    """Series to fit, with all that a fit needs but the penalty."""

    x: Array
    distances: Array
    stationary: Stationary
    options: CholeskyOptions
    centre: bool

    def fit(self, penalty: float) -> Gaussian:
        target = self.stationary.covariance(self.distances, site_scales(self.x, self.centre))
        if self.options.shrink_to == "stationary":
            return fit_blend(self.x, target, weight=penalty, centre=self.centre)
        return fit_lasso(
            self.x,
            target,
            options=self.options,
            distances=self.distances,
            penalty=penalty,
            centre=self.centre,
        )

    def folds(self) -> list[tuple["_Problem", Array]]:
        """Problems without some of the times, each with the values held out.

        Real records start and end, so a fold of one stretch would take out whole sites.
        """
        blocks = min(_BLOCKS, len(self.x))
        fold = np.arange(len(self.x)) * blocks // len(self.x) % FOLDS
        folds: list[tuple[_Problem, Array]] = []
        for number in range(FOLDS):
            kept = self.x[fold != number]
            sites = np.flatnonzero(has_enough(kept, least=3))
            held = self.x[fold == number][:, sites]
            if len(sites) > 1 and np.isfinite(held).any():
                distances = self.distances[np.ix_(sites, sites)]
                folds.append((replace(self, x=kept[:, sites], distances=distances), held))
            if sum(np.isfinite(values).sum() for _, values in folds) >= _ENOUGH_HELD:
                break
        if not folds:
            raise InputError("The series are too short to choose the penalty from. Give one.")
        return folds


def tune(
    x: Array, distances: Array, options: CholeskyOptions, *, centre: bool, holdout: Array | None
) -> Tuned:
    """``x`` is ``(times, sites)``; it, ``holdout`` and ``distances`` are already ordered."""
    _log.debug("fitting the stationary model")
    stationary = fit_stationary(x, distances, site_scales(x, centre), centre)
    problem = _Problem(x, distances, stationary, options, centre)
    if options.penalty is not None:
        model = problem.fit(options.penalty)
        scores = {options.penalty: _information_criterion(x, model, "aic")}
        return Tuned(model, options.penalty, scores, inflation=1.0)

    blend = options.shrink_to == "stationary"
    inflations: dict[float, float] = {}
    if options.tuning in ("aic", "bic"):

        def score(penalty: float) -> float:
            _log.debug("trying the penalty %.3g", penalty)
            return _information_criterion(x, problem.fit(penalty), options.tuning)
    else:
        folds = problem.folds() if holdout is None else [(problem, holdout)]

        def score(penalty: float) -> float:
            deviance, inflations[penalty] = _held_out_deviance(folds, penalty, rescale=blend)
            return deviance

    times, sites = x.shape
    if blend:
        scores = _descend(WEIGHTS, sites / 2, score)
    else:
        scores = _descend(penalty_grid(times)[2::3], times**0.5 / 2, score)
    penalty = min(scores, key=scores.__getitem__)
    _log.debug("fitting all the data, with the penalty %.3g", penalty)
    model, inflation = problem.fit(penalty), inflations.get(penalty, 1.0)
    return Tuned(model._replace(precision=model.precision / inflation), penalty, scores, inflation)


def _information_criterion(x: Array, model: Gaussian, kind: str) -> float:
    cost = 2 if kind == "aic" else np.log(len(x))
    return complete(x - model.mean, model.precision).deviance + cost * model.coefficients


def _held_out_deviance(
    folds: list[tuple[_Problem, Array]], penalty: float, *, rescale: bool
) -> tuple[float, float]:
    """The deviance, and the factor on the covariance that it is for: the best one, or else 1."""
    log_det, squares, count = 0.0, 0.0, 0
    for number, (problem, held) in enumerate(folds, 1):
        _log.debug("trying the penalty %.3g, fold %d of %d", penalty, number, len(folds))
        model = problem.fit(penalty)
        completion = complete(held - model.mean, model.precision)
        log_det += completion.log_det
        squares += completion.squares
        count += np.isfinite(held).sum()
    inflation = squares / count if rescale else 1.0
    return log_det + count * np.log(inflation) + squares / inflation, inflation


def _descend(ladder: Array, guess: float, score: Callable[[float], float]) -> dict[float, float]:
    """The scores met on a walk from the rung nearest ``guess`` to a local minimum."""
    rungs = ladder.tolist()
    best = int(np.argmin(np.abs(np.log(ladder / guess))))
    scores = {rungs[best]: score(rungs[best])}
    for step in (-1, 1):
        while 0 <= best + step < len(rungs) and rungs[best + step] not in scores:
            scores[rungs[best + step]] = score(rungs[best + step])
            if scores[rungs[best + step]] >= scores[rungs[best]]:
                break
            best += step
    return scores
