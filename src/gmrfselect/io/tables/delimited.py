"""Text whose cells are parted by commas, semicolons, tabs, bars or spaces."""

import csv
import re
from collections import Counter
from dataclasses import dataclass
from itertools import chain
from pathlib import Path

from gmrfselect.errors import InputError
from gmrfselect.io.atomic import atomic_path
from gmrfselect.io.tables import numbers
from gmrfselect.io.text import as_label, read_text

Row = dict[int, float | str]  # by column
BLANKS = " "  # as a delimiter: any run of spaces or tabs
_DELIMITERS = ("\t", ";", "|", ",", BLANKS)
_COORDINATE = r"(?:row|col|x|y|lon|lat)[\s,;]+"
_COMMENTED_HEADER = re.compile(rf"#\s*({_COORDINATE}{_COORDINATE}.*)")  # from numpy.savetxt
_COMMENT = re.compile(r"\s*#(?!N/?A\b|[A-Z/0]+[!?])")  # not a spreadsheet's #N/A or #DIV/0!
_EXCEL_HINT = re.compile(r'"?sep=.{1,2}$')
_QUOTED = r'"[^"]*(?:""[^"]*)*"'


@dataclass(frozen=True)
class Delimited:
    rows: list[list[str]]  # one for each line; a row that spans lines is followed by empty ones
    decimal: str
    lines: list[str]
    line_ends: list[str]
    delimiter: str
    encoding: str

    @classmethod
    def read(cls, path: Path, decimal: str | None) -> "Delimited":
        text, encoding = read_text(path)
        body = text.rstrip("\r\n")
        pieces = re.split(r"(\r*\n|\r)", body)
        lines, line_ends = pieces[::2], [*pieces[1::2], text[len(body) :]]
        content = list(map(_without_comment, lines))
        delimiter = _find_delimiter(content)
        try:
            rows = _split(content, delimiter)
        except csv.Error as error:
            raise InputError(
                f"{path} cannot be read as a table ({error}). Check its quotes."
            ) from None
        if not any(rows):
            raise InputError(f"{path} holds no data. Check that it was saved.")
        commas_in_cells = "," in text and (delimiter != "," or '"' in text)
        cells = chain.from_iterable(rows) if commas_in_cells else ()
        decimal = decimal or numbers.decimal_mark(cells, delimiter, str(path))
        return cls(rows, decimal, lines, line_ends, delimiter, encoding)

    def write(self, changed: dict[int, Row], added: list[Row], after: int, path: Path) -> None:
        """Other cells keep their very characters: quotes, padding and digits."""
        lines, ends = list(self.lines), list(self.line_ends)
        for row in {*changed, after}:
            last = row + sum(cell.count("\n") for cell in self.rows[row])
            for later in range(row + 1, min(last + 1, len(lines))):  # a quoted cell spans lines
                lines[row] += ends[row] + lines[later]
                ends[row], lines[later], ends[later] = ends[later], "", ""
        for row, cells in changed.items():
            lines[row] = self._edited(lines[row], cells)
        newline = "\r\n" if self.line_ends[0].endswith("\r\n") else self.line_ends[0][:1] or "\n"
        lines[after] += "".join(newline + self._new_line(cells, after) for cells in added)
        text = "".join(line + end for line, end in zip(lines, ends, strict=True))
        with atomic_path(path) as scratch:
            scratch.write_bytes(text.encode(self.encoding, errors="replace"))

    def _edited(self, line: str, cells: Row) -> str:
        if self.delimiter == BLANKS:
            fields, between = re.findall(rf"\s*(?:{_QUOTED}\S*|\S+)", line), ""
            fields += [" NA"] * (max(cells) + 1 - len(fields))
        else:
            between, mark = self.delimiter, re.escape(self.delimiter)
            fields = re.findall(rf"((?: *{_QUOTED})?[^{mark}]*){mark}", line + between)
            fields += [""] * (max(cells) + 1 - len(fields))
        for column, value in cells.items():
            indent = fields[column].removesuffix(fields[column].lstrip())
            fields[column] = indent + self._spelled(value)
        return between.join(fields)

    def _new_line(self, cells: Row, like: int) -> str:
        width = max(max(cells) + 1, len(self.rows[like]))
        gap = "NA" if self.delimiter == BLANKS else ""
        fields = (self._spelled(cells[c]) if c in cells else gap for c in range(width))
        return self.delimiter.join(fields)

    def _spelled(self, value: float | str) -> str:
        text = as_label(value) if isinstance(value, str) else numbers.spell(value, self.decimal)
        if any(mark in text for mark in (self.delimiter, '"', "\n")):
            return '"' + text.replace('"', '""') + '"'
        return text or ("NA" if self.delimiter == BLANKS else "")


def _without_comment(line: str) -> str:
    if header := _COMMENTED_HEADER.match(line):
        return header[1]
    return "" if _COMMENT.match(line) or _EXCEL_HINT.match(line) else line


def _find_delimiter(lines: list[str]) -> str:
    filled = [line for line in lines if line.strip()]
    sample = [line[:2000] for line in filled[:: 1 + len(filled) // 60]]
    candidates = list(_DELIMITERS)
    if sum(map(_has_decimal_commas, sample)) > len(sample) / 2:
        candidates.remove(",")
    if sum(map(_has_a_delimiter, sample)) > len(sample) / 2:
        candidates.remove(BLANKS)
    return max(candidates, key=lambda delimiter: _plausibility(sample, delimiter))


def _has_decimal_commas(line: str) -> bool:
    """As in 'Elm;May;3,5', where splitting at the comma would give the greater share of numbers."""
    return bool(re.search(r"[;\t]", line.strip())) and not re.search(r"(?<!\d),|,(?!\d)", line)


def _has_a_delimiter(line: str) -> bool:
    """As in '44,Site 44  ,DE', where spaces only pad the cells or part the words of a name."""
    words = re.sub(_QUOTED, "", line).split()
    return any(re.search("[,;|]", word) and numbers.parse_either(word) is None for word in words)


def _plausibility(lines: list[str], delimiter: str) -> float:
    """How well a delimiter gives rows of equal length that hold numbers."""
    try:
        rows = [row[:40] for line in lines for row in _split([line], delimiter) if row]
    except csv.Error:
        return -1
    width = Counter(map(len, rows)).most_common(1)[0][0] if rows else 1
    if width == 1:
        return 0
    cells = [cell for row in rows if len(row) == width for cell in row]
    numeric = sum(numbers.parse_either(cell) is not None for cell in cells)
    return (numeric + 0.05 * len(cells)) / (width * len(rows))  # even words count for a little


def _split(lines: list[str], delimiter: str) -> list[list[str]]:
    if delimiter == BLANKS:
        lines = [line.replace("\t", " ").strip() for line in lines]
    reader = csv.reader((line + "\n" for line in lines), delimiter=delimiter, skipinitialspace=True)
    rows: list[list[str]] = []
    for cells in reader:
        rows.append(cells if len(cells) > 1 or "".join(cells).strip() else [])
        rows += [[]] * (reader.line_num - len(rows))
    return rows
