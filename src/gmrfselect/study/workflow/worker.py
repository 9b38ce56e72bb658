"""One job of the workflow.

Start-up is much of a job's cost, so it imports as little as it can, and runs a built-in method in
this process. If that crashes, the rule starts the job again with ``--isolate``.
"""

import os
import sys
import time
from collections.abc import Sequence
from datetime import UTC, datetime
from pathlib import Path

from gmrfselect.errors import InputError
from gmrfselect.study.plugins import reads, snapshot
from gmrfselect.study.scoring.replicates import score
from gmrfselect.study.scoring.scores import merged
from gmrfselect.study.scoring.task import Task
from gmrfselect.study.store.chunks import Origin
from gmrfselect.study.workflow.run import INTERRUPTED, Run


class _Tally:
    """Tells the progress bar how many fits are done, about once a second."""

    def __init__(self, file: Path) -> None:
        self.file, self.done, self.told = file, 0, time.monotonic()

    def add(self, fits: int) -> None:
        self.done += fits
        if time.monotonic() > self.told + 1:
            self.file.write_text(str(self.done), encoding="utf-8")
            self.told = time.monotonic()


def main(name: str, isolate: bool) -> None:
    os.environ.pop("PYTHONSAFEPATH", None)  # it was meant for us, and not for what plug-ins start
    run = Run.live()
    run.require_same_code()
    job, store, folder = run.jobs_by_name[name], run.store, Path(run.folder)
    task = Task.from_json(store.task_file(job.key).read_text(encoding="utf-8"))
    chunk = range(job.start, job.stop)
    earlier = store.origin(job.key, chunk) if job.only_failed else None
    stored = store.load_chunk(job.key, chunk) if earlier else None
    replicates: Sequence[int] = sorted(stored.errors) if stored else chunk

    scripts = [*(reference.rpartition(":")[0] for reference in task.plugins), *task.files]
    tally = _Tally(run.progress_file(name))
    with reads.recording(folder, reads.surroundings(folder, scripts)) as read:
        scores = score(task, replicates, tally.add, isolate=isolate)
    for replicate, error in scores.errors.items():
        print(f"Replicate {replicate} failed:\n{error}", file=sys.stderr)
    if stored:
        scores = merged(stored, held=chunk, fresh=scores, redone=replicates)

    Run.live()  # a job that outlived its run has lost the snapshot, and must store nothing
    origin = Origin(
        time=datetime.now(UTC).isoformat(timespec="seconds"),
        libraries=run.libraries,
        reads=(earlier.reads if earlier else {}) | read,
        failures=len(scores.errors),
    )
    store.save_chunk(job.key, chunk, scores, origin)
    Path(run.fit_stamp(name)).touch()


if __name__ == "__main__":
    try:
        main(sys.argv[1], isolate="--isolate" in sys.argv[2:])
    except (InputError, OSError) as error:
        sys.exit(f"Error: {snapshot.with_original_paths(str(error))}")
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
