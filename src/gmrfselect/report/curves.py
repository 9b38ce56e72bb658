"""Metrics along a sweep, and their slopes on log axes."""

import math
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
        """The least-squares slope of log estimate on log x, and the half-width of its 95% interval.

        The interval allows for the Monte Carlo errors or, if it is larger, the scatter about the line.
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
    along = figure.entry.x
    varying = ("n", "shape") if along == "observations" else (along,)

    def family(named: Named) -> str:
        """The name with the keys that vary along the curve left unfilled."""
        template = named.template
        for key, value in named.swept.items():
            if key not in varying:
                template = template.replace(f"{{{key}}}", names.spelt(value))
        return template

    points: dict[layout.Key, list[tuple[float, float, float]]] = {}
    for cell in figure.cells:
        design, swept = cell.task.design, cell.scenario.swept | cell.method.swept
        x = design.n * math.prod(design.shape) if along == "observations" else swept[along]
        for metric in figure.entry.metrics:
            if row := results.rows.get((cell.scenario.name, cell.method.name, metric)):
                key = family(cell.scenario), family(cell.method), metric
                points.setdefault(key, []).append((x, row.estimate, row.mcse))
    for key, values in points.items():
        yield Curve(*key, *np.array(sorted(values)).T)
