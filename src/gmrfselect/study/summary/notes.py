"""What a reader should know of one method's numbers in one scenario."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from gmrfselect.study.scoring.scores import Scores
from gmrfselect.study.spec.pairings import Pairing
from gmrfselect.study.summary.derived import with_stop
from gmrfselect.study.summary.rows import Note
from gmrfselect.study.summary.samples import NOISE, Sample, usual_risk


def notes_on(pairing: Pairing, scores: Scores, samples: dict[str, Sample]) -> Iterator[Note]:
    note = partial(Note, pairing.scenario.name, pairing.method.name)
    for text in filter(None, (pairing.scenario.note, pairing.method.note)):
        yield note("remark", text)
    if pairing.from_truth:
        yield note(
            "uses-truth", f"Uses the truth: {' and '.join(pairing.from_truth)} from the true field."
        )
    if not pairing.task.design.is_random:
        yield note(
            "fixed-data",
            "Every replicate has the same data, so an interval does not cover other gaps or grids.",
        )
    count = len(scores.order)
    if scores.errors:
        first = f"the first is number {min(scores.errors)}"
        yield note("failures", f"{len(scores.errors)} of {count} replicates failed; {first}.")
    if scores.warnings:
        number = min(scores.warnings)
        first = f"the first is number {number}: {with_stop(scores.warnings[number][0])}"
        yield note(
            "warnings", f"{len(scores.warnings)} of {count} replicates gave a warning; {first}"
        )
    given = {name: int(np.sum(~np.isnan(values))) for name, values in scores.metrics.items()}
    for name, times in given.items():
        if times and scores.is_absent(name).any():
            yield note("partial", f"Only {times} of {count} replicates give '{name}'.")
    if not any(given.values()):
        yield note(
            "unscored",
            "No metric applies to this method here. Add one that does, such as 'rmse' with "
            "'missing'.",
        )
    for phrase, marks in scores.cautions.items():
        if marks.any():
            yield note(
                "solver", f"{marks.sum()} of {count} fits {phrase}.", tuple(samples), marks.mean()
            )
    losses = scores.metrics["risk"]
    sizes = np.sort(np.abs(losses[~np.isnan(losses)]))
    few = max(3, len(sizes) // 100)
    if len(sizes) >= 30 and sizes[-few:].sum() > max(sizes.sum() / 2, NOISE * usual_risk(pairing)):
        yield note(
            "heavy-tail",
            "A few replicates carry most of this risk, so its interval may mislead.",
            ("risk",),
        )
