"""The rule ``fit``: ``python -m gmrfselect.study.workflow.worker JOB.json OUTPUT.npz``.

Start-up is much of a job's cost, so it imports as little as it can, and runs built-in methods in
this process. If that crashes, the rule starts the job again with ``--isolate``.
"""

import sys
import time
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime
from itertools import groupby
from pathlib import Path

from gmrfselect.study.plugins.process import Process
from gmrfselect.study.scoring.replicates import Tally, score_in, score_together
from gmrfselect.study.scoring.scores import Scores, merged
from gmrfselect.study.scoring.task import Task
from gmrfselect.study.store import chunks
from gmrfselect.study.store.chunks import Chunk, Origin
from gmrfselect.study.workflow import guards
from gmrfselect.study.workflow.jobs import Job


class _Tally:
    """Tells the progress bar how many more fits are done, about once a second."""

    def __init__(self, file: Path) -> None:
        self.file, self.untold, self.told_at = file, 0, time.monotonic()

    def add(self, fits: int) -> None:
        self.untold += fits
        if time.monotonic() > self.told_at + 1:
            self.tell()

    def tell(self) -> None:
        with suppress(OSError), self.file.open("a", encoding="utf-8") as stream:
            print(self.untold, file=stream)
        self.untold, self.told_at = 0, time.monotonic()


def fit(job_file: Path, output: Path, isolate: bool = False) -> None:
    if chunks.is_unclaimed(output):
        return
    job = Job.read(job_file)
    guards.require_same_code(job.code)
    tasks = {key: Task.from_mapping(settings) for key, settings in job.tasks.items()}
    tally = _Tally(job_file.with_name("tally"))
    with guards.unedited(list(tasks.values()), job.inputs) as (process, reads):
        chosen = process if isolate or any(t.needs_a_process for t in tasks.values()) else None
        if job.retries:
            (chunk,), earlier = job.chunks, output.with_stem(job.retries)
            stored = chunks.load(earlier, chunk)
            failed = sorted(stored.errors)
            (fresh,) = _scored([tasks[chunk.key]], failed, chosen, tally.add)
            scores = {chunk: merged(stored, chunk.replicates, fresh, failed)}
            reads |= chunks.contents(earlier)[0].origin.reads
        else:
            scores = _all_scored(job.chunks, tasks, chosen, tally.add)
    chunks.save(output, scores, Origin(datetime.now(UTC).isoformat(), job.libraries, reads))
    tally.tell()


def _all_scored(
    wanted: list[Chunk], tasks: dict[str, Task], process: Process | None, tally: Tally
) -> dict[Chunk, Scores]:
    scores: dict[Chunk, Scores] = {}
    draws = groupby(wanted, lambda c: (tasks[c.key].design.population_key, c.replicates))
    for (_, replicates), group in draws:
        own = list(group)
        found = _scored([tasks[chunk.key] for chunk in own], replicates, process, tally)
        scores.update(zip(own, found, strict=True))
    return scores


def _scored(
    tasks: list[Task], replicates: Sequence[int], process: Process | None, tally: Tally
) -> list[Scores]:
    if process:
        found = [score_in(process, task, replicates, tally) for task in tasks]
    else:
        found = score_together(tasks, replicates, tally)
    for task, scores in zip(tasks, found, strict=True):
        for replicate, error in scores.errors.items():
            print(f"Replicate {replicate} of {task.estimator} failed:\n{error}", file=sys.stderr)
    return found


if __name__ == "__main__":
    with guards.as_a_job():
        fit(Path(sys.argv[1]), Path(sys.argv[2]), isolate="--isolate" in sys.argv[3:])
