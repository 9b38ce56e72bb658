"""Figures on how a model is selected."""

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
from gmrfselect.report.figures.panels import MOST_PANELS, grid, looks, say_if_cut, scaled
from gmrfselect.study.spec import layout
from gmrfselect.study.spec.pairings import Pairing
from gmrfselect.study.workflow.plan import Plan


def dimension_jump(plan: Plan, asked: layout.Figure) -> Figure:
    """For replicate 0 of each scenario."""
    pairings = asked.one_pairing_a_scenario
    titles = [pairing.scenario.name for pairing in pairings[:MOST_PANELS]]
    figure, panels = grid(titles, 3, size=(1.55, 1.05), gaps=(0.4, 0.45))
    for k, (axes, pairing) in enumerate(zip(panels, pairings, strict=False)):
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
        if k % 3:
            axes.set_ylabel("")
    style.legend_below(figure, panels)
    say_if_cut(figure, MOST_PANELS, len(pairings), "scenarios")
    return figure


def risk_by_model(plan: Plan, asked: layout.Figure) -> Figure:
    """The risk of each candidate, over bars that say how often it is selected."""
    scenarios = [pairing.scenario.name for pairing in asked.one_pairing_a_scenario]
    methods = looks(pairing.method.name for pairing in asked.pairings)
    scale = layout.scale_of(plan.study.tables, asked.keys(layout.RISK))
    figure, panels = grid(scenarios[:MOST_PANELS], 3, size=(1.55, 1.5), gaps=(0.55, 0.45))
    for k, (axes, scenario) in enumerate(zip(panels, scenarios, strict=False)):
        values: list[float] = []
        for pairing in asked.pairings:
            if pairing.scenario.name == scenario:
                values += _draw(plan, pairing, axes, methods[pairing.method.name]["color"], scale)
        is_wide = max(values, default=0) > 12 * min(values, default=0)
        fit_axis(axes, "y", values, axes.dataLim.intervaly, log=is_wide, keep_tiny=True)
        axes.set_ylabel("" if k % 3 else scaled("risk", scale))
    panels[0].plot([], [], "*", color="black", markersize=6, label="oracle")
    panels[0].plot([], [], "--", color=style.GREY, linewidth=0.8, label="risk after selection")
    panels[0].fill_between([], [], color=style.GREY, alpha=0.3, label="share selected")
    style.legend_below(figure, panels)
    say_if_cut(figure, MOST_PANELS, len(scenarios), "scenarios")
    return figure


def _candidates(pairing: Pairing, axes: Any) -> Array:
    """Where each candidate stands on the axis that this labels."""
    estimator, design = pairing.task.build_estimator(), pairing.task.design
    if not isinstance(estimator, NeighborhoodSelector):
        axes.set(xlabel="penalty", xscale="log")
        return penalty_grid(design.n)
    axes.set_xlabel("dimension")
    axes.locator_params(axis="x", integer=True, nbins=5)
    return estimator.models(tuple(design.shape), design.boundary, design.n).dimensions


def _draw(plan: Plan, pairing: Pairing, axes: Any, colour: str, scale: float) -> list[float]:
    """Returns the risks that it drew."""
    scores = plan.scores(pairing)
    x, used = _candidates(pairing, axes), scores.order >= 0
    if not used.any() or not scores.path.shape[1]:
        return []
    losses = scale * scores.path[used]
    mean, half_width = losses.mean(axis=0), Z * losses.std(axis=0) / len(losses) ** 0.5
    axes.plot(x, mean, ".-", color=colour, markersize=2.5, label=style.literal(pairing.method.name))
    axes.fill_between(x, mean - half_width, mean + half_width, color=colour, alpha=0.2, linewidth=0)
    best = np.nanargmin(mean)
    axes.plot(x[best], mean[best], "*", color="black", markersize=6, zorder=3)
    selected = scale * float(np.nanmean(scores.metrics[layout.RISK]))
    axes.axhline(selected, color=colour, linestyle="--", linewidth=0.8)

    share = np.bincount(scores.order[used], minlength=len(x)) / len(losses)
    upward = axes.get_xaxis_transform()
    axes.fill_between(
        x, share, step="mid", color=colour, alpha=0.25, transform=upward, linewidth=0.5
    )
    return [*mean[np.isfinite(mean)], selected]
