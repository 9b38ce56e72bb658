"""Running replicates of a task: simulate, estimate, and measure against the truth."""

import traceback
from collections.abc import Sequence
from dataclasses import replace
from math import prod
from pathlib import Path

import numpy as np

from gmrfselect.arrays import Array, blocks
from gmrfselect.estimators.base import Estimate, Estimator
from gmrfselect.fields.sites import SiteField
from gmrfselect.study import plugins
from gmrfselect.study.metrics import METRICS, public_view
from gmrfselect.study.scores import Scores, joined
from gmrfselect.study.task import Task

_BATCH_CELLS = 200_000


def score(task: Task, replicates: Sequence[int]) -> Scores:
    estimator, design = task.build_estimator(), task.design
    size = design.n * prod(design.shape)
    if design.boundary == "free":  # a path of precision matrices outweighs the data
        size = max(size, 4 * prod(design.shape) ** 2)
    parts = blocks(len(replicates), size, _BATCH_CELLS if estimator.batched else 1)
    return joined([_batch(task, estimator, replicates[part]) for part in parts])


def _batch(task: Task, estimator: Estimator, replicates: Sequence[int]) -> Scores:
    batch = task.design.batch(replicates)
    try:
        estimate = estimator(batch)
    except MemoryError:  # the job's fault, not the replicate's: it must not be stored as a result
        raise
    except (Exception, SystemExit):
        if len(replicates) == 1:
            return _failed(task, replicates[0], traceback.format_exc())
    else:
        return _measure(task, estimate, replicates)
    halves = replicates[: len(replicates) // 2], replicates[len(replicates) // 2 :]
    return joined([_batch(task, estimator, half) for half in halves])


def metric_names(task: Task) -> list[str]:
    return ["risk", *map(plugins.function_name, task.metrics)]


def _failed(task: Task, replicate: int, error: str) -> Scores:
    nothing = {name: np.full(1, np.nan) for name in metric_names(task)}
    return Scores(nothing, np.full(1, -1), np.empty((1, 0)), {replicate: error})


def _measure(task: Task, estimate: Estimate, replicates: Sequence[int]) -> Scores:
    truth = task.design.truth
    failed = ~np.isfinite(estimate.value).reshape(len(replicates), -1).all(axis=1)
    estimate = replace(estimate, value=np.nan_to_num(estimate.value, posinf=0, neginf=0))
    errors = {
        replicates[k]: "The estimator returned NaN or infinity.\n" for k in np.flatnonzero(failed)
    }
    metrics = {}
    for metric, name in zip(["risk", *task.metrics], metric_names(task), strict=True):
        if metric in METRICS:
            with np.errstate(over="ignore", invalid="ignore"):
                values = np.array(METRICS[metric].function(truth, estimate, task), float)
        else:
            values = _user_loss(task, metric, estimate, replicates, errors)
        for k in np.flatnonzero(~np.isfinite(values)):
            errors.setdefault(
                replicates[k], f"The metric '{name}' is not finite for this estimate.\n"
            )
        metrics[name] = np.where(failed | ~np.isfinite(values), np.nan, values)
        failed = np.isnan(metrics["risk"])
    if estimate.path is None:
        path = np.empty((len(replicates), 0))
    elif isinstance(truth, SiteField):
        path = truth.loss(estimate.path)
    else:
        assert estimate.models is not None
        path = truth.path_loss(estimate.models, estimate.path)
    order = np.where(failed, -1, -1 if estimate.order is None else estimate.order)
    return Scores(metrics, order, path, errors)


def _user_loss(
    task: Task,
    reference: str,
    estimate: Estimate,
    replicates: Sequence[int],
    errors: dict[int, str],
) -> Array:
    function = plugins.load(reference, Path(task.design.folder))
    truth, values = task.design.truth, np.full(len(replicates), np.nan)
    for k, replicate in enumerate(replicates):
        try:
            values[k] = float(function(estimate.value[k].copy(), public_view(truth)))
        except Exception:
            errors.setdefault(replicate, traceback.format_exc())
    return values
