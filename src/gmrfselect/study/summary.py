"""From per-replicate losses to estimates, each with its Monte Carlo standard error."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gmrfselect.arrays import Array
from gmrfselect.errors import InputError
from gmrfselect.study.cells import Cell
from gmrfselect.study.scoring import Scores, metric_names

Z = 1.96
# Oracle risks below these multiples of the field's variance are zero, or rounding noise.
_ZERO, _NOISE = 1e-14, 1e-8


class Row(NamedTuple):
    scenario: str
    method: str
    metric: str
    estimate: float
    mcse: float
    ci_low: float
    ci_high: float
    replicates: int
    failures: int


class Note(NamedTuple):
    scenario: str
    method: str
    kind: str
    note: str


class Difference(NamedTuple):
    """The risk of ``method`` less that of ``versus``, on the replicates where both succeeded."""

    scenario: str
    method: str
    versus: str
    difference: float
    mcse: float
    ci_low: float
    ci_high: float
    pairs: int


def mean_and_error(values: Array) -> tuple[float, float]:
    if len(values) < 2:
        return float(values.sum()) if len(values) else math.nan, math.nan
    spread = values.std(ddof=1) if np.ptp(values) else 0.0
    return float(values.mean()), float(spread / math.sqrt(len(values)))


def _interval(estimate: float, mcse: float) -> tuple[float, float, float, float]:
    return estimate, mcse, estimate - Z * mcse, estimate + Z * mcse


def require_success(cell: Cell, scores: Scores) -> None:
    for name, values in scores.metrics.items():
        if np.isnan(values).all():
            what = "The estimator" if name == "risk" else f"The metric '{name}'"
            cause = next(iter(scores.errors.values())).strip().splitlines()[-1]
            raise InputError(
                f"{cell.label}: {what} failed on all {len(values)} replicates, with: "
                f"{cause.rstrip('.')}. "
                "'gmrfselect replay' shows the traceback of one."
            )


def summarise(cell: Cell, scores: Scores) -> Iterator[Row]:
    def row(metric: str, used: Array, estimate: float, mcse: float) -> Row:
        names = cell.scenario.name, cell.method.name, metric
        return Row(*names, *_interval(estimate, mcse), len(used), int(np.sum(~used)))

    for name, values in scores.metrics.items():
        used = ~np.isnan(values)
        yield row(name, used, *mean_and_error(values[used]))
        if name == "risk" and scores.path.shape[1]:
            path = scores.path[used]
            oracle = path[:, np.nanargmin(path.mean(axis=0))]
            scale = 1 if cell.task.design.boundary == "free" else _variance(cell)
            if np.abs(oracle).max() < _ZERO * scale and not np.ptp(oracle):
                oracle = np.zeros(len(oracle))
            yield row("oracle_risk", used, *mean_and_error(oracle))
            yield row("oracle_ratio", used, *_ratio(values[used], oracle, scale))


def _variance(cell: Cell) -> float:
    field = cell.task.design.field
    return field.get("variance", 1) + field.get("nugget", 0)


def _ratio(losses: Array, oracle: Array, scale: float) -> tuple[float, float]:
    """By the delta method, on pairs: both risks come from the same fields."""
    if not oracle.any():
        return math.inf, math.nan
    if oracle.mean() < _NOISE * scale:
        return math.nan, math.nan
    ratio = float(losses.mean() / oracle.mean())
    return ratio, mean_and_error((losses - ratio * oracle) / oracle.mean())[1]


def notes(cell: Cell, scores: Scores) -> Iterator[Note]:
    def note(kind: str, text: str) -> Note:
        return Note(cell.scenario.name, cell.method.name, kind, text)

    for text in filter(None, (cell.scenario.note, cell.method.note)):
        yield note("remark", text)
    if cell.from_truth:
        yield note(
            "uses-truth", f"Uses the truth: {' and '.join(cell.from_truth)} from the true field."
        )
    losses = scores.metrics["risk"]
    if scores.errors:
        first = min(scores.errors)
        yield note(
            "failures",
            f"{len(scores.errors)} of {len(losses)} replicates failed; "
            f"the first is number {first}.",
        )
    sizes = np.sort(np.abs(losses[~np.isnan(losses)]))
    few = max(3, len(sizes) // 100)
    if len(sizes) >= 30 and sizes[-few:].sum() > max(sizes.sum() / 2, _NOISE * _variance(cell)):
        yield note(
            "heavy-tail", "A few replicates carry most of this risk, so its interval may mislead."
        )


def differences(scenario: str, losses: dict[str, Array]) -> Iterator[Difference]:
    methods = list(losses)
    for position, versus in enumerate(methods):
        for method in methods[position + 1 :]:
            shared = min(len(losses[method]), len(losses[versus]))
            paired = losses[method][:shared] - losses[versus][:shared]
            paired = paired[~np.isnan(paired)]
            yield Difference(
                scenario, method, versus, *_interval(*mean_and_error(paired)), len(paired)
            )


def replicate_columns(cells: list[Cell]) -> list[str]:
    extra = dict.fromkeys(name for cell in cells for name in metric_names(cell.task)[1:])
    return ["scenario", "method", "replicate", "loss", "order", "failed", *extra]


def replicate_rows(cell: Cell, scores: Scores, columns: list[str]) -> Iterator[tuple]:
    absent = np.full(len(scores.order), np.nan)
    losses = scores.metrics["risk"]
    values = [
        losses,
        np.where(scores.order < 0, np.nan, scores.order),
        np.isnan(losses).astype(int),
    ]
    values += [scores.metrics.get(name, absent) for name in columns[6:]]
    for replicate, row in enumerate(zip(*(column.tolist() for column in values), strict=True)):
        yield cell.scenario.name, cell.method.name, replicate, *row
