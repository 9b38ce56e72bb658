"""The kinds of figure that a study can ask for."""

from matplotlib.figure import Figure

from gmrfselect.plots import style
from gmrfselect.report.figures import (
    estimates,
    illustrations,
    published,
    selection,
    sensitivity,
    sweeps,
)
from gmrfselect.study.workflow.plan import Plan

DRAWERS = {
    "risks": estimates.by_scenario,
    "published": published.against_published,
    "estimates": estimates.about_the_truth,
    "zip": estimates.zipped,
    "neighborhoods": illustrations.neighborhoods,
    "fields": illustrations.fields,
    "dimension-jump": selection.dimension_jump,
    "risk-by-model": selection.risk_by_model,
    "curves": sweeps.along_a_sweep,
    "sensitivity": sensitivity.variants,
}


def draw_figure(plan: Plan, name: str) -> Figure:
    asked = plan.study.figures[plan.figure_names.index(name)]
    with style.styled():
        figure = DRAWERS[asked.entry.kind](plan, asked)
        # Laying out costs as much as saving, so it is done once for all formats.
        if engine := figure.get_layout_engine():
            engine.execute(figure)
            figure.set_layout_engine(None)
    return figure


def write_figure(plan: Plan, name: str) -> None:
    figure = draw_figure(plan, name)
    for file in plan.store.figure_files(name):
        style.save(figure, file)
