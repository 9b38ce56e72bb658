"""report.html: one page that needs no other file."""

import base64
import math
from collections import Counter
from pathlib import Path
from typing import NamedTuple

import jinja2
import yaml

from gmrfselect.io.atomic import write_text
from gmrfselect.report import overview
from gmrfselect.report.results import Results, read_differences, read_results
from gmrfselect.report.tables import (
    NOT_GIVEN,
    Cause,
    estimate_text,
    grouped_causes,
    published_text,
)
from gmrfselect.study.metrics.catalog import Metric
from gmrfselect.study.spec import layout
from gmrfselect.study.spec.checks import study_warnings
from gmrfselect.study.spec.pairings import Pairing, asked_metrics, study_metrics
from gmrfselect.study.store.provenance import provenance
from gmrfselect.study.summary.derived import with_derived
from gmrfselect.study.summary.rows import Row
from gmrfselect.study.workflow.plan import Plan

_MOST_DIFFERENCES, _MOST_MESSAGES = 600, 5
_OF_METRICS = ("risks", "curves", "sensitivity")  # the kinds of figure that show any metric
_CAPTIONS = {
    "risks": "Each method on each scenario.",
    "published": "Ours against the published values.",
    "neighborhoods": "The nested neighborhoods.",
    "fields": "The first replicate of each scenario.",
    "dimension-jump": "The slope heuristic on the first replicate of each scenario.",
    "risk-by-model": "The risk of each candidate model, and how often it is selected.",
    "curves": "Estimates with 95% intervals.",
    "sensitivity": "One choice changed at a time.",
}


class _Picture(NamedTuple):
    caption: str
    source: str
    width: int  # the most that it is shown at, in CSS pixels


class _Warning(NamedTuple):
    text: str
    detail: str = ""


def write_page(plan: Plan) -> None:
    study, results, record = plan.study, read_results(plan), provenance(plan)
    metrics = study_metrics(study.pairings)
    tables = overview.text_tables(plan)
    differences = _differences(plan)
    template = jinja2.Template(
        Path(__file__).with_name("page.html").read_text(encoding="utf-8"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
    )
    page = template.render(
        study=study,
        verdicts=overview.verdict_phrases(results, study.published),
        headline=overview.headline(plan),
        any_failed=any(note.kind == "failures" for note in results.notes),
        warnings=_warnings(plan, results),
        metrics=_measured(plan, results),
        tables=tables,
        scenarios={
            pairing.scenario.name: pairing.task.design.description for pairing in study.pairings
        },
        has_gaps=any(entry.text == NOT_GIVEN for table in tables for entry in table.entries),
        other_causes=_causes_in_no_table(plan, results),
        figures=[_picture(plan, f, metrics) for f in study.figures if _has_content(f, results)],
        summary=[(row, estimate_text(row)) for row in results.rows.values()],
        differences=differences[:_MOST_DIFFERENCES],
        more_differences=len(differences) > _MOST_DIFFERENCES,
        versions=record["versions"],
        resolved=yaml.safe_dump(
            record["scenarios"], sort_keys=False, default_flow_style=None, allow_unicode=True
        ),
    )
    write_text(plan.store.results / "report.html", page)


def _measured(plan: Plan, results: Results) -> list[tuple[str, str]]:
    """The name and the meaning of each metric that was asked for or given."""
    given = {row.metric for row in results.rows.values()}
    metrics, asked = study_metrics(plan.study.pairings), asked_metrics(plan.study.pairings)
    return [
        (name, metrics[name].meaning + ("" if name in given else " No method gave it here."))
        for name in dict.fromkeys([layout.RISK, *asked, *metrics])
        if name in given or name in asked
    ]


def _warnings(plan: Plan, results: Results) -> list[_Warning]:
    pairings = {
        (pairing.scenario.name, pairing.method.name): pairing for pairing in plan.study.pairings
    }
    found = [_Warning(text) for text in study_warnings(plan.study.file, plan.study.pairings)]
    for note in results.warnings:
        pairing = pairings[note.scenario, note.method]
        found.append(_Warning(f"{pairing.label}: {note.note}", _detail(plan, pairing, note.kind)))
    return found


def _detail(plan: Plan, pairing: Pairing, kind: str) -> str:
    """The commonest messages with their counts and, of failures, the first traceback."""
    if kind not in ("failures", "warnings"):
        return ""
    scores = with_derived(pairing, plan.store.load(pairing.task.key, pairing.replicates))
    if kind == "failures":
        texts = Counter(error.strip().splitlines()[-1] for error in scores.errors.values())
    else:
        texts = Counter(text for own in scores.warnings.values() for text in set(own))
    lines = [f"{count} x {text}" for text, count in texts.most_common(_MOST_MESSAGES)]
    lines.append(f"All are in logs/{kind}.log.")
    if kind == "failures":
        lines += ["", scores.errors[min(scores.errors)]]
    return "\n".join(lines)


def _causes_in_no_table(plan: Plan, results: Results) -> list[Cause]:
    shown = {key for table in plan.study.tables for keys in table.keys for key in keys}
    placed = []
    for each in results.compared(plan.study.published):
        if each.published.key not in shown:
            values = f"ours {estimate_text(each.ours)}, published {published_text(each.published)}"
            placed.append((" / ".join(each.published.key), values, each))
    return grouped_causes(placed)


def _differences(plan: Plan) -> list[tuple[list[str], str, bool]]:
    """The names, the difference, and whether its interval excludes zero."""
    found = []
    for *names, difference, mcse, low, high, pairs in read_differences(plan):
        if not math.isnan(difference):
            row = Row("", "", "", difference, mcse, low, high, pairs, failures=0)
            found.append((names, estimate_text(row), low > 0 or high < 0))
    return found


def _has_content(figure: layout.Figure, results: Results) -> bool:
    if figure.entry.kind not in _OF_METRICS:
        return True
    return any(
        (pairing.scenario.name, pairing.method.name, metric) in results.rows
        for pairing in figure.pairings
        for metric in figure.metrics
    )


def _picture(plan: Plan, figure: layout.Figure, metrics: dict[str, Metric]) -> _Picture:
    caption = figure.entry.caption or _CAPTIONS[figure.entry.kind]
    if not figure.entry.caption and figure.entry.kind in _OF_METRICS:
        meanings = (f"{metrics[name].label}: {metrics[name].meaning}" for name in figure.metrics)
        caption = " ".join([*meanings, caption])
    png = Path(plan.figure_files(figure.entry.name)[0]).read_bytes()
    pixels = int.from_bytes(png[16:20], "big")  # where a PNG's header has its width
    source = "data:image/png;base64," + base64.b64encode(png).decode()
    return _Picture(caption, source, round(0.8 * pixels))
