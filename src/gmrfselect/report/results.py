"""The summaries of a study: writing them from its stored replicates, and reading them back."""

import csv
import math
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import groupby, islice
from pathlib import Path
from typing import NamedTuple

from gmrfselect.errors import InputError
from gmrfselect.io.atomic import atomic_path, write_text
from gmrfselect.io.text import csv_text
from gmrfselect.study import summary
from gmrfselect.study.layout import Key
from gmrfselect.study.plan import Plan
from gmrfselect.study.published import Published, explanation, verdict
from gmrfselect.study.summary import Difference, Note, Row

_COMPARISON = (
    *("table", "scenario", "method", "metric", "published", "estimate", "verdict"),
    *("published_se", "mcse", "ci_low", "ci_high", "failures", "note", "cause", "evidence"),
)
_REMARKS = ("remark", "uses-truth")  # every other kind of note is a warning
# csv_text puts an apostrophe before text that a spreadsheet would take for a formula.
_GUARDED = re.compile(r"'+\s*[=+@-]")


class Comparison(NamedTuple):
    published: Published
    ours: Row
    verdict: str
    cause: str
    evidence: str


@dataclass(frozen=True)
class Results:
    rows: dict[Key, Row]
    notes: list[Note]

    @property
    def warnings(self) -> list[Note]:
        """Failures, warnings raised by fits, and intervals that may mislead."""
        return [note for note in self.notes if note.kind not in _REMARKS]

    def notes_on(self, scenario: str, method: str) -> list[Note]:
        return [note for note in self.notes if (note.scenario, note.method) == (scenario, method)]

    def compared(self, published: list[Published]) -> Iterator[Comparison]:
        for value in published:
            if row := self.rows.get(value.key):
                found = verdict(value, row.estimate, row.mcse)
                yield Comparison(value, row, found, *explanation(value, found))


def write_results(plan: Plan) -> Results:
    """One cell is in memory at a time, beside the losses of its scenario."""
    study, store = plan.study, plan.store
    rows: list[Row] = []
    notes: list[Note] = []
    differences: list[Difference] = []
    columns = summary.replicate_columns(study.cells)
    with (
        atomic_path(store.results / "replicates.csv") as scratch,
        scratch.open("w", encoding="utf-8", newline="") as tidy,
        (store.results / "logs" / "failures.log").open("w", encoding="utf-8") as log,
    ):
        tidy.write(csv_text([columns]))
        for scenario, cells in groupby(study.cells, lambda cell: cell.scenario.name):
            losses = {}
            for cell in cells:
                scores = store.load(cell.task.key, cell.replicates)
                log.writelines(
                    f"{cell.label}, replicate {i}:\n{e}\n" for i, e in scores.errors.items()
                )
                try:
                    summary.require_success(cell, scores)
                except InputError:
                    store.discard(cell.task.key)  # the cause may lie outside the study
                    raise
                rows += summary.summarise(cell, scores)
                notes += summary.notes(cell, scores)
                lines = summary.replicate_rows(cell, scores, columns)
                while text := csv_text(islice(lines, 10_000)):
                    tidy.write(text)
                losses[cell.method.name] = scores.metrics["risk"]
            differences += summary.differences(scenario, losses)
    write_csv(store.results / "summary.csv", Row._fields, rows)
    write_csv(store.results / "notes.csv", Note._fields, notes)
    write_csv(store.results / "differences.csv", Difference._fields, differences)
    results = read_results(plan)
    if study.published:
        _write_comparison(plan, results)
    return results


def _write_comparison(plan: Plan, results: Results) -> None:
    lines = []
    for value, row, found, cause, evidence in results.compared(plan.study.published):
        their_error = 0 if math.isnan(value.standard_error) else value.standard_error
        notes = " ".join(note.note for note in results.notes_on(row.scenario, row.method))
        line = [value.table, *value.key, value.value, row.estimate, found, their_error]
        line += [row.mcse, row.ci_low, row.ci_high, row.failures, notes, cause, evidence]
        lines.append(line)
    write_csv(plan.store.results / "comparison.csv", _COMPARISON, lines)


def write_csv(path: Path, header: Iterable[str], rows: Iterable[Iterable[object]]) -> None:
    """``read_csv`` gives the text back as it was, even if it starts with an apostrophe."""

    def kept(value: object) -> object:
        return f"'{value}" if isinstance(value, str) and _GUARDED.match(value) else value

    write_text(path, csv_text([header, *(map(kept, row) for row in rows)]))


def read_csv(path: Path) -> list[list[str]]:
    with path.open(encoding="utf-8", newline="") as stream:
        lines = list(csv.reader(stream))[1:]
    return [[text[1:] if _GUARDED.match(text) else text for text in line] for line in lines]


def read_results(plan: Plan) -> Results:
    rows = {}
    for scenario, method, metric, *numbers in read_csv(plan.store.results / "summary.csv"):
        estimate, mcse, low, high, count, failures = (float(n) if n else math.nan for n in numbers)
        key = scenario, method, metric
        rows[key] = Row(*key, estimate, mcse, low, high, int(count), int(failures))
    return Results(rows, [Note(*line) for line in read_csv(plan.store.results / "notes.csv")])
