"""Metrics along a sweep, and their slopes on log axes."""

import math
import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gmrfselect.arrays import Array
from gmrfselect.report.results import Results
from gmrfselect.study import layout, names
from gmrfselect.study.cells import Named


class Curve(NamedTuple):
    scenario: str
    method: str
    metric: str
    x: Array
    estimate: Array
    mcse: Array

    def slope(self) -> tuple[float, float]:
        """The least-squares slope of log estimate on log x, and its 95% half-width.

        The interval allows for the Monte Carlo errors or, if larger, the scatter about the line.
        """
        from scipy.special import stdtrit

        usable = (self.x > 0) & (self.estimate > 0) & np.isfinite(self.estimate + self.mcse)
        if len(set(self.x[usable])) < 3:
            return math.nan, math.nan
        x, y = np.log(self.x[usable]), np.log(self.estimate[usable])
        x, y = x - x.mean(), y - y.mean()
        slope, freedom = x @ y / (x @ x), len(x) - 2
        sampling = np.linalg.norm(x * self.mcse[usable] / self.estimate[usable]) / (x @ x)
        scatter = np.linalg.norm(y - slope * x) / math.sqrt(freedom * (x @ x))
        return float(slope), float(max(1.96 * sampling, stdtrit(freedom, 0.975) * scatter))


def curves(figure: layout.Figure, results: Results) -> Iterator[Curve]:
    """One for each scenario, method and metric, apart from what ``x`` varies."""
    along = figure.entry.x
    points: dict[layout.Key, list[tuple[float, float, float]]] = {}
    for cell in figure.cells:
        pair, swept = (
            (cell.scenario.name, cell.method.name),
            cell.scenario.swept | cell.method.swept,
        )
        if along in swept:
            x, varying = swept[along], [along]
        elif along == "observations":
            x, varying = cell.task.design.n * math.prod(cell.task.design.shape), ["n", "shape"]
        elif (*pair, along) in results.rows:
            x, varying = results.rows[*pair, along].estimate, list(cell.scenario.swept)
        else:
            continue
        for metric in figure.metrics:
            if row := results.rows.get((*pair, metric)):
                key = _family(cell.scenario, varying), _family(cell.method, varying), metric
                points.setdefault(key, []).append((x, row.estimate, row.mcse))
    for key, values in points.items():
        yield Curve(*key, *np.array(sorted(values)).T)


def _family(named: Named, varying: list[str]) -> str:
    """The name without the keys that vary along the curve: sparse-n{n} gives sparse."""
    template = named.template
    for key, value in named.swept.items():
        if key in varying:
            template = re.sub(rf"(?:-{re.escape(key)})?-?\{{{re.escape(key)}\}}", "", template)
        template = template.replace(f"{{{key}}}", names.spelt(value))
    return template or named.template
