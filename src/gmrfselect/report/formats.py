"""A table as Markdown, CSV and LaTeX. In each, the user's text stays text."""

import io
import re
from collections.abc import Iterator
from csv import writer as csv_writer

from gmrfselect.io.text import as_label
from gmrfselect.report.latex import escaped
from gmrfselect.report.tables import Entry, TextTable

# How many characters a row may hold in each size of type, in LaTeX's article class.
_SMALL_LINE, _SCRIPT_LINE = 92, 106
_PAGE_ROWS = 36
_CONTINUED = r"\tablename~\thetable, continued\par\smallskip"
_LIST_OR_RULE = r"^(\d+(?=[.)]( |$))|(?=[-+]( |$)|--))"  # ends where Markdown needs a backslash


def markdown(table: TextTable) -> str:
    def text_of(entry: Entry) -> str:
        return f"{entry.text} <sup>{entry.marks}</sup>" if entry.marks else entry.text

    table = table.with_published_rows()
    rows = [list(map(_markdown, table.header)), ["---", *["---:"] * (len(table.header) - 1)]]
    for number, (label, entries) in enumerate(table.rows):
        texts = [_markdown(label), *map(text_of, entries)]
        if number in table.published_rows:
            texts = [f"*{text}*" if text else "" for text in texts]
        rows.append(texts)
    lines = [f"**{_markdown(table.caption)}**", ""] if table.caption.strip() else []
    lines += [f"| {' | '.join(row)} |" for row in rows]
    for mark, text in table.footnotes.items():
        lines += ["", f"<sup>{mark}</sup> {_markdown(text)}" if mark else _markdown(text)]
    if table.causes:
        lines += ["", "| Does not agree | Cause | Evidence |", "| --- | --- | --- |"]
    for places, cause, evidence in table.causes:
        lines.append(f"| {_markdown('; '.join(places))} | {_markdown(cause)} | {evidence} |")
    return "\n".join(lines) + "\n"


def _markdown(text: str) -> str:
    text = " ".join(text.split())
    # An underscore between two letters or digits starts no emphasis.
    text = re.sub(r"[\\`*\[\]|$~#]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", text)
    text = re.sub(_LIST_OR_RULE, r"\1\\", text)
    return text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


def csv(table: TextTable) -> str:
    def text_of(entry: Entry) -> str:
        text = entry.text.replace("±", "+/-").replace("∞", "Inf")
        return f"{text} [{entry.marks}]" if entry.marks else text

    # An entry holds none of the user's text, so a minus sign before it needs no guard.
    rows = [list(map(as_label, table.header))]
    rows += [[as_label(label), *map(text_of, entries)] for label, entries in table.rows]
    padding = [""] * (len(table.header) - 1)
    for mark, text in table.footnotes.items():
        rows.append([as_label(f"[{mark}] {text}" if mark else text), *padding])
    out = io.StringIO()
    csv_writer(out, lineterminator="\n").writerows(rows)
    return out.getvalue()


def latex(table: TextTable) -> str:
    """A ``table`` environment for ``\\input``, or several if it is long. It needs no package."""
    widths = _widths(table)
    is_wide = len(widths) > 5 or sum(widths) + 3 * len(widths) > _SMALL_LINE
    notes = [_superscript(mark) + escaped(text) for mark, text in table.footnotes.items()]
    pages: list[list[str]] = []
    room = 0
    for columns in _blocks(widths):
        for rows in _runs_of_rows(table):
            if len(rows) > room:
                pages.append([])
                room = _PAGE_ROWS
            room -= len(rows) + 2
            block = _tabular(table, rows, columns)
            pages[-1].append(f"\\makebox[\\linewidth]{{%\n{block}}}" if is_wide else block)
    lines = []
    for number, blocks in enumerate(pages):
        lines += [
            r"\begin{table}[htbp]",
            r"\centering" + (r"\scriptsize\setlength{\tabcolsep}{3pt}" if is_wide else r"\small"),
            _CONTINUED if number else rf"\caption{{{escaped(table.caption)}}}",
            "\n\\par\\medskip\n".join(blocks),
            r"\par\smallskip{\footnotesize\raggedright " + r"\par ".join(notes) + r"\par}",
            r"\end{table}",
        ]
    return "\n".join(lines) + "\n"


def _runs_of_rows(table: TextTable) -> Iterator[range]:
    """Each fits on a page. Published values stay under ours."""
    start = 0
    while start < len(table.rows):
        stop = min(start + _PAGE_ROWS, len(table.rows))
        if stop in table.published_rows:
            stop -= 1
        yield range(start, stop)
        start = stop


def _widths(table: TextTable) -> list[int]:
    """Of each column, in characters."""
    rows = [[label, *(e.text + e.marks for e in entries)] for label, entries in table.rows]
    return [max(map(len, column)) for column in zip(table.header, *rows, strict=True)]


def _blocks(widths: list[int]) -> Iterator[slice]:
    """Runs of the columns of entries that fit on the page beside the labels."""
    labels, *columns = (width + 2 for width in widths)
    start = 0
    for stop in range(1, len(columns) + 1):
        if stop == len(columns) or labels + sum(columns[start : stop + 1]) > _SCRIPT_LINE:
            yield slice(start, stop)
            start = stop


def _tabular(table: TextTable, rows: range, columns: slice) -> str:
    def text_of(entry: Entry) -> str:
        signed = re.sub(r"(?<!e)-", "\N{MINUS SIGN}", entry.text)
        return escaped(signed) + _superscript(entry.marks)

    def row(label: str, texts: list[str]) -> str:
        # The braces keep a leading [ or * from the \\ above.
        return "{}" + " & ".join([escaped(label), *texts]) + r" \\"

    def body(number: int) -> str:
        label, entries = table.rows[number]
        texts = list(map(text_of, entries[columns]))
        if number in table.published_rows:
            return rf"\quad {row(label, texts)}[3pt]"
        return row(label, texts)

    corner, *headings = table.header
    lines = [
        rf"\begin{{tabular}}{{l{'r' * len(headings[columns])}}}",
        r"\hline",
        row(corner, list(map(escaped, headings[columns]))),
        r"\hline",
        *map(body, rows),
        r"\hline",
        r"\end{tabular}",
    ]
    return "\n".join(lines)


def _superscript(marks: str) -> str:
    return rf"\textsuperscript{{{escaped(marks)}}}" if marks else ""


WRITERS = {"md": markdown, "csv": csv, "tex": latex}
