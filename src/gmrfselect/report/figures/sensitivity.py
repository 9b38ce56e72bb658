"""How far each variant of a method moves its risks."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from gmrfselect.plots import style
from gmrfselect.report.results import Results, read_results
from gmrfselect.study import layout
from gmrfselect.study.cells import Cell
from gmrfselect.study.plan import Plan


def variants(plan: Plan, asked: layout.Figure) -> Figure:
    """A panel for each baseline. Its variants are the methods with its estimator, on its fields."""
    results = read_results(plan)
    tables = [_table(plan, results, asked.cells, baseline) for baseline in asked.entry.baselines]
    heights = [len(rows) + 4 for rows, _, _ in tables]
    width = 2.6 + 0.5 * max(max(len(columns) for _, columns, _ in tables), 6)
    figure = style.new_figure(width, 0.6 + 0.27 * sum(heights))
    panels = figure.subplots(len(tables), 1, height_ratios=heights, squeeze=False)[:, 0]
    for axes, (rows, columns, risks) in zip(panels, tables, strict=True):
        image = _draw(axes, rows, columns, risks)
    bar = figure.colorbar(
        image, ax=list(panels), shrink=0.4, extend="both", label="risk over the first row's"
    )
    bar.set_ticks([-2, -1, 0, 1, 2], labels=["1/4", "1/2", "1", "2", "4"])
    return figure


def _problem(cell: Cell) -> tuple[Any, ...]:
    design = cell.task.design
    return (
        cell.task.estimator,
        cell.task.options.get("family"),
        design.field,
        design.shape,
        design.n,
    )


def _variant(cell: Cell) -> str:
    """The method's name, without the family that tells the columns apart."""
    family = cell.method.swept.get("family")
    return cell.method.name.replace(family, "").strip("-") if family else cell.method.name


def _table(
    plan: Plan, results: Results, cells: list[Cell], baseline: str
) -> tuple[list[str], list[str], Any]:
    columns = [cell for cell in cells if cell.method.template == baseline]
    problems = list(map(_problem, columns))
    rows = {_variant(columns[0]): np.full(len(columns), np.nan)}
    for cell in (cell for cell in cells if _problem(cell) in problems):
        row = rows.setdefault(_variant(cell), np.full(len(columns), np.nan))
        row[problems.index(_problem(cell))] = results.rows[_risk(cell)].estimate
    published = {value.key: value.value for value in plan.study.published}
    if any(_risk(cell) in published for cell in columns):
        rows["published"] = np.array([published.get(_risk(cell), np.nan) for cell in columns])
    labels = [
        cell.scenario.name
        + (f" as {family}" if family not in (None, cell.task.design.field["model"]) else "")
        for cell in columns
        for family in [cell.task.options.get("family")]
    ]
    return list(rows), labels, np.array(list(rows.values()))


def _risk(cell: Cell) -> layout.Key:
    return cell.scenario.name, cell.method.name, "risk"


def _draw(axes: Any, rows: list[str], columns: list[str], risks: Any) -> Any:
    # Risks that both print as 0.00 count as equal.
    moved = np.log2(np.maximum(risks, 5e-5) / np.maximum(risks[0], 5e-5))
    image = axes.imshow(moved, cmap="RdBu_r", vmin=-2.4, vmax=2.4, aspect="auto")
    for (row, column), risk in np.ndenumerate(100 * risks):
        if np.isfinite(risk):
            colour = "white" if abs(moved[row, column]) > 1.5 else "black"
            text = f"{risk:z.2f}" if risk < 10 else f"{risk:.1f}" if risk < 100 else f"{risk:.0f}"
            axes.text(column, row, text, ha="center", va="center", size=7.5, color=colour)
    axes.set_yticks(range(len(rows)), map(style.literal, rows))
    axes.set_xticks(
        range(len(columns)), map(style.literal, columns), rotation=35, ha="right", size=7.5
    )
    axes.set_title(f"Risk x 100 of {style.literal(rows[0])} and its variants")
    axes.spines[:].set_visible(False)
    return image
