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
    # If each panel has one method, its name goes in the title and the colours mean metrics.
    single = len({curve[:2] for curve in found}) == len({curve.scenario for curve in found})
    labels = {}
    for curve in found:
        parts = [curve.method] * (not single) + [curve.metric] * (single or len(asked.metrics) > 1)
        labels[curve[:3]] = ": ".join(parts).replace("_", " ")
    colours = dict(zip(dict.fromkeys(labels.values()), cycle(style.COLOURS), strict=False))
    figure, panels = style.panels(max(len(scenarios), 1), 2 if len(scenarios) == 4 else 3, 3.7, 2.9)
    for axes, scenario in zip(panels, scenarios, strict=False):
        for curve in (curve for curve in found if curve.scenario == scenario):
            label = labels[curve[:3]]
            title = f"{scenario}, {curve.method}" if single else scenario
            if entry.slopes:
                label += ", slope {:.2f} ± {:.2f}".format(*curve.slope())
            exact = not curve.mcse.any()
            axes.errorbar(
                curve.x,
                np.where(np.isfinite(curve.estimate), curve.estimate, np.nan),
                Z * np.nan_to_num(curve.mcse),
                fmt="--" if exact else "o-",
                markersize=3,
                color=colours[labels[curve[:3]]],
                label=style.literal(label),
            )
        for name in entry.log.replace("none", ""):
            axes.set(**{f"{name}scale": "log"})
            style.plain_log_ticks(getattr(axes, f"{name}axis"))
        axes.set(
            title=style.folded(title, 44),
            xlabel="observed cells, $n p^2$"
            if entry.x == "observations"
            else style.literal(entry.x.replace("_", " ")),
            ylabel=style.literal(asked.metrics[0].replace("_", " ")),
        )
        if entry.slopes:
            axes.legend(fontsize=7, loc="lower left")
            low, high = axes.get_ylim()
            axes.set_ylim(low / 5 if "y" in entry.log else low, high)
    if not entry.slopes:
        style.legend_below(figure, panels)
    return figure
