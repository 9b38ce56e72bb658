"""Which pairings and metrics each figure shows."""

from dataclasses import dataclass, replace
from typing import Any

from gmrfselect.errors import InputError, require_choice
from gmrfselect.options import checked
from gmrfselect.study import names
from gmrfselect.study.spec.layout.keys import (
    RISK,
    Key,
    asking_for,
    free_name,
    has_risk,
    known_metrics,
    with_values,
)
from gmrfselect.study.spec.pairings import Pairing, asked_metrics, study_metrics
from gmrfselect.study.spec.schema import FigureEntry

# The estimators whose choice among candidates a kind of figure shows.
_SELECTORS = {"dimension-jump": ("cls",), "risk-by-model": ("cls", "aic", "bic", "cholesky-lasso")}
# The figures that a parameter gets by default, if a metric with this ending is asked for.
_OF_PARAMETERS: dict[Any, str] = {"estimates": "_bias", "zip": "_coverage"}


@dataclass(frozen=True)
class Figure:
    entry: FigureEntry
    pairings: list[Pairing]

    @property
    def metrics(self) -> list[str]:
        return self.entry.metrics or [RISK]

    def keys(self, metric: str) -> set[Key]:
        return {(pairing.scenario.name, pairing.method.name, metric) for pairing in self.pairings}

    @property
    def one_pairing_a_scenario(self) -> list[Pairing]:
        first: dict[str, Pairing] = {}
        for pairing in self.pairings:
            first.setdefault(pairing.scenario.name, pairing)
        return list(first.values())


def figures(given: list[Any] | None, pairings: list[Pairing], has_published: bool) -> list[Figure]:
    if given is None:
        return _defaults(pairings, has_published)
    found: list[Figure] = []
    for position, settings in enumerate(given, start=1):
        with names.within(f"figure {position}"):
            entry = checked(FigureEntry, settings)
            entry = replace(entry, name=entry.name or entry.kind)
            names.require_new(entry.name, (figure.entry.name for figure in found))
            chosen = _chosen(entry, pairings, has_published)
            entry = replace(entry, caption=with_values(entry.caption, chosen, {}))
            found.append(Figure(entry, chosen))
    return found


def _defaults(pairings: list[Pairing], has_published: bool) -> list[Figure]:
    def plain(kind: Any) -> Figure:
        return Figure(FigureEntry(kind=kind, name=kind), _drawable(kind, pairings))

    first = [Figure(FigureEntry(kind="risks", name="risks"), list(filter(has_risk, pairings)))]
    last = [plain("published")] if has_published else []
    metrics = study_metrics(pairings)
    last += [plain("fields"), plain("risk-by-model")]
    for metric in asked_metrics(pairings):
        name = free_name(metric, (figure.entry.name for figure in first + last))
        entry = FigureEntry(kind="risks", name=name, metrics=[metric])
        first.append(Figure(entry, asking_for(metric, pairings)))
    for kind, ending in _OF_PARAMETERS.items():
        asked = [name for name, metric in metrics.items() if name == metric.parameter + ending]
        name = free_name(kind, (figure.entry.name for figure in first + last))
        chosen = [pairing for pairing in pairings if pairing.entries.keys() & asked]
        if chosen:
            first.append(Figure(FigureEntry(kind=kind, name=name, metrics=asked), chosen))
    return [figure for figure in first + last if figure.pairings]


def _chosen(entry: FigureEntry, pairings: list[Pairing], has_published: bool) -> list[Pairing]:
    scenarios = names.matching(
        "scenario", entry.scenarios, (pairing.scenario.name for pairing in pairings)
    )
    methods = names.matching("method", entry.methods, (pairing.method.name for pairing in pairings))
    named = set(scenarios)
    chosen = [c for c in pairings if c.scenario.name in named and c.method.name in methods]
    chosen = _drawable(entry.kind, chosen)
    if not chosen or (entry.kind == "published" and not has_published):
        raise InputError(f"The study has nothing for a '{entry.kind}' figure to show. Remove it.")
    for metric in entry.metrics or ():
        require_choice("metric", metric, known_metrics(chosen))
    if entry.kind == "curves" and entry.x not in ("observations", *known_metrics(chosen)):
        for pairing in chosen:
            swept = pairing.scenario.swept | pairing.method.swept
            if not isinstance(swept.get(entry.x), int | float):
                raise InputError(
                    f"'x' is '{entry.x}', but {pairing.label} does not sweep over such numbers. "
                    "Change 'x', or narrow 'scenarios' and 'methods'."
                )
    if entry.kind == "sensitivity":
        if not entry.baselines:
            raise InputError("A sensitivity figure needs 'baselines': the methods that are varied.")
        for baseline in entry.baselines:
            require_choice("baseline", baseline, dict.fromkeys(c.method.template for c in chosen))
    return chosen


def _drawable(kind: str, pairings: list[Pairing]) -> list[Pairing]:
    if kind not in _SELECTORS:
        return pairings
    return [
        pairing
        for pairing in pairings
        if pairing.task.estimator in _SELECTORS[kind]
        and not pairing.task.options.keys() & {"order", "penalty"}
        and pairing.task.options.get("shrink_to") != "stationary"  # it has no path of penalties
        and (kind != "risk-by-model" or has_risk(pairing))
    ]
