"""The summaries of a study: writing them from its stored replicates, and reading them back."""

import csv
import math
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import groupby, islice
from pathlib import Path
from typing import NamedTuple, TextIO

from gmrfselect.errors import InputError
from gmrfselect.io.atomic import atomic_path, write_text
from gmrfselect.io.text import csv_text
from gmrfselect.study.scoring.scores import Scores
from gmrfselect.study.spec.layout import Key
from gmrfselect.study.spec.layout.keys import with_values
from gmrfselect.study.spec.pairings import Pairing
from gmrfselect.study.spec.published import Published, explanation, verdict
from gmrfselect.study.summary import rows as summary
from gmrfselect.study.summary.rows import Difference, Note, PairedDifference, Row
from gmrfselect.study.workflow.plan import Plan

_COMPARISON = (
    *("table", "scenario", "method", "metric", "published", "estimate", "verdict"),
    *("published_se", "mcse", "ci_low", "ci_high", "failures", "note", "cause", "evidence"),
)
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
        return [note for note in self.notes if note.kind in summary.WARNING_KINDS]

    def notes_on(self, scenario: str, method: str) -> list[Note]:
        return [note for note in self.notes if (note.scenario, note.method) == (scenario, method)]

    def compared(self, published: list[Published]) -> Iterator[Comparison]:
        for value in published:
            if row := self.rows.get(value.key):
                found = verdict(value, row.estimate, row.mcse)
                yield Comparison(value, row, found, *explanation(value, found))


def write_results(plan: Plan) -> Results:
    """The replicates of one scenario are in memory at a time."""
    study, folder = plan.study, plan.store.results
    rows: list[Row] = []
    notes: list[Note] = []
    differences: list[Difference] = []
    paired: list[PairedDifference] = []
    columns = summary.replicate_columns(study.pairings)
    (folder / "logs").mkdir(parents=True, exist_ok=True)
    with (
        atomic_path(folder / "replicates.csv") as scratch,
        scratch.open("w", encoding="utf-8", newline="") as tidy,
        (folder / "logs" / "failures.log").open("w", encoding="utf-8") as failures,
        (folder / "logs" / "warnings.log").open("w", encoding="utf-8") as warnings,
    ):
        tidy.write(csv_text([columns]))
        for scenario, pairings in groupby(study.pairings, lambda pairing: pairing.scenario.name):
            samples = {}
            for pairing in pairings:
                scores = _checked_scores(plan, pairing, failures=failures, warnings=warnings)
                rows += summary.summarise(pairing, scores)
                notes += _notes(pairing, scores)
                lines = summary.replicate_rows(pairing, scores, columns)
                while text := csv_text(islice(lines, 10_000)):
                    tidy.write(text)
                samples[pairing.method.name] = summary.samples(pairing, scores)
            differences += summary.risk_differences(scenario, samples)
            paired += summary.paired_differences(scenario, samples)
    write_csv(folder / "summary.csv", Row._fields, rows)
    write_csv(folder / "notes.csv", Note._fields, notes)
    write_csv(folder / "differences.csv", Difference._fields, differences)
    write_csv(folder / "paired-differences.csv", PairedDifference._fields, paired)
    results = read_results(plan)
    if study.published:
        _write_comparison(plan, results)
    return results


def _checked_scores(plan: Plan, pairing: Pairing, failures: TextIO, warnings: TextIO) -> Scores:
    """Logs what went wrong, and refuses a pairing in which nothing went right."""
    scores = plan.store.load(pairing.task.key, pairing.replicates)
    for replicate, error in scores.errors.items():
        failures.write(f"{pairing.label}, replicate {replicate}:\n{error}\n")
    for replicate, texts in scores.warnings.items():
        warnings.writelines(f"{pairing.label}, replicate {replicate}: {text}\n" for text in texts)
    try:
        summary.require_success(pairing, scores)
    except InputError:
        plan.store.discard(pairing.task.key)  # the cause may lie outside the study
        raise
    return scores


def _notes(pairing: Pairing, scores: Scores) -> Iterator[Note]:
    for note in summary.notes(pairing, scores):
        is_authors = note.kind == "remark"
        yield note._replace(note=with_values(note.note, [pairing], {})) if is_authors else note


def _write_comparison(plan: Plan, results: Results) -> None:
    lines = []
    for value, row, found, cause, evidence in results.compared(plan.study.published):
        their_error = 0 if math.isnan(value.standard_error) else value.standard_error
        notes = " ".join(note.note for note in results.notes_on(row.scenario, row.method))
        line = [value.table, *value.key, value.value, row.estimate, found, their_error]
        line += [row.mcse, row.ci_low, row.ci_high, row.failures, notes, cause, evidence]
        lines.append(line)
    write_csv(plan.store.results / "comparison.csv", _COMPARISON, lines)


def read_differences(plan: Plan) -> Iterator[PairedDifference]:
    for line in read_csv(plan.store.results / "paired-differences.csv"):
        scenario, method, versus, metric = line[:4]
        difference, mcse, low, high, pairs = _numbers(line[4:])
        yield PairedDifference(
            scenario, method, versus, metric, difference, mcse, low, high, int(pairs)
        )


def _numbers(texts: list[str]) -> list[float]:
    return [float(text) if text else math.nan for text in texts]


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
        estimate, mcse, low, high, count, failures = _numbers(numbers)
        key = scenario, method, metric
        rows[key] = Row(*key, estimate, mcse, low, high, int(count), int(failures))
    return Results(rows, [Note(*line) for line in read_csv(plan.store.results / "notes.csv")])
