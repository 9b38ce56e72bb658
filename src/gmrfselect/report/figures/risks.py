"""Risks with their intervals: by scenario, and against published values."""

import math
from collections import Counter
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from gmrfselect.plots import style
from gmrfselect.report.results import read_results
from gmrfselect.study import layout
from gmrfselect.study.plan import Plan
from gmrfselect.study.summary import Z

_VERDICT_COLOURS = {"agrees": style.BLUE, "close": style.COLOURS[4], "differs": style.RED}
_MOST_ROWS = 60
_DECADES = 4.5  # a value further below the others is marked at the edge


def _log_axis(axes: Any, values: list[float], highest: float) -> float:
    """Make the axis logarithmic, and return its left end."""
    positive = [value for value in values if 0 < value < math.inf] or [1.0]
    typical = float(np.median(positive))
    left = min(value for value in positive if value > typical * 10**-_DECADES) / 1.7
    axes.set(xscale="log", xlim=(left, max(highest, *positive) * 1.4))
    axes.grid(axis="x", color="0.92")
    style.plain_log_ticks(axes.xaxis)
    return left


def _point(axes: Any, value: float, mcse: float, y: float, left: float, **look: Any) -> None:
    if value <= left:
        axes.plot(left, y, linestyle="", clip_on=False, **look | {"marker": "<"})
    elif math.isfinite(value):
        half_width = Z * np.nan_to_num(mcse)
        ends = [max(value - half_width, left), value, value + half_width]
        axes.plot(ends, [y] * 3, markevery=[1], **look)


def by_scenario(plan: Plan, asked: layout.Figure) -> Figure:
    results, metric = read_results(plan), asked.metrics[0]
    found = [
        r for c in asked.cells if (r := results.rows.get((c.scenario.name, c.method.name, metric)))
    ]
    scenarios = list(dict.fromkeys(row.scenario for row in found))[:_MOST_ROWS]
    found = [row for row in found if row.scenario in scenarios]
    methods = list(dict.fromkeys(row.method for row in found))
    crowd = max(Counter(row.scenario for row in found).values(), default=1)
    figure = style.new_figure(7.5, 1.3 + len(scenarios) * max(0.2, 0.075 * min(crowd, 10)))
    axes = figure.add_subplot()
    left = _log_axis(
        axes,
        [row.estimate for row in found],
        max((np.nan_to_num(r.ci_high) for r in found), default=1),
    )
    markers = cycle(style.MARKERS[:7])
    for method, colour in zip(methods, cycle(style.COLOURS), strict=False):
        look: dict[str, Any] = {"color": colour, "marker": next(markers)}
        axes.plot([], [], linestyle="", label=style.literal(method), **look)
        for row in (row for row in found if row.method == method):
            peers = [other.method for other in found if other.scenario == row.scenario]
            y = scenarios.index(row.scenario) + 0.8 * (
                (peers.index(method) + 0.5) / len(peers) - 0.5
            )
            _point(axes, row.estimate, row.mcse, y, left, **look)
    for stripe in range(0, len(scenarios), 2):
        axes.axhspan(stripe - 0.5, stripe + 0.5, color="0.965", zorder=0)
    axes.set_yticks(range(len(scenarios)), map(style.literal, scenarios))
    axes.set(ylim=(len(scenarios) - 0.5, -0.5), xlabel=f"{metric}, with its 95% interval")
    style.legend_below(figure, [axes])
    return figure


def against_published(plan: Plan, asked: layout.Figure) -> Figure:
    shown = {(cell.scenario.name, cell.method.name) for cell in asked.cells}
    groups: dict[str, list[Any]] = {}
    for value, row, verdict in read_results(plan).compared(plan.study.published):
        wanted = row.metric in (asked.entry.metrics or [row.metric])
        if wanted and value.key[:2] in shown and math.isfinite(value.value):
            groups.setdefault(row.metric.replace("_", " "), []).append((value, row, verdict))
    panels = _columns(groups)
    height = max((sum(len(rows) + 4 for _, rows in column) for column in panels), default=4)
    longest = max(
        (len(row.scenario + row.method) for rows in groups.values() for _, row, _ in rows),
        default=0,
    )
    figure = style.new_figure((3.4 + 0.058 * longest) * max(len(panels), 1), 0.5 + 0.175 * height)
    drawn = []
    halves = figure.subfigures(1, max(len(panels), 1), squeeze=False)[0]
    for column, half in zip(panels, halves, strict=False):
        heights = [len(rows) + 1 for _, rows in column]
        stack = half.subplots(len(column), 1, height_ratios=heights, squeeze=False)[:, 0]
        for (title, rows), axes in zip(column, stack, strict=True):
            drawn.append(axes)
            _compare(axes, title, rows)
    for axes in drawn[:1]:
        axes.plot([], [], "s", color="black", markerfacecolor="none", label="published")
        for verdict, colour in _VERDICT_COLOURS.items():
            axes.plot([], [], "o", color=colour, label=f"ours: {verdict}")
    style.legend_below(figure, drawn)
    return figure


def _columns(groups: dict[str, list[Any]]) -> list[list[tuple[str, list[Any]]]]:
    """Two columns of about equal height, if one would be too tall."""
    total = sum(map(len, groups.values()))
    columns: list[list[tuple[str, list[Any]]]] = [[]]
    room = total if total <= 28 else (total + 4 * len(groups) - 3) // 2
    for title, rows in groups.items():
        if len(columns) == 1 and len(rows) > room:
            if room > 0:
                columns[0].append((title, rows[:room]))
            columns.append([])
            rows = rows[max(room, 0) :]
        columns[-1].append((title, rows))
        room -= len(rows)
    return [column for column in columns if column]


def _compare(axes: Any, title: str, rows: list[Any]) -> None:
    values = [number for value, row, _ in rows for number in (value.value, row.estimate)]
    left = _log_axis(axes, values, max(v.value + Z * v.standard_error for v, _, _ in rows))
    for y, (value, row, verdict) in enumerate(rows):
        look = {"marker": "s", "color": "black", "markerfacecolor": "none", "linewidth": 0.8}
        _point(axes, value.value, value.standard_error, y - 0.18, left, **look)
        _point(
            axes,
            row.estimate,
            row.mcse,
            y + 0.18,
            left,
            marker="o",
            color=_VERDICT_COLOURS[verdict],
        )
        if y % 2 == 0:
            axes.axhspan(y - 0.5, y + 0.5, color="0.965", zorder=0)
    labels = (f"Table {value.table}: {row.scenario}, {row.method}" for value, row, _ in rows)
    axes.set_yticks(range(len(rows)), map(style.literal, labels), size=7.5)
    axes.set(ylim=(len(rows) - 0.5, -0.5), xlabel=f"{title}, with 95% intervals")
