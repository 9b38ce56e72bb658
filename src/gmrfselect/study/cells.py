"""Expanding a study's scenarios and methods into checked tasks."""

import dataclasses
import json
from dataclasses import dataclass
from math import prod
from pathlib import Path
from typing import Any

from gmrfselect.errors import InputError, require_choice
from gmrfselect.estimators.registry import ESTIMATORS, estimator_class
from gmrfselect.estimators.selection import NeighborhoodSelector
from gmrfselect.fields.models import Geostatistical, checked_model
from gmrfselect.fields.stationary import TorusField
from gmrfselect.lattice.correlations import FAMILIES
from gmrfselect.options import adapter, checked, option_names
from gmrfselect.study import names, plugins
from gmrfselect.study.methods.python import check_arguments
from gmrfselect.study.metrics import METRICS
from gmrfselect.study.names import as_mapping, within
from gmrfselect.study.schema import TRUE_FIELD, MethodEntry, ScenarioEntry, StudyFile
from gmrfselect.study.task import Design, Task, split_user_field

MAX_LATTICE_CELLS = 2**22
MAX_VALUES = 2**24  # n times the cells
_SWEPT_IN_SCENARIO = ("shape", "n", "boundary", "missing", "loss_square")


@dataclass(frozen=True)
class Named:
    """A scenario or a method: its name, and the template and swept values that made it."""

    name: str
    template: str
    swept: dict[str, Any]
    note: str


@dataclass(frozen=True)
class Cell:
    scenario: Named
    method: Named
    task: Task
    replicates: int
    from_truth: tuple[str, ...]  # the options that were set from the true field

    @property
    def label(self) -> str:
        return f"{self.scenario.name} / {self.method.name}"


def expand(file: StudyFile, folder: Path) -> list[Cell]:
    methods = _methods(file.methods)
    cells: list[Cell] = []
    for position, given in enumerate(file.scenarios, start=1):
        title = given.get("name", position) if isinstance(given, dict) else position
        with within(f"scenario {title}"):
            for swept in names.combinations(as_mapping(given).get("sweep")):
                entry = _scenario_entry(given, swept)
                known = (
                    entry.field | {key: getattr(entry, key) for key in _SWEPT_IN_SCENARIO} | swept
                )
                scenario = Named(
                    names.filled(entry.name, known), str(entry.name), swept, entry.note
                )
                names.require_new(scenario.name, (cell.scenario.name for cell in cells))
                cells += _scenario_cells(file, scenario, entry, methods, folder)
        if len(cells) > names.MAX_CELLS:
            raise InputError(
                f"Scenarios times methods is past the limit of {names.MAX_CELLS:,}. "
                "Split the study."
            )
    for name, (_, settings) in methods.items():
        if all(cell.method.name != name for cell in cells):
            with within(f"method {name}"):
                _check_unused(settings)
    return cells


def method_names(file: StudyFile) -> list[str]:
    return list(_methods(file.methods))


def _methods(given: dict[str, Any]) -> dict[str, tuple[Named, dict[str, Any]]]:
    methods: dict[str, tuple[Named, dict[str, Any]]] = {}
    for template, settings in given.items():
        with within(f"method {template}"):
            for swept in names.combinations(as_mapping(settings).get("sweep")):
                name = names.filled(template, settings | swept)
                names.require_new(name, methods)
                methods[name] = Named(name, template, swept, ""), settings | swept
    return methods


def _split_method(settings: dict[str, Any]) -> tuple[MethodEntry, dict[str, Any]]:
    common = option_names(MethodEntry)
    if "estimator" not in settings:
        raise InputError(
            f"The key 'estimator' is missing. Add it, with one of: {', '.join(ESTIMATORS)}."
        )
    entry = checked(MethodEntry, {key: settings[key] for key in common if key in settings})
    if not plugins.is_plugin(entry.estimator):
        require_choice("estimator", entry.estimator, ESTIMATORS)
    return entry, {key: value for key, value in settings.items() if key not in common}


def _check_unused(settings: dict[str, Any]) -> None:
    entry, options = _split_method(settings)
    if entry.estimator in ESTIMATORS and TRUE_FIELD not in options.values():
        checked(estimator_class(entry.estimator), options)


def _scenario_entry(given: dict[str, Any], swept: dict[str, Any]) -> ScenarioEntry:
    own = {key: value for key, value in swept.items() if key in _SWEPT_IN_SCENARIO}
    parameters = {key: value for key, value in swept.items() if key not in own}
    if parameters:
        with within("field"):
            own["field"] = as_mapping(given.get("field", {})) | parameters
    return checked(ScenarioEntry, given | own)


