"""Figures on how a model is selected."""

from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from gmrfselect.arrays import Array
from gmrfselect.estimators.cholesky.tuning import penalty_grid
from gmrfselect.estimators.selection import NeighborhoodSelector
from gmrfselect.plots import style
from gmrfselect.plots.selection import draw_dimension_jump
from gmrfselect.study import layout
from gmrfselect.study.cells import Cell
from gmrfselect.study.plan import Plan
from gmrfselect.study.summary import Z


def dimension_jump(plan: Plan, asked: layout.Figure) -> Figure:
    """For replicate 0 of each scenario."""
    cells = layout.one_for_each_scenario(asked.cells)
    figure, panels = style.panels(len(cells), 5, 1.95, 1.65)
    for axes, cell in zip(panels, cells, strict=True):
        estimate = cell.task.build_estimator()(cell.task.design.batch(range(1)))
        selection = estimate.selection
        assert estimate.models is not None and selection and selection.penalty is not None
        criteria, nodes, used = selection.criterion[0], selection.nodes[0], selection.penalty[0]
        ties = cell.task.options.get("ties", "first")
        draw_dimension_jump(axes, criteria, estimate.models.dimensions, nodes, used, ties)
        axes.set(title=style.folded(cell.scenario.name, 24), ylabel="")
    figure.supylabel("selected dimension", size=9)
    style.legend_below(figure, panels)
    return figure


def risk_by_model(plan: Plan, asked: layout.Figure) -> Figure:
    """The risk of each candidate, above how often it is selected."""
    scenarios = [cell.scenario.name for cell in layout.one_for_each_scenario(asked.cells)]
    methods = dict.fromkeys(cell.method.name for cell in asked.cells)
    colours = dict(zip(methods, cycle(style.COLOURS), strict=False))
    columns = min(len(scenarios), 5)
    rows = -(-len(scenarios) // columns)
    figure = style.new_figure(max(2.1 * columns, 3.4 * min(columns, 3), 5), 0.5 + 2.5 * rows)
    grid = figure.add_gridspec(2 * rows, columns, height_ratios=[2, 1] * rows)
    panels = []
    for index, scenario in enumerate(scenarios):
        row, column = divmod(index, columns)
        risk, share = (figure.add_subplot(grid[2 * row + k, column]) for k in (0, 1))
        for cell in (cell for cell in asked.cells if cell.scenario.name == scenario):
            _draw(plan, cell, risk, share, colours[cell.method.name])
        risk.set_title(style.folded(scenario, 28))
        risk.set(xscale=share.get_xscale(), xlim=share.get_xlim())
        risk.set_xticks([])
        risk.minorticks_off()
        if column == 0:
            risk.set_ylabel("risk")
            share.set_ylabel("selected")
        panels.append(risk)
    style.legend_below(figure, panels)
    return figure


def _draw(plan: Plan, cell: Cell, risk: Any, share: Any, colour: str) -> None:
    scores, design = plan.store.load(cell.task.key, cell.replicates), cell.task.design
    estimator = cell.task.build_estimator()
    x: Array
    if isinstance(estimator, NeighborhoodSelector):
        x = estimator.models(tuple(design.shape), design.boundary, design.n).dimensions
        share.set_xlabel("dimension")
        share.locator_params(axis="x", integer=True, nbins=5)
    else:
        x = penalty_grid(design.n)
        share.set(xlabel="penalty", xscale="log")
    used = scores.order >= 0
    if not used.any():  # the tables report that as an error
        return
    mean, half = (
        scores.path[used].mean(axis=0),
        Z * scores.path[used].std(axis=0) / used.sum() ** 0.5,
    )
    risk.plot(x, mean, ".-", color=colour, markersize=2.5, label=style.literal(cell.method.name))
    risk.fill_between(
        x, np.maximum(mean - half, mean / 2), mean + half, color=colour, alpha=0.2, linewidth=0
    )
    risk.plot(
        x[np.nanargmin(mean)],
        np.nanmin(mean),
        "*",
        color="black",
        markersize=6,
        label="oracle",
        zorder=3,
    )
    risk.axhline(np.nanmean(scores.metrics["risk"]), color=colour, linestyle="--", linewidth=0.8)
    risk.plot([], [], "--", color=style.GREY, linewidth=0.8, label="risk after selection")
    if np.nanmax(mean) > 12 * np.nanmin(mean) > 1e-13:
        risk.set_yscale("log")
        style.plain_log_ticks(risk.yaxis)
    frequency = np.bincount(scores.order[used], minlength=len(x)) / used.sum()
    share.fill_between(x, frequency, step="mid", color=colour, alpha=0.3, linewidth=0)
    share.step(x, frequency, where="mid", color=colour, linewidth=0.9)
    share.yaxis.set_major_formatter("{x:.0%}")
