"""Metrics along a sweep."""

import math
import textwrap
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from gmrfselect.plots import style
from gmrfselect.plots.scales import fit_axis
from gmrfselect.report.curves import Curve, curves
from gmrfselect.report.figures.panels import (
    MOST_PANELS,
    WIDTH,
    looks,
    metric_axis,
    nothing_to_draw,
    say_if_cut,
    scaled,
)
from gmrfselect.report.results import read_results
from gmrfselect.study.metrics.catalog import Metric
from gmrfselect.study.spec import layout
from gmrfselect.study.spec.pairings import study_metrics
from gmrfselect.study.workflow.plan import Plan


def along_a_sweep(plan: Plan, asked: layout.Figure) -> Figure:
    """A panel for each scenario. Metrics share it unless they aim at different values."""
    entry, metrics = asked.entry, study_metrics(plan.study.pairings)
    found = list(curves(asked, read_results(plan)))
    if not found:
        return nothing_to_draw(" or ".join(asked.metrics))
    scales = {name: layout.scale_of(plan.study.tables, asked.keys(name)) for name in asked.metrics}
    groups: dict[tuple[str, float | None], list[Curve]] = {}
    for curve in (curve.times(scales[curve.metric]) for curve in found):
        groups.setdefault((curve.scenario, metrics[curve.metric].nominal), []).append(curve)

    # If each panel has one method, its name goes in the title and the colours mean metrics.
    one_method = all(len({curve.method for curve in group}) == 1 for group in groups.values())
    one_metric = all(len({curve.metric for curve in group}) == 1 for group in groups.values())

    def label(curve: Curve) -> str:
        if one_method:
            return metrics[curve.metric].label
        return curve.method if one_metric else f"{curve.method}: {metrics[curve.metric].label}"

    look = looks(map(label, found))
    figure, panels = style.panels(min(len(groups), MOST_PANELS), 2, WIDTH / 2 + 0.3, 2.8)
    for axes, group in zip(panels, groups.values(), strict=False):
        for curve in group:
            text = label(curve) + _slope(curve) if entry.slopes else label(curve)
            _draw(axes, curve, look[label(curve)] | {"label": style.literal(text)})
        _scale(axes, group, metrics[group[0].metric], entry.log)
        title = f"{group[0].scenario}, {group[0].method}" if one_method else group[0].scenario
        names = dict.fromkeys(scaled(metrics[c.metric].label, scales[c.metric]) for c in group)
        axes.set_title(style.folded(title, 40))
        axes.set_xlabel(_x_label(entry.x, metrics))
        axes.set_ylabel(textwrap.fill(", ".join(names), 38))
        if entry.slopes:
            axes.legend(fontsize=7, loc="upper center", bbox_to_anchor=(0.45, -0.22))
    if entry.slopes:
        rows, longest = math.ceil(len(panels) / 2), max(map(len, groups.values()))
        figure.set_figheight(figure.get_figheight() + 0.15 * longest * rows)
    else:
        style.legend_below(figure, panels)
    say_if_cut(figure, MOST_PANELS, len(groups), "panels")
    return figure


def _slope(curve: Curve) -> str:
    slope, half_width = curve.slope()
    return ", no slope" if math.isnan(slope) else f", slope {slope:.2f} ± {half_width:.2f}"


def _draw(axes: Any, curve: Curve, look: dict[str, Any]) -> None:
    y = np.where(np.isfinite(curve.estimate), curve.estimate, np.nan)
    low, high = curve.interval
    is_exact = not (high > low).any()
    axes.plot(curve.x, y, linestyle="--" if is_exact else "-", markersize=3, **look)
    axes.vlines(curve.x, low, high, color=look["color"])


def _scale(axes: Any, group: list[Curve], metric: Metric, log: str) -> None:
    values = [value for curve in group for value in curve.estimate]
    ends = [end for curve in group for side in curve.interval for end in side]
    fit_axis(axes, "x", (x for curve in group for x in curve.x), log="x" in log, keep_tiny=True)
    metric_axis(axes, "y", metric, values, ends, log="y" in log, keep_tiny=True)


def _x_label(x: str, metrics: dict[str, Metric]) -> str:
    if x == "observations":
        return "observations times cells"
    return style.literal(metrics[x].label if x in metrics else x)
