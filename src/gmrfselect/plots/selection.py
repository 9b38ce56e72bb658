"""The dimension jump of the slope heuristic."""

from typing import Any

import numpy as np

from gmrfselect.arrays import Array
from gmrfselect.estimators import slope
from gmrfselect.plots.style import BLUE, GREY, RED, plain_log_ticks


def draw_dimension_jump(
    axes: Any, criteria: Array, dimensions: Array, nodes: Array, used: float, ties: str = "first"
) -> None:
    """The selected dimension against the penalty's constant N, for one data set."""
    path = slope.slope_path(criteria[None], dimensions / nodes)
    constants, selected = path.constants[0], dimensions[path.orders[0]]
    jump = slope.largest_jump(path, dimensions, ties)[0]
    marks = np.array([mark for mark in (*constants, used) if mark > 0] or [1.0])
    edges = np.concatenate(
        [[max(marks.min(), marks.max() * 1e-9, jump / 100) / 3], constants[1:], [marks.max() * 3]]
    )
    axes.stairs(selected, np.maximum(edges, edges[0]), baseline=None, color=BLUE, linewidth=1.4)
    if jump > 0:
        axes.axvline(jump, color=GREY, linestyle=":", label="largest jump")
    if used > 0:
        axes.axvline(used, color=RED, linestyle="--", label="penalty used")
    axes.set(xscale="log", xlabel="penalty constant N", ylabel="selected dimension")
    axes.set_ylim(-0.5, dimensions[-1] + 1)
    axes.yaxis.get_major_locator().set_params(integer=True)
    plain_log_ticks(axes.xaxis, 4)
