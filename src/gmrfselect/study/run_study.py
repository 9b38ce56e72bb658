"""Running a study from Python, with no workflow and no files."""

import os
import re
import sys
import threading
import warnings
from collections.abc import Generator, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from itertools import groupby
from pathlib import Path
from typing import Any

import pandas as pd

from gmrfselect.errors import DataWarning, InputError, require_flags
from gmrfselect.progress import Progress
from gmrfselect.study.plugins import files, loading
from gmrfselect.study.scoring.pool import Pool
from gmrfselect.study.scoring.scores import Scores, joined
from gmrfselect.study.spec import checks
from gmrfselect.study.spec.pairings import Pairing
from gmrfselect.study.spec.study import Study, read_study, resolve, resolve_file
from gmrfselect.study.store import keys
from gmrfselect.study.store.chunks import Chunk
from gmrfselect.study.summary import tidy
from gmrfselect.study.summary.derived import require_success, with_derived
from gmrfselect.study.summary.rows import Row
from gmrfselect.study.summary.study import Summary
from gmrfselect.study.workflow.jobs import Piece, by_draw

_LARGEST_CHUNK = 500  # so that one scenario can keep several processes busy
# Where a study names a function. Elsewhere, `model` or `metric` may be an option of a plug-in's.
_NAMES_A_FUNCTION = re.compile(
    r"/methods/[^/]*(/sweep)?/estimator$|/metrics(/metric)?$|^/scenarios.*[/.](generator|model)$"
)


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
        A study file, or its keys. The paths in a mapping start from the working folder, and
        it may hold a function wherever a file would name one.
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
    with ExitStack() as stack:
        stack.callback(loading.given.clear)
        if isinstance(study, Mapping):
            resolved = resolve(_with_functions_named(dict(study)), Path.cwd(), sample=True)
        else:
            document = _with_functions_named(read_study(Path(study)))
            resolved = resolve_file(Path(study), document, sample=True)
        for text in checks.study_warnings(resolved.file, resolved.pairings):
            warnings.warn(text, DataWarning, stacklevel=2)
        inputs = {n: d for own in resolved.pairings for n, d in keys.inputs(own.task).items()}
        columns, summary, causes = tidy.replicate_columns(resolved.pairings), Summary(), {}
        for pairing, stored in stack.enter_context(closing(_scored(resolved, n_jobs, progress))):
            scores = with_derived(pairing, stored)
            require_success(pairing, scores)
            summary.add(pairing, scores)
            causes[pairing.label] = next(iter(scores.errors.values()), "")
            if per_replicate:
                rows += tidy.rows_of(tidy.replicate_table(pairing, scores, columns))
    for name in files.changed(resolved.folder, inputs.items()):
        text = f"{name} changed during the run, so the fits may not all have used one version."
        warnings.warn(text, DataWarning, stacklevel=2)
    for note in summary.notes:
        if note.is_warning:
            label = f"{note.scenario} / {note.method}"
            cause = f"\n{causes[label]}" if note.kind == "failures" else ""
            warnings.warn(f"{label}: {note.note}{cause}", DataWarning, stacklevel=2)
    if per_replicate:
        return pd.DataFrame(rows, columns=columns)
    return pd.DataFrame(summary.rows, columns=Row._fields)


def _with_functions_named(value: Any, place: str = "") -> Any:
    """The caller's functions go to ``loading.given``, and their names there take their place."""
    if isinstance(value, dict):
        return {key: _with_functions_named(item, f"{place}/{key}") for key, item in value.items()}
    if isinstance(value, list):
        return [_with_functions_named(item, place) for item in value]
    if not _NAMES_A_FUNCTION.search(place):
        return value
    if isinstance(value, str) and value.startswith("__main__:"):
        name = loading.function_name(value)
        if not callable(function := getattr(sys.modules["__main__"], name, None)):
            raise InputError(f"__main__ has no function '{name}'. Define it before the call.")
        loading.given[value] = function
    elif callable(function := value):
        name = getattr(getattr(function, "func", function), "__name__", type(function).__name__)
        value = f"given_{len(loading.given)}:{re.sub('[<>]', '', name)}"
        loading.given[value] = function
    return value


def _scored(
    study: Study, n_jobs: int, progress: bool
) -> Generator[tuple[Pairing, Scores], None, None]:
    threads = n_jobs if n_jobs > 0 else max((os.cpu_count() or 1) + 1 + n_jobs, 1)
    by_scenario = [list(own) for _, own in groupby(study.pairings, lambda p: p.scenario.name)]
    work = [by_draw(piece for p in own for piece in _pieces(study, p)) for own in by_scenario]
    total, done, counting = sum(p.replicates for p in study.pairings), 0, threading.Lock()

    def tally(fits: int) -> None:
        nonlocal done
        with counting:
            done += fits
            if progress:
                bar.show(done, total)

    def score(group: list[Piece]) -> list[Scores]:
        return pool.score([piece.task for piece in group], group[0].chunk.replicates)

    executor = ThreadPoolExecutor(threads)
    with Progress(study.name, "fits") as bar, Pool(tally, is_parallel=threads > 1) as pool:
        pool.callback(executor.shutdown, wait=False, cancel_futures=True)
        every = (group for groups in work for group in groups)
        results = executor.map(score, every) if threads > 1 else map(score, every)
        for pairings, groups in zip(by_scenario, work, strict=True):
            found: dict[Chunk, Scores] = {}
            for group in groups:
                found |= dict(zip((piece.chunk for piece in group), next(results), strict=True))
            for pairing in pairings:
                yield pairing, joined([found[piece.chunk] for piece in _pieces(study, pairing)])


def _pieces(study: Study, pairing: Pairing) -> Iterator[Piece]:
    size = min(study.chunk_size(pairing), _LARGEST_CHUNK)
    for start in range(0, pairing.replicates, size):
        chunk = Chunk(pairing.label, start, min(start + size, pairing.replicates))
        yield Piece(pairing.scenario.name, pairing.method.name, pairing.task, chunk, {})
