"""Completing stored scores with the measures of parameters, which need no fit."""

from collections import Counter
from dataclasses import replace

import numpy as np

from gmrfselect.errors import InputError
from gmrfselect.study.metrics.parameters import Estimates
from gmrfselect.study.scoring.scores import Scores
from gmrfselect.study.spec.pairings import Pairing


def estimates_of(pairing: Pairing, scores: Scores, parameter: str) -> Estimates:
    """With intervals at the study's level."""
    return scores.estimates(parameter).completed(pairing.level)


def with_derived(pairing: Pairing, scores: Scores, first: int = 0) -> Scores:
    """With every metric of the pairing, for the replicates from ``first`` on."""
    values, absent, errors = {}, dict(scores.absent), dict(scores.errors)
    failed = scores.failed
    for name, metric in pairing.entries.items():
        if metric.derive is None:
            values[name] = scores.metrics[name]
            continue
        found = np.ma.masked_all(len(failed))
        if metric.parameter in scores.parameters:
            estimates = estimates_of(pairing, scores, metric.parameter)
            with np.errstate(over="ignore", invalid="ignore"):
                found = metric.derive(estimates)
            lost = ~np.isfinite(estimates.estimate.data)  # whatever else was given with it
            found = np.ma.masked_array(np.where(lost, np.nan, found.data), found.mask)
        absent[name] = found.mask & ~failed
        broken = ~np.isfinite(found.filled(0))
        for row in np.flatnonzero(broken).tolist():
            errors.setdefault(
                first + row, f"The metric '{name}' is not finite for this estimate.\n"
            )
        values[name] = np.where(broken | failed, np.nan, found.filled(np.nan))
    return replace(scores, metrics=values, absent=absent, errors=dict(sorted(errors.items())))


def require_success(pairing: Pairing, scores: Scores) -> None:
    for name in scores.metrics:
        if scores.has_failed(name).all():
            what, mend = f"The metric '{name}'", "the metric or the method, or remove one of them"
            if scores.failed.all():
                what, mend = "The estimator", "the method, or remove it"
            causes = Counter(text.strip().splitlines()[-1] for text in scores.errors.values())
            cause = with_stop(causes.most_common(1)[0][0])
            raise InputError(
                f"{pairing.label}: {what} failed on all {len(scores.order)} replicates, with: "
                f"{cause} Mend {mend} from the study. "
                "'gmrfselect replay' shows the traceback of one."
            )


def with_stop(text: str) -> str:
    return text if text.endswith((".", "?", "!")) else f"{text}."
