"""The processes that ``run_study`` works in. Each is used again, for the same plug-in files."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from threadpoolctl import threadpool_limits

from gmrfselect.study.plugins import loading
from gmrfselect.study.plugins.process import Lost, Process
from gmrfselect.study.scoring.replicates import Tally, score_in, score_together
from gmrfselect.study.scoring.scores import Scores
from gmrfselect.study.scoring.task import Task


class Pool(ExitStack):
    """Several threads may use it at once. Leaving it ends the processes."""

    def __init__(self, tally: Tally, is_parallel: bool) -> None:
        super().__init__()
        self._tally, self._is_parallel = tally, is_parallel
        self._idle: dict[frozenset[str], list[Process]] = {}
        self.enter_context(threadpool_limits(1))  # as in a job, so that the numbers are the same

    def score(self, tasks: list[Task], replicates: range) -> list[Scores]:
        """One task that needs a process, or built-in methods on one scenario."""
        is_built_in = not tasks[0].needs_a_process
        if is_built_in and not self._is_parallel:
            return score_together(tasks, replicates, self._tally)
        with self._borrowed(tasks[0]) as process:
            if is_built_in:
                try:
                    found = process.call(score_together, tasks, replicates)
                except Lost:
                    pass  # the replicate at fault is found below
                else:
                    self._tally(len(tasks) * len(replicates))
                    return found
            return [score_in(process, task, replicates, self._tally) for task in tasks]

    @contextmanager
    def _borrowed(self, task: Task) -> Iterator[Process]:
        idle = self._idle.setdefault(frozenset(map(loading.source_name, task.plugins)), [])
        try:
            process = idle.pop()
        except IndexError:
            process = self.enter_context(loading.new_process())
        yield process
        idle.append(process)
