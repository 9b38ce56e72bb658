"""One look for every figure, and saving one safely."""

import textwrap
from collections.abc import Iterator
from contextlib import contextmanager
from io import BytesIO
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from cycler import cycler
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator

from gmrfselect.errors import InputError
from gmrfselect.io.atomic import atomic_path

# Okabe and Ito's palette, which survives colour blindness.
COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999"]
BLUE, RED, GREEN, *_, GREY = COLOURS
MARKERS = "osD^vPX*"
_FORMATS = (".png", ".pdf", ".svg", ".jpg", ".jpeg")
_STYLE: dict[Any, Any] = {
    "font.size": 8.5,
    "axes.titlesize": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.prop_cycle": cycler(color=COLOURS),
    "legend.frameon": False,
    "lines.linewidth": 1.2,
    "lines.markersize": 4,
    "pdf.fonttype": 42,  # many journals refuse the default, Type 3
}


@contextmanager
def styled() -> Iterator[None]:
    with matplotlib.rc_context(_STYLE):
        yield


def new_figure(width: float, height: float) -> Figure:
    """A figure that belongs to no window, and that notebooks can show."""
    figure = _Shown(figsize=(width, height), dpi=150, layout="constrained")
    FigureCanvasAgg(figure)
    return figure


class _Shown(Figure):
    def _repr_png_(self) -> bytes:
        self.savefig(image := BytesIO(), format="png")
        return image.getvalue()


def panels(count: int, columns: int, width: float, height: float) -> tuple[Figure, list[Any]]:
    """A figure of ``count`` panels, each of the given size in inches."""
    columns = min(columns, count)
    rows = -(-count // columns)
    figure = new_figure(max(columns * width, 4.5), rows * height + 0.45)
    return figure, [figure.add_subplot(rows, columns, k + 1) for k in range(count)]


def literal(text: object) -> str:
    """Text that matplotlib will not read as mathematics."""
    return str(text).replace("$", r"\$")


def folded(text: object, width: int) -> str:
    return textwrap.fill(literal(text), width)


def plain_log_ticks(axis: Any, most: int = 7) -> None:
    """Label a log axis with plain numbers. Powers of ten and minor ticks are slow to draw."""
    low, high = axis.get_view_interval()
    if high < 6 * low:  # there may be no round multiple of a power of ten to label
        axis.set_major_locator(MaxNLocator(min(most, 5), steps=[1, 2, 5, 10]))
    else:
        multiples = (1, 2, 5) if high < (60 if most > 4 else 12) * low else (1,)
        axis.set_major_locator(LogLocator(subs=multiples, numticks=most))
    axis.set_major_formatter("{x:g}")
    axis.set_minor_locator(NullLocator())


def show_signed(axes: Any, values: np.ndarray, **options: Any) -> Any:
    """An image in a diverging palette, white at zero."""
    limit = np.nanmax(np.abs(values), initial=0) or 1
    return axes.imshow(values, cmap="RdBu_r", vmin=-limit, vmax=limit, **options)


def legend_below(figure: Figure, panels: list[Any]) -> None:
    """One legend for all panels, with each label once."""
    keys: dict[str, Any] = {}
    for axes in panels:
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True):
            keys.setdefault(label, handle)
    if keys:
        label_width = 0.6 + 0.066 * max(map(len, keys))  # in inches, with its handle
        columns = max(min(int(figure.get_figwidth() / label_width), len(keys)), 1)
        place: Any = "outside lower center" if figure.get_layout_engine() else "lower center"
        legend = figure.legend(keys.values(), keys, loc=place, ncols=columns)
        make_room(figure, below=legend.get_window_extent().height / figure.dpi + 0.15)


def make_room(figure: Figure, above: float = 0, below: float = 0) -> None:
    """Add these inches to a figure with fixed margins. A layout engine finds its own room."""
    if not figure.get_layout_engine():
        was, margins = figure.get_figheight(), figure.subplotpars
        height = was + above + below
        figure.set_figheight(height)
        figure.subplots_adjust(
            bottom=(margins.bottom * was + below) / height, top=(margins.top * was + below) / height
        )


def check_format(path: str | Path) -> None:
    if Path(path).suffix.lower() not in _FORMATS:
        raise InputError(f"Cannot draw to {path}. End its name with {', '.join(_FORMATS)}.")


def save(figure: Figure, path: str | Path) -> None:
    check_format(path)
    with styled(), atomic_path(path) as scratch:
        figure.savefig(scratch)
