"""Ours over the published value, or ours less it."""

import math
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from gmrfselect.normal import Z
from gmrfselect.plots import style
from gmrfselect.plots.scales import fit_axis
from gmrfselect.report import verdicts
from gmrfselect.report.figures import panels
from gmrfselect.report.overview import comparisons
from gmrfselect.report.results import read_results
from gmrfselect.report.verdicts import Comparison
from gmrfselect.study.metrics.metric import Metric
from gmrfselect.study.spec import layout
from gmrfselect.study.spec.pairings import study_metrics
from gmrfselect.study.spec.published import Published
from gmrfselect.study.workflow.plan import Plan

_LOOKS = {
    "agrees": {"color": style.BLUE, "marker": "o"},
    "close": {"color": style.COLOURS[4], "marker": "D"},
    "differs": {"color": style.RED, "marker": "X"},
    "inconclusive": {"color": style.GREY, "marker": "^"},
}
_MOST_VALUES = 200
_MOST_RATIO = 6.0  # an axis that went further would hide a miss of a half


def against_published(plan: Plan, asked: layout.Figure) -> Figure:
    """A panel for each metric, and a line of it for each scenario and method."""
    metrics = study_metrics(plan.study.pairings)
    shown = {(pairing.scenario.name, pairing.method.name) for pairing in asked.pairings}
    compared = [
        each
        for each in comparisons(plan.study, read_results(plan))
        if each.published.key[:2] in shown and each.ours.metric in (asked.entry.metrics or metrics)
    ]
    by_metric: dict[str, list[Comparison]] = {}
    for each in compared[:_MOST_VALUES]:
        by_metric.setdefault(each.ours.metric, []).append(each)
    if not by_metric:
        return panels.nothing_to_draw("a metric that was published")

    labels: list[str] = []
    headings = []
    line_of: dict[Published, int] = {}
    for group, own in verdicts.by_group(compared[:_MOST_VALUES]).items():
        if group:
            headings.append(len(labels))
            labels.append(style.literal(group))
        texts = [style.literal(f"{each.ours.scenario}, {each.ours.method}") for each in own]
        places = {text: len(labels) + k for k, text in enumerate(dict.fromkeys(texts))}
        line_of |= {each.published: places[text] for each, text in zip(own, texts, strict=True)}
        labels += places
    columns = 2 if len(by_metric) == 4 else min(len(by_metric), 3)
    rows = [panels.Lines(labels, 0.16, headings)] * math.ceil(len(by_metric) / columns)
    figure, grid = panels.lined(rows, columns)
    for axes in grid[len(by_metric) :]:
        axes.remove()
    for axes, (name, own) in zip(grid, by_metric.items(), strict=False):
        y = np.array([line_of[each.published] for each in own])
        scale = layout.scale_of(plan.study.tables, {each.published.key for each in own})
        _draw(axes, own, y, metrics[name], scale, log=asked.entry.log != "none")
    style.legend_below(figure, grid)
    panels.say_if_cut(figure, _MOST_VALUES, len(compared), "published values")
    return figure


def _draw(
    axes: Any, compared: list[Comparison], y: Any, metric: Metric, scale: float, log: bool
) -> None:
    ours, theirs, half_width, margin = np.array(
        [
            (c.ours.estimate, c.published.value, Z * math.hypot(c.error, c.their_error), c.margin)
            for c in compared
        ]
    ).T
    is_ratio = not (metric.signed or verdicts.is_share(compared[0].ours, metric))
    with np.errstate(divide="ignore", invalid="ignore"):
        unit = theirs if is_ratio else 1 / scale
        equal = float(is_ratio)
        x = np.where(ours == theirs, equal, (ours if is_ratio else ours - theirs) / unit)
        half_width, margin = np.nan_to_num([half_width / unit, margin / unit], posinf=0)
    limits = (1 / _MOST_RATIO, _MOST_RATIO) if is_ratio else (-np.inf, np.inf)
    is_on_axis = np.isfinite(x) & (limits[0] <= x) & (x <= limits[1])
    low, high = np.maximum(x - half_width, limits[0] / 2), x + half_width  # they may run off it

    band = np.clip([equal - margin, equal + margin], *limits)
    axes.hlines(y, *band, color="0.86", linewidth=8, label="margin of a close value")
    axes.axvline(equal, color="0.2", linewidth=0.7)
    for verdict, look in _LOOKS.items():
        own = is_on_axis & [each.verdict == verdict for each in compared]
        if own.any():
            panels.points(axes, x[own], low[own], high[own], y[own], look | {"label": verdict})
    for k in np.flatnonzero(~is_on_axis):
        look = _LOOKS[compared[k].verdict] | {"label": compared[k].verdict}
        panels.at_the_edge(axes, x[k], y[k], x[k] < equal, look)
    ends = np.clip([*low[is_on_axis], *high[is_on_axis], *band.flat], *limits)
    fit_axis(axes, "x", [equal, *x[is_on_axis]], ends, log=log and is_ratio)
    if not is_ratio:
        axes.locator_params(axis="x", nbins=4)  # labels such as -0.02 are wide
    what = "ours / published" if is_ratio else panels.scaled("(ours - published)", scale)
    axes.set_xlabel(f"{style.folded(metric.label, 24)}\n{what}")
