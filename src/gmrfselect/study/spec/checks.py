"""Checks of a whole study: trials of its scenarios, and warnings that do not stop it."""

import warnings
from math import prod

from gmrfselect.errors import InputError, suggest
from gmrfselect.fields.samplers import DENSE_UP_TO
from gmrfselect.fields.stationary import StationaryField
from gmrfselect.lattice.correlations import FAMILIES
from gmrfselect.study import names
from gmrfselect.study.drawing.design import Design
from gmrfselect.study.methods.base import PlugIn
from gmrfselect.study.metrics import catalog
from gmrfselect.study.plugins import loading
from gmrfselect.study.plugins.clock import Clock
from gmrfselect.study.plugins.importing import describe
from gmrfselect.study.plugins.process import Lost
from gmrfselect.study.scoring.task import Task
from gmrfselect.study.spec import flags
from gmrfselect.study.spec.metric_list import USUAL_PARAMETERS
from gmrfselect.study.spec.pairings import Pairing, methods_not_run, study_metrics
from gmrfselect.study.spec.schema import StudyFile

_DRAWS = 5  # a generator may fail on some replicates, but is refused if it fails on all of these


def try_out(pairings: list[Pairing]) -> None:
    """Refuse a scenario that cannot be drawn, or a script that cannot run. It may take seconds."""
    flags.check(pairings)
    parameters = set(USUAL_PARAMETERS)
    for pairing in _one_for_each_scenario(pairings):
        design = pairing.task.design
        with names.within(
            f"scenario {pairing.scenario.name}: {'data' if design.data else 'field'}"
        ):
            if design.source.functions:
                _check_users_source(design)
            elif not _is_sure_to_work(design):
                _check_source(design)
            parameters |= set(_true_parameters(pairing.task))
    for asked, metric in study_metrics(pairings).items():
        name = metric.parameter
        # The other measures need no truth. If no method reports the parameter, a note says so.
        if name and name not in parameters and asked.endswith(catalog.AGAINST_TRUTH):
            raise InputError(
                f"metrics: '{asked}' is of the parameter '{name}', which no scenario has. "
                f"{suggest(name, sorted(parameters))}"
            )
    for pairing in {
        (pairing.task.estimator, *pairing.task.options): pairing for pairing in pairings
    }.values():
        with names.within(f"method {pairing.method.name}"):
            _start_once(pairing.task)


def _one_for_each_scenario(pairings: list[Pairing]) -> list[Pairing]:
    return list({pairing.scenario.name: pairing for pairing in pairings}.values())


def _is_sure_to_work(design: Design) -> bool:
    """A built-in family in the plane, drawn from its dense covariance. Sweeps have hundreds."""
    is_small = len(design.shape) < 3 and prod(design.shape) <= DENSE_UP_TO
    is_plain = design.field.get("model") in FAMILIES and not (design.covariates or design.files)
    return design.boundary == "window" and is_small and is_plain


def _check_users_source(design: Design) -> None:
    try:
        loading.errand(_check_source, design)
    except Lost as lost:
        raise InputError(f"{str(lost).strip()} Mend its function.") from None


def _check_source(design: Design) -> None:
    try:
        design.prepare()
        truth = design.truth
        if isinstance(truth, StationaryField) and not truth.sigma2 > -1e-9 * truth.variance:
            raise InputError("The covariance is not positive definite. Use a valid correlation.")
    except InputError:
        raise
    except (Exception, SystemExit) as error:
        if not design.source.functions:
            raise
        raise InputError(f"Its function raised {describe(error)} Mend it.") from None


def _true_parameters(task: Task) -> dict[str, float]:
    if task.design.source.parameters is not None:
        return task.design.source.parameters
    for replicate in range(_DRAWS):
        try:
            return loading.errand(_drawn_parameters, task, replicate)
        except Lost as lost:
            cause = str(lost).strip().splitlines()[-1]
        except InputError as error:
            cause = " ".join(str(error).split())
    raise InputError(f"{cause} Mend the generator.")


def _drawn_parameters(task: Task, replicate: int) -> dict[str, float]:
    stage = Clock(task.timeout).stage("the drawing of the data")
    try:
        task.design.prepare()
        with stage, warnings.catch_warnings(action="ignore"):
            return task.design.draw([replicate]).parameters[0]
    except InputError:
        raise
    except (Exception, SystemExit) as error:
        raise InputError(f"It raised {describe(error)}") from None


def _start_once(task: Task) -> None:
    estimator = task.build_estimator()
    if isinstance(estimator, PlugIn):
        try:
            estimator.start()
        finally:
            estimator.stop()


def study_warnings(file: StudyFile, pairings: list[Pairing]) -> list[str]:
    """What the author of a valid study may not have meant."""
    found = methods_not_run(file, pairings) + flags.check(pairings)
    scenarios = _one_for_each_scenario(pairings)
    found += [text for pairing in scenarios for text in pairing.task.design.source.warnings]
    if not any(one.task.design.hides or one.task.design.has_generator for one in scenarios):
        found += [
            f"The metric '{name}' is of hidden values, but no scenario hides any. Add "
            "'missing' or 'observed'."
            for pairing in scenarios
            for name in pairing.listed_metrics
            if name in pairing.task.metrics and name in catalog.METRICS
            if catalog.METRICS[name].needs_predictions
        ]
    return list(dict.fromkeys(found))


def unread_keys(keys: list[str]) -> list[str]:
    """For a command of ours, which has no rules of the user's that could read them."""
    return [f"The key '{key}' is not one of a study's, so it changes nothing." for key in keys]
