"""Scoring one batch of replicates: draw, fit, measure, and record what went wrong."""

import warnings
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from gmrfselect.arrays import Array
from gmrfselect.estimators.base import Estimate
from gmrfselect.fields.free_boundary import SiteField
from gmrfselect.study.drawing.design import Drawn
from gmrfselect.study.methods.base import Centred, PlugIn, Returned
from gmrfselect.study.metrics.canonical import canonical
from gmrfselect.study.metrics.metric import FittedBatch
from gmrfselect.study.plugins import loading
from gmrfselect.study.plugins.calling import explained
from gmrfselect.study.plugins.clock import Clock
from gmrfselect.study.scoring.scores import Scores, joined
from gmrfselect.study.scoring.task import Task

_MAX_WARNINGS, _MAX_WARNING_LENGTH = 5, 500  # that are kept for a replicate
# Python hides these too. They are about the code, not about a replicate.
_NOT_COUNTED = (DeprecationWarning, PendingDeprecationWarning, ImportWarning, ResourceWarning)


def failure(names: Sequence[str], replicate: int, error: str) -> Scores:
    nothing = {name: np.full(1, np.nan) for name in names}
    return Scores(nothing, np.full(1, -1), np.empty((1, 0)), {replicate: error})


class Scorer:
    def __init__(self, task: Task) -> None:
        self.task, self.metrics = task, task.entries
        self.estimator = task.build_estimator()
        if not isinstance(self.estimator, PlugIn) and not task.design.source.zero_mean:
            self.estimator = Centred(estimator=self.estimator)
        self.is_timed = any(metric.timed for metric in self.metrics.values())
        self.clock = Clock(task.timeout, self.is_timed and loading.is_plugin(task.estimator))

    def close(self) -> None:
        if isinstance(self.estimator, PlugIn):
            self.estimator.stop()

    def __call__(self, replicates: Sequence[int], drawn: Drawn | None = None) -> Scores:
        """``drawn`` holds those replicates, if they have been drawn for another method."""
        if isinstance(self.estimator, PlugIn):
            self.estimator.start()
        scores = None
        with _recorded_warnings() as warned, np.errstate(all="warn", under="ignore"):
            try:
                scores = self._measured(self._fitted(replicates, drawn))
            except (Exception, SystemExit) as error:
                self._raise_if_the_jobs_fault(error)
                if len(replicates) == 1:
                    scores = failure(list(self.metrics), replicates[0], explained(error))
        if scores is None:
            middle = len(replicates) // 2
            return joined([self(replicates[:middle]), self(replicates[middle:])])
        if not warned:
            return scores
        if len(replicates) == 1:
            return replace(scores, warnings={replicates[0]: warned})
        # Only a run of each alone can tell whose warnings they were.
        return replace(scores, warnings=joined([self([i]) for i in replicates]).warnings)

    def _raise_if_the_jobs_fault(self, error: BaseException) -> None:
        """Built-in methods need the same memory for every replicate, and a retry asks for more."""
        if isinstance(error, MemoryError) and not self.task.runs_users_code:
            raise error

    def _fitted(self, replicates: Sequence[int], drawn: Drawn | None) -> FittedBatch:
        with self.clock.stage("the drawing of the data"):
            drawn = drawn or self.task.design.draw(replicates)
        unpredicted = None
        with self.clock.stage("the fit"):
            estimate = self.estimator(drawn.batch)
            failed = _failed_fits(estimate, drawn)
            if drawn.hidden.any() and any(m.needs_predictions for m in self.metrics.values()):
                estimate, unpredicted = self._predicted(estimate, drawn)
        if estimate.value is not None:
            estimate = replace(estimate, value=np.nan_to_num(estimate.value, posinf=0, neginf=0))
        elsewhere = estimate.seconds if isinstance(estimate, Returned) else 0.0
        drawn, estimate = canonical(self.task.design, drawn, estimate)
        fitted = FittedBatch(
            design=self.task.design,
            replicates=replicates,
            drawn=drawn,
            options=self.task.options,
            level=self.task.level,
            estimate=estimate,
            seconds=self.clock.seconds + elsewhere,
            failed=failed,
            clock=self.clock,
        )
        for row in np.flatnonzero(failed).tolist():
            fitted.explain(row, "The estimator returned NaN or infinity.\n")
        if unpredicted:
            fitted.explain(0, unpredicted)
        return fitted

    def _predicted(self, estimate: Estimate, drawn: Drawn) -> tuple[Estimate, str | None]:
        """A fit that cannot predict keeps its other metrics. Also returns why it cannot."""
        try:
            return self.estimator.predict(drawn.batch, estimate), None
        except Exception as error:
            self._raise_if_the_jobs_fault(error)
            if len(drawn.hidden) > 1:
                raise
            unknown = np.full(drawn.hidden.shape, np.nan)
            return replace(estimate, mean=unknown, std=unknown), explained(error)

    def _measured(self, fitted: FittedBatch) -> Scores:
        failed = fitted.failed
        values, absent = {}, {}
        for name, metric in self.metrics.items():
            with np.errstate(over="ignore", invalid="ignore"):
                found = metric.measure(fitted)
            found = np.ma.masked_all(len(failed)) if found is None else found
            numbers = np.array(np.ma.filled(found.astype(float), np.nan))
            absent[name] = np.ma.getmaskarray(found) & ~failed
            broken = ~np.isfinite(numbers) & ~absent[name]
            for row in np.flatnonzero(broken).tolist():
                if row not in fitted.errors:
                    fitted.explain(row, f"The metric '{name}' is not finite for this estimate.\n")
            if name == "risk":  # an estimate whose loss is not finite is no estimate
                failed |= broken
            values[name] = np.where(broken | failed, np.nan, numbers)
        at_fault = np.any([np.isnan(values[name]) & ~absent[name] for name in values], axis=0)
        rows, order = np.flatnonzero(at_fault).tolist(), fitted.estimate.order
        return Scores(
            metrics=values,
            order=np.where(failed, -1, -1 if order is None else order),
            path=_path_losses(fitted),
            errors={fitted.replicates[row]: "".join(fitted.errors[row]) for row in rows},
            absent=absent,
            parameters={name: _reported(fitted, name) for name in fitted.estimate.parameters},
            cautions={phrase: own & ~failed for phrase, own in fitted.estimate.cautions.items()},
            checksums=_checksums(fitted),
            lacking=fitted.lacking,
        )


