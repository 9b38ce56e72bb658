"""What was measured on each replicate of a task, and its form in a file."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.ma import MaskedArray

from gmrfselect.arrays import Array
from gmrfselect.study.metrics.parameters import Estimates

VERSION = 3
_PARTS = len(Estimates._fields)


@dataclass(frozen=True)
class Scores:
    """One row for each replicate.

    A metric is NaN where it failed, with the cause in ``errors``, and where the method or the
    scenario cannot give it, which ``absent`` marks.
    """

    metrics: dict[str, Array]
    order: Array  # -1 where there is none
    path: Array  # the loss of each candidate, for the oracle; no columns if there are none
    errors: dict[int, str]  # by replicate
    warnings: dict[int, list[str]] = field(default_factory=dict)  # by replicate
    absent: dict[str, Array] = field(default_factory=dict)  # may leave out a metric that never is
    # The columns of ``Estimates``, for each parameter that the method reported.
    parameters: dict[str, MaskedArray] = field(default_factory=dict)
    cautions: dict[str, Array] = field(default_factory=dict)  # as in ``Estimate``
    checksums: Array | None = None  # of the values that a user's generator drew; NaN if unknown
    lacking: dict[str, str] = field(default_factory=dict)  # what each user's metric read in vain

    def is_absent(self, metric: str) -> Array:
        return self.absent[metric] if metric in self.absent else np.zeros(len(self.order), bool)

    def estimates(self, parameter: str) -> Estimates:
        return Estimates(*self.parameters[parameter].T)

    def has_failed(self, metric: str) -> Array:
        return np.isnan(self.metrics[metric]) & ~self.is_absent(metric)

    @property
    def failed(self) -> Array:
        """Whether the whole replicate failed, rather than some of its metrics."""
        return np.all([self.has_failed(metric) for metric in self.metrics], axis=0)


def joined(parts: list[Scores]) -> Scores:
    if len(parts) == 1:
        return parts[0]

    def column(pieces: list[Any], blank: Any, *width: int) -> Array:
        """A part whose fits failed lacks what the others have."""
        return np.concatenate(
            [
                np.full((len(part.order), *width), blank) if piece is None else piece
                for part, piece in zip(parts, pieces, strict=True)
            ]
        )

    def by_name(tables: list[dict[str, Any]], blank: Any, *width: int) -> dict[str, Array]:
        names = dict.fromkeys(name for table in tables for name in table)
        return {name: column([t.get(name) for t in tables], blank, *width) for name in names}

    width = max(part.path.shape[1] for part in parts)
    reported = [part.parameters for part in parts]
    values = by_name([{n: own.data for n, own in t.items()} for t in reported], np.nan, _PARTS)
    masks = by_name([{n: own.mask for n, own in t.items()} for t in reported], True, _PARTS)
    return Scores(
        metrics=by_name([part.metrics for part in parts], np.nan),
        order=np.concatenate([part.order for part in parts]),
        path=column([p.path if p.path.shape[1] == width else None for p in parts], np.nan, width),
        errors={replicate: text for part in parts for replicate, text in part.errors.items()},
        warnings={replicate: texts for part in parts for replicate, texts in part.warnings.items()},
        absent=by_name([part.absent for part in parts], False),
        parameters={name: MaskedArray(values[name], masks[name]) for name in values},
        cautions=by_name([part.cautions for part in parts], False),
        checksums=column([part.checksums for part in parts], np.nan),
        lacking={metric: text for part in parts for metric, text in part.lacking.items()},
    )


def selected(scores: Scores, held: Sequence[int], wanted: Sequence[int]) -> Scores:
    """The scores of the replicates ``wanted``, from those of the replicates ``held``."""
    if held == wanted:
        return scores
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
        parameters={name: values[rows] for name, values in scores.parameters.items()},
        cautions={phrase: marks[rows] for phrase, marks in scores.cautions.items()},
        checksums=None if scores.checksums is None else scores.checksums[rows],
        lacking=scores.lacking,
    )


def merged(stored: Scores, held: Sequence[int], fresh: Scores, redone: Sequence[int]) -> Scores:
    """``stored``, of the replicates ``held``, with those in ``redone`` taken from ``fresh``."""
    kept = sorted(set(held) - set(redone))
    return selected(joined([selected(stored, held, kept), fresh]), [*kept, *redone], held)


def to_arrays(scores: Scores) -> dict[str, Any]:
    """For ``numpy.savez``. Nothing needs pickling. The arrays are few, as each is slow to open."""
    texts = {
        "version": VERSION,
        "metrics": list(scores.metrics),
        "parameters": list(scores.parameters),
        "cautions": list(scores.cautions),
        "errors": scores.errors,
        "warnings": scores.warnings,
        "lacking": scores.lacking,
    }
    checksums = np.full(len(scores.order), np.nan) if scores.checksums is None else scores.checksums
    numbers = [scores.order, checksums, *scores.metrics.values()]
    marks = [*map(scores.is_absent, scores.metrics), *scores.cautions.values()]
    reported = scores.parameters.values()
    return {
        "texts": np.frombuffer(json.dumps(texts).encode(), np.uint8),
        "numbers": np.vstack([*numbers, *(own.data.T for own in reported), scores.path.T]),
        "marks": np.vstack([*marks, *(own.mask.T for own in reported)]),
    }


def from_arrays(stored: Mapping[str, Array]) -> Scores:
    texts = json.loads(stored["texts"].tobytes())
    # Each is read from the top, in the order in which it was written.
    numbers, marks = iter(stored["numbers"]), iter(stored["marks"])

    def table(rows: Any) -> Array:
        return np.column_stack([next(rows) for _ in range(_PARTS)])

    order, checksums = next(numbers).astype(int), next(numbers)
    return Scores(
        order=order,
        checksums=checksums,
        metrics={name: next(numbers) for name in texts["metrics"]},
        absent={name: next(marks) for name in texts["metrics"]},
        cautions={phrase: next(marks) for phrase in texts["cautions"]},
        parameters={
            name: MaskedArray(table(numbers), table(marks)) for name in texts["parameters"]
        },
        path=np.column_stack([np.empty((len(order), 0)), *numbers]),
        errors={int(replicate): text for replicate, text in texts["errors"].items()},
        warnings={int(replicate): own for replicate, own in texts["warnings"].items()},
        lacking=texts["lacking"],
    )
