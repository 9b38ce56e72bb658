"""report.html: one page that needs no other file."""

import base64
import json
import math
import re
from collections import Counter
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import jinja2
import yaml

from gmrfselect.io.atomic import write_text
from gmrfselect.report import overview
from gmrfselect.report.results import Results, read_differences, read_results
from gmrfselect.report.tables import (
    NOT_GIVEN,
    Entry,
    TextTable,
    estimate_text,
    grouped_causes,
    published_text,
)
from gmrfselect.report.verdicts import Comparison
from gmrfselect.study.metrics.metric import Metric
from gmrfselect.study.spec import layout
from gmrfselect.study.spec.checks import study_warnings
from gmrfselect.study.spec.pairings import Pairing, asked_metrics, study_metrics
from gmrfselect.study.spec.published import unmatched
from gmrfselect.study.summary.derived import with_derived
from gmrfselect.study.summary.rows import Row
from gmrfselect.study.workflow.plan import Plan

_MOST_DIFFERENCES, _MOST_MESSAGES = 600, 5
_OF_METRICS = ("risks", "curves", "sensitivity")  # the kinds of figure that show any metric
_CAPTIONS = {
    "risks": "Each method on each scenario.",
    "published": "Ours over the published value or, for a share or a bias, ours less it. The lines "
    "are 95% intervals that allow for the errors of both.",
    "estimates": "Each method's estimates less the truth: their median, their middle half and "
    "their middle 95%.",
    "zip": "Each replicate's interval less the truth, ranked by how far it is from the truth. If "
    "the coverage is right, the intervals miss above the dotted line and only there.",
    "neighborhoods": "The nested neighborhoods.",
    "fields": "The first replicate of each scenario.",
    "dimension-jump": "The slope heuristic on the first replicate of each scenario.",
    "risk-by-model": "The risk of each candidate model. The bars say how often it is selected: a "
    "panel's full height is 100%.",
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
    study, results = plan.study, read_results(plan)
    record = json.loads(plan.store.provenance.read_text(encoding="utf-8"))
    metrics = study_metrics(study.pairings)
    tables = overview.text_tables(plan)
    compared = overview.comparisons(study, results)
    placed = [(f"{c.ours.method}, {c.ours.metric}", c.ours.scenario, c) for c in compared]
    template = jinja2.Template(
        Path(__file__).with_name("page.html").read_text(encoding="utf-8"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    page = template.render(
        study=study,
        findings=overview.findings(study, results),
        has_verdicts=bool(compared),
        any_failed=any(note.kind == "failures" for note in results.notes),
        warnings=_warnings(plan, results),
        metrics=_measured(plan, results),
        tables=tables,
        scenarios={
            pairing.scenario.name: pairing.task.design.description for pairing in study.pairings
        },
        has_gaps=any(entry.text == NOT_GIVEN for table in tables for entry in table.entries),
        causes=grouped_causes(placed),
        figures=[_picture(plan, f, metrics) for f in study.figures if _has_content(f, results)],
        details=[_every_estimate(results, compared), _differences(plan)],
        versions=record["versions"],
        resolved=_resolved(record["scenarios"]),
        parts=_parts,
        least_width=_least_width,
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
    texts = study_warnings(plan.study.file, plan.study.pairings)
    texts += unmatched(plan.study.published, plan.study.pairings, results.rows)
    found = list(map(_Warning, texts))
    for note in results.warnings:
        detail = ""
        if note.kind in ("failures", "warnings"):
            detail = _detail(plan, pairings[note.scenario, note.method], note.kind)
        found.append(_Warning(overview.warning_text(note), detail))
    return found


def _detail(plan: Plan, pairing: Pairing, kind: str) -> str:
    """The commonest messages with their counts and, of failures, the first traceback."""
    scores = with_derived(pairing, plan.scores(pairing))
    if kind == "failures":
        texts = Counter(error.strip().splitlines()[-1] for error in scores.errors.values())
    else:
        texts = Counter(text for own in scores.warnings.values() for text in set(own))
    lines = [f"{count} x {text}" for text, count in texts.most_common(_MOST_MESSAGES)]
    lines.append(f"All are in logs/{kind}.log.")
    if kind == "failures":
        lines += ["", scores.errors[min(scores.errors)]]
    return "\n".join(lines)


def _every_estimate(results: Results, compared: list[Comparison]) -> TextTable:
    theirs = {
        each.published.key: (published_text(each.published), each.verdict) for each in compared
    }
    rows = []
    for key, row in results.rows.items():
        estimate = Entry(estimate_text(row), "", *theirs.get(key, ()))
        counts = Entry(str(row.replicates)), Entry(str(row.failures))
        rows.append((" / ".join(key), [estimate, *counts]))
    header = ["", "estimate", "replicates", "failures"]
    return TextTable("", "Every estimate, with its 95% interval", header, rows, {})


def _differences(plan: Plan) -> TextTable:
    rows = []
    defined = (each for each in read_differences(plan) if not math.isnan(each.difference))
    for each in islice(defined, _MOST_DIFFERENCES):
        row = Row("", "", "", each.difference, each.mcse, each.ci_low, each.ci_high, each.pairs, 0)
        mark = "*" if row.ci_low > 0 or row.ci_high < 0 else ""
        label = f"{each.scenario} / {each.method} less {each.versus} / {each.metric}"
        rows.append((label, [Entry(estimate_text(row), mark)]))
    footnotes = {"*": "The 95% interval excludes 0."}
    if next(defined, None):
        footnotes[""] = "The rest are in paired-differences.csv."
    caption = "Differences between methods, on the same replicates"
    return TextTable("", caption, ["", "difference"], rows, footnotes)


def _parts(text: str) -> list[str]:
    """A value, its interval and its failures. On a narrow screen each has a line."""
    return re.split(r" (?=[±[(])", text)


def _least_width(table: TextTable) -> int:
    """In digits, with every line broken where it may be."""

    def words(labels: list[str]) -> list[str]:
        return [word for label in labels for word in re.split(r"[\s-]", label)]

    widths = [max(map(len, words([table.header[0], *(label for label, _ in table.rows)])))]
    columns = zip(*(entries for _, entries in table.rows), strict=True)
    for heading, entries in zip(table.header[1:], columns, strict=True):
        lines = words([heading])
        for entry in entries:
            lines += [*_parts(entry.text + entry.marks), *_parts(entry.published)]
            lines.append(entry.verdict[:9])  # its type is smaller
        widths.append(max(map(len, lines)))
    return sum(widths)


def _resolved(scenarios: dict[str, Any]) -> str:
    dumper = getattr(yaml, "CSafeDumper", yaml.SafeDumper)  # several times faster, if it was built
    return yaml.dump(
        scenarios, Dumper=dumper, sort_keys=False, default_flow_style=None, allow_unicode=True
    )


def _has_content(figure: layout.Figure, results: Results) -> bool:
    if figure.entry.kind not in _OF_METRICS and not figure.entry.metrics:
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
    png = plan.store.figure_files(figure.entry.name)[0].read_bytes()
    pixels = int.from_bytes(png[16:20], "big")  # where a PNG's header has its width
    source = "data:image/png;base64," + base64.b64encode(png).decode()
    return _Picture(caption, source, round(0.8 * pixels))
