"""A finished study in brief, for the terminal and the top of the page."""

import math
from collections import Counter

from gmrfselect.report.results import Results, read_results
from gmrfselect.report.tables import TextTable, estimate_text, text_table
from gmrfselect.study.metrics.catalog import parameter_of
from gmrfselect.study.spec import layout
from gmrfselect.study.spec.pairings import asked_metrics, study_metrics
from gmrfselect.study.spec.published import Published
from gmrfselect.study.workflow.plan import Plan

# What one value does, and what several do.
_PREDICATES = {
    "agrees": ("agrees", "agree"),
    "close": ("is close", "are close"),
    "differs": ("differs", "differ"),
    "inconclusive": ("is inconclusive", "are inconclusive"),
}


def text_tables(plan: Plan) -> list[TextTable]:
    """The tables that hold any value."""
    results = read_results(plan)
    tables = [text_table(table, results, plan.study.published) for table in plan.study.tables]
    return [table for table in tables if not table.is_empty]


def warnings(plan: Plan) -> list[str]:
    """One line for each pairing's failures, warnings and misleading intervals."""
    return [f"{n.scenario} / {n.method}: {n.note}" for n in read_results(plan).warnings]


def headline(plan: Plan) -> str:
    """The verdicts, if anything is published; else which method has the lowest error."""
    study, results = plan.study, read_results(plan)
    if phrases := verdict_phrases(results, study.published):
        total = len(list(results.compared(study.published)))
        values = "value" if total == 1 else "values"
        return f"Of {total} published {values}: {', '.join(phrases.values())}."
    metrics = study_metrics(study.pairings)
    asked = asked_metrics(study.pairings)
    # Every study has a risk, but one that asks about predictions or parameters is about those.
    subjects = [name for name in asked if metrics[name].needs_predictions or parameter_of(name)]
    for name in [*subjects, layout.RISK, *asked]:
        is_error = metrics[name].scaled and not metrics[name].signed
        if is_error and (lowest := _lowest(results, name)):
            total = len(lowest)
            counts = Counter(method for methods in lowest for method in methods).most_common()
            failed = any(row.failures for row in results.rows.values() if row.metric == name)
            caveat = " Failed fits are left out, which may flatter their method." if failed else ""
            if total == 1:
                return f"Lowest {name}: {' and '.join(lowest[0])}.{caveat}"
            listed = ", ".join(f"{method} in {count}" for method, count in counts)
            return f"Lowest {name}, in {total} scenarios: {listed}.{caveat}"
    return _span(results)


def _span(results: Results) -> str:
    """Of the first metric, where there is nothing to compare."""
    rows = [row for row in results.rows.values() if not math.isnan(row.estimate)]
    if not rows:
        return "No method gave any metric."
    name = rows[0].metric
    low, *others = sorted((row for row in rows if row.metric == name), key=lambda r: r.estimate)
    if not others:
        return f"{name}: {estimate_text(low)}."
    return f"{name}: from {estimate_text(low)} to {estimate_text(others[-1])}."


def verdict_phrases(results: Results, published: list[Published]) -> dict[str, str]:
    """Such as "3 agree" and "1 is close", for each verdict that was given."""
    counts = Counter(comparison.verdict for comparison in results.compared(published))
    return {
        verdict: f"{counts[verdict]} {one if counts[verdict] == 1 else several}"
        for verdict, (one, several) in _PREDICATES.items()
        if counts[verdict]
    }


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
