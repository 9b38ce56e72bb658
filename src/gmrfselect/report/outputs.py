"""Writing the CSV files and the tables of a study from its stored replicates."""

from gmrfselect.io.atomic import write_text
from gmrfselect.report.curves import curves
from gmrfselect.report.formats import WRITERS
from gmrfselect.report.results import Results, write_csv, write_results
from gmrfselect.report.tables import text_table
from gmrfselect.study.workflow.plan import Plan

_SLOPES = ("figure", "scenario", "method", "metric", "slope", "ci_low", "ci_high")


def write_tables(plan: Plan) -> Results:
    """Every output but the figures and the page."""
    study = plan.study
    results = write_results(plan)
    for table in study.tables:
        text = text_table(table, results, study.published)
        for ending, writer in WRITERS.items():
            write_text(plan.store.results / f"{text.name}.{ending}", writer(text))
    if any(asked.entry.slopes for asked in study.figures):
        _write_slopes(plan, results)
    return results


def _write_slopes(plan: Plan, results: Results) -> None:
    lines = []
    for asked in plan.study.figures:
        for curve in curves(asked, results) if asked.entry.slopes else ():
            slope, half_width = curve.slope()
            names = asked.entry.name, curve.scenario, curve.method, curve.metric
            lines.append((*names, slope, slope - half_width, slope + half_width))
    write_csv(plan.store.results / "slopes.csv", _SLOPES, lines)
