"""The sizes, looks and axes of the panels of a study's figures."""

from collections.abc import Iterable
from itertools import cycle
from typing import Any

from matplotlib.figure import Figure

from gmrfselect.plots import style
from gmrfselect.plots.scales import fit_axis
from gmrfselect.study.metrics.catalog import Metric

WIDTH = 6.0  # inches: wider figures cannot be read on a phone
MOST_PANELS = 24


def looks(labels: Iterable[str]) -> dict[str, dict[str, Any]]:
    """A colour and a marker for each label. 8 colours and 7 markers make 56 pairs."""
    pairs = zip(cycle(style.COLOURS), cycle(style.MARKERS[:7]))
    return {
        label: {"color": colour, "marker": marker}
        for label, (colour, marker) in zip(dict.fromkeys(labels), pairs, strict=False)
    }


def say_if_cut(figure: Figure, shown: int, total: int, what: str) -> None:
    if shown < total:
        figure.suptitle(f"Only the first {shown} of {total} {what} are drawn.", size=9)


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
        label = f"ideal: {metric.nominal:g}"
        draw_line(metric.nominal, color="0.2", linestyle=":", zorder=1.8, label=label)
        values = [*values, metric.nominal]
    if metric.average == "share" or metric.nominal == 0:
        log = False
    if metric.signed and not keep_tiny:  # whether an interval holds zero must be seen
        values = [*values, *(end for end in ends if end <= 0)]
    fit_axis(axes, name, values, ends, log=log, keep_tiny=keep_tiny)
