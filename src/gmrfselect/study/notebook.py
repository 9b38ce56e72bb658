"""Running a study from Python, with no workflow and no files."""

import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd
from joblib import Parallel, delayed
from rich.console import Console
from rich.progress import track
from threadpoolctl import threadpool_limits

from gmrfselect.errors import DataWarning, InputError
from gmrfselect.study import summary
from gmrfselect.study.scoring import Scores, joined, score
from gmrfselect.study.study import load_study
from gmrfselect.study.task import Task


def run_study(
    study: str | Path | Mapping[str, Any],
    n_jobs: int = 1,
    *,
    per_replicate: bool = False,
    progress: bool = True,
) -> pd.DataFrame:
    """Run a study, given as a file or a mapping, and return the rows of ``summary.csv``.

    ``n_jobs`` is joblib's: -1 uses every core. With ``per_replicate``, the rows are those of
    ``replicates.csv`` instead. Nothing is stored, so each call computes everything.
    """
    if not isinstance(n_jobs, int) or n_jobs == 0:
        raise InputError(f"n_jobs is {n_jobs!r}. Give a number of processes, or -1 for all cores.")
    resolved = load_study(study)
    chunks = [
        [range(cell.replicates)[start : start + size] for start in range(0, cell.replicates, size)]
        for cell in resolved.cells
        for size in [min(resolved.chunk_size(cell), 500)]
    ]
    pairs = list(zip(resolved.cells, chunks, strict=True))
    jobs = [delayed(_on_one_thread)(cell.task, chunk) for cell, own in pairs for chunk in own]
    done = Parallel(n_jobs, return_as="generator")(jobs)
    console = Console(stderr=True)
    results = iter(track(done, resolved.name, len(jobs), console=console, disable=not progress))
    columns = summary.replicate_columns(resolved.cells)
    rows: list[tuple] = []
    for cell, own in pairs:
        scores = joined([next(results) for _ in own])
        summary.require_success(cell, scores)
        for note in summary.notes(cell, scores):
            if note.kind in ("failures", "heavy-tail"):
                cause = f"\n{scores.errors[min(scores.errors)]}" if note.kind == "failures" else ""
                warnings.warn(f"{cell.label}: {note.note}{cause}", DataWarning, stacklevel=2)
        rows += (
            summary.replicate_rows(cell, scores, columns)
            if per_replicate
            else summary.summarise(cell, scores)
        )
    next(results, None)  # lets the progress bar finish
    return pd.DataFrame(rows, columns=columns if per_replicate else summary.Row._fields)


def _on_one_thread(task: Task, replicates: range) -> Scores:
    with threadpool_limits(1):
        return score(task, replicates)
