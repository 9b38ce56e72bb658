"""Each method in each scenario: its metrics, and its estimates of a parameter."""

from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure

from gmrfselect.arrays import Array
from gmrfselect.plots import style
from gmrfselect.plots.scales import fit_axis
from gmrfselect.report.figures import panels
from gmrfselect.report.results import read_estimates, read_results
from gmrfselect.study.metrics.metric import Metric
from gmrfselect.study.metrics.parameters import Estimates
from gmrfselect.study.spec import layout
from gmrfselect.study.spec.pairings import Pairing, study_metrics
from gmrfselect.study.workflow.plan import Plan

_MOST_SCENARIOS = 120
_LONGEST_LINE = 30  # of a scenario's name
_MOST_INTERVALS = 200  # in a panel, which has about as many rows of pixels


class _Mark(NamedTuple):
    scenario: str
    method: str
    numbers: list[float]  # a value, then the ends of its intervals from the widest on


def by_scenario(plan: Plan, asked: layout.Figure) -> Figure:
    """A panel for each metric."""
    results, metrics = read_results(plan), study_metrics(plan.study.pairings)
    groups: dict[tuple[str, str], list[_Mark]] = {}
    scales = {name: layout.scale_of(plan.study.tables, asked.keys(name)) for name in asked.metrics}
    for name, scale in scales.items():
        for pairing in _first_scenarios(asked):
            if row := results.rows.get((pairing.scenario.name, pairing.method.name, name)):
                numbers = [scale * each for each in (row.estimate, row.ci_low, row.ci_high)]
                mark = _Mark(row.scenario, row.method, numbers)
                groups.setdefault((name, _units(pairing, metrics[name])), []).append(mark)
    if not groups:
        return panels.nothing_to_draw(" or ".join(asked.metrics))
    figure, grid = _marked(asked, list(groups.values()))
    for axes, ((name, _), marks) in zip(grid, groups.items(), strict=True):
        values, *ends = np.array([mark.numbers for mark in marks]).T.tolist()
        log = asked.entry.log != "none"
        panels.metric_axis(axes, "x", metrics[name], values, [*ends[0], *ends[1]], log=log)
        axes.set_xlabel(
            f"{panels.scaled(metrics[name].label, scales[name])}, with its 95% interval"
        )
    style.legend_below(figure, grid)
    return figure


def _units(pairing: Pairing, metric: Metric) -> str:
    """Metres and degrees cannot share an axis, so each of a user's data sets gets its own."""
    data = pairing.task.design.data
    if not data or metric.average == "share" or metric.timed:
        return ""
    return str(data.get("generator") or data)


def about_the_truth(plan: Plan, asked: layout.Figure) -> Figure:
    """A panel for each parameter, with quantiles of the estimates' errors."""
    groups: dict[str, list[_Mark]] = {}
    for pairing, name, found in _estimates(plan, asked, _first_scenarios(asked)):
        errors = (found.estimate - found.truth).filled(np.nan)
        if len(errors := errors[np.isfinite(errors)]):
            numbers = np.quantile(errors, [0.5, 0.025, 0.975, 0.25, 0.75]).tolist()
            mark = _Mark(pairing.scenario.name, pairing.method.name, numbers)
            groups.setdefault(name, []).append(mark)
    if not groups:
        return panels.nothing_to_draw("an estimate of a known parameter")
    figure, grid = _marked(asked, list(groups.values()))
    for axes, (name, marks) in zip(grid, groups.items(), strict=True):
        axes.axvline(0, color="0.2", linestyle=":", label="truth")
        fit_axis(axes, "x", [0, *(each for mark in marks for each in mark.numbers)], log=False)
        axes.set_xlabel(style.literal(f"Estimated less true {name}: median, middle 50% and 95%"))
    style.legend_below(figure, grid)
    return figure


def _estimates(
    plan: Plan, asked: layout.Figure, pairings: list[Pairing]
) -> Iterator[tuple[Pairing, str, Estimates]]:
    """Of the parameters in the figure's metrics, or else in the study's, or else of all."""
    metrics = study_metrics(plan.study.pairings)
    wanted = {metrics[name].parameter for name in asked.entry.metrics or metrics} - {""}
    for pairing in pairings:
        for name, found in read_estimates(plan, pairing).items():
            if name in wanted or not wanted:
                yield pairing, name, found


def _first_scenarios(asked: layout.Figure) -> list[Pairing]:
    first = {pairing.scenario.name for pairing in asked.one_pairing_a_scenario[:_MOST_SCENARIOS]}
    return [pairing for pairing in asked.pairings if pairing.scenario.name in first]


