"""Estimates with their intervals: by scenario, and against published values."""

import math
from collections import Counter
from typing import Any

from matplotlib.figure import Figure

from gmrfselect.normal import Z
from gmrfselect.plots import style
from gmrfselect.report.figures.panels import WIDTH, looks, metric_axis, nothing_to_draw, say_if_cut
from gmrfselect.report.results import Comparison, read_results
from gmrfselect.study.metrics.catalog import Metric
from gmrfselect.study.spec import layout
from gmrfselect.study.spec.pairings import Pairing, study_metrics
from gmrfselect.study.summary.rows import Row
from gmrfselect.study.workflow.plan import Plan

_VERDICT_LOOKS = {
    "agrees": {"color": style.BLUE, "marker": "o"},
    "close": {"color": style.COLOURS[4], "marker": "D"},
    "differs": {"color": style.RED, "marker": "X"},
    "inconclusive": {"color": style.GREY, "marker": "^"},
}
_PUBLISHED_LOOK = {"color": "black", "marker": "s", "markerfacecolor": "none", "linewidth": 0.8}
_MOST_SCENARIOS, _MOST_PUBLISHED = 60, 200
_LONGEST_LINE = 30  # of a scenario's name


def by_scenario(plan: Plan, asked: layout.Figure) -> Figure:
    """A panel for each metric, and a line of it for each scenario."""
    results, metrics = read_results(plan), study_metrics(plan.study.pairings)
    scenarios = [pairing.scenario.name for pairing in asked.one_pairing_a_scenario]
    pairings = [
        pairing
        for pairing in asked.pairings
        if pairing.scenario.name in scenarios[:_MOST_SCENARIOS]
    ]
    groups: dict[tuple[str, str], list[Row]] = {}
    for name in asked.metrics:
        for pairing in pairings:
            if row := results.rows.get((pairing.scenario.name, pairing.method.name, name)):
                groups.setdefault((name, _units(pairing, metrics[name])), []).append(row)
    if not groups:
        return nothing_to_draw(" or ".join(asked.metrics))

    # In the study's order, so that a method looks the same in the figure of each metric.
    methods = looks(pairing.method.name for pairing in asked.pairings)
    width = 4.2 + 0.06 * min(max(map(len, scenarios)), _LONGEST_LINE)
    heights = [_height(rows) for rows in groups.values()]
    figure = style.new_figure(width, sum(heights) + 0.5 * len(heights) + _legend_height(methods))
    panels = figure.subplots(len(groups), height_ratios=heights, squeeze=False)[:, 0]
    for axes, ((name, _), rows) in zip(panels, groups.items(), strict=True):
        _draw_scenarios(axes, rows, methods)
        ends = [end for row in rows for end in (row.ci_low, row.ci_high)]
        values = [row.estimate for row in rows]
        metric_axis(axes, "x", metrics[name], values, ends, log=asked.entry.log != "none")
        axes.set_xlabel(style.literal(f"{metrics[name].label}, with its 95% interval"))
    style.legend_below(figure, list(panels))
    say_if_cut(figure, _MOST_SCENARIOS, len(scenarios), "scenarios")
    return figure


def _units(pairing: Pairing, metric: Metric) -> str:
    """Metres and degrees cannot share an axis, so each of a user's data sets gets its own."""
    data = pairing.task.design.data
    if not data or metric.average == "share" or metric.timed:
        return ""
    return str(data.get("generator") or data)


def _height(rows: list[Row]) -> float:
    counts = Counter(row.scenario for row in rows)
    return len(counts) * max(0.3, 0.085 * min(max(counts.values()), 12))


def _legend_height(methods: dict[str, Any]) -> float:
    return 0.2 + 0.18 * math.ceil((len(methods) + 1) / 3)


