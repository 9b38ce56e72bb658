"""A study's table in a terminal. No number is ever cut off or wrapped."""

import textwrap
from dataclasses import replace

from rich.cells import cell_len
from rich.console import Console

from gmrfselect.report.tables import Entry, TextTable

_GAP = "   "
_PIPED_WIDTH = 120
_MOST_ROWS = 40


def print_table(table: TextTable, console: Console) -> None:
    """Columns that do not fit go on below, with the rows' labels again."""
    width = console.width if console.is_terminal else _PIPED_WIDTH
    hidden = len(table.rows) - _MOST_ROWS
    table = replace(table, rows=table.rows[:_MOST_ROWS]).with_published_rows()
    rows = [table.header, *([label, *map(_text, entries)] for label, entries in table.rows)]
    columns = [[" ".join(text.split()) for text in column] for column in zip(*rows, strict=True)]
    for number in table.published_rows:
        columns[0][number + 1] = f"  {columns[0][number + 1]}"
    labels = _padded(columns[0], right=False)
    blocks: list[list[str]] = []
    for column in (_padded(column, right=True) for column in columns[1:]):
        if not blocks or cell_len(blocks[-1][0] + _GAP + column[0]) > width:
            blocks.append(labels)
        blocks[-1] = [line + _GAP + text for line, text in zip(blocks[-1], column, strict=True)]

    def say(text: str, style: str = "") -> None:
        console.print(
            text.encode(console.encoding, "replace").decode(console.encoding), style=style
        )

    say("")
    say(textwrap.fill(table.title, width), "bold")
    for header, *lines in blocks:
        say(header, "underline")
        for number, line in enumerate(lines):
            say(line, "dim" if number in table.published_rows else "")
    if hidden > 0:
        say(f"The report has {hidden} more rows.")
    for mark, note in table.footnotes.items():
        say(textwrap.fill(f"[{mark}] {note}" if mark else note, width), "dim")


def _text(entry: Entry) -> str:
    return f"{entry.text} [{entry.marks}]" if entry.marks else entry.text


def _padded(column: list[str], right: bool) -> list[str]:
    widest = max(map(cell_len, column))
    spaces = [" " * (widest - cell_len(text)) for text in column]
    return [s + text if right else text + s for s, text in zip(spaces, column, strict=True)]
