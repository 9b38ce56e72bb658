"""A finished study in brief, for the terminal and the top of the page."""

import math
import re
from collections import Counter

from gmrfselect.report import verdicts
from gmrfselect.report.results import Results, read_results
from gmrfselect.report.tables import TextTable, estimate_text, text_table
from gmrfselect.study.spec import layout
from gmrfselect.study.spec.pairings import asked_metrics, study_metrics
from gmrfselect.study.spec.published import unmatched
from gmrfselect.study.spec.study import Study
from gmrfselect.study.summary.rows import Note
from gmrfselect.study.workflow.plan import Plan

_MOST_NAMED = 4


def text_tables(plan: Plan) -> list[TextTable]:
    """The tables that hold any value."""
    results = read_results(plan)
    tables = [text_table(table, results, plan.study.published) for table in plan.study.tables]
    return [table for table in tables if not table.is_empty]


def warnings(plan: Plan) -> list[str]:
    """Published values that match nothing, then failures, warnings and misleading numbers."""
    study, results = plan.study, read_results(plan)
    alike: dict[tuple[str, str], list[Note]] = {}
    for note in results.warnings:
        alike.setdefault((note.method, re.sub(r"\d+", "", note.note)), []).append(note)
    found = unmatched(study.published, study.pairings, results.rows)
    for notes in alike.values():
        if len(notes) <= _MOST_NAMED:
            found += map(warning_text, notes)
        else:  # or one sweep's warnings would crowd out all others
            worst = max(notes, key=lambda note: note.share or 0)
            found.append(f"{warning_text(worst)} notes.csv has {len(notes) - 1} more like it.")
    return found


def warning_text(note: Note) -> str:
    return f"{note.scenario} / {note.method}: {note.note}" if note.scenario else note.note


def headline(plan: Plan) -> str:
    """The last lines of a run: where what no table names has gone, and the findings."""
    study, results = plan.study, read_results(plan)
    added = [table for table in study.tables if table.left_out]
    lines = []
    if added:
        what = layout.first_few((name for table in added for name in table.left_out), _MOST_NAMED)
        files = (str(plan.store.results / f"{table.entry.name}.md") for table in added)
        lines.append(f"The study's tables leave out {what}: see {layout.first_few(files, 2)}")
    first, *by_kind = findings(study, results)
    lines += [first, *(f"  {line}" for line in by_kind)]
    if any(any(each.cause) and each.published.cause for each in comparisons(study, results)):
        lines.append(f"The causes: {plan.store.report}#causes")
    return "\n".join(lines)


def comparisons(study: Study, results: Results) -> list[verdicts.Comparison]:
    return verdicts.compared(study.published, results, study_metrics(study.pairings))


def findings(study: Study, results: Results) -> list[str]:
    """The verdicts, with a further line for each group; else which method has the lowest error."""
    compared = comparisons(study, results)
    if not compared:
        return [_best(study, results)]
    groups = verdicts.by_group(compared)
    opening = f"Of {len(compared)} published {'value' if len(compared) == 1 else 'values'}"
    if list(groups) == [""]:
        return [f"{opening}: {verdicts.tally(compared)}"]
    # No total: one kind of value that agrees would hide another that does not.
    lines = [f"{name} ({len(own)}): {verdicts.tally(own)}" for name, own in groups.items()]
    return [f"{opening}, by kind:", *lines]


def _best(study: Study, results: Results) -> str:
    metrics = study_metrics(study.pairings)
    asked = asked_metrics(study.pairings)
    # Every study has a risk, but one that asks about predictions or parameters is about those.
    subjects = [
        name for name in asked if metrics[name].needs_predictions or metrics[name].parameter
    ]
    for name in [*subjects, layout.RISK, *asked]:
        is_error = metrics[name].scaled and not metrics[name].signed
        if metrics[name].parameter:  # a small standard error or width is no merit by itself
            is_error = name.endswith("_rmse")
        if is_error and (lowest := _lowest(results, name)):
            total = len(lowest)
            counts = Counter(method for methods in lowest for method in methods).most_common()
            failed = any(row.failures for row in results.rows.values() if row.metric == name)
            caveat = " Failed fits are left out, which may flatter their method." if failed else ""
            if total == 1:
                return f"Lowest {name}: {' and '.join(lowest[0])}.{caveat}"
            listed = ", ".join(f"{method} in {count}" for method, count in counts)
            return f"Lowest {name}, in {total} scenarios: {listed}.{caveat}"
    return _span(results, [layout.RISK, *asked])


def _span(results: Results, metrics: list[str]) -> str:
    """Of the first metric, where there is nothing to compare."""
    rows = [row for row in results.rows.values() if not math.isnan(row.estimate)]
    if not rows:
        return "No method gave any metric."
    given = {row.metric for row in rows}
    name = next((name for name in metrics if name in given), rows[0].metric)
    low, *others = sorted((row for row in rows if row.metric == name), key=lambda r: r.estimate)
    if not others:
        return f"{name}: {estimate_text(low)}."
    return f"{name}: from {estimate_text(low)} to {estimate_text(others[-1])}."


def _lowest(results: Results, metric: str) -> list[list[str]]:
    """The methods with the least estimate, for each scenario that compares two or more."""
    estimates: dict[str, dict[str, float]] = {}
    for row in results.rows.values():
        if row.metric == metric and not math.isnan(row.estimate):
            estimates.setdefault(row.scenario, {})[row.method] = row.estimate
    return [
        [method for method, estimate in own.items() if estimate == min(own.values())]
        for own in estimates.values()
        if len(own) > 1
    ]