def _scenario_cells(
    file: StudyFile,
    scenario: Named,
    entry: ScenarioEntry,
    methods: dict[str, tuple[Named, dict[str, Any]]],
    folder: Path,
) -> list[Cell]:
    design = _design(entry, file.seed, folder)
    metrics = _metrics(file.metrics if entry.metrics is None else entry.metrics, folder)
    cells: dict[str, Cell] = {}
    for use in entry.methods or ["*"]:
        overrides = dict(use) if isinstance(use, dict) else {"name": use}
        if "name" not in overrides:
            raise InputError(
                "A method given as {...} needs 'name', as in {name: cls, max_dim: 21}."
            )
        for name in names.matching("method", [overrides.pop("name")], methods):
            with within(f"method {name}"):
                if name in cells:
                    raise InputError("It is listed twice. To run a variant, define another method.")
                method, settings = methods[name]
                own, options = _split_method(settings | overrides)
                task, from_truth = _task(design, own.estimator, options, metrics)
                replicates = min(own.replicates or 2**62, entry.replicates or file.replicates)
                method = dataclasses.replace(method, note=own.note)
                cells[name] = Cell(scenario, method, task, replicates, from_truth)
    return list(cells.values())


def _design(entry: ScenarioEntry, seed: int, folder: Path) -> Design:
    cells = prod(entry.shape)
    if cells > MAX_LATTICE_CELLS or entry.n * cells > MAX_VALUES:
        raise InputError(
            f"'shape' has {cells:,} cells and 'n' is {entry.n}, past the limit of "
            f"{MAX_LATTICE_CELLS:,} cells and {MAX_VALUES:,} values a replicate. Make them smaller."
        )
    if min(entry.shape) < 2:
        raise InputError(f"'shape' is {entry.shape}. Leave out an axis of length 1.")
    if entry.loss_square % 2 == 0 or entry.loss_square ** len(entry.shape) > 4000:
        raise InputError("'loss_square' must be odd, with at most 4,000 cells in all.")
    with within("field"):
        if plugins.is_plugin(entry.field.get("model")):
            common, own = split_user_field(entry.field)
            check_arguments(plugins.load(common["model"], folder), 1, own)
            field = _without_defaults(checked(Geostatistical, {"range": 1} | common)) | _as_json(
                own
            )
        else:
            field = _without_defaults(checked_model(entry.field))
    return Design(
        field,
        entry.shape,
        entry.boundary,
        entry.n,
        entry.missing,
        entry.loss_square,
        seed,
        str(folder),
    )


def _without_defaults(options: Any) -> dict[str, Any]:
    """So that an option added in a later release changes no seed."""
    return adapter(type(options)).dump_python(options, mode="json", exclude_defaults=True)


def _as_json(options: dict[str, Any]) -> dict[str, Any]:
    try:
        return json.loads(json.dumps(options))
    except TypeError:
        raise InputError("A plug-in's options must be numbers, text or lists of them.") from None


def _metrics(given: list[str], folder: Path) -> list[str]:
    metrics = sorted(set(given) - {"risk", "oracle_risk", "oracle_ratio"})
    taken = [
        *METRICS,
        "oracle_risk",
        "oracle_ratio",
        "scenario",
        "method",
        "replicate",
        "loss",
        "order",
        "failed",
    ]
    with within("metrics"):
        for metric in metrics:
            if plugins.is_plugin(metric):
                check_arguments(plugins.load(metric, folder), 2, {})
                if plugins.function_name(metric) in taken:
                    raise InputError(f"The name of '{metric}' is taken. Rename the function.")
                taken.append(plugins.function_name(metric))
            else:
                require_choice("metric", metric, METRICS)
    return metrics


def _task(
    design: Design, estimator: str, options: dict[str, Any], metrics: list[str]
) -> tuple[Task, tuple[str, ...]]:
    from_truth = tuple(key for key, value in options.items() if value == TRUE_FIELD)
    options = options | {key: _from_truth(key, design) for key in from_truth}
    if plugins.is_plugin(estimator):
        check_arguments(plugins.load(estimator, Path(design.folder)), 1, options)
        options = _as_json(options)
    else:
        options = _without_defaults(checked(estimator_class(estimator), options))
    built = Task(design, estimator, options, []).build_estimator()
    if design.boundary not in built.boundaries:
        raise InputError(
            f"The estimator '{estimator}' does not suit the boundary '{design.boundary}'. Set "
            f"'boundary' to {' or '.join(built.boundaries)}, "
            "or remove the method from this scenario."
        )
    if design.missing and not built.takes_gaps:
        raise InputError(
            f"The estimator '{estimator}' needs a complete grid. Remove it, or 'missing'."
        )
    built.check(tuple(design.shape), design.boundary, design.n)
    for metric in filter(METRICS.__contains__, metrics):
        if design.boundary not in METRICS[metric].boundaries:
            raise InputError(
                f"The metric '{metric}' does not suit the boundary '{design.boundary}'. Remove it."
            )
    # A metric of the selected neighborhood does not apply to a method that selects none.
    selects = isinstance(built, NeighborhoodSelector)
    applicable = [
        m for m in metrics if selects or m not in METRICS or not METRICS[m].needs_neighborhood
    ]
    return Task(design, estimator, options, applicable), from_truth


def _from_truth(option: str, design: Design) -> Any:
    model = design.field["model"]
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
