"""From the scores of replicates to estimates and differences, with their Monte Carlo errors."""

from collections.abc import Iterable, Iterator
from itertools import combinations
from typing import NamedTuple

import numpy as np

from gmrfselect.arrays import Array
from gmrfselect.study.metrics.averages import AVERAGES, Mean, Ratio
from gmrfselect.study.scoring.scores import Scores
from gmrfselect.study.spec.pairings import Pairing
from gmrfselect.study.summary.rows import Difference, PairedDifference, Row

# Risks below these multiples of the field's variance are zero, or rounding noise.
_ZERO, NOISE = 1e-14, 1e-8


class Sample(NamedTuple):
    """One metric of one method. Each array has a row for every replicate."""

    values: Array
    used: Array
    failures: int
    average: Mean


def samples_of(pairing: Pairing, scores: Scores) -> dict[str, Sample]:
    """Leaves out a metric that the method or the scenario cannot give."""
    found = {}
    for name, values in scores.metrics.items():
        used, failures = ~np.isnan(values), int(scores.has_failed(name).sum())
        if used.any():
            found[name] = Sample(values, used, failures, AVERAGES[pairing.entries[name].average])
            if name == "risk" and scores.path.shape[1]:
                found |= _oracle_samples(found[name], scores.path, usual_risk(pairing))
    return found


def _oracle_samples(risk: Sample, path: Array, scale: float) -> dict[str, Sample]:
    oracle = path[:, np.nanargmin(path[risk.used].mean(axis=0))]
    if np.abs(oracle[risk.used]).max() < _ZERO * scale and not np.ptp(oracle[risk.used]):
        oracle = np.zeros(len(oracle))
    both = np.column_stack([risk.values, oracle])
    return {
        "oracle_risk": risk._replace(values=oracle),
        "oracle_ratio": risk._replace(values=both, average=Ratio(noise=NOISE * scale)),
    }


def usual_risk(pairing: Pairing) -> float:
    """The size of an ordinary risk. On a free boundary the loss has no unit."""
    design = pairing.task.design
    if design.boundary == "free":
        return 1.0
    return design.field.get("variance", 1) + design.field.get("nugget", 0)


def averaged(pairing: Pairing, samples: dict[str, Sample]) -> Iterator[Row]:
    for name, sample in samples.items():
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


def risk_differences(paired: Iterable[PairedDifference]) -> Iterator[Difference]:
    for row in paired:
        if row.metric == "risk":
            yield Difference(**{name: getattr(row, name) for name in Difference._fields})