def _draw_scenarios(axes: Any, rows: list[Row], methods: dict[str, dict[str, Any]]) -> None:
    scenarios = list(dict.fromkeys(row.scenario for row in rows))
    for line, scenario in enumerate(scenarios):
        peers = [row for row in rows if row.scenario == scenario]
        for place, row in enumerate(peers):
            y = line + 0.8 * ((place + 0.5) / len(peers) - 0.5)
            look = methods[row.method] | {"label": style.literal(row.method)}
            _point(axes, row.estimate, row.ci_low, row.ci_high, y, look)
    _label_lines(axes, [style.folded(scenario, _LONGEST_LINE) for scenario in scenarios], size=8.5)


def _point(axes: Any, value: float, low: float, high: float, y: float, look: Any) -> None:
    if math.isfinite(value):
        ends = [end if math.isfinite(end) else value for end in (low, high)]
        axes.plot([ends[0], value, ends[1]], [y] * 3, markevery=[1], **look)
        return
    text = "undefined" if math.isnan(value) else f"{value} ".replace("inf", "∞")
    edge, side = (0, "left") if value < 0 else (1, "right")
    at_the_edge = axes.get_yaxis_transform()
    axes.text(edge, y, text, transform=at_the_edge, ha=side, va="center", color=look["color"])


def _label_lines(axes: Any, labels: list[str], size: float) -> None:
    for stripe in range(0, len(labels), 2):
        axes.axhspan(stripe - 0.5, stripe + 0.5, color="0.965", zorder=0)
    axes.set_yticks(range(len(labels)), labels, size=size)
    axes.set_ylim(len(labels) - 0.5, -0.5)
    axes.grid(axis="x", color="0.92")


def against_published(plan: Plan, asked: layout.Figure) -> Figure:
    """A panel for each metric, and a line of it for each published value."""
    metrics = study_metrics(plan.study.pairings)
    shown = {(pairing.scenario.name, pairing.method.name) for pairing in asked.pairings}
    compared = [
        each
        for each in read_results(plan).compared(plan.study.published)
        if each.published.key[:2] in shown and each.ours.metric in (asked.entry.metrics or metrics)
    ]
    groups: dict[str, list[Comparison]] = {}
    for each in compared[:_MOST_PUBLISHED]:
        groups.setdefault(each.ours.metric, []).append(each)
    if not groups:
        return nothing_to_draw("a metric that was published")

    heights = [0.165 * len(group) + 0.1 for group in groups.values()]
    figure = style.new_figure(WIDTH + 0.5, sum(heights) + 0.5 * len(heights) + 0.6)
    panels = figure.subplots(len(groups), height_ratios=heights, squeeze=False)[:, 0]
    for axes, (name, group) in zip(panels, groups.items(), strict=True):
        _draw_comparisons(axes, group, metrics[name], log=asked.entry.log != "none")
    style.legend_below(figure, list(panels))
    say_if_cut(figure, _MOST_PUBLISHED, len(compared), "published values")
    return figure


def _draw_comparisons(axes: Any, group: list[Comparison], metric: Metric, log: bool) -> None:
    values: list[float] = []
    ends: list[float] = []
    labels = []
    for y, (theirs, ours, verdict, *_) in enumerate(group):
        low, high = (theirs.value + sign * Z * theirs.standard_error for sign in (-1, 1))
        _point(axes, theirs.value, low, high, y - 0.18, _PUBLISHED_LOOK | {"label": "published"})
        look = _VERDICT_LOOKS[verdict] | {"label": f"ours: {verdict}"}
        _point(axes, ours.estimate, ours.ci_low, ours.ci_high, y + 0.18, look)
        values += [theirs.value, ours.estimate]
        ends += [low, high, ours.ci_low, ours.ci_high]
        labels.append(style.folded(f"Table {theirs.table}: {ours.scenario}, {ours.method}", 64))
    _label_lines(axes, labels, size=7.5)
    metric_axis(axes, "x", metric, values, ends, log=log)
    axes.set_xlabel(style.literal(f"{metric.label}, with 95% intervals"))
