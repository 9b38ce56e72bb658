"""A map of the estimated neighbors of stations."""

from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke

from gmrfselect.arrays import Array
from gmrfselect.plots.style import BLUE, RED, literal, new_figure, styled

_CROWDED = 60  # sites


@styled()
def neighbor_map(
    points: Array, links: Array, *, names: list[str], site: int | None, geographic: bool
) -> Figure:
    """``links`` holds the partial correlations of neighbors, and 0 for other pairs."""
    points = np.pad(points, ((0, 0), (0, 1)))[:, :2]
    if geographic and np.ptp(points[:, 0] % 360) < np.ptp(points[:, 0]) - 1:
        points[:, 0] %= 360  # a network across the date line
    pairs = np.argwhere(np.triu(links, 1) != 0)
    if site is not None:
        pairs = pairs[(pairs == site).any(axis=1)]
    partial = links[tuple(pairs.T)]
    crowded = len(points) > _CROWDED
    figure = new_figure(11, 8.5) if crowded else new_figure(7, 5.5)
    axes: Any = figure.add_subplot()
    colours = [BLUE if value > 0 else RED for value in partial]
    axes.add_collection(
        LineCollection(list(points[pairs]), colors=colours, linewidths=_width(partial), alpha=0.6)
    )
    axes.scatter(*points.T, s=5 if crowded else 16, color="black", zorder=6)
    if site is not None:
        axes.scatter(*points[site], s=90, marker="^", color="gold", edgecolor="black", zorder=7)
    labels = ("longitude", "latitude") if geographic else ("x", "y")
    axes.set(xlabel=labels[0], ylabel=labels[1], title="Estimated neighbors")
    axes.set_aspect(1 / np.cos(np.radians(points[:, 1].mean())) if geographic else 1, "datalim")
    keys = [
        Line2D([], [], color=c, linewidth=_width(w))
        for c, w in ((BLUE, 0.4), (BLUE, 0.1), (RED, 0.1))
    ]
    figure.legend(
        keys, ["partial correlation 0.4", "0.1", "-0.1"], loc="outside lower center", ncols=3
    )
    first = [] if site is None else [site, *np.flatnonzero(links[site]).tolist()]
    _label(axes, points, names, first, size=5.5 if crowded else 7.5)
    return figure


def _width(partial: Any) -> Any:
    return 0.15 + 6 * np.abs(partial)


def _label(axes: Any, points: Array, names: list[str], first: list[int], size: float) -> None:
    """Put each name at a corner of its site where it hides no other, those of ``first`` first."""
    axes.margins(0.07)
    axes.figure.draw_without_rendering()
    places = axes.transData.transform(points) * 72 / axes.figure.dpi  # in points
    taken = np.empty((0, 4))  # left, bottom, right and top of each label
    for site in dict.fromkeys([*first, *range(len(points))]):
        extent = np.array([0.62 * size * len(names[site]), size])
        for corner in ((1, 1), (1, -1), (-1, 1), (-1, -1)):
            offset = np.where(np.array(corner) > 0, 2, -2 - extent)
            low, high = places[site] + offset, places[site] + offset + extent
            if not ((low < taken[:, 2:]) & (high > taken[:, :2])).all(axis=1).any():
                taken = np.vstack([taken, [*low, *high]])
                axes.annotate(
                    literal(names[site]),
                    points[site],
                    xytext=offset + np.array([0, 0.2 * size]),
                    textcoords="offset points",
                    size=size,
                    path_effects=[withStroke(linewidth=2, foreground="white")],
                    zorder=5,
                )
                break
    if len(taken) < len(points):
        axes.set_title(f"{axes.get_title()} ({len(taken)} of {len(points)} labels fit)")
