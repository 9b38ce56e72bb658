"""The kinds of figure that a study can ask for."""

from gmrfselect.plots import style
from gmrfselect.report.figures import illustrations, risks, selection, sensitivity, sweeps
from gmrfselect.study.plan import Plan

DRAWERS = {
    "risks": risks.by_scenario,
    "published": risks.against_published,
    "neighborhoods": illustrations.neighborhoods,
    "fields": illustrations.fields,
    "dimension-jump": selection.dimension_jump,
    "risk-by-model": selection.risk_by_model,
    "curves": sweeps.along_a_sweep,
    "sensitivity": sensitivity.variants,
}


def write_figure(plan: Plan, name: str) -> None:
    asked = plan.study.figures[plan.figure_names.index(name)]
    with style.styled():
        figure = DRAWERS[asked.entry.kind](plan, asked)
        # Laying out is most of the cost of saving, so it is done once for all formats.
        figure.get_layout_engine().execute(figure)  # type: ignore[union-attr]
        figure.set_layout_engine(None)
    for file in plan.figure_files(name):
        style.save(figure, file)
