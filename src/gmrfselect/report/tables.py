"""A table of a study as text with footnotes, ready for any format."""

import math
import re
from collections import Counter
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from gmrfselect.normal import Z
from gmrfselect.report.results import Results
from gmrfselect.report.verdicts import Comparison, advice, compared, implied_oracle_risks
from gmrfselect.study.spec import layout
from gmrfselect.study.spec.published import Published
from gmrfselect.study.summary.rows import Note, Row

NOT_GIVEN = "n/a"
PUBLISHED = "published"  # the label of a row of published values
_WARNED = "Some of these fits gave warnings, which notes.csv and the report count."
_OF_THE_STUDY = ("not-given", "misnamed")  # kinds of note that bear on no number
_RISKS = (layout.RISK, "oracle_risk")


class Entry(NamedTuple):
    text: str
    marks: str = ""  # of its footnotes
    published: str = ""
    verdict: str = ""


class Cause(NamedTuple):
    """Why some entries do not agree with the published ones."""

    places: list[str]
    cause: str
    evidence: str


@dataclass(frozen=True)
class TextTable:
    name: str
    caption: str
    header: list[str]
    rows: list[tuple[str, list[Entry]]]
    footnotes: dict[str, str]  # by mark; a note on every entry has the empty mark
    causes: list[Cause] = field(default_factory=list)
    advice: str = ""  # on its inconclusive values
    published_rows: frozenset[int] = frozenset()

    @property
    def title(self) -> str:
        numbered = re.fullmatch(r"table[-_]?(\d+)", self.name, re.IGNORECASE)
        number = f"Table {numbered[1]}" if numbered else ""
        if number and self.caption and not self.caption.lower().startswith("table"):
            return f"{number}. {self.caption}"
        return self.caption or number or self.name

    @property
    def entries(self) -> list[Entry]:
        return [entry for _, entries in self.rows for entry in entries]

    @property
    def is_empty(self) -> bool:
        return all(entry.text == NOT_GIVEN for entry in self.entries)

    def with_published_rows(self) -> "TextTable":
        """Under each row that has published values, a row of them with the verdicts."""
        rows, added = [], set()
        for label, entries in self.rows:
            rows.append((label, entries))
            if any(entry.published for entry in entries):
                added.add(len(rows))
                theirs = [f"{e.published}: {e.verdict}" if e.published else "" for e in entries]
                rows.append((PUBLISHED, [Entry(text) for text in theirs]))
        footnotes = dict(self.footnotes)
        if self.advice:
            footnotes[""] += f" {self.advice}"
        return replace(self, rows=rows, footnotes=footnotes, published_rows=frozenset(added))


def with_interval(value: float, half_width: float, decimals: int | None = None) -> str:
    """By default to two digits of the half-width, and at most four of the value."""
    if not math.isfinite(value):
        return "undefined" if math.isnan(value) else str(value).replace("inf", "∞")
    of_value, of_width = _formats(value, half_width, decimals)
    if math.isnan(half_width):
        return f"{value:{of_value}}"
    return f"{value:{of_value}} ± {half_width:{of_width}}"


def with_ends(value: float, low: float, high: float, decimals: int | None = None) -> str:
    """For an interval that is longer on one side, as a share's is near 0 or 1."""
    spec = _formats(value, (high - low) / 2, decimals)[0]
    return f"{value:{spec}} [{low:{spec}}, {high:{spec}}]"


def _formats(value: float, half_width: float, decimals: int | None) -> tuple[str, str]:
    if decimals is None:
        places = [
            digits - 1 - math.floor(math.log10(abs(number)))
            for number, digits in ((half_width, 2), (value, 4))
            if number and math.isfinite(number)
        ]
        decimals = max(min(places, default=0), 0)
        if decimals > 6 or abs(value) >= 1e7:
            return ".2e", ".1e"
    return f"z.{decimals}f", f".{decimals}f"


def estimate_text(row: Row, scale: float = 1, decimals: int | None = None) -> str:
    below, above = row.estimate - row.ci_low, row.ci_high - row.estimate
    rounding = 1e-8 * abs(row.estimate)  # the rows are read from summary.csv
    if abs(above - below) > 0.05 * (above + below) + rounding:
        return with_ends(row.estimate * scale, row.ci_low * scale, row.ci_high * scale, decimals)
    half_width = (above + below) / 2 if above + below > 1e4 * rounding else Z * row.mcse
    return with_interval(row.estimate * scale, half_width * scale, decimals)


def _is_constant(row: Row) -> bool:
    """A risk always shows its interval. Other metrics may be properties of the field alone."""
    width, size = row.ci_high - row.ci_low, abs(row.estimate)
    return row.metric != layout.RISK and row.mcse <= 1e-12 * size and width <= 1e-8 * size


def published_text(published: Published, scale: float = 1) -> str:
    """To the digits that it was printed with."""
    digit = published.last_digit * scale
    decimals = max(0, -math.floor(math.log10(digit) + 1e-9)) if digit else None
    half_width = Z * published.standard_error * scale or math.nan
    if not digit and math.isnan(half_width) and math.isfinite(published.value):
        return f"{published.value * scale:g}"
    return with_interval(published.value * scale, half_width, decimals)


