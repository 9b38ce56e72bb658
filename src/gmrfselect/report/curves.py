"""Metrics along a sweep, and their slopes on log axes."""

import math
import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gmrfselect.arrays import Array
from gmrfselect.normal import Z
from gmrfselect.report.results import Results
from gmrfselect.study import names
from gmrfselect.study.spec import layout
from gmrfselect.study.spec.pairings import Named, Pairing


class Curve(NamedTuple):
    scenario: str
    method: str
    metric: str
    x: Array
    estimate: Array
    mcse: Array
    ends: tuple[Array, Array] | None = None  # of the intervals, if they may be lopsided

    @property
    def interval(self) -> tuple[Array, Array]:
        return self.ends or (self.estimate - Z * self.mcse, self.estimate + Z * self.mcse)

    def times(self, scale: float) -> "Curve":
        low, high = self.interval
        ends = scale * low, scale * high
        return self._replace(estimate=scale * self.estimate, mcse=scale * self.mcse, ends=ends)

    def slope(self) -> tuple[float, float]:
        """The least-squares slope of log estimate on log x, and its 95% half-width.

        The interval allows for the Monte Carlo errors or, if larger, the scatter about the line.
        An estimate that is not positive leaves no slope: to drop it would bias the rest.
        """
        from scipy.special import stdtrit

        usable = (self.x > 0) & np.isfinite(self.estimate + self.mcse)
        if len(set(self.x[usable])) < 3 or (self.estimate[usable] <= 0).any():
            return math.nan, math.nan
        x, y = np.log(self.x[usable]), np.log(self.estimate[usable])
        x, y = x - x.mean(), y - y.mean()
        slope, freedom = x @ y / (x @ x), len(x) - 2
        sampling = np.linalg.norm(x * self.mcse[usable] / self.estimate[usable]) / (x @ x)
        scatter = np.linalg.norm(y - slope * x) / math.sqrt(freedom * (x @ x))
        return float(slope), float(max(Z * sampling, stdtrit(freedom, 0.975) * scatter))


def curves(figure: layout.Figure, results: Results) -> Iterator[Curve]:
    """One for each scenario, method and metric, apart from what ``x`` varies."""
    along = figure.entry.x
    points: dict[layout.Key, list[tuple[float, ...]]] = {}
    in_step: dict[tuple[str, str], list[str]] = {}  # by sweep
    for pairing in figure.pairings:
        pair = pairing.scenario.name, pairing.method.name
        swept = pairing.scenario.swept | pairing.method.swept
        if along in swept:
            sweeps = pairing.scenario.template, pairing.method.template
            if sweeps not in in_step:
                in_step[sweeps] = _paired_with(along, pairing, figure.pairings)
            x, varying = swept[along], in_step[sweeps]
        elif along == "observations":
            x, varying = (
                pairing.task.design.n * math.prod(pairing.task.design.shape),
                ["n", "shape"],
            )
        elif (*pair, along) in results.rows:
            x, varying = results.rows[*pair, along].estimate, list(pairing.scenario.swept)
        else:
            continue
        for metric in figure.metrics if math.isfinite(x) else ():
            if row := results.rows.get((*pair, metric)):
                key = _family(pairing.scenario, varying), _family(pairing.method, varying), metric
                points.setdefault(key, []).append(
                    (x, row.estimate, row.mcse, row.ci_low, row.ci_high)
                )
    for key, values in points.items():
        x, estimate, mcse, low, high = np.array(sorted(values)).T
        yield Curve(*key, x=x, estimate=estimate, mcse=mcse, ends=(low, high))


def _paired_with(along: str, pairing: Pairing, pairings: list[Pairing]) -> list[str]:
    """``along``, and the swept numbers that change in step with it instead of across it."""
    side = "method" if along in pairing.method.swept else "scenario"
    own: Named = getattr(pairing, side)
    sweep = [named.swept for c in pairings if (named := getattr(c, side)).template == own.template]
    steps = {str(swept.get(along)) for swept in sweep}
    return [
        key
        for key, value in own.swept.items()
        if not isinstance(value, str)
        and len({(str(swept.get(along)), str(swept.get(key))) for swept in sweep}) == len(steps)
        and (key == along or len({str(swept.get(key)) for swept in sweep}) > 1)
    ]


def _family(named: Named, varying: list[str]) -> str:
    """The name without the keys that vary along the curve: sparse-n{n} gives sparse."""
    template = named.template
    for key, value in named.swept.items():
        if key in varying:
            template = re.sub(rf"(?:-{re.escape(key)})?-?\{{{re.escape(key)}\}}", "", template)
        template = template.replace(f"{{{key}}}", names.spelt(value))
    return template or named.template
