"""Writing the CSV files and the tables of a study from its stored replicates."""

from gmrfselect.io.atomic import write_text
from gmrfselect.report.curves import curves
from gmrfselect.report.formats import WRITERS, latex
from gmrfselect.report.overview import comparisons
from gmrfselect.report.results import Results, write_csv, write_results
from gmrfselect.report.tables import notes_beside, text_table
from gmrfselect.study.spec import layout
from gmrfselect.study.workflow.plan import Plan

_COMPARISON = (
    *("table", "scenario", "method", "metric", "published", "estimate", "verdict"),
    *("published_se", "mcse", "ci_low", "ci_high", "failures", "note", "cause", "evidence"),
    *("group", "replicates_needed"),
)
_SLOPES = ("figure", "scenario", "method", "metric", "slope", "ci_low", "ci_high")


def write_tables(plan: Plan) -> Results:
    """Every output but the figures and the page."""
    study, folder = plan.study, plan.store.results
    results = write_results(plan)
    second_files = layout.published_files(study.tables, {value.key for value in study.published})
    for table in study.tables:
        text = text_table(table, results, study.published)
        for ending, writer in WRITERS.items():
            write_text(folder / f"{text.name}.{ending}", writer(text))
        if text.name in second_files:
            write_text(folder / second_files[text.name], latex(text.with_published_rows()))
    if study.published:
        _write_comparison(plan, results)
    if any(asked.entry.slopes for asked in study.figures):
        _write_slopes(plan, results)
    return results


def _write_comparison(plan: Plan, results: Results) -> None:
    lines = []
    for each in comparisons(plan.study, results):
        value, row = each.published, each.ours
        notes = " ".join(note.note for note in notes_beside(results, value.key))
        line = [value.table, *value.key, value.value, row.estimate, each.verdict, each.their_error]
        line += [row.mcse, row.ci_low, row.ci_high, row.failures, notes, *each.cause]
        lines.append([*line, value.group, each.replicates_needed or ""])
    write_csv(plan.store.results / "comparison.csv", _COMPARISON, lines)


def _write_slopes(plan: Plan, results: Results) -> None:
    lines = []
    for asked in plan.study.figures:
        for curve in curves(asked, results) if asked.entry.slopes else ():
            slope, half_width = curve.slope()
            names = asked.entry.name, curve.scenario, curve.method, curve.metric
            lines.append((*names, slope, slope - half_width, slope + half_width))
    write_csv(plan.store.results / "slopes.csv", _SLOPES, lines)
