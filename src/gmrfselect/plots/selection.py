"""The dimension jump of the slope heuristic."""

from typing import Any

import numpy as np

from gmrfselect.arrays import Array
from gmrfselect.estimators.neighborhood import slope
from gmrfselect.plots.style import BLUE, GREY, RED, plain_log_ticks


def draw_dimension_jump(
    axes: Any,
    criteria: Array,
    dimensions: Array,
    nodes: Array,
    used: float,
    ties: str | None = None,
) -> None:
    """The selected dimension against the penalty's constant N, for one data set.

    ``used`` is the N that was used, or 0 if none was. Where ``ties`` is not known, as for a saved
    fit, it is read from ``used``, which is twice the jump that was taken.
    """
    path = slope.slope_path(criteria[None], dimensions / nodes)
    jumps = {rule: slope.largest_jump(path, dimensions, rule)[0] for rule in ("first", "last")}
    if ties is None:
        ties = "last" if np.isclose(used, 2 * jumps["last"], atol=0) else "first"
    jump = jumps[ties]

    constants, selected = path.constants[0], dimensions[path.orders[0]]
    marks = np.array([mark for mark in (*constants, used) if mark > 0] or [1.0])
    # Steps far below the jump are of no interest, and would squeeze the rest.
    start = max(marks.min(), marks.max() * 1e-9, jumps["first"] / 100)
    left = min(mark for mark in (start, jump, used) if mark > 0) / 3
    edges = np.maximum([left, *constants[1:], marks.max() * 3], left)
    axes.stairs(selected, edges, baseline=None, color=BLUE, linewidth=1.4)
    if jump > 0:
        axes.axvline(jump, color=GREY, linestyle=":", label="largest jump")
    if used > 0:
        axes.axvline(used, color=RED, linestyle="--", label="penalty used")
    axes.set(xscale="log", xlabel="penalty constant N", ylabel="selected dimension")
    axes.set_ylim(-0.5, dimensions[-1] + 1)
    axes.yaxis.get_major_locator().set_params(integer=True)
    plain_log_ticks(axes.xaxis, 4)
