"""Expanding a study's scenarios and methods into checked tasks."""

import dataclasses
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gmrfselect.errors import InputError, require_choice
from gmrfselect.estimators.registry import ESTIMATORS, estimator_class
from gmrfselect.fields.stationary import TorusField
from gmrfselect.lattice.correlations import FAMILIES
from gmrfselect.options import checked, option_names, without_defaults
from gmrfselect.study import names
from gmrfselect.study.drawing.design import Design
from gmrfselect.study.metrics import catalog
from gmrfselect.study.metrics.catalog import reference_of
from gmrfselect.study.metrics.metric import Metric
from gmrfselect.study.names import as_mapping, within
from gmrfselect.study.plugins import calling
from gmrfselect.study.scoring.task import Task, is_users
from gmrfselect.study.spec import sweeps
from gmrfselect.study.spec.metric_list import checked_metrics, to_measure
from gmrfselect.study.spec.scenario import checked_design, require_suited
from gmrfselect.study.spec.schema import TRUE_FIELD, MethodEntry, ScenarioEntry, StudyFile


@dataclass(frozen=True)
class Named:
    """A scenario or a method: its name, and the template and swept values that made it."""

    name: str
    template: str
    swept: dict[str, Any]
    note: str


_Methods = dict[str, tuple[Named, dict[str, Any]]]  # by name, each with its settings


class _Unsuited(InputError):
    """A valid method cannot be fitted to this scenario."""


@dataclass(frozen=True)
class Pairing:
    """One method on one scenario."""

    scenario: Named
    method: Named
    task: Task
    replicates: int
    from_truth: tuple[str, ...]  # the options that were set from the true field
    listed_metrics: tuple[str, ...]  # the names under `metrics`, in the study's order
    entries: dict[str, Metric]  # by name, from the risk on: the task's, and those of parameters
    level: float
    passed_over: dict[str, str]  # the methods that do not suit its scenario, each with the reason

    @property
    def label(self) -> str:
        return f"{self.scenario.name} / {self.method.name}"


def study_metrics(pairings: list[Pairing]) -> dict[str, Metric]:
    """Every metric that the study can have a row for."""
    own = {name: metric for pairing in pairings for name, metric in pairing.entries.items()}
    return own | catalog.ORACLE_METRICS


def asked_metrics(pairings: list[Pairing]) -> list[str]:
    """The names under ``metrics``, in the study's order, other than the risk."""
    listed = (name for pairing in pairings for name in pairing.listed_metrics)
    return [name for name in dict.fromkeys(listed) if name != "risk"]


def expand(file: StudyFile, folder: Path) -> list[Pairing]:
    methods = _methods(file.methods)
    pairings: list[Pairing] = []
    scenarios: set[str] = set()
    for position, given in enumerate(file.scenarios, start=1):
        title = given.get("name", position) if isinstance(given, dict) else position
        with within(f"scenario {title}"):
            for swept in sweeps.combinations(as_mapping(given).get("sweep")):
                entry = checked(ScenarioEntry, sweeps.swept_scenario(given, swept))
                name = names.filled(entry.name, _placeholders(entry) | swept)
                scenario = Named(name, str(entry.name), swept, entry.note)
                names.require_new(name, scenarios)
                scenarios.add(name)
                pairings += _scenario_pairings(file, scenario, entry, methods, folder)
        if len(pairings) > names.MAX_PAIRINGS:
            raise InputError(
                f"Scenarios times methods is past the limit of {names.MAX_PAIRINGS:,}. "
                "Split the study."
            )
    used = {pairing.method.name for pairing in pairings}
    for name, (_, settings) in methods.items():
        if name not in used:
            with within(f"method {name}"):
                _check_unused(settings)
    _require_one_meaning(pairings)
    return pairings


def _placeholders(entry: ScenarioEntry) -> dict[str, Any]:
    keys = (*sweeps.SCENARIO_KEYS, "field", "data", "outliers")
    own = {key: getattr(entry, key) for key in keys if getattr(entry, key) is not None}
    return sweeps.dotted(own) | (entry.field or entry.data or {}) | _only(own, sweeps.SCENARIO_KEYS)


def _only(settings: dict[str, Any], keys: Iterable[str]) -> dict[str, Any]:
    return {key: settings[key] for key in keys if key in settings}


def _require_one_meaning(pairings: list[Pairing]) -> None:
    """A table, or a column of replicates.csv, knows a metric only by its name."""
    is_own: dict[str, bool] = {}
    for pairing in pairings:
        # Two functions of one name may be one measure, written for two kinds of scenario.
        for name, metric in pairing.entries.items():
            if is_own.setdefault(name, metric.is_users) != metric.is_users:
                raise InputError(
                    f"metrics: '{name}' is yours in one scenario and the built-in one in "
                    "another. Rename yours, as in {metric: mine.py:f, name: other}."
                )


def methods_not_run(file: StudyFile, pairings: list[Pairing]) -> list[str]:
    """Warnings of the methods that a scenario passes over, and of those that none lists."""
    by_scenario = {pairing.scenario.name: pairing.passed_over for pairing in pairings}
    places: dict[tuple[str, str], list[str]] = {}
    for scenario, passed_over in by_scenario.items():
        for method, error in passed_over.items():
            # What follows the first sentence is how to mend a method that was listed.
            places.setdefault((method, error.partition(". ")[0].rstrip(".")), []).append(scenario)
    texts = []
    for (method, reason), (first, *others) in places.items():
        where = f"{first} and {len(others)} more" if others else first
        texts.append(f"The method '{method}' is passed over in {where}. {reason}.")
    known = {pairing.method.name for pairing in pairings} | {method for method, _ in places}
    return texts + [
        f"The method '{name}' never runs: no scenario lists it. Add it to a scenario's 'methods'."
        for name in _methods(file.methods)
        if name not in known
    ]


