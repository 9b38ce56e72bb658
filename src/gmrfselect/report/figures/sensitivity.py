"""How far each variant of a method moves a metric."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure

from gmrfselect.arrays import Array
from gmrfselect.plots import style
from gmrfselect.report.figures.panels import scaled
from gmrfselect.report.results import Results, read_results
from gmrfselect.study.spec import layout
from gmrfselect.study.spec.pairings import Pairing, study_metrics
from gmrfselect.study.workflow.plan import Plan


class _Panel(NamedTuple):
    label: str  # of the metric
    rows: list[str]  # the baseline comes first
    columns: list[str]
    values: Array


def variants(plan: Plan, asked: layout.Figure) -> Figure:
    """A panel for each baseline. Its variants are the methods with its estimator, on its fields."""
    results = read_results(plan)
    tables = [
        _panel(plan, results, asked.pairings, baseline, metric)
        for metric in asked.metrics
        for baseline in asked.entry.baselines
    ]
    heights = [len(table.rows) + 4 for table in tables]
    width = 2.6 + 0.42 * max(6, *(len(table.columns) for table in tables))
    figure = style.new_figure(width, 1 + 0.27 * sum(heights))
    panels = figure.subplots(len(tables), 1, height_ratios=heights, squeeze=False)[:, 0]
    images = [_draw(axes, table) for axes, table in zip(panels, tables, strict=True)]
    bar = figure.colorbar(images[0], ax=list(panels), location="bottom", shrink=0.6, extend="both")
    bar.set_label("over the first row's value; no colour where their signs differ")
    bar.set_ticks([-2, -1, 0, 1, 2], labels=["1/4", "1/2", "1", "2", "4"])
    return figure


def _problem(pairing: Pairing) -> tuple[Any, ...]:
    """What a variant shares with its baseline: all but the options and how the loss is measured."""
    drawn = replace(pairing.task.design, loss_square=0)
    return pairing.task.estimator, pairing.task.options.get("family"), drawn


def _variant(pairing: Pairing) -> str:
    """The method's name, without the family that tells the columns apart."""
    family = pairing.method.swept.get("family")
    return pairing.method.name.replace(family, "").strip("-") if family else pairing.method.name


def _column_label(pairing: Pairing) -> str:
    family = pairing.task.options.get("family")
    if family in (None, pairing.task.design.field.get("model")):
        return pairing.scenario.name
    return f"{pairing.scenario.name} as {family}"


def _panel(
    plan: Plan, results: Results, pairings: list[Pairing], baseline: str, metric: str
) -> _Panel:
    def key(pairing: Pairing) -> layout.Key:
        return pairing.scenario.name, pairing.method.name, metric

    # One column for each problem; a baseline that is swept has several pairings for it.
    columns: list[Pairing] = []
    problems: list[tuple[Any, ...]] = []
    for pairing in pairings:
        if pairing.method.template == baseline and _problem(pairing) not in problems:
            columns.append(pairing)
            problems.append(_problem(pairing))
    rows = {_variant(columns[0]): np.full(len(columns), np.nan)}
    for pairing in pairings:
        if _problem(pairing) in problems and key(pairing) in results.rows:
            row = rows.setdefault(_variant(pairing), np.full(len(columns), np.nan))
            column = problems.index(_problem(pairing))
            if np.isnan(row[column]):
                row[column] = results.rows[key(pairing)].estimate
    published = {value.key: value.value for value in plan.study.published}
    if any(key(pairing) in published for pairing in columns):
        rows["published"] = np.array([published.get(key(pairing), np.nan) for pairing in columns])
    scale = layout.scale_of(plan.study.tables, set(map(key, pairings)))
    return _Panel(
        label=scaled(study_metrics(plan.study.pairings)[metric].label, scale),
        rows=list(rows),
        columns=list(map(_column_label, columns)),
        values=scale * np.array(list(rows.values())),
    )


def _doublings(values: Array) -> Array:
    """log2 of each value over the first row's. Negligible values count as equal."""
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    negligible = 1e-3 * np.median(sizes) if len(sizes) else 1.0
    signs = np.where(np.abs(values) < negligible, 0, np.sign(values))
    logs = np.log2(np.clip(np.abs(values), negligible, 1e300))
    return np.where(signs * signs[0] < 0, np.nan, logs - logs[0])


def _draw(axes: Any, panel: _Panel) -> Any:
    moved = _doublings(panel.values)
    image = axes.imshow(moved, cmap="RdBu_r", vmin=-2.4, vmax=2.4, aspect="auto")
    for (row, column), value in np.ndenumerate(panel.values):
        if not np.isnan(value):
            colour = "white" if abs(moved[row, column]) > 1.5 else "black"
            axes.text(column, row, _short(value), ha="center", va="center", size=7.5, color=colour)
    axes.set_yticks(range(len(panel.rows)), map(style.literal, panel.rows))
    labels = map(style.literal, panel.columns)
    axes.set_xticks(range(len(panel.columns)), labels, rotation=35, ha="right", size=7.5)
    axes.set_title(f"{panel.label}: {style.literal(panel.rows[0])} and its variants")
    axes.spines[:].set_visible(False)
    return image


def _short(value: float) -> str:
    size = abs(value)
    if size >= 1e5 or 0 < size < 0.001:
        return f"{value:.0e}"
    decimals = 0 if size >= 100 else 1 if size >= 10 else 2 if size >= 0.1 else 3
    return f"{value:.{decimals}f}"
