"""Figures on how a model is selected."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from gmrfselect.arrays import Array
from gmrfselect.estimators.cholesky.tuning import penalty_grid
from gmrfselect.estimators.neighborhood.cls import Cls
from gmrfselect.estimators.neighborhood.selector import NeighborhoodSelector
from gmrfselect.normal import Z
from gmrfselect.plots import style
from gmrfselect.plots.scales import fit_axis
from gmrfselect.plots.selection import draw_dimension_jump
from gmrfselect.report.figures.panels import MOST_PANELS, WIDTH, looks, say_if_cut
from gmrfselect.study.spec import layout
from gmrfselect.study.spec.pairings import Pairing
from gmrfselect.study.workflow.plan import Plan


def dimension_jump(plan: Plan, asked: layout.Figure) -> Figure:
    """For replicate 0 of each scenario."""
    pairings = asked.one_pairing_a_scenario
    figure, panels = style.panels(min(len(pairings), MOST_PANELS), 3, WIDTH / 3, 1.6)
    for axes, pairing in zip(panels, pairings, strict=False):
        estimator, design = pairing.task.build_estimator(), pairing.task.design
        batch = design.batch(range(1))
        if not design.source.zero_mean:
            batch = replace(batch, x=batch.x - np.nanmean(batch.x))
        estimate = estimator(batch)
        models, selection = estimate.models, estimate.selection
        assert isinstance(estimator, Cls) and models is not None
        assert selection is not None and selection.penalty is not None
        draw_dimension_jump(
            axes,
            criteria=selection.criterion[0],
            dimensions=models.dimensions,
            nodes=estimator.divisors(selection.nodes[0]),
            used=selection.penalty[0],
            ties=estimator.ties,
        )
        axes.set(title=style.folded(pairing.scenario.name, 24), ylabel="")
    figure.supylabel("selected dimension", size=9)
    style.legend_below(figure, panels)
    say_if_cut(figure, MOST_PANELS, len(pairings), "scenarios")
    return figure


def risk_by_model(plan: Plan, asked: layout.Figure) -> Figure:
    """The risk of each candidate, above how often it is selected."""
    scenarios = [pairing.scenario.name for pairing in asked.one_pairing_a_scenario]
    methods = looks(pairing.method.name for pairing in asked.pairings)
    count = min(len(scenarios), MOST_PANELS)
    columns = 2 if count == 4 else min(count, 3)
    rows = math.ceil(count / columns)
    figure = style.new_figure(WIDTH + 0.5 if columns > 1 else 5, 0.7 + 2.4 * rows)
    grid = figure.add_gridspec(2 * rows, columns, height_ratios=[2, 1] * rows)
    panels = []
    for index, scenario in enumerate(scenarios[:count]):
        row, column = divmod(index, columns)
        risk, share = (figure.add_subplot(grid[2 * row + k, column]) for k in (0, 1))
        values: list[float] = []
        for pairing in asked.pairings:
            if pairing.scenario.name == scenario:
                values += _draw(plan, pairing, risk, share, methods[pairing.method.name]["color"])
        is_wide = max(values, default=0) > 12 * min(values, default=0)
        fit_axis(risk, "y", values, risk.dataLim.intervaly, log=is_wide, keep_tiny=True)
        risk.set_title(style.folded(scenario, 28))
        risk.set(xscale=share.get_xscale(), xlim=share.get_xlim())
        risk.set_xticks([])
        risk.minorticks_off()
        if column == 0:
            risk.set_ylabel("risk")
            share.set_ylabel("selected")
        panels.append(risk)
    style.legend_below(figure, panels)
    say_if_cut(figure, MOST_PANELS, len(scenarios), "scenarios")
    return figure


def _candidates(pairing: Pairing, share: Any) -> Array:
    """Where each candidate stands on the axis that this labels."""
    estimator, design = pairing.task.build_estimator(), pairing.task.design
    if not isinstance(estimator, NeighborhoodSelector):
        share.set(xlabel="penalty", xscale="log")
        return penalty_grid(design.n)
    share.set_xlabel("dimension")
    share.locator_params(axis="x", integer=True, nbins=5)
    return estimator.models(tuple(design.shape), design.boundary, design.n).dimensions


def _draw(plan: Plan, pairing: Pairing, risk: Any, share: Any, colour: str) -> list[float]:
    """Returns the risks that it drew."""
    scores = plan.store.load(pairing.task.key, pairing.replicates)
    x, used = _candidates(pairing, share), scores.order >= 0
    if not used.any() or not scores.path.shape[1]:
        return []
    mean = scores.path[used].mean(axis=0)
    half_width = Z * scores.path[used].std(axis=0) / used.sum() ** 0.5
    risk.plot(x, mean, ".-", color=colour, markersize=2.5, label=style.literal(pairing.method.name))
    risk.fill_between(x, mean - half_width, mean + half_width, color=colour, alpha=0.2, linewidth=0)
    best = np.nanargmin(mean)
    risk.plot(x[best], mean[best], "*", color="black", markersize=6, label="oracle", zorder=3)
    selected = float(np.nanmean(scores.metrics[layout.RISK]))
    risk.axhline(selected, color=colour, linestyle="--", linewidth=0.8)
    risk.plot([], [], "--", color=style.GREY, linewidth=0.8, label="risk after selection")

    frequency = np.bincount(scores.order[used], minlength=len(x)) / used.sum()
    share.fill_between(x, frequency, step="mid", color=colour, alpha=0.3, linewidth=0)
    share.step(x, frequency, where="mid", color=colour, linewidth=0.9)
    share.yaxis.set_major_formatter("{x:.0%}")
    return [*mean[np.isfinite(mean)], selected]
