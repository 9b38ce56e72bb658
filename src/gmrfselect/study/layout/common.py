"""What laying out tables and figures have in common."""

import re
from collections.abc import Iterable, Mapping
from itertools import count
from typing import Any, NamedTuple

from gmrfselect.study import names
from gmrfselect.study.cells import Cell
from gmrfselect.study.scoring import metric_names

Key = tuple[str, str, str]  # scenario, method, metric
RISK = "risk"  # shown wherever no metric is named


# SHIM
class Metric(NamedTuple):
    label: str
    meaning: str
    scaled: bool
    nominal: float | None = None
    signed: bool = False
    average: str = "mean"
    legend: str = ""


def study_metrics(cells: list[Cell]) -> dict[str, Metric]:
    own = [name for cell in cells for name in metric_names(cell.task)]
    scaled = ("risk", "oracle_risk", "bias", "variance", "frobenius")
    return {
        name: Metric(name.replace("_", " "), "", name in scaled)
        for name in [*own, "oracle_risk", "oracle_ratio"]
    }


def asked_metrics(cells: list[Cell]) -> list[str]:
    return known_metrics(cells)[1:-2]


# END SHIM
def known_metrics(cells: list[Cell]) -> list[str]:
    return list(study_metrics(cells))


def asking_for(metric: str, cells: list[Cell]) -> list[Cell]:
    """The cells of the scenarios that measure it."""
    scenarios = {cell.scenario.name for cell in cells if metric in metric_names(cell.task)}
    return [cell for cell in cells if cell.scenario.name in scenarios] or cells


def free_name(wanted: str, taken: Iterable[str]) -> str:
    """A name for a file. Some file systems take Risk and risk for the same."""
    used = {name.lower() for name in taken}
    numbered = (wanted if k == 1 else f"{wanted}-{k}" for k in count(1))
    return next(name for name in numbered if name.lower() not in used)


def with_values(text: object, cells: list[Cell], given: Mapping[str, Any]) -> str:
    """Fills each {placeholder} that is given, or that has one value in all these cells.

    Other braces are the author's own, and stay.
    """

    def value(match: re.Match[str]) -> str:
        if match[1] in given:
            return names.spelt(given[match[1]])
        found = [_settings(cell).get(match[1]) for cell in cells]
        if found and found[0] is not None and all(other == found[0] for other in found):
            return names.spelt(found[0])
        return match[0]

    return re.sub(r"\{([\w.]+)\}", value, str(text))


def _settings(cell: Cell) -> dict[str, Any]:
    design = cell.task.design
    lattice = {"shape": design.shape, "n": design.n, "boundary": design.boundary}
    own = {"scenario": cell.scenario.name, "method": cell.method.name}
    fixed = own | cell.task.options | lattice | design.field
    return fixed | cell.method.swept | cell.scenario.swept
