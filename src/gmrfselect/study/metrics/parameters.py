"""Measures of estimated parameters, each against the true one of its name."""

import warnings

import numpy as np

from gmrfselect.arrays import Array
from gmrfselect.errors import DataWarning
from gmrfselect.fields.models import MODELS, Geostatistical
from gmrfselect.study.methods.base import Returned
from gmrfselect.study.metrics.predictions import covers
from gmrfselect.study.metrics.metric import FittedBatch

_GMRFS = [name for name, kind in MODELS.items() if not issubclass(kind, Geostatistical)]


def error(name: str, fitted: FittedBatch) -> np.ma.MaskedArray | None:
    if name not in fitted.estimate.parameters or _means_otherwise(fitted):
        _warn_if_misnamed(name, fitted)
        return None
    true = np.array([own.get(name, np.nan) for own in fitted.drawn.parameters])
    return np.ma.masked_array(fitted.estimate.parameters[name] - true, np.isnan(true))


def absolute_error(name: str, fitted: FittedBatch) -> Array | None:
    errors = error(name, fitted)
    return None if errors is None else abs(errors)


def coverage(name: str, fitted: FittedBatch) -> Array | None:
    errors = error(name, fitted)
    if errors is None or name not in fitted.estimate.standard_errors:
        return None
    covered = covers(errors.data, fitted.estimate.standard_errors[name])
    return np.ma.masked_array(covered, errors.mask)


def _warn_if_misnamed(name: str, fitted: FittedBatch) -> None:
    """R names ``c(range = p[1])`` "range.a" if ``p[1]`` has the name "a"."""
    if not isinstance(fitted.estimate, Returned):
        return
    for given in fitted.estimate.parameters:
        is_like = given.partition(".")[0].strip().lower() == name.lower()
        if is_like and given not in fitted.drawn.parameters[0]:
            warnings.warn(
                f"The estimator returned the parameter '{given}', which is not scored. Name it "
                f"'{name}' if it estimates that.",
                DataWarning,
                stacklevel=1,
            )


def _means_otherwise(fitted: FittedBatch) -> bool:
    """A GMRF's ``variance`` is conditional, whereas the built-in estimators fit a sill."""
    is_gmrf = fitted.design.field.get("model") in _GMRFS
    return is_gmrf and not isinstance(fitted.estimate, Returned)
