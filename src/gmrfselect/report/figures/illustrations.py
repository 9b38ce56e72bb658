"""Figures that show a study's ingredients."""

from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure

from gmrfselect.arrays import Array
from gmrfselect.lattice import stencils
from gmrfselect.lattice.neighborhoods import nested
from gmrfselect.plots import style
from gmrfselect.report.figures.panels import MOST_PANELS, WIDTH, grid, say_if_cut
from gmrfselect.study.spec import layout
from gmrfselect.study.spec.pairings import Pairing
from gmrfselect.study.workflow.plan import Plan

_GAP = "0.45"  # white would pass for the mean


def neighborhoods(plan: Plan, asked: layout.Figure) -> Figure:
    """The first three models, and the order at which each offset enters."""
    largest = max(pairing.task.options.get("max_dim") or 18 for pairing in asked.pairings)
    models, plain = nested(2, True, min(max(largest, 3), 40)), nested(2, False, 6)
    entering = np.searchsorted(models.dimensions, np.arange(len(models.basis)), "right")
    figure = style.new_figure(WIDTH + 0.6, 4.2)
    figure.set_layout_engine(None)
    figure.subplots_adjust(left=0.03, right=0.99, bottom=0.1, top=0.93, wspace=0.3, hspace=0.3)
    layout_grid = figure.add_gridspec(3, 2, width_ratios=[1, 2])
    for order in (1, 2, 3):
        axes: Any = figure.add_subplot(layout_grid[order - 1, 0])
        axes.scatter(*stencils.offsets((7, 7)).reshape(-1, 2).T, s=6, color="0.8")
        axes.scatter(*models.offsets[1 : models.counts[order]].T, s=34, color=style.BLUE)
        axes.scatter(0, 0, s=34, color="black", marker="s")
        title = f"Order {order}: dimension {plain.dimensions[order]} (isotropic {order})"
        axes.set_title(title, y=1, size=8.5)
        axes.set_aspect("equal")
        axes.axis("off")
    axes = figure.add_subplot(layout_grid[:, 1])
    orders, reach = models.stencils(entering.astype(float)), models.reaches[-1]
    extent = (-reach - 0.5, reach + 0.5) * 2
    axes.imshow(
        np.where(orders > 0, orders, np.nan),
        cmap="Blues_r",
        extent=extent,
        vmin=-3,
        vmax=len(models) + 3,
    )
    for offset in models.offsets[1:]:
        order = int(orders[tuple(offset + reach)])
        colour = "white" if order < len(models) / 2 else "black"
        axes.text(*offset, str(order), ha="center", va="center", color=colour, size=8)
    axes.scatter(0, 0, s=60, color="black", marker="s")
    axes.set(
        title="The order at which each offset enters", xlabel="column offset", ylabel="row offset"
    )
    return figure


def fields(plan: Plan, asked: layout.Figure) -> Figure:
    """Replicate 0 of each scenario, in standard deviations; of a volume, its middle slice."""
    pairings = asked.one_pairing_a_scenario
    columns = 4 if len(pairings) > 6 else 3
    side = (WIDTH - 1.2) / columns
    titles = [pairing.scenario.name for pairing in pairings[:MOST_PANELS]]
    figure, panels = grid(titles, columns, size=(side, side), gaps=(0.3, 0.2), left=0.35)
    say_if_cut(figure, MOST_PANELS, len(pairings), "scenarios")
    colours = matplotlib.colormaps["RdBu_r"].with_extremes(bad=_GAP)
    scale = {"cmap": colours, "vmin": -3, "vmax": 3}
    image, has_gaps = None, False
    for axes, pairing in zip(panels, pairings, strict=False):
        x, sites = _standardised(pairing)
        if sites is not None and sites.shape[1] == 1:
            axes.plot(sites, x, ".", markersize=2)
        elif sites is not None:
            has_gaps |= bool(np.isnan(x).any())
            image = _draw_sites(axes, sites, x, scale)
        elif x.ndim == 1:
            axes.plot(x, linewidth=0.6)
        else:
            plane = x if x.ndim == 2 else x[len(x) // 2]
            has_gaps |= bool(np.isnan(plane).any())
            aspect = "equal" if max(plane.shape) <= 8 * min(plane.shape) else "auto"
            image = axes.imshow(plane, aspect=aspect, interpolation="nearest", **scale)
            axes.set(xticks=[], yticks=[])
            axes.spines[:].set_visible(False)
    if image:
        style.make_room(figure, below=0.3)
        inch = 1 / figure.get_figheight()
        bar = figure.add_axes((0.25, 0.45 * inch, 0.5, 0.1 * inch))
        label = "standard deviations" + ("; gaps are grey" if has_gaps else "")
        figure.colorbar(image, cax=bar, orientation="horizontal", label=label, extend="both")
    return figure


def _draw_sites(axes: Any, sites: Array, x: Array, scale: dict[str, Any]) -> Any:
    """Seen from above, if they have three axes."""
    seen = ~np.isnan(x)
    axes.scatter(*sites[~seen, :2].T, s=1, color=_GAP, linewidths=0)
    size = np.clip(2000 / seen.sum(), 3, 22)
    dots = axes.scatter(*sites[seen, :2].T, size, x[seen], edgecolors="0.3", lw=0.2, **scale)
    axes.set(xticks=[], yticks=[], box_aspect=1, aspect="equal", adjustable="datalim")
    axes.spines[:].set(visible=True, color="0.8")
    return dots


def _standardised(pairing: Pairing) -> tuple[Array, Array | None]:
    """By the true moments if they are known, else by the observed ones; with any sites."""
    design = pairing.task.design
    batch = design.batch(range(1))
    x, sites = batch.x[0, 0], None if batch.sites is None else batch.sites[0]
    if design.source.zero_mean and design.source.variance:
        return x / design.source.variance**0.5, sites
    return (x - np.nanmean(x)) / (np.nanstd(x) or 1), sites