def _marked(asked: layout.Figure, groups: list[list[_Mark]]) -> tuple[Figure, list[Any]]:
    """A panel for each group, with a line for each scenario, on which its methods lie apart."""
    # In the study's order, so that a method looks the same in every figure.
    looks = panels.looks(pairing.method.name for pairing in asked.pairings)
    counts = [Counter(mark.scenario for mark in marks) for marks in groups]
    figure, grid = panels.lined(list(map(_lines, counts)))
    for axes, marks, count in zip(grid, groups, counts, strict=True):
        places = [(np.arange(peers) + 0.5) / peers - 0.5 for peers in count.values()]
        y = np.concatenate([line + 0.8 * place for line, place in enumerate(places)])
        numbers = np.array([mark.numbers for mark in marks])
        for method, look in looks.items():
            own = np.array([mark.method == method for mark in marks])
            if own.any():
                x, low, high, *middle = numbers[own].T
                panels.points(axes, x, low, high, y[own], look | {"label": style.literal(method)})
                if middle:
                    axes.hlines(y[own], *middle, color=look["color"], linewidth=4, alpha=0.45)
    panels.say_if_cut(figure, _MOST_SCENARIOS, len(asked.one_pairing_a_scenario), "scenarios")
    return figure, grid


def _lines(methods: Counter[str]) -> panels.Lines:
    """From the number of methods in each scenario."""
    labels = [style.folded(scenario, _LONGEST_LINE) for scenario in methods]
    for_text = 0.05 + 0.13 * max(len(label.splitlines()) for label in labels)
    return panels.Lines(
        labels, max(for_text, 0.09 * min(max(methods.values()), 12), 0.6 / len(labels))
    )


def zipped(plan: Plan, asked: layout.Figure) -> Figure:
    """The zip plot of Morris, White and Crowther (2019), for each pairing and parameter."""
    shown, total = [], 0
    for pairing, name, found in _estimates(plan, asked, asked.pairings):
        ends = np.array([(end - found.truth).filled(np.nan) for end in (found.low, found.high)])
        ends = ends[:, ~np.isnan(ends).any(axis=0)]
        total += bool(ends.size)
        if ends.size and total <= panels.MOST_PANELS:
            shown.append((pairing, name, ends))
    if not shown:
        return panels.nothing_to_draw("an interval for a known parameter")
    methods = len({pairing.method.name for pairing, _, _ in shown})
    columns = 4 if methods % 3 and len(shown) > 3 else 3
    titles = [f"{pairing.scenario.name}\n{pairing.method.name}" for pairing, _, _ in shown]
    figure, grid = panels.grid(titles, columns, size=(5 / columns, 1.3), gaps=(0.3, 0.5))
    for k, (axes, (pairing, name, (low, high))) in enumerate(zip(grid, shown, strict=True)):
        covered = _draw_zip(axes, low, high)
        axes.axhline(100 * pairing.level, color="0.2", linestyle=":", label="nominal coverage")
        axes.set_xlabel(style.folded(f"{name}: {covered:.1%} cover", 96 // columns), size=8)
        axes.set_ylim(0, 100)
        axes.set_yticks([] if k % columns else [0, 50, 100])
        axes.set_ylabel("" if k % columns else "centile")
    style.legend_below(figure, grid)
    panels.say_if_cut(figure, panels.MOST_PANELS, total, "panels")
    return figure


def _draw_zip(axes: Any, low: Array, high: Array) -> float:
    """From the intervals less the truth. Returns the share that hold it."""
    covers = (low <= 0) & (high >= 0)
    with np.errstate(divide="ignore", invalid="ignore"):
        distance = np.nan_to_num(np.abs(low + high) / (high - low))  # in half-widths
    count = min(len(low), _MOST_INTERVALS)
    centiles = (np.arange(count) + 0.5) * 100 / count
    drawn = np.lexsort((distance, ~covers))[(centiles * len(low) / 100).astype(int)]
    sizes = np.abs([low, high])
    sizes = sizes[np.isfinite(sizes)]
    reach = (1.2 * np.quantile(sizes, 0.99) if sizes.size else 0) or 1
    low, high = np.clip([low[drawn], high[drawn]], -reach, reach)
    for label, colour, own in (
        ("holds the truth", style.BLUE, covers[drawn]),
        ("misses it", style.RED, ~covers[drawn]),
    ):
        width = min(100 / count, 2)
        axes.hlines(centiles[own], low[own], high[own], colour, linewidth=width, capstyle="round")
        axes.plot([], [], color=colour, label=label)
    axes.axvline(0, color="black", linewidth=0.7)
    axes.set_xlim(-reach, reach)
    tick = float(f"{0.7 * reach:.1g}")
    axes.set_xticks([-tick, 0, tick], [f"{-tick:g}", "0", f"{tick:g}"])
    return float(covers.mean())
