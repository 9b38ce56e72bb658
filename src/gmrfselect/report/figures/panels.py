"""The sizes, looks and axes of the panels of a study's figures."""

import math
from collections.abc import Iterable, Sequence
from itertools import cycle
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure
from matplotlib.transforms import blended_transform_factory

from gmrfselect.arrays import Array
from gmrfselect.plots import style
from gmrfselect.plots.scales import fit_axis
from gmrfselect.study.metrics.metric import Metric

WIDTH = 6.0  # inches: wider figures cannot be read on a phone
MOST_PANELS = 24
_RIGHT, _BOTTOM = 0.25, 0.55  # margins, in inches
Inches = tuple[float, float]  # across and down


class Lines(NamedTuple):
    """The labels down the side of a row of panels."""

    labels: list[str]
    height: float  # of each line, in inches
    headings: Sequence[int] = ()  # the lines that head the next ones


def grid(
    titles: list[str], columns: int, size: Inches, gaps: Inches, left: float = 0.85
) -> tuple[Figure, list[Any]]:
    """Panels in fixed places: a layout engine would cost as much as drawing them.

    ``gaps`` are those beside and below a panel, for its labels.
    """
    columns = min(columns, len(titles))
    width, height = max(size[0], 2.5 if columns == 2 else 3.6 / columns), size[1]
    room = int(16 * (width + gaps[0] / 2))  # in characters
    titles = ["\n".join(style.folded(line, room) for line in each.splitlines()) for each in titles]
    above = 0.1 + 0.14 * max(len(title.splitlines()) for title in titles)
    heights = [height] * math.ceil(len(titles) / columns)
    figure, cells = _spaced([width] * columns, heights, (gaps[0], gaps[1] + above), left, above)
    panels = [figure.add_subplot(cells[k]) for k in range(len(titles))]
    for axes, title in zip(panels, titles, strict=True):
        # Left to itself, matplotlib measures every tick to place these.
        axes.set_title(title, y=1, size=8)
        axes.xaxis.set_label_coords(0.5, -0.27 / height)
        axes.yaxis.set_label_coords(-0.58 / width, 0.5)
    return figure, panels


def _spaced(
    widths: list[float], heights: list[float], gaps: Inches, left: float, above: float
) -> tuple[Figure, Any]:
    beside, below = gaps
    width = left + sum(widths) + beside * (len(widths) - 1) + _RIGHT
    height = above + sum(heights) + below * (len(heights) - 1) + _BOTTOM
    figure = style.new_figure(width, height)
    figure.set_layout_engine(None)
    figure.subplots_adjust(
        left=left / width,
        right=1 - _RIGHT / width,
        bottom=_BOTTOM / height,
        top=1 - above / height,
        wspace=beside / widths[0],
        hspace=below * len(heights) / sum(heights),
    )
    return figure, figure.add_gridspec(len(heights), len(widths), height_ratios=heights)


