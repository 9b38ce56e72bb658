"""What a metric is, and what it is given. Only here do an estimate and the truth meet."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from gmrfselect.arrays import Array
from gmrfselect.estimators.base import Estimate
from gmrfselect.study.drawing.design import Design, Drawn
from gmrfselect.study.metrics.parameters import Estimates
from gmrfselect.study.plugins.clock import Clock

LEGENDS = {
    "mean": "Means with 95% intervals",
    "root": "Roots of mean squares with 95% intervals",
    "share": "Shares with 95% Wilson intervals",
    "spread": "Standard deviations with 95% intervals",
    "median": "Medians with 95% intervals",
    "ratio": "Ratios of means with 95% intervals",
}


@dataclass(frozen=True, kw_only=True)
class FittedBatch:
    """A batch of replicates, and what one method made of them."""

    design: Design
    replicates: Sequence[int]
    drawn: Drawn
    options: dict[str, Any]  # the method's
    level: float  # of the intervals of predictions
    estimate: Estimate
    seconds: float  # of CPU time for the whole batch
    failed: Array  # whether each fit failed; a metric's value is then ignored
    clock: Clock
    errors: dict[int, list[str]] = field(default_factory=dict)  # by row
    lacking: dict[str, str] = field(default_factory=dict)  # as in ``Scores``

    def explain(self, row: int, error: str) -> None:
        """Say why a value of this row is NaN."""
        if error not in self.errors.setdefault(row, []):
            self.errors[row].append(error)


@dataclass(frozen=True, kw_only=True)
class Metric:
    """All that a study knows of a metric.

    ``measure`` gives a value for each replicate of a batch. NaN is a failure. A masked value, or
    None in place of them all, says that the method or the scenario cannot give it. A measure of a
    ``parameter`` has ``derive`` in its place, which needs only the stored estimates.
    """

    label: str
    meaning: str  # one sentence, for the report
    measure: Callable[[FittedBatch], Array | np.ma.MaskedArray | None] = lambda fitted: None
    parameter: str = ""
    derive: Callable[[Estimates], np.ma.MaskedArray] | None = None
    average: str = "mean"  # over the replicates: a key of LEGENDS
    scaled: bool = False  # whether a table's `scale` multiplies it
    nominal: float | None = None  # the value that it should have
    signed: bool = False  # whether it can be negative
    needs_predictions: bool = False
    is_users: bool = False
    timed: bool = False  # whether fits must run one at a time

    @property
    def legend(self) -> str:
        return f"{LEGENDS[self.average]}."
