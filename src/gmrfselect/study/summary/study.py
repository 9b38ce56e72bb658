"""The summary of a study, gathered a pairing at a time, with what a reader should know of it."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from gmrfselect.estimators.geostatistics.cautions import KRIGED_SINGULAR
from gmrfselect.study.metrics.catalog import AGAINST_TRUTH
from gmrfselect.study.scoring.scores import Scores
from gmrfselect.study.scoring.task import is_users
from gmrfselect.study.spec.pairings import Pairing
from gmrfselect.study.summary.derived import with_stop
from gmrfselect.study.summary.rows import Note, Row
from gmrfselect.study.summary.samples import NOISE, Sample, averaged, samples_of, usual_risk

_UNSUITED = "No method gives what it needs, or no scenario has the truth that it is scored against."
# An intercept is among them because it trades off against a long range.
_OF_COVARIANCE = ("range", "variance", "nugget", "kappa", "anisotropy", "angle", "intercept")


class Summary:
    def __init__(self) -> None:
        self.rows: list[Row] = []
        self._notes: list[Note] = []
        self._not_given: dict[str, Note] = {}  # by metric

    def add(self, pairing: Pairing, scores: Scores) -> dict[str, Sample]:
        """Takes the scores that ``with_derived`` gave. Returns what paired differences need."""
        samples = samples_of(pairing, scores)
        self.rows += averaged(pairing, samples)
        self._notes += _notes_on(pairing, scores, samples)
        for name in pairing.listed_metrics:
            cause = _why_not_given(pairing, scores, name) if name not in samples else None
            if cause or name not in self._not_given:
                text = f"The metric '{name}' has no value in any scenario. {cause or _UNSUITED}"
                self._not_given[name] = Note(
                    pairing.scenario.name, pairing.method.name, "not-given", text
                )
        return samples

    @property
    def notes(self) -> list[Note]:
        """To be read last: only then is it known which metrics nothing gives."""
        given = {row.metric for row in self.rows}
        return [note for name, note in self._not_given.items() if name not in given] + self._notes


def _notes_on(pairing: Pairing, scores: Scores, samples: dict[str, Sample]) -> Iterator[Note]:
    note = partial(Note, pairing.scenario.name, pairing.method.name)
    for kind, text in (*_remarks(pairing), *_mishaps(pairing, scores)):
        yield note(kind, text)
    if repeats := _repeats(scores):
        yield note("fixed-data", repeats, tuple(samples))
    if unlike := _on_another_scale(pairing, samples):
        text = "The true parameters are those before the transform, but this method fits after it."
        yield note("transformed", text, unlike)
    for phrase, marks in sorted(scores.cautions.items()):
        if marks.any() and (metrics := _swayed_by(phrase, pairing, samples)):
            text = f"{marks.sum()} of {len(marks)} fits {phrase}."
            yield note("solver", text, metrics, marks.mean())
    for name in scores.metrics:
        if name in samples and _is_heavy_tailed(pairing, scores, name, samples[name]):
            what = "this risk" if name == "risk" else f"'{name}'"
            text = f"A few replicates carry most of {what}, so its interval may mislead."
            with_it = ["oracle_ratio"] if name == "risk" and "oracle_ratio" in samples else []
            yield note("heavy-tail", text, (name, *with_it))


def _remarks(pairing: Pairing) -> Iterator[tuple[str, str]]:
    for text in filter(None, (pairing.scenario.note, pairing.method.note)):
        yield "remark", text
    if pairing.from_truth:
        options = " and ".join(pairing.from_truth)
        yield "uses-truth", f"Uses the truth: {options} from the true field."
    if not pairing.task.design.is_random:
        yield (
            "fixed-data",
            "Every replicate has the same data, so an interval does not cover other gaps or grids.",
        )


def _mishaps(pairing: Pairing, scores: Scores) -> Iterator[tuple[str, str]]:
    count = len(scores.order)
    if scores.errors:
        first = f"the first is number {min(scores.errors)}"
        yield "failures", f"{len(scores.errors)} of {count} replicates failed; {first}."
    if scores.warnings:
        number = min(scores.warnings)
        first = f"the first is number {number}: {with_stop(scores.warnings[number][0])}"
        yield "warnings", f"{len(scores.warnings)} of {count} replicates gave a warning; {first}"
    given = {name: int(np.sum(~np.isnan(values))) for name, values in scores.metrics.items()}
    for name, times in given.items():
        if times and scores.is_absent(name).any():
            cause = scores.lacking.get(name, "")
            yield "partial", f"Only {times} of {count} replicates give '{name}'. {cause}".strip()
    if not any(given.values()):
        yield (
            "unscored",
            "No metric applies to this method here. Add one that does, such as 'rmse' with "
            "'missing'.",
        )
    wanted = {metric.parameter for metric in pairing.entries.values()} - {"", *scores.parameters}
    for name in sorted(wanted):
        for other in scores.parameters:
            # R names c(range = p[1]) "range.a" if p[1] has the name "a".
            is_like = other.partition(".")[0].strip().lower() == name.lower()
            if is_like and scores.estimates(other).truth.mask.all():
                mend = f"Name it '{name}' if it estimates that."
                yield "misnamed", f"The method's parameter '{other}' is not scored. {mend}"


def _repeats(scores: Scores) -> str | None:
    """A generator repeats itself if it sets a seed, or keeps a seeded stream of its own."""
    if scores.checksums is None:
        return None
    checksums = scores.checksums[~np.isnan(scores.checksums)]
    distinct = len(np.unique(checksums))
    if distinct >= 0.95 * len(checksums):  # a few may be equal by chance
        return None
    found = f"Only {distinct} of {len(checksums)} replicates have distinct data"
    return (
        f"{'Every replicate has the same data' if distinct == 1 else found}, so an interval may be "
        "far too short. The generator should set no seed, and draw from the rng that it is given."
    )


def _on_another_scale(pairing: Pairing, samples: dict[str, Sample]) -> tuple[str, ...]:
    """A plug-in may undo the transform, but no built-in method does."""
    if not pairing.task.design.transform or is_users(pairing.task.estimator):
        return ()
    return tuple(
        name
        for name, metric in pairing.entries.items()
        if name in samples and name.endswith(AGAINST_TRUTH)
        if metric.parameter not in ("", "average")
    )


def _swayed_by(caution: str, pairing: Pairing, samples: dict[str, Sample]) -> tuple[str, ...]:
    """At a bound, a covariance's parameters are the solver's. Its predictions are still sound."""
    if caution == KRIGED_SINGULAR:  # the variogram was fitted before, with no matrix
        of_parameters = [name for name, metric in pairing.entries.items() if metric.parameter]
        return tuple(name for name in samples if name not in of_parameters)
    if " bound of " not in caution:
        return tuple(samples)
    return tuple(
        name
        for name, metric in pairing.entries.items()
        if name in samples and (metric.parameter in _OF_COVARIANCE or metric.is_users)
    )


def _is_heavy_tailed(pairing: Pairing, scores: Scores, name: str, sample: Sample) -> bool:
    """Whether a few replicates carry half of the sum that the interval rests on."""
    metric, values = pairing.entries[name], sample.values[sample.used]
    if len(values) < 30 or metric.average in ("share", "median"):
        return False
    if metric.average == "spread":
        values = values - values.mean()
    usual = 0.0
    if metric.parameter:
        usual = np.median(np.abs(scores.estimates(metric.parameter).estimate.data[sample.used]))
    elif name in ("risk", "bias", "variance", "frobenius") and not metric.is_users:
        usual = usual_risk(pairing)
    noise, largest = NOISE * usual, np.abs(values).max()
    if largest <= noise:
        return False
    # Values of both signs cancel in their mean, but their squares make its error.
    cancel = values.min() < -noise and values.max() > noise
    sizes = np.sort(np.abs(values / largest)) ** (2 if cancel or metric.average != "mean" else 1)
    few = max(round(0.4 * len(sizes) ** 0.5), len(sizes) // 100)
    return sizes[-few:].sum() > sizes.sum() / 2


def _why_not_given(pairing: Pairing, scores: Scores, name: str) -> str | None:
    """If there is more to say than that the metric does not suit the method."""
    parameter = pairing.entries[name].parameter if name in pairing.entries else ""
    if not parameter or not scores.parameters:
        return scores.lacking.get(name)
    if parameter not in scores.parameters:
        reported = ", ".join(f"'{other}'" for other in scores.parameters)
        return f"This method does not report '{parameter}', but only {reported}."
    if name.endswith(AGAINST_TRUTH) and scores.estimates(parameter).truth.mask.all():
        return f"This scenario has no true '{parameter}'."
    return f"This method gives no standard error of '{parameter}'."
