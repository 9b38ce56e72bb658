"""What was measured on each replicate of a task, and its form in a file."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from gmrfselect.arrays import Array

VERSION = 2  # version 1 has no ``absent`` and no ``warnings``


@dataclass(frozen=True)
class Scores:
    """One row for each replicate.

    A value is NaN where it failed, with the cause in ``errors``, and where the method or the
    scenario cannot give it, which ``absent`` marks.
    """

    metrics: dict[str, Array]
    order: Array  # -1 where there is none
    path: Array  # the loss of each candidate, for the oracle; no columns if there are none
    errors: dict[int, str]  # by replicate
    warnings: dict[int, list[str]] = field(default_factory=dict)  # by replicate
    absent: dict[str, Array] = field(default_factory=dict)  # may leave out a metric that never is

    def is_absent(self, metric: str) -> Array:
        return self.absent.get(metric, np.zeros(len(self.order), bool))

    def has_failed(self, metric: str) -> Array:
        return np.isnan(self.metrics[metric]) & ~self.is_absent(metric)

    @property
    def failed(self) -> Array:
        """Whether the whole replicate failed, rather than some of its metrics."""
        return np.all([self.has_failed(metric) for metric in self.metrics], axis=0)


def joined(parts: list[Scores]) -> Scores:
    width = max(part.path.shape[1] for part in parts)
    paths = [
        p.path if p.path.shape[1] == width else np.full((len(p.order), width), np.nan)
        for p in parts
    ]
    names = parts[0].metrics
    return Scores(
        metrics={name: np.concatenate([part.metrics[name] for part in parts]) for name in names},
        order=np.concatenate([part.order for part in parts]),
        path=np.concatenate(paths),
        errors={replicate: text for part in parts for replicate, text in part.errors.items()},
        warnings={replicate: texts for part in parts for replicate, texts in part.warnings.items()},
        absent={name: np.concatenate([part.is_absent(name) for part in parts]) for name in names},
    )


def selected(scores: Scores, held: Sequence[int], wanted: Sequence[int]) -> Scores:
    """The scores of the replicates ``wanted``, from those of the replicates ``held``."""
    row_of = {replicate: row for row, replicate in enumerate(held)}
    rows = np.array([row_of[replicate] for replicate in wanted], int)
    kept = set(wanted)
    return Scores(
        metrics={name: values[rows] for name, values in scores.metrics.items()},
        order=scores.order[rows],
        path=scores.path[rows],
        errors={i: text for i, text in scores.errors.items() if i in kept},
        warnings={i: texts for i, texts in scores.warnings.items() if i in kept},
        absent={name: marks[rows] for name, marks in scores.absent.items()},
    )


def merged(stored: Scores, held: Sequence[int], fresh: Scores, redone: Sequence[int]) -> Scores:
    """``stored``, of the replicates ``held``, with those in ``redone`` taken from ``fresh``."""
    kept = sorted(set(held) - set(redone))
    return selected(joined([selected(stored, held, kept), fresh]), [*kept, *redone], held)


def to_arrays(scores: Scores) -> dict[str, Any]:
    """For ``numpy.savez``. Nothing needs pickling."""
    return {
        "version": VERSION,
        "order": scores.order,
        "path": scores.path,
        "names": list(scores.metrics),
        "metrics": list(scores.metrics.values()),
        "absent": [scores.is_absent(name) for name in scores.metrics],
        "errors": _encoded(scores.errors),
        "warnings": _encoded(scores.warnings),
    }


def from_arrays(stored: Mapping[str, Array]) -> Scores:
    names = stored["names"].tolist()
    return Scores(
        metrics=dict(zip(names, stored["metrics"], strict=True)),
        order=stored["order"],
        path=stored["path"],
        errors=_decoded(stored["errors"]),
        warnings=_decoded(stored["warnings"]) if "warnings" in stored else {},
        absent=dict(zip(names, stored["absent"], strict=True)) if "absent" in stored else {},
    )


def _encoded(by_replicate: Mapping[int, Any]) -> Array:
    return np.frombuffer(json.dumps(by_replicate).encode(), np.uint8)


def _decoded(stored: Array) -> dict[int, Any]:
    return {int(replicate): text for replicate, text in json.loads(stored.tobytes()).items()}
