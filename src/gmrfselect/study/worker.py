"""One job of the workflow: ``python -m gmrfselect.study.worker results/S/cache/KEY/0-1000.npz``.

It imports as little as it can, since start-up is much of a job's cost.
"""

import sys
from pathlib import Path

from gmrfselect.study import store
from gmrfselect.study.scoring import score
from gmrfselect.study.task import Task


def main(output: Path) -> None:
    settings = output.with_name("task.json").read_text(encoding="utf-8")
    task = Task.from_json(settings)
    if task.key != output.parent.name:
        sys.exit("The code or a plug-in changed after this run started. Run the study again.")
    scores = score(task, range(*map(int, output.stem.split("-"))))
    for replicate, error in scores.errors.items():
        print(f"Replicate {replicate} failed:\n{error}", file=sys.stderr)
    store.save(output, scores)


if __name__ == "__main__":
    try:
        main(Path(sys.argv[1]))
    except OSError as error:
        sys.exit(f"Error: {error}")
