"""Running replicates of a task so that each stands alone: what befalls one befalls no other."""

import atexit
import json
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import groupby
from math import prod
from typing import Any

import numpy as np

from gmrfselect.arrays import blocks
from gmrfselect.errors import InputError
from gmrfselect.study.drawing.design import Drawn
from gmrfselect.study.metrics.catalog import name_of
from gmrfselect.study.plugins import loading
from gmrfselect.study.plugins.process import Killed, Lost, Process
from gmrfselect.study.scoring.batches import Scorer, failure
from gmrfselect.study.scoring.scores import Scores, joined
from gmrfselect.study.scoring.task import Task

Tally = Callable[[int], None]  # is told how many more fits are done
_BATCH_CELLS = 200_000
_current: dict[str, Scorer] = {}  # in a plug-in's process: the one at work, by its task


def score(task: Task, replicates: Sequence[int], *, isolate: bool = False) -> Scores:
    """Draw, fit and measure. With ``isolate``, even a built-in method gets a process of its own."""
    if not isolate and not task.needs_a_process:
        return score_together([task], replicates)[0]
    with loading.new_process() as process:
        return score_in(process, task, replicates)


def score_together(
    tasks: Sequence[Task], replicates: Sequence[int], tally: Tally = lambda fits: None
) -> list[Scores]:
    """Built-in methods on scenarios with one population, which is drawn once for all."""
    scorers = [Scorer(task) for task in tasks]
    for task in tasks:
        task.design.prepare()
    parts: dict[Scorer, list[Scores]] = {scorer: [] for scorer in scorers}
    for size in set(map(_batch_size, scorers)):
        sharing = [scorer for scorer in scorers if _batch_size(scorer) == size]
        for block in blocks(len(replicates), 1, size):
            for scorer, scores in zip(sharing, _each(sharing, replicates[block]), strict=True):
                parts[scorer].append(scores)
                tally(len(scores.order))
    return [joined(own) for own in parts.values()]


def _each(scorers: list[Scorer], replicates: Sequence[int]) -> Iterator[Scores]:
    """Each gets what it gets alone: if drawing fails or warns, each draws for itself."""
    population = _if_all_goes_well(scorers[0].task.design.population, replicates)
    for design, group in groupby(scorers, lambda scorer: scorer.task.design):
        drawn = None
        for scorer in group:
            drawn = drawn or (population and _if_all_goes_well(design.draw, replicates, population))
            scores = _scored(scorer, replicates, drawn)
            if scores.warnings or scores.errors:
                drawn = None  # work that was shared would not warn the next method again
            yield scores


def _batch_size(scorer: Scorer) -> int:
    design = scorer.task.design
    is_timed = scorer.is_timed or scorer.task.timeout is not None
    if is_timed or not scorer.task.build_estimator().batched or not design.shape:
        return 1
    size = design.n * prod(design.shape)
    if design.boundary == "free":  # a path of precision matrices outweighs the data
        size = max(size, 4 * prod(design.shape) ** 2)
    return max(_BATCH_CELLS // size, 1)


def _if_all_goes_well(function: Callable[..., Any], *arguments: Any) -> Any:
    as_errors = warnings.catch_warnings(action="error")
    with suppress(Exception), as_errors, np.errstate(all="warn", under="ignore"):
        return function(*arguments)
    return None


def _scored(scorer: Scorer, replicates: Sequence[int], drawn: Drawn | None = None) -> Scores:
    if not scorer.is_timed:
        return scorer(replicates, drawn)
    # A timed fit shares no work. One that paid for imports is repeated, to leave them out.
    modules = len(sys.modules)
    scores = scorer(replicates)
    return scores if len(sys.modules) == modules else scorer(replicates)


def score_in(
    process: Process, task: Task, replicates: Sequence[int], tally: Tally = lambda fits: None
) -> Scores:
    """In that process, so that a crash or a hang loses only the replicate at fault."""
    settings = task.to_json()

    def surviving(batch: Sequence[int]) -> Scores:
        try:
            return process.call(_score_here, settings, batch)
        except Lost as lost:
            if isinstance(lost, Killed) and not task.runs_users_code:
                # Every replicate needs as much, and a retry of the job asks for more.
                raise MemoryError(str(lost).strip()) from None
            if len(batch) == 1:
                return failure(["risk", *map(name_of, task.metrics)], batch[0], str(lost))
        return joined([surviving([replicate]) for replicate in batch])

    try:
        size = process.call(_batch_size_here, settings)
    except Lost as lost:
        raise InputError(str(lost).strip()) from None
    parts = []
    for block in blocks(len(replicates), 1, size):
        parts.append(surviving(replicates[block]))
        tally(len(replicates[block]))
    return joined(parts)


def _score_here(settings: str, replicates: Sequence[int]) -> Scores:
    return _scored(_scorer_here(settings), replicates)


def _batch_size_here(settings: str) -> int:
    return _batch_size(_scorer_here(settings))


def _scorer_here(settings: str) -> Scorer:
    if settings not in _current:
        _close_scorer()
        task = Task.from_mapping(json.loads(settings))
        task.design.prepare()
        _current[settings] = Scorer(task)
    return _current[settings]


@atexit.register
def _close_scorer() -> None:
    while _current:
        _current.popitem()[1].close()
