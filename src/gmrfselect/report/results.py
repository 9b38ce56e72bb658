"""The summaries of a study: writing them from its stored replicates, and reading them back."""

import csv
import math
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from pathlib import Path
from typing import TextIO

from gmrfselect.io.atomic import atomic_path, write_text
from gmrfselect.io.text import csv_text
from gmrfselect.study.metrics.parameters import Estimates
from gmrfselect.study.scoring.scores import Scores
from gmrfselect.study.spec.layout import Key, estimates_file
from gmrfselect.study.spec.layout.keys import with_values
from gmrfselect.study.spec.pairings import Pairing
from gmrfselect.study.summary import tidy
from gmrfselect.study.summary.derived import estimates_of, require_success, with_derived
from gmrfselect.study.summary.rows import Difference, Note, PairedDifference, Row
from gmrfselect.study.summary.samples import paired_differences, risk_differences
from gmrfselect.study.summary.study import Summary
from gmrfselect.study.workflow.plan import Plan

# csv_text puts an apostrophe before text that a spreadsheet would take for a formula.
_GUARDED = re.compile(r"'+\s*[=+@-]")


@dataclass(frozen=True)
class Results:
    rows: dict[Key, Row]
    notes: list[Note]

    @property
    def warnings(self) -> list[Note]:
        """Failures, warnings raised by fits, and intervals that may mislead."""
        return [note for note in self.notes if note.is_warning]

    def notes_on(self, scenario: str, method: str) -> list[Note]:
        return self._by_pairing.get((scenario, method), [])

    @cached_property
    def _by_pairing(self) -> dict[tuple[str, str], list[Note]]:
        found: dict[tuple[str, str], list[Note]] = {}
        for note in self.notes:
            found.setdefault((note.scenario, note.method), []).append(note)
        return found


def write_results(plan: Plan) -> Results:
    """The replicates of one scenario are in memory at a time."""
    study, folder = plan.study, plan.store.results
    summary = Summary()
    paired: list[PairedDifference] = []
    columns = tidy.replicate_columns(study.pairings)
    (folder / "logs").mkdir(parents=True, exist_ok=True)
    with (
        _csv_file(folder / "replicates.csv", columns) as replicates,
        _csv_file(folder / estimates_file(study.tables), tidy.ESTIMATE_COLUMNS) as estimates,
        (folder / "logs" / "failures.log").open("w", encoding="utf-8") as failures,
        (folder / "logs" / "warnings.log").open("w", encoding="utf-8") as warnings,
    ):
        for scenario, pairings in groupby(study.pairings, lambda pairing: pairing.scenario.name):
            samples = {}
            for pairing in pairings:
                scores = _checked_scores(plan, pairing, failures=failures, warnings=warnings)
                samples[pairing.method.name] = summary.add(pairing, scores)
                replicates.writelines(
                    tidy.csv_blocks(tidy.replicate_table(pairing, scores, columns))
                )
                for table in tidy.estimate_tables(pairing, scores):
                    estimates.writelines(tidy.csv_blocks(table))
            paired += paired_differences(scenario, samples)
    write_csv(folder / "summary.csv", Row._fields, summary.rows)
    write_csv(folder / "notes.csv", Note._fields, _note_lines(study.pairings, summary.notes))
    write_csv(folder / "differences.csv", Difference._fields, risk_differences(paired))
    write_csv(folder / "paired-differences.csv", PairedDifference._fields, paired)
    return read_results(plan)


@contextmanager
def _csv_file(path: Path, header: Iterable[str]) -> Iterator[TextIO]:
    with atomic_path(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as stream:
        stream.write(csv_text([header]))
        yield stream


def _checked_scores(plan: Plan, pairing: Pairing, failures: TextIO, warnings: TextIO) -> Scores:
    """Logs what went wrong, and refuses a pairing in which nothing went right."""
    scores = with_derived(pairing, plan.scores(pairing))
    for replicate, error in scores.errors.items():
        failures.write(f"{pairing.label}, replicate {replicate}:\n{error}\n")
    for replicate, texts in scores.warnings.items():
        warnings.writelines(f"{pairing.label}, replicate {replicate}: {text}\n" for text in texts)
    require_success(pairing, scores)
    return scores


def _note_lines(pairings: list[Pairing], notes: list[Note]) -> Iterator[tuple]:
    by_names = {(pairing.scenario.name, pairing.method.name): pairing for pairing in pairings}
    for scenario, method, kind, text, metrics, share in notes:
        if kind == "remark":
            text = with_values(text, [by_names[scenario, method]], {})
        yield scenario, method, kind, text, " ".join(metrics), share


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
    return Results(rows, [_note(*line) for line in read_csv(plan.store.results / "notes.csv")])


def _note(
    scenario: str, method: str, kind: str, text: str, metrics: str = "", share: str = ""
) -> Note:
    """The notes of an older release lack the last two columns."""
    return Note(
        scenario, method, kind, text, tuple(metrics.split()), float(share) if share else None
    )


def read_estimates(plan: Plan, pairing: Pairing) -> dict[str, Estimates]:
    """By parameter, as in estimates.csv."""
    scores = plan.scores(pairing)
    return {name: estimates_of(pairing, scores, name) for name in sorted(scores.parameters)}
