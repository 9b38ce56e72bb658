"""From the scores of replicates to estimates, each with its Monte Carlo standard error."""

from collections import Counter
from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

import numpy as np

from gmrfselect.arrays import Array
from gmrfselect.errors import InputError
from gmrfselect.study.metrics.averages import AVERAGES, Mean, Ratio
from gmrfselect.study.metrics.catalog import ORACLE_METRICS
from gmrfselect.study.metrics.metric import Metric
from gmrfselect.study.metrics.metric import Z as Z
from gmrfselect.study.scoring.replicates import metric_names
from gmrfselect.study.scoring.scores import Scores
from gmrfselect.study.spec.pairings import Pairing

WARNING_KINDS = ("failures", "warnings", "heavy-tail", "partial", "unscored")  # of notes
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


class PairedDifference(NamedTuple):
    """The same for any metric."""

    scenario: str
    method: str
    versus: str
    metric: str
    difference: float
    mcse: float
    ci_low: float
    ci_high: float
    pairs: int


class Sample(NamedTuple):
    """One metric of one method. Each array has a row for every replicate."""

    values: Array
    used: Array
    failures: int
    average: Mean


def study_metrics(pairings: list[Pairing]) -> dict[str, Metric]:
    """Every metric that the study can have a row for."""
    by_scenario = {pairing.scenario.name: pairing.task for pairing in pairings}
    own = {name: metric for task in by_scenario.values() for name, metric in task.entries.items()}
    return own | ORACLE_METRICS


def asked_metrics(pairings: list[Pairing]) -> list[str]:
    """The names under ``metrics``, in the study's order, other than the risk."""
    return list(
        dict.fromkeys(name for pairing in pairings for name in pairing.asked if name != "risk")
    )


def require_success(pairing: Pairing, scores: Scores) -> None:
    for name in scores.metrics:
        if scores.has_failed(name).all():
            what = "The estimator" if scores.failed.all() else f"The metric '{name}'"
            causes = Counter(text.strip().splitlines()[-1] for text in scores.errors.values())
            cause = _with_stop(causes.most_common(1)[0][0])
            raise InputError(
                f"{pairing.label}: {what} failed on all {len(scores.order)} replicates, with: "
                f"{cause} 'gmrfselect replay' shows the traceback of one."
            )


def _with_stop(text: str) -> str:
    return text if text.endswith((".", "?", "!")) else f"{text}."


def samples(pairing: Pairing, scores: Scores) -> dict[str, Sample]:
    """Leaves out a metric that the method or the scenario cannot give."""
    found = {}
    for name, metric in pairing.task.entries.items():
        values = scores.metrics[name]
        used, failures = ~np.isnan(values), int(scores.has_failed(name).sum())
        if used.any():
            found[name] = Sample(values, used, failures, AVERAGES[metric.average])
            if name == "risk" and scores.path.shape[1]:
                found |= _oracle_samples(found[name], scores.path, _scale(pairing))
    return found


def _oracle_samples(risk: Sample, path: Array, scale: float) -> dict[str, Sample]:
    oracle = path[:, np.nanargmin(path[risk.used].mean(axis=0))]
    if np.abs(oracle[risk.used]).max() < _ZERO * scale and not np.ptp(oracle[risk.used]):
        oracle = np.zeros(len(oracle))
    both = np.column_stack([risk.values, oracle])
    return {
        "oracle_risk": risk._replace(values=oracle),
        "oracle_ratio": risk._replace(values=both, average=Ratio(noise=_NOISE * scale)),
    }


def _scale(pairing: Pairing) -> float:
    """The size of an ordinary risk. On a free boundary the loss has no unit."""
    design = pairing.task.design
    if design.boundary == "free":
        return 1.0
    return design.field.get("variance", 1) + design.field.get("nugget", 0)


