"""report.html: one page that needs no other file."""

import base64
import dataclasses
import json
import platform
from collections import Counter
from importlib import metadata
from pathlib import Path
from typing import Any

import jinja2
import yaml

from gmrfselect.io.atomic import write_text
from gmrfselect.report.results import read_csv, read_results
from gmrfselect.report.tables import text_table, with_interval
from gmrfselect.study.plan import Plan
from gmrfselect.study.summary import Z

RESULTS_VERSION = 1
_LIBRARIES = ("gmrfselect", "numpy", "scipy", "daqp", "snakemake", "scikit-learn", "scikit-gstat")
_MOST_DIFFERENCES = 600
_CAPTIONS = {
    "risks": "Each method on each scenario. An arrowhead marks a value off the scale.",
    "published": "Ours against the published values. An arrowhead marks a value off the scale.",
    "neighborhoods": "The nested neighborhoods.",
    "fields": "The first replicate of each scenario.",
    "dimension-jump": "The slope heuristic on the first replicate of each scenario.",
    "risk-by-model": "The risk of each candidate model, and how often it is selected.",
    "curves": "Estimates with 95% intervals.",
    "sensitivity": "One choice changed at a time.",
}


def provenance(plan: Plan) -> dict[str, Any]:
    scenarios: dict[str, Any] = {}
    for cell in plan.study.cells:
        design = dataclasses.asdict(cell.task.design)
        del design["folder"], design["seed"]
        task = cell.task
        methods = scenarios.setdefault(cell.scenario.name, design | {"methods": {}})["methods"]
        options = task.options
        if ".py:" not in task.estimator:
            options = json.loads(json.dumps(dataclasses.asdict(task.build_estimator())))
        methods[cell.method.name] = {
            "estimator": task.estimator,
            **options,
            "replicates": cell.replicates,
        }
    versions = {"python": platform.python_version(), **{n: metadata.version(n) for n in _LIBRARIES}}
    return {
        "version": RESULTS_VERSION,
        "study": plan.study.name,
        "seed": plan.study.file.seed,
        "versions": versions,
        "scenarios": scenarios,
    }


def write_page(plan: Plan) -> None:
    study, results, record = plan.study, read_results(plan), provenance(plan)
    differences = [
        (
            *line[:3],
            with_interval(float(line[3]), Z * float(line[4])),
            float(line[5]) * float(line[6]) > 0,
        )
        for line in read_csv(plan.store.results / "differences.csv")
        if line[4]
    ]
    figures = [
        (f.entry.caption or _CAPTIONS[f.entry.kind], _inline(plan.figure_files(f.entry.name)[0]))
        for f in study.figures
    ]
    failures = [
        (cell.label, note.note, _first_error(plan, cell))
        for cell in study.cells
        for note in results.notes_on(cell.scenario.name, cell.method.name)
        if note.kind == "failures"
    ]
    template = jinja2.Template(
        Path(__file__).with_name("page.html").read_text(encoding="utf-8"), autoescape=True
    )
    page = template.render(
        study=study,
        tables=[text_table(table, results, study.published) for table in study.tables],
        verdicts=Counter(verdict for _, _, verdict in results.compared(study.published)),
        figures=figures,
        failures=failures,
        warnings=[note for note in results.notes if note.kind == "heavy-tail"],
        summary=[(row, with_interval(row.estimate, Z * row.mcse)) for row in results.rows.values()],
        differences=differences[:_MOST_DIFFERENCES],
        more_differences=len(differences) > _MOST_DIFFERENCES,
        versions=record["versions"],
        resolved=yaml.safe_dump(
            record["scenarios"], sort_keys=False, default_flow_style=None, allow_unicode=True
        ),
    )
    write_text(plan.store.results / "provenance.json", json.dumps(record, indent=1) + "\n")
    write_text(plan.store.results / "report.html", page)


def _first_error(plan: Plan, cell: Any) -> str:
    errors = plan.store.load(cell.task.key, cell.replicates).errors
    return errors[min(errors)]


def _inline(png: str) -> str:
    return "data:image/png;base64," + base64.b64encode(Path(png).read_bytes()).decode()
