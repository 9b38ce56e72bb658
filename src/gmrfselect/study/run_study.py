"""Running a study from Python, with no workflow and no files."""

import os
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import pandas as pd
from joblib import Parallel, delayed
from rich.console import Console
from rich.progress import track
from threadpoolctl import threadpool_limits

from gmrfselect.errors import DataWarning, InputError, require_flags
from gmrfselect.study.plugins import snapshot
from gmrfselect.study.scoring.replicates import score
from gmrfselect.study.scoring.scores import Scores, joined
from gmrfselect.study.scoring.task import Task
from gmrfselect.study.spec import checks
from gmrfselect.study.spec.pairings import Pairing
from gmrfselect.study.spec.study import Study, load_study
from gmrfselect.study.store import keys
from gmrfselect.study.summary import tidy
from gmrfselect.study.summary.derived import require_success, with_derived
from gmrfselect.study.summary.rows import Row
from gmrfselect.study.summary.study import Summary

_LARGEST_CHUNK = 500  # so that the progress bar moves


def run_study(
    study: str | Path | Mapping[str, Any],
    n_jobs: int = 1,
    *,
    per_replicate: bool = False,
    progress: bool = True,
) -> pd.DataFrame:
    """Run a simulation study and return its results. Nothing is stored.

    Parameters
    ----------
    study : str, Path or mapping
        A study file, or its keys. The paths in a mapping start from the working folder.
    n_jobs : int, default=1
        The number of processes; -1 uses every core. It does not change the results.
    per_replicate : bool, default=False
        Return the rows of ``replicates.csv`` instead of those of ``summary.csv``.
    progress : bool, default=True
        Show a progress bar.

    Returns
    -------
    pandas.DataFrame
        A row for each scenario, method and metric: the estimate, its Monte Carlo standard error
        and 95% interval, and the numbers of replicates and of failures. A metric that a method or
        a scenario cannot give has no row.

    Raises
    ------
    InputError
        If the study is not valid, or a method or a metric fails on every replicate.

    Warns
    -----
    DataWarning
        If some replicates failed or gave warnings, or a method never runs.

    Examples
    --------
    >>> from gmrfselect import run_study
    >>> holes = {"name": "holes", "field": {"model": "exponential", "range": 5}, "shape": [20, 20]}
    >>> rows = run_study(
    ...     {
    ...         "study": "demo",
    ...         "seed": 1,
    ...         "replicates": 20,
    ...         "metrics": ["rmse"],
    ...         "methods": {"harmonic": {"estimator": "harmonic"}},
    ...         "scenarios": [holes | {"missing": {"pattern": "blobs", "share": 0.2}}],
    ...     },
    ...     progress=False,
    ... )
    >>> rows[["method", "metric", "estimate"]].round(2)
         method metric  estimate
    0  harmonic   rmse      0.55
    """
    if not isinstance(study, str | os.PathLike | Mapping):
        raise InputError(f"study is {study!r:.60}. Give the path of a study file, or a mapping.")
    if not isinstance(n_jobs, int) or n_jobs == 0:
        raise InputError(f"n_jobs is {n_jobs!r}. Give a number of processes, or -1 for all cores.")
    require_flags(per_replicate=per_replicate, progress=progress)
    rows: list[tuple] = []
    with snapshot.temporary() as copies:
        resolved = load_study(study)
        for pairing in resolved.pairings:
            keys.inputs(pairing.task)  # copies them, so that an edit during the run changes nothing
        for text in checks.study_warnings(resolved.file, resolved.pairings):
            warnings.warn(text, DataWarning, stacklevel=2)
        columns, summary, causes = tidy.replicate_columns(resolved.pairings), Summary(), {}
        for pairing, stored in _scored(resolved, copies, n_jobs, progress):
            scores = with_derived(pairing, stored)
            require_success(pairing, scores)
            summary.add(pairing, scores)
            causes[pairing.label] = next(iter(scores.errors.values()), "")
            if per_replicate:
                rows += tidy.rows_of(tidy.replicate_table(pairing, scores, columns))
    for note in summary.notes:
        if note.is_warning:
            label = f"{note.scenario} / {note.method}"
            cause = f"\n{causes[label]}" if note.kind == "failures" else ""
            warnings.warn(f"{label}: {note.note}{cause}", DataWarning, stacklevel=2)
    if per_replicate:
        return pd.DataFrame(rows, columns=columns)
    return pd.DataFrame(summary.rows, columns=Row._fields)


def _scored(
    study: Study, copies: Path, n_jobs: int, progress: bool
) -> Iterator[tuple[Pairing, Scores]]:
    plan = [(pairing, _chunks(study, pairing)) for pairing in study.pairings]
    jobs = [
        delayed(_job)(pairing.task, chunk, copies) for pairing, chunks in plan for chunk in chunks
    ]
    done = track(
        Parallel(n_jobs, return_as="generator")(jobs),
        description=study.name,
        total=len(jobs),
        auto_refresh=False,  # a fork could catch its thread holding the console's lock
        console=Console(stderr=True),
        disable=not progress,
    )
    results = iter(done)
    for pairing, chunks in plan:
        yield pairing, joined([next(results) for _ in chunks])
    next(results, None)  # lets the progress bar finish


def _chunks(study: Study, pairing: Pairing) -> list[range]:
    size, replicates = min(study.chunk_size(pairing), _LARGEST_CHUNK), range(pairing.replicates)
    return [replicates[start : start + size] for start in replicates[::size]]


def _job(task: Task, replicates: range, copies: Path) -> Scores:
    with snapshot.active(copies), threadpool_limits(1):
        return score(task, replicates)
