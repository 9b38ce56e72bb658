"""Running replicates of a task so that each stands alone: what befalls one befalls no other."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from math import prod

from gmrfselect.arrays import blocks
from gmrfselect.study.metrics.catalog import name_of
from gmrfselect.study.plugins.clock import Announce
from gmrfselect.study.scoring.batches import Scorer, failure
from gmrfselect.study.scoring.scores import Scores, joined
from gmrfselect.study.scoring.task import Task

_BATCH_CELLS = 200_000


def metric_names(task: Task) -> list[str]:
    return ["risk", *map(name_of, task.metrics)]


def score(
    task: Task,
    replicates: Sequence[int],
    progress: Callable[[int], None] | None = None,
    *,
    isolate: bool = False,
) -> Scores:
    """Draw, fit and measure. ``progress`` is told how many more replicates are done.

    Users' code runs in a child process, which can crash alone. With ``isolate``, so does ours.
    """
    design = task.design
    design.prepare()
    size = design.n * prod(design.shape)
    if design.boundary == "free":  # a path of precision matrices outweighs the data
        size = max(size, 4 * prod(design.shape) ** 2)
    timed = task.timeout is not None or any(metric.timed for metric in task.entries.values())
    batched = task.build_estimator().batched and not timed
    parts = []
    with _scorer(task, isolate or task.runs_users_code or task.timeout is not None) as scorer:
        for part in blocks(len(replicates), size, _BATCH_CELLS if batched else 1):
            parts.append(scorer(replicates[part]))
            if progress:
                progress(len(replicates[part]))
    return joined(parts)


@contextmanager
def _scorer(task: Task, isolate: bool) -> Iterator[Callable[[Sequence[int]], Scores]]:
    if not isolate:
        with _opened(task, None) as scorer:
            yield scorer
        return
    from gmrfselect.study.plugins.isolation import Isolated, Killed, Lost

    def surviving(replicates: Sequence[int]) -> Scores:
        try:
            return isolated(replicates)
        except Lost as lost:
            if isinstance(lost, Killed) and not task.runs_users_code:
                # Every replicate needs as much, and a retry of the job asks for more.
                raise MemoryError(str(lost).strip()) from None
            if len(replicates) == 1:
                return failure(metric_names(task), replicates[0], str(lost))
        return joined([surviving([replicate]) for replicate in replicates])

    with Isolated(partial(_opened, task), task.timeout) as isolated:
        yield surviving


@contextmanager
def _opened(task: Task, announce: Announce | None) -> Iterator[Scorer]:
    scorer = Scorer(task, announce)
    try:
        yield scorer
    finally:
        scorer.close()
