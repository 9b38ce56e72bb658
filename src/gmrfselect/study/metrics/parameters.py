"""Measures of estimated parameters, each against the true one of its name."""

import warnings

import numpy as np

from gmrfselect.arrays import Array
from gmrfselect.errors import DataWarning
from gmrfselect.fields.models import MODELS, Geostatistical
from gmrfselect.study.methods.base import Returned
from gmrfselect.study.metrics.predictions import covers
from gmrfselect.study.metrics.trial import Trial

_GMRFS = [name for name, kind in MODELS.items() if not issubclass(kind, Geostatistical)]


def error(name: str, trial: Trial) -> np.ma.MaskedArray | None:
    if name not in trial.estimate.parameters or _means_otherwise(trial):
        _warn_if_misnamed(name, trial)
        return None
    true = np.array([own.get(name, np.nan) for own in trial.drawn.parameters])
    return np.ma.masked_array(trial.estimate.parameters[name] - true, np.isnan(true))


def absolute_error(name: str, trial: Trial) -> Array | None:
    errors = error(name, trial)
    return None if errors is None else abs(errors)


def coverage(name: str, trial: Trial) -> Array | None:
    errors = error(name, trial)
    if errors is None or name not in trial.estimate.standard_errors:
        return None
    covered = covers(errors.data, trial.estimate.standard_errors[name])
    return np.ma.masked_array(covered, errors.mask)


def _warn_if_misnamed(name: str, trial: Trial) -> None:
    """R names ``c(range = p[1])`` "range.a" if ``p[1]`` has the name "a"."""
    if not isinstance(trial.estimate, Returned):
        return
    for given in trial.estimate.parameters:
        is_like = given.partition(".")[0].strip().lower() == name.lower()
        if is_like and given not in trial.drawn.parameters[0]:
            warnings.warn(
                f"The estimator returned the parameter '{given}', which is not scored. Name it "
                f"'{name}' if it estimates that.",
                DataWarning,
                stacklevel=1,
            )


def _means_otherwise(trial: Trial) -> bool:
    """A GMRF's ``variance`` is conditional, whereas the built-in estimators fit a sill."""
    is_gmrf = trial.design.field.get("model") in _GMRFS
    return is_gmrf and not isinstance(trial.estimate, Returned)
