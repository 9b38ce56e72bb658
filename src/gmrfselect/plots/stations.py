"""A map of the estimated neighbors of stations."""

from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from gmrfselect.arrays import Array
from gmrfselect.errors import InputError
from gmrfselect.plots.style import BLUE, RED, literal, new_figure, styled

_MOST_LABELS = 60


@styled()
def neighbor_map(
    points: Array, precision: Array, names: Any, site: int | None, geographic: bool
) -> Figure:
    if site is not None and not 0 <= site < len(points):
        raise InputError(f"There is no site {site}. Give a position from 0 to {len(points) - 1}.")
    points = np.pad(points, ((0, 0), (0, 1)))[:, :2]
    scale = np.sqrt(np.diag(precision))
    pairs = np.argwhere(np.triu(precision, 1) != 0)
    if site is not None:
        pairs = pairs[(pairs == site).any(axis=1)]
    partial = -precision[tuple(pairs.T)] / scale[pairs].prod(axis=1)
    figure = new_figure(7, 5.5)
    axes: Any = figure.add_subplot()
    colours = [BLUE if value > 0 else RED for value in partial]
    axes.add_collection(
        LineCollection(
            list(points[pairs]), colors=colours, linewidths=0.15 + 6 * np.abs(partial), alpha=0.7
        )
    )
    axes.scatter(*points.T, s=16 if len(points) <= _MOST_LABELS else 3, color="black", zorder=3)
    if site is not None:
        axes.scatter(*points[site], s=90, marker="^", color="gold", edgecolor="black", zorder=4)
    if names is not None and len(points) <= _MOST_LABELS:
        for name, point in zip(names, points, strict=True):
            axes.annotate(literal(name), point, xytext=(4, 4), textcoords="offset points", size=7)
    labels = ("longitude", "latitude") if geographic else ("x", "y")
    axes.set(xlabel=labels[0], ylabel=labels[1], title="Estimated neighbors")
    axes.set_aspect(1 / np.cos(np.radians(points[:, 1].mean())) if geographic else 1, "datalim")
    keys = [
        Line2D([], [], color=c, linewidth=0.15 + 6 * w)
        for c, w in ((BLUE, 0.4), (BLUE, 0.1), (RED, 0.1))
    ]
    figure.legend(
        keys, ["partial correlation 0.4", "0.1", "-0.1"], loc="outside lower center", ncols=3
    )
    return figure
