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
from gmrfselect.study.metrics.catalog import name_of, reference_of
from gmrfselect.study.metrics.metric import Metric
from gmrfselect.study.names import as_mapping, within
from gmrfselect.study.plugins import calling
from gmrfselect.study.scoring.task import Task, is_users
from gmrfselect.study.spec import sweeps
from gmrfselect.study.spec.metric_list import checked_metrics, to_measure
from gmrfselect.study.spec.scenario import checked_design
from gmrfselect.study.spec.schema import TRUE_FIELD, MethodEntry, ScenarioEntry, StudyFile


@dataclass(frozen=True)
class Named:
    """A scenario or a method: its name, and the template and swept values that made it."""

    name: str
    template: str
    swept: dict[str, Any]
    note: str


@dataclass(frozen=True)
class Pairing:
    """One method on one scenario."""

    scenario: Named
    method: Named
    task: Task
    replicates: int
    from_truth: tuple[str, ...]  # the options that were set from the true field
    asked: tuple[str, ...]  # the names under `metrics`, in the study's order
    entries: dict[str, Metric]  # by name, from the risk on: the task's, and those of parameters
    level: float

    @property
    def label(self) -> str:
        return f"{self.scenario.name} / {self.method.name}"


def study_metrics(pairings: list[Pairing]) -> dict[str, Metric]:
    """Every metric that the study can have a row for."""
    own = {name: metric for pairing in pairings for name, metric in pairing.entries.items()}
    return own | catalog.ORACLE_METRICS


def asked_metrics(pairings: list[Pairing]) -> list[str]:
    """The names under ``metrics``, in the study's order, other than the risk."""
    return list(
        dict.fromkeys(name for pairing in pairings for name in pairing.asked if name != "risk")
    )


def expand(file: StudyFile, folder: Path) -> list[Pairing]:
    methods = _methods(file.methods)
    pairings: list[Pairing] = []
    for position, given in enumerate(file.scenarios, start=1):
        title = given.get("name", position) if isinstance(given, dict) else position
        with within(f"scenario {title}"):
            for swept in sweeps.combinations(as_mapping(given).get("sweep")):
                entry = checked(ScenarioEntry, sweeps.swept_scenario(given, swept))
                name = names.filled(entry.name, _placeholders(entry) | swept)
                scenario = Named(name, str(entry.name), swept, entry.note)
                names.require_new(scenario.name, (pairing.scenario.name for pairing in pairings))
                pairings += _scenario_pairings(file, scenario, entry, methods, folder)
        if len(pairings) > names.MAX_PAIRINGS:
            raise InputError(
                f"Scenarios times methods is past the limit of {names.MAX_PAIRINGS:,}. "
                "Split the study."
            )
    for name, (_, settings) in methods.items():
        if all(pairing.method.name != name for pairing in pairings):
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
        users = {name_of(one) for one in pairing.task.metrics if is_users(reference_of(one))}
        for name in pairing.entries:
            if is_own.setdefault(name, name in users) != (name in users):
                raise InputError(
                    f"metrics: '{name}' is yours in one scenario and the built-in one in "
                    "another. Rename yours, as in {metric: mine.py:f, name: other}."
                )


def method_names(file: StudyFile) -> list[str]:
    return list(_methods(file.methods))


def _methods(given: dict[str, Any]) -> dict[str, tuple[Named, dict[str, Any]]]:
    methods: dict[str, tuple[Named, dict[str, Any]]] = {}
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
    file: StudyFile,
    scenario: Named,
    entry: ScenarioEntry,
    methods: dict[str, tuple[Named, dict[str, Any]]],
    folder: Path,
) -> list[Pairing]:
    design = checked_design(entry, file.seed, folder)
    with within("metrics"):
        given = file.metrics if entry.metrics is None else entry.metrics
        asked = checked_metrics(given, design.folder)
    entries = catalog.entries(to_measure(asked), design.folder, file.level)
    # A task holds only what its fits depend on, so that no other change computes them again.
    measured = [one for one in to_measure(asked) if not catalog.parameter_of(one)]
    uses_level = any(reference_of(one) in catalog.AT_A_LEVEL for one in measured)
    level = file.level if uses_level else Task.level
    pairings: dict[str, Pairing] = {}
    for use in entry.methods or ["*"]:
        overrides = dict(use) if isinstance(use, dict) else {"name": use}
        if "name" not in overrides:
            raise InputError(
                "A method given as {...} needs 'name', as in {name: cls, max_dim: 21}."
            )
        for name in names.matching("method", [overrides.pop("name")], methods):
            with within(f"method {name}"):
                if name in pairings:
                    raise InputError("It is listed twice. To run a variant, define another method.")
                method, settings = methods[name]
                own, options = _split_method(settings | overrides)
                from_truth = tuple(key for key, value in options.items() if value == TRUE_FIELD)
                options |= {key: _from_truth(key, design) for key in from_truth}
                options = _checked_options(own.estimator, options)
                task = Task(design, own.estimator, options, measured, file.timeout, level)
                _require_suited(task)
                replicates = entry.replicates or file.replicates
                pairings[name] = Pairing(
                    scenario=scenario,
                    method=dataclasses.replace(method, note=own.note),
                    task=task,
                    replicates=min(own.replicates or replicates, replicates),
                    from_truth=from_truth,
                    asked=tuple(asked),
                    entries=entries,
                    level=file.level,
                )
    return list(pairings.values())


def _checked_options(estimator: str, options: dict[str, Any]) -> dict[str, Any]:
    if is_users(estimator):
        return calling.as_json(options)
    return without_defaults(checked(estimator_class(estimator), options))


def _require_suited(task: Task) -> None:
    design, estimator, built = task.design, task.estimator, task.build_estimator()
    if design.boundary not in built.boundaries:
        raise InputError(
            f"The estimator '{estimator}' does not suit the boundary '{design.boundary}'. Set "
            f"'boundary' to {' or '.join(built.boundaries)}, "
            "or remove the method from this scenario."
        )
    if design.has_gaps and not built.takes_gaps:
        raise InputError(
            f"The estimator '{estimator}' needs a complete grid. Remove it, or "
            + ("'missing'." if design.missing else "use data that have no gaps.")
        )
    built.check(tuple(design.shape), design.boundary, design.n)


def _from_truth(option: str, design: Design) -> Any:
    model = design.field.get("model")
    if option == "isotropic" and model in FAMILIES:
        return "anisotropy" not in design.field
    if option in ("family", "families") and model in FAMILIES:
        return model if option == "family" else [model]
    if option == "phi_max" and isinstance(truth := design.truth, TorusField):
        return float(f"{truth.spectrum.max():.12g}")
    raise InputError(
        f"'{option}' cannot be taken from this field. '{TRUE_FIELD}' sets 'family', 'families' or "
        "'isotropic' from a built-in correlation family, and 'phi_max' on a torus."
    )
