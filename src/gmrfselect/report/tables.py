"""A table of a study as text cells with footnotes, ready for any format."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from gmrfselect.report.results import Results
from gmrfselect.study import layout
from gmrfselect.study.published import Published
from gmrfselect.study.summary import Z

_SCALED = ("risk", "oracle_risk", "bias", "variance", "frobenius")


class Entry(NamedTuple):
    text: str
    marks: str = ""  # of its footnotes
    published: str = ""
    verdict: str = ""


@dataclass(frozen=True)
class TextTable:
    name: str
    caption: str
    header: list[str]
    rows: list[tuple[str, list[Entry]]]
    footnotes: dict[str, str]  # by mark; a note on every cell has the empty mark

    @property
    def has_published(self) -> bool:
        """Whether most cells have a published value, so that it is the paper's own table."""
        printed = [bool(entry.published) for _, entries in self.rows for entry in entries]
        return 2 * sum(printed) > len(printed)


def with_interval(value: float, half_width: float, decimals: int | None = None) -> str:
    """By default to two digits of the half-width, and at most four of the value."""
    if not math.isfinite(value):
        return "undefined" if math.isnan(value) else "∞"
    known = not math.isnan(half_width)
    if decimals is None:
        places = [
            digits - 1 - math.floor(math.log10(abs(x)))
            for x, digits in ((half_width, 2), (value, 4))
            if x and x == x
        ]
        decimals = max(min(places, default=0), 0)
        if decimals > 6 or abs(value) >= 1e7:
            return f"{value:.2e}" + f" ± {half_width:.1e}" * known
    return f"{value:z.{decimals}f}" + f" ± {half_width:.{decimals}f}" * known


def _as_printed(published: Published, scale: float) -> str:
    digit = published.last_digit * scale
    decimals = max(0, -math.floor(math.log10(digit) + 1e-9)) if digit else None
    half_width = Z * published.standard_error * scale or math.nan
    return with_interval(published.value * scale, half_width, decimals)


def text_table(table: layout.Table, results: Results, published: list[Published]) -> TextTable:
    verdicts = {value.key: (value, found) for value, _, found in results.compared(published)}
    shown = [key for keys in table.keys for key in keys if key in results.rows]
    remarks = {
        key: [
            note.note
            for note in results.notes_on(*key[:2])
            if note.kind != "failures"
            and (note.kind != "heavy-tail" or key[2] in ("risk", "oracle_ratio"))
        ]
        for key in shown
    }
    texts = list(dict.fromkeys(text for own in remarks.values() for text in own))
    general = [text for text in texts if all(text in own for own in remarks.values())]
    marks = {text: _mark(k) for k, text in enumerate(t for t in texts if t not in general)}

    # A risk always shows its interval. Other metrics may be properties of the field alone.
    constant = {
        key
        for key in shown
        if key[2] != "risk" and results.rows[key].mcse <= 1e-12 * abs(results.rows[key].estimate)
    }

    def entry(key: layout.Key) -> Entry:
        if key not in results.rows:
            return Entry("n/a")
        row, scale = results.rows[key], table.entry.scale if key[2] in _SCALED else 1
        half_width = math.nan if key in constant else Z * row.mcse * scale
        text = with_interval(row.estimate * scale, half_width, table.entry.decimals)
        text += f" ({row.failures} failed)" * bool(row.failures)
        own = ",".join(marks[remark] for remark in remarks[key] if remark in marks)
        if key not in verdicts:
            return Entry(text, own)
        return Entry(text, own, _as_printed(verdicts[key][0], scale), verdicts[key][1])

    counts = sorted({results.rows[key].replicates for key in shown})
    legend = f"Means with 95% intervals, from {' or '.join(f'{n:,}' for n in counts)} replicates."
    if constant:
        legend += " A value with no interval is the same in each."
    if table.entry.scale != 1:
        legend += f" Risks are multiplied by {table.entry.scale:g}."
    return TextTable(
        table.entry.name,
        table.entry.caption,
        [str(table.entry.corner), *table.column_labels],
        [
            (label, list(map(entry, keys)))
            for label, keys in zip(table.row_labels, table.keys, strict=True)
        ],
        {"": " ".join([legend, *general])} | {mark: text for text, mark in marks.items()},
    )


def _mark(index: int) -> str:
    return chr(ord("a") + index % 26) * (1 + index // 26)
