"""Metrics along a sweep."""

from itertools import cycle

import numpy as np
from matplotlib.figure import Figure

from gmrfselect.plots import style
from gmrfselect.report.curves import curves
from gmrfselect.report.results import read_results
from gmrfselect.study import layout
from gmrfselect.study.plan import Plan
from gmrfselect.study.summary import Z


def along_a_sweep(plan: Plan, asked: layout.Figure) -> Figure:
    entry, found = asked.entry, list(curves(asked, read_results(plan)))
    scenarios = list(dict.fromkeys(curve.scenario for curve in found))[: layout.MAX_PANELS]
    series = dict.fromkeys((curve.method, curve.metric) for curve in found)
    colours = dict(zip(series, cycle(style.COLOURS), strict=False))
    figure, panels = style.panels(max(len(scenarios), 1), 2 if len(scenarios) == 4 else 3, 3.3, 2.8)
    for axes, scenario in zip(panels, scenarios, strict=False):
        for curve in (curve for curve in found if curve.scenario == scenario):
            label = curve.method + f": {curve.metric.replace('_', ' ')}" * (len(entry.metrics) > 1)
            if entry.slopes:
                label += ", slope {:.2f} ± {:.2f}".format(*curve.slope())
            exact = not curve.mcse.any()
            axes.errorbar(
                curve.x,
                np.where(np.isfinite(curve.estimate), curve.estimate, np.nan),
                Z * np.nan_to_num(curve.mcse),
                fmt="--" if exact else "o-",
                markersize=3,
                color=colours[curve.method, curve.metric],
                label=style.literal(label),
            )
        for name in entry.log.replace("none", ""):
            axes.set(**{f"{name}scale": "log"})
        axes.set(
            title=style.folded(scenario, 40),
            xlabel="observed cells, $n p^2$"
            if entry.x == "observations"
            else style.literal(entry.x),
            ylabel=style.literal(entry.metrics[0].replace("_", " ")),
        )
        if entry.slopes:
            axes.legend(fontsize=7, loc="lower left")
            low, high = axes.get_ylim()
            axes.set_ylim(low / 4 if "y" in entry.log else low, high)
    if not entry.slopes:
        style.legend_below(figure, panels, 3)
    return figure