def text_table(
    table: layout.TableLayout, results: Results, published: list[Published]
) -> TextTable:
    shown = {key: results.rows[key] for keys in table.keys for key in keys if key in results.rows}
    printed = [value for value in published if value.key in shown]
    implied = [value for value in implied_oracle_risks(published) if value.key in shown]
    implied = [value for value in implied if all(value.key != own.key for own in printed)]
    verdicts = {
        each.published.key: each for each in compared(printed + implied, results, table.metrics)
    }
    remarks = {key: _remarks(results, key) for key in shown}
    counts = Counter(text for own in remarks.values() for text in own)
    with_share = {text for own in remarks.values() for text, share in own.items() if share}
    general = [text for text in counts if counts[text] == len(shown) and text not in with_share]
    marks = {text: _mark(k) for k, text in enumerate(t for t in counts if t not in general)}

    def entry(key: layout.Key) -> Entry:
        if key not in shown:
            return Entry(NOT_GIVEN)
        row, decimals = shown[key], table.entry.decimals
        scale = table.entry.scale if table.metrics[row.metric].scaled else 1
        if _is_constant(row):
            text = with_interval(row.estimate * scale, math.nan, decimals)
        else:
            text = estimate_text(row, scale, decimals)
        if row.failures:
            text += f" ({row.failures} failed)"
        own = ",".join(marks[each] + share for each, share in remarks[key].items() if each in marks)
        if key not in verdicts:
            return Entry(text, own)
        theirs = published_text(verdicts[key].published, scale)
        return Entry(text, own, published=theirs, verdict=verdicts[key].verdict)

    legend = [table.remark, *_legend(table, list(shown.values())), *general]
    if implied:
        legend.append("A published oracle risk is implied: the risk over its oracle ratio.")
    footnotes = {mark: text for text, mark in marks.items()}
    rows = zip(table.row_labels, table.keys, strict=True)
    return TextTable(
        name=table.entry.name,
        caption=table.entry.caption,
        header=[str(table.entry.corner), *table.column_labels],
        rows=[(label, list(map(entry, keys))) for label, keys in rows],
        footnotes={"": " ".join(filter(None, legend))} | footnotes,
        causes=_causes(table, {value.key: verdicts[value.key] for value in printed}),
        advice=advice(verdicts.values()),
    )


def notes_beside(results: Results, key: layout.Key) -> list[Note]:
    scenario, method, metric = key
    return [
        note
        for note in results.notes_on(scenario, method)
        if metric in note.metrics or (not note.metrics and note.kind not in _OF_THE_STUDY)
    ]


def _remarks(results: Results, key: layout.Key) -> dict[str, str]:
    """Each footnote, and the share that follows its mark. So many entries can have one footnote."""
    remarks = {}
    for note in notes_beside(results, key):
        if note.kind == "warnings":
            remarks[_WARNED] = ""
        elif note.kind == "failures":
            continue  # they are counted in the entry itself
        elif note.share is None:
            remarks[note.note] = ""
        else:
            text = re.sub(r"\d+ of \d+", "this share of the", note.note, count=1)
            remarks[text[0].upper() + text[1:]] = f" {100 * note.share:.3g}%"
    return remarks


def _legend(table: layout.TableLayout, rows: list[Row]) -> list[str]:
    if not rows:
        return ["No method gave any of these values."]
    metrics = {row.metric: table.metrics[row.metric] for row in rows}
    counts = " or ".join(f"{count:,}" for count in sorted({row.replicates for row in rows}))
    # Beside other metrics, a ratio of means is not worth a legend of its own.
    others = [metric for metric in metrics.values() if metric.average != "ratio"]
    kinds = {metric.legend for metric in others or metrics.values()}
    what = kinds.pop().rstrip(".") if len(kinds) == 1 else "Estimates with 95% intervals"
    legend = [f"{what}, from {counts} replicates."]
    if any(map(_is_constant, rows)):
        legend.append("A value with no interval is the same in each.")
    scaled = [name for name, metric in metrics.items() if metric.scaled]
    if scaled and table.entry.scale != 1:
        if set(scaled) <= set(_RISKS):
            legend.append(f"Risks are multiplied by {table.entry.scale:g}.")
        else:
            legend.append(f"Multiplied by {table.entry.scale:g}: {', '.join(scaled)}.")
    return legend


def _causes(table: layout.TableLayout, verdicts: dict[layout.Key, Comparison]) -> list[Cause]:
    placed = [
        (row, column, verdicts[key])
        for row, keys in zip(table.row_labels, table.keys, strict=True)
        for column, key in zip(table.column_labels, keys, strict=True)
        if key in verdicts
    ]
    return grouped_causes(placed)


def grouped_causes(placed: list[tuple[str, str, Comparison]]) -> list[Cause]:
    """Each cause once, with the places that it explains, as "row (column, column)"."""
    groups: dict[tuple[str, str], dict[str, list[str]]] = {}
    for row, column, comparison in placed:
        if any(comparison.cause):
            rows = groups.setdefault(comparison.cause, {})
            rows.setdefault(row, []).append(column)
    return [
        Cause([f"{row} ({', '.join(columns)})" for row, columns in rows.items()], cause, evidence)
        for (cause, evidence), rows in groups.items()
    ]


def _mark(index: int) -> str:
    return chr(ord("a") + index % 26) * (1 + index // 26)