def _reported(fitted: FittedBatch, name: str) -> np.ma.MaskedArray:
    """The columns of ``Estimates``."""
    estimate = fitted.estimate
    truth = np.array([own.get(name, np.nan) for own in fitted.drawn.parameters])
    ends = estimate.intervals[name].T if name in estimate.intervals else (None, None)
    given = estimate.parameters[name], estimate.standard_errors.get(name)
    columns = [truth, *given, *ends, estimate.p_values.get(name)]
    values = np.column_stack([np.full(len(truth), np.nan) if c is None else c for c in columns])
    mask = np.tile([column is None for column in columns], (len(truth), 1))
    mask[:, 0] = np.isnan(truth)
    values[fitted.failed, 1:] = np.nan
    return np.ma.masked_array(values, mask)


def _checksums(fitted: FittedBatch) -> Array | None:
    """They show a generator that ignores its random numbers, and so repeats itself."""
    if not fitted.design.has_generator:
        return None
    return np.array([zlib.crc32(values.tobytes()) for values in fitted.drawn.clean], float)


def _failed_fits(estimate: Estimate, drawn: Drawn) -> Array:
    count = len(drawn.hidden)
    failed = np.zeros(count, bool)
    if estimate.value is not None:
        failed |= ~np.isfinite(estimate.value).reshape(count, -1).all(axis=1)
    if estimate.mean is not None:
        failed |= (drawn.hidden & ~np.isfinite(estimate.mean)).reshape(count, -1).any(axis=1)
    return failed


def _path_losses(fitted: FittedBatch) -> Array:
    truth, estimate = fitted.design.truth, fitted.estimate
    if truth is None or estimate.path is None:
        return np.empty((len(fitted.replicates), 0))
    if isinstance(truth, SiteField):
        return truth.loss(estimate.path)
    assert estimate.models is not None
    return truth.path_loss(estimate.models, estimate.path)


@contextmanager
def _recorded_warnings() -> Iterator[list[str]]:
    """The distinct warnings, whatever the filters of the process that runs the study."""
    texts: list[str] = []

    def record(message: Warning | str, category: type[Warning], *_: object) -> None:
        text = f"{category.__name__}: {' '.join(str(message).split())}"[:_MAX_WARNING_LENGTH]
        if text not in texts and len(texts) < _MAX_WARNINGS:
            texts.append(text)

    with warnings.catch_warnings():
        warnings.simplefilter("always")
        for category in _NOT_COUNTED:
            warnings.simplefilter("ignore", category)
        warnings.showwarning = record  # type: ignore[assignment]
        yield texts