def _methods(given: dict[str, Any]) -> _Methods:
    methods: _Methods = {}
    for template, settings in given.items():
        with within(f"method {template}"):
            for swept in sweeps.combinations(as_mapping(settings).get("sweep")):
                own = sweeps.swept_method(settings, swept)
                name = names.filled(template, sweeps.dotted(own))
                names.require_new(name, methods)
                methods[name] = Named(name, template, swept, ""), own
    return methods


def _split_method(settings: dict[str, Any]) -> tuple[MethodEntry, dict[str, Any]]:
    common = option_names(MethodEntry)
    if "estimator" not in settings:
        raise InputError(
            f"The key 'estimator' is missing. Add it, with one of: {', '.join(ESTIMATORS)}."
        )
    entry = checked(MethodEntry, _only(settings, common))
    if not is_users(entry.estimator):
        require_choice("estimator", entry.estimator, ESTIMATORS)
    return entry, {key: value for key, value in settings.items() if key not in common}


def _check_unused(settings: dict[str, Any]) -> None:
    entry, options = _split_method(settings)
    if entry.estimator in ESTIMATORS and TRUE_FIELD not in options.values():
        checked(estimator_class(entry.estimator), options)


def _scenario_pairings(
    file: StudyFile, scenario: Named, entry: ScenarioEntry, methods: _Methods, folder: Path
) -> list[Pairing]:
    """A scenario that lists no methods runs those that suit it."""
    design = checked_design(entry, file.seed, folder)
    with within("metrics"):
        given = file.metrics if entry.metrics is None else entry.metrics
        listed = checked_metrics(given, design.folder)
    scored = to_measure(listed)
    entries = catalog.entries(scored, design.folder, file.level)
    # A task holds only what its fits depend on, so that no other change computes them again.
    measured = [one for one in scored if not catalog.parameter_of(one)]
    uses_level = any(reference_of(one) in catalog.AT_A_LEVEL for one in measured)
    level = file.level if uses_level else Task.level
    replicates = entry.replicates or file.replicates
    pairings: list[Pairing] = []
    passed_over: dict[str, str] = {}
    for name, (method, settings) in _chosen(entry.methods or ["*"], methods).items():
        with within(f"method {name}"):
            own, options = _split_method(settings)
            try:
                task = _task(design, own.estimator, options, measured, file.timeout, level)
            except _Unsuited as error:
                if entry.methods:
                    raise
                passed_over[name] = str(error)
                continue
        pairings.append(
            Pairing(
                scenario=scenario,
                method=dataclasses.replace(method, note=own.note),
                task=task,
                replicates=min(own.replicates or replicates, replicates),
                from_truth=tuple(key for key, value in options.items() if value == TRUE_FIELD),
                listed_metrics=tuple(listed),
                entries=entries,
                level=file.level,
                passed_over=passed_over,
            )
        )
    if not pairings:
        name, reason = next(iter(passed_over.items()))
        raise InputError(f"method {name}: {reason}")
    return pairings


def _chosen(uses: list[Any], methods: _Methods) -> _Methods:
    """The methods that a scenario lists, with the options that it overrides."""
    chosen: _Methods = {}
    for use in uses:
        overrides = dict(use) if isinstance(use, dict) else {"name": use}
        if "name" not in overrides:
            raise InputError(
                "A method given as {...} needs 'name', as in {name: cls, max_dim: 21}."
            )
        for name in names.matching("method", [overrides.pop("name")], methods):
            if name in chosen:
                raise InputError(
                    f"method {name}: It is listed twice. To run a variant, define another method."
                )
            method, settings = methods[name]
            chosen[name] = method, settings | overrides
    return chosen


def _task(design: Design, estimator: str, given: dict[str, Any], *scoring: Any) -> Task:
    options = {
        key: _from_truth(key, design) if value == TRUE_FIELD else value
        for key, value in given.items()
    }
    if is_users(estimator):
        options = calling.as_json(options)
    else:
        options = without_defaults(checked(estimator_class(estimator), options))
    task = Task(design, estimator, options, *scoring)
    built = task.build_estimator()
    try:
        require_suited(estimator, built, design)
    except InputError as error:
        # What a plug-in's check refuses is its arguments, which no other scenario would mend.
        raise error if is_users(estimator) else _Unsuited(str(error)) from None
    return task


def _from_truth(option: str, design: Design) -> Any:
    model = design.field.get("model")
    if option == "isotropic" and model in FAMILIES:
        return "anisotropy" not in design.field
    if option in ("family", "families") and model in FAMILIES:
        return model if option == "family" else [model]
    if option == "phi_max" and isinstance(truth := design.truth, TorusField):
        return float(f"{truth.spectrum.max():.12g}")
    is_known = option in ("isotropic", "family", "families", "phi_max")
    raise (_Unsuited if is_known else InputError)(
        f"'{option}' cannot be taken from this field. '{TRUE_FIELD}' sets 'family', 'families' or "
        "'isotropic' from a built-in correlation family, and 'phi_max' on a torus."
    )
