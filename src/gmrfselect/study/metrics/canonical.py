"""One form for the parameters of a covariance, however its field or its estimate was written.

In a plane, ``range`` r along ``angle`` with ``anisotropy`` a is also range r / a along the angle
plus 90 degrees, with anisotropy 1 / a. The form that is scored has an anisotropy of at least 1.
"""

from dataclasses import replace

import numpy as np

from gmrfselect import normal
from gmrfselect.arrays import Array
from gmrfselect.estimators.base import Estimate
from gmrfselect.fields.models import MODELS, Geostatistical
from gmrfselect.study.drawing.design import Design, Drawn
from gmrfselect.study.drawing.sources import Parameters, without
from gmrfselect.study.methods.base import Returned

_GMRFS = [name for name, kind in MODELS.items() if not issubclass(kind, Geostatistical)]
_OF_CORRELATION = ("range", "kappa", "anisotropy", "angle")


def canonical(design: Design, drawn: Drawn, estimate: Estimate) -> tuple[Drawn, Estimate]:
    """A generator's parameters are left alone, unless they have an anisotropy and an angle."""
    model, truths = design.field.get("model"), drawn.parameters
    if model in _GMRFS and not isinstance(estimate, Returned):
        # A GMRF's variance is conditional, whereas the built-in estimators fit a sill.
        truths = [without(truth, "variance", "nugget") for truth in truths]
    elif all("anisotropy" in truth and "angle" in truth for truth in truths):
        sites = drawn.batch.sites
        # In a volume, an anisotropy below 1 is a disc, and one above 1 a needle.
        in_plane = (len(drawn.batch.shape) if sites is None else sites.shape[-1]) == 2
        truths = [_true_form(truth, model, in_plane) for truth in truths]
        if in_plane and "anisotropy" in estimate.parameters:
            estimate = _along_the_long_axis(estimate)
        if "angle" in estimate.parameters:
            estimate = _wrapped(estimate, np.array([truth.get("angle", 90) for truth in truths]))
    return replace(drawn, parameters=truths), estimate


def _true_form(given: Parameters, model: str | None, in_plane: bool) -> Parameters:
    truth = dict(given)
    if model == "exponential":
        truth["kappa"] = 0.5  # it is that Matérn correlation
    if in_plane and 0 < truth["anisotropy"] < 1:
        if "range" in truth:
            truth["range"] /= truth["anisotropy"]
        truth["anisotropy"] = 1 / truth["anisotropy"]
        truth["angle"] += 90
    truth["angle"] %= 180
    # Any value of these would give the same field, so none is the true one.
    if truth.get("variance") == 0:
        return without(truth, *_OF_CORRELATION)
    return without(truth, "angle") if truth["anisotropy"] == 1 else truth


def _along_the_long_axis(estimate: Estimate) -> Estimate:
    ratio = estimate.parameters["anisotropy"]
    turned = (ratio > 0) & (ratio < 1)
    if not turned.any():
        return estimate
    stretch = 1 / np.where(turned, ratio, 1)
    # No method reports how its range and anisotropy covary, so the range keeps its relative error.
    estimate = _rescaled(estimate, "range", stretch, 0)
    estimate = _rescaled(estimate, "angle", np.ones(len(ratio)), 90 * turned)
    intervals = dict(estimate.intervals)
    if (ends := intervals.get("anisotropy")) is not None:
        with np.errstate(divide="ignore"):
            intervals["anisotropy"] = np.where(
                turned[:, None], 1 / np.maximum(ends[:, ::-1], 0), ends
            )
    # 1 / a is a / a^2, and by the delta method its standard error is scaled alike.
    return replace(_rescaled(estimate, "anisotropy", stretch**2, 0), intervals=intervals)


def _wrapped(estimate: Estimate, true_angle: Array) -> Estimate:
    """Angles that differ by 180 degrees are one axis. Take the one that is nearest the truth."""
    angle = estimate.parameters["angle"]
    intervals, p_values = dict(estimate.intervals), dict(estimate.p_values)
    if "angle" in intervals:
        ends = intervals["angle"]
        intervals["angle"] = ends + _turns(ends.mean(axis=1), angle)[:, None]
    elif "angle" in estimate.standard_errors and "angle" not in p_values:
        from_zero = angle + _turns(angle, 0)
        p_values["angle"] = normal.p_value(from_zero, estimate.standard_errors["angle"])
    estimate = replace(estimate, intervals=intervals, p_values=p_values)
    return _rescaled(estimate, "angle", np.ones(len(angle)), _turns(angle, true_angle))


def _turns(angle: Array, near: Array | float) -> Array:
    """The multiple of 180 degrees that brings ``angle`` within 90 of ``near``."""
    return 180 * np.ceil((near - np.nan_to_num(angle, posinf=0, neginf=0) - 90) / 180)


def _rescaled(estimate: Estimate, name: str, factor: Array, shift: Array | float) -> Estimate:
    parameters, errors = dict(estimate.parameters), dict(estimate.standard_errors)
    intervals = dict(estimate.intervals)
    if name in parameters:
        parameters[name] = factor * parameters[name] + shift
    if name in errors:
        errors[name] = factor * errors[name]
    if name in intervals:
        intervals[name] = (factor * intervals[name].T + shift).T
    return replace(estimate, parameters=parameters, standard_errors=errors, intervals=intervals)