def lined(rows: list[Lines], columns: int = 1) -> tuple[Figure, list[Any]]:
    """Rows of panels with a striped line for each label."""
    texts = [text for row in rows for k, text in enumerate(row.labels) if k not in row.headings]
    left = 0.25 + 0.068 * max(len(line) for text in texts for line in text.splitlines())
    widths = [4.2] if columns == 1 else [5 / columns] * columns
    heights = [len(row.labels) * row.height for row in rows]
    figure, cells = _spaced(widths, heights, (0.3, 0.8), left, above=0.3)
    panels = [figure.add_subplot(cells[k]) for k in range(len(rows) * columns)]
    for k, axes in enumerate(panels):
        labels, height, headings = rows[k // columns]
        stripes = np.arange(0, len(labels), 2)
        across = axes.get_yaxis_transform()
        axes.hlines(stripes, 0, 1, "0.96", linewidth=72 * height, transform=across, zorder=0)
        axes.set(yticks=[], ylim=(len(labels) - 0.5, -0.5), axisbelow=True)
        axes.grid(axis="x", color="0.9")
        if len(labels) * height > 5:
            axes.tick_params(axis="x", labeltop=True)
        # Plain text is much cheaper to draw than ticks.
        at_the_left = blended_transform_factory(figure.transFigure, axes.transData)
        for y, label in enumerate(labels if k % columns == 0 else ()):
            if y in headings:
                look: dict[str, Any] = {"weight": "bold", "bbox": {"color": "white", "pad": 1}}
                figure.text(0.01, y, label, transform=at_the_left, va="center", size=7.5, **look)
            else:
                axes.text(-0.02, y, label, transform=across, va="center", ha="right", size=8)
    return figure, panels


def points(axes: Any, x: Array, low: Array, high: Array, y: Array, look: dict[str, Any]) -> None:
    """Values with their intervals. One that is not finite is written at the edge."""
    axes.hlines(y, low, high, color=look["color"])
    axes.plot(np.where(np.isfinite(x), x, np.nan), y, linestyle="", **look)
    for k in np.flatnonzero(~np.isfinite(x)):
        at_the_edge(axes, x[k], y[k], x[k] < 0, look)


def at_the_edge(axes: Any, value: float, y: float, is_left: bool, look: dict[str, Any]) -> None:
    """Writes a value that the axis cannot show."""
    text = f"{value:.3g}".replace("inf", "∞").replace("nan", "undefined")
    x, side, text = (0.01, "left", f"← {text}") if is_left else (0.99, "right", f"{text} →")
    across = axes.get_yaxis_transform()
    axes.text(x, y, text, transform=across, ha=side, va="center", color=look["color"], size=7.5)
    axes.plot([], [], linestyle="", **look)  # for the legend


def scaled(label: str, scale: float) -> str:
    return style.literal(label if scale == 1 else f"{label} x {scale:g}")


def looks(labels: Iterable[str]) -> dict[str, dict[str, Any]]:
    """A colour and a marker for each label. 8 colours and 7 markers make 56 pairs."""
    pairs = zip(cycle(style.COLOURS), cycle(style.MARKERS[:7]))
    return {
        label: {"color": colour, "marker": marker}
        for label, (colour, marker) in zip(dict.fromkeys(labels), pairs, strict=False)
    }


def say_if_cut(figure: Figure, shown: int, total: int, what: str) -> None:
    if shown < total:
        style.make_room(figure, above=0.2)
        top = {} if figure.get_layout_engine() else {"y": 1 - 0.05 / figure.get_figheight()}
        figure.suptitle(f"Only the first {shown} of {total} {what} are drawn.", size=9, **top)


def nothing_to_draw(what: str) -> Figure:
    figure = style.new_figure(WIDTH, 0.8)
    axes = figure.add_subplot()
    axes.text(0.5, 0.5, style.folded(f"n/a: no method gave {what}.", 80), ha="center")
    axes.axis("off")
    return figure


def metric_axis(
    axes: Any,
    name: str,
    metric: Metric,
    values: list[float],
    ends: list[float],
    *,
    log: bool,
    keep_tiny: bool = False,
) -> None:
    """Scale the axis of a metric, and draw a line where it should lie, if it has such a value."""
    if metric.nominal is not None:
        draw_line = axes.axvline if name == "x" else axes.axhline
        label = f"{'nominal' if metric.average == 'share' else 'ideal'}: {metric.nominal:g}"
        draw_line(metric.nominal, color="0.2", linestyle=":", zorder=1.8, label=label)
        values = [*values, metric.nominal]
    if metric.average == "share" or metric.nominal == 0:
        log = False
    if metric.signed and not keep_tiny:  # whether an interval holds zero must be seen
        values = [*values, *(end for end in ends if end <= 0)]
    fit_axis(axes, name, values, ends, log=log, keep_tiny=keep_tiny)