def summarise(pairing: Pairing, scores: Scores) -> Iterator[Row]:
    for name, sample in samples(pairing, scores).items():
        interval = sample.average.interval(sample.values[sample.used])
        tried = int(sample.used.sum()) + sample.failures
        yield Row(
            pairing.scenario.name, pairing.method.name, name, *interval, tried, sample.failures
        )


def paired_differences(
    scenario: str, by_method: dict[str, dict[str, Sample]]
) -> Iterator[PairedDifference]:
    for versus, method in combinations(by_method, 2):
        for name, sample in by_method[method].items():
            if other := by_method[versus].get(name):
                shared = min(len(sample.used), len(other.used))
                both = np.flatnonzero(sample.used[:shared] & other.used[:shared])
                interval = sample.average.difference(sample.values[both], other.values[both])
                yield PairedDifference(scenario, method, versus, name, *interval, len(both))


def risk_differences(
    scenario: str, by_method: dict[str, dict[str, Sample]]
) -> Iterator[Difference]:
    risks = {method: {"risk": own["risk"]} for method, own in by_method.items() if "risk" in own}
    for row in paired_differences(scenario, risks):
        yield Difference(**{name: getattr(row, name) for name in Difference._fields})


def notes(pairing: Pairing, scores: Scores) -> Iterator[Note]:
    for kind, text in (*_remarks(pairing), *_cautions(pairing, scores)):
        yield Note(pairing.scenario.name, pairing.method.name, kind, text)


def _remarks(pairing: Pairing) -> Iterator[tuple[str, str]]:
    for text in filter(None, (pairing.scenario.note, pairing.method.note)):
        yield "remark", text
    if pairing.from_truth:
        yield (
            "uses-truth",
            f"Uses the truth: {' and '.join(pairing.from_truth)} from the true field.",
        )
    if not pairing.task.design.is_random:
        yield (
            "fixed-data",
            "Every replicate has the same data, so an interval does not cover other gaps or grids.",
        )


def _cautions(pairing: Pairing, scores: Scores) -> Iterator[tuple[str, str]]:
    count = len(scores.order)
    if scores.errors:
        first = f"the first is number {min(scores.errors)}"
        yield "failures", f"{len(scores.errors)} of {count} replicates failed; {first}."
    if scores.warnings:
        number = min(scores.warnings)
        first = f"the first is number {number}: {_with_stop(scores.warnings[number][0])}"
        yield "warnings", f"{len(scores.warnings)} of {count} replicates gave a warning; {first}"
    given = {name: int(np.sum(~np.isnan(values))) for name, values in scores.metrics.items()}
    for name, times in given.items():
        if times and scores.is_absent(name).any():
            yield "partial", f"Only {times} of {count} replicates give '{name}'."
    if not any(given.values()):
        yield (
            "unscored",
            "No metric applies to this method here. Add one that does, such as 'rmse' with "
            "'missing'.",
        )
    losses = scores.metrics["risk"]
    sizes = np.sort(np.abs(losses[~np.isnan(losses)]))
    few = max(3, len(sizes) // 100)
    if len(sizes) >= 30 and sizes[-few:].sum() > max(sizes.sum() / 2, _NOISE * _scale(pairing)):
        yield "heavy-tail", "A few replicates carry most of this risk, so its interval may mislead."


def replicate_columns(pairings: list[Pairing]) -> list[str]:
    extra = dict.fromkeys(name for pairing in pairings for name in metric_names(pairing.task)[1:])
    return ["scenario", "method", "replicate", "loss", "order", "failed", *extra]


def replicate_rows(pairing: Pairing, scores: Scores, columns: list[str]) -> Iterator[tuple]:
    absent = np.full(len(scores.order), np.nan)
    values = [
        scores.metrics["risk"],
        np.where(scores.order < 0, np.nan, scores.order),
        scores.failed.astype(int),
    ]
    values += [scores.metrics.get(name, absent) for name in columns[6:]]
    for replicate, row in enumerate(zip(*(column.tolist() for column in values), strict=True)):
        yield pairing.scenario.name, pairing.method.name, replicate, *row
