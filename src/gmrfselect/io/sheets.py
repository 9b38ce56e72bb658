"""The cells of a delimited text file or a workbook, and writing them back with changes."""

import csv
import io
import re
import warnings
import zipfile
from collections import Counter
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import Any

from gmrfselect.arrays import MAX_GRID_CELLS
from gmrfselect.errors import InputError
from gmrfselect.io import numbers
from gmrfselect.io.atomic import atomic_path
from gmrfselect.io.text import read_text, require_file

WORKBOOKS = (".xlsx", ".xlsm")
Changes = dict[tuple[int, int], float]  # by (row, column), counted from 0
_BLANKS = " "  # as a delimiter: any run of spaces or tabs


@dataclass(frozen=True)
class Sheet:
    """``rows[k]`` is line k + 1 of the file. Blank lines and comments are empty lists."""

    path: Path
    rows: list[list[str]]
    decimal: str

    def write(self, changes: Changes, path: Path) -> None:
        raise NotImplementedError


def read_sheet(path: Path, decimal: str | None = None, sheet: str | None = None) -> Sheet:
    require_file(path)
    if path.suffix.lower() in (".xls", ".ods"):
        raise InputError(f"{path} is in a format that is not read. Save it as .xlsx or CSV.")
    if path.suffix.lower() in WORKBOOKS:
        return _Workbook.read(path, decimal, sheet)
    return _Delimited.read(path, decimal)


@dataclass(frozen=True)
class _Delimited(Sheet):
    lines: list[str]
    delimiter: str
    encoding: str
    newline: str

    @classmethod
    def read(cls, path: Path, decimal: str | None) -> "_Delimited":
        text, encoding = read_text(path)
        lines = re.split(r"\r*\n|\r", text.rstrip("\r\n"))
        content = list(map(_content, lines))
        filled = [line for line in content if line.strip()]
        sample = filled[:: 1 + len(filled) // 60]
        delimiter = max(("\t", ";", "|", ",", _BLANKS), key=lambda d: _plausibility(sample, d))
        try:
            rows = _split_all(content, delimiter)
        except csv.Error as error:
            raise InputError(
                f"{path} cannot be read as a table ({error}). Check its quotes."
            ) from None
        if not any(rows):
            raise InputError(f"{path} holds no data. Check that it was saved.")
        has_commas = "," in text and (delimiter != "," or '"' in text)
        cells = chain.from_iterable(rows) if has_commas else ()
        decimal = decimal or numbers.decimal_mark(cells, delimiter, str(path))
        return cls(
            path, rows, decimal, lines, delimiter, encoding, "\r\n" if "\r\n" in text else "\n"
        )

    def write(self, changes: Changes, path: Path) -> None:
        changed: dict[int, list[str]] = {}
        for (row, column), value in changes.items():
            if row not in changed:
                changed[row] = list(self.rows[row]) if row < len(self.rows) else []
            cells = changed[row]
            cells += ["NA"] * (column + 1 - len(cells))
            cells[column] = numbers.spell(value, self.decimal)
        lines: list[str | None] = [
            *self.lines,
            *[None] * (max(changed, default=0) + 1 - len(self.lines)),
        ]
        for row, cells in changed.items():
            out = io.StringIO()
            csv.writer(out, delimiter=self.delimiter, lineterminator="\n").writerow(cells)
            last = row + sum(cell.count("\n") for cell in cells)  # a quoted cell can span lines
            lines[row : last + 1] = [out.getvalue()[:-1], *[None] * (last - row)]
        text = "".join(line + self.newline for line in lines if line is not None)
        with atomic_path(path) as scratch:
            scratch.write_bytes(text.encode(self.encoding))


def _content(line: str) -> str:
    """A line without comments. Spreadsheets' #N/A is none, nor is the header of numpy.savetxt."""
    if header := re.match(
        r"#\s*((?:row|col|x|y|lon|lat)[\s,;]+(?:row|col|x|y|lon|lat)[\s,;].*)", line
    ):
        return header[1]
    return "" if re.match(r'\s*#(?!N/?A\b|[A-Z/0]+[!?])|"?sep=.{1,2}$', line) else line


def _split_all(lines: list[str], delimiter: str) -> list[list[str]]:
    if delimiter == _BLANKS:
        lines = [line.replace("\t", " ").strip() for line in lines]
    reader = csv.reader((line + "\n" for line in lines), delimiter=delimiter, skipinitialspace=True)
    rows: list[list[str]] = []
    for cells in reader:
        rows.append(cells if len(cells) > 1 or "".join(cells).strip() else [])
        rows += [[]] * (reader.line_num - len(rows))
    return rows


def _plausibility(lines: list[str], delimiter: str) -> float:
    """How well a delimiter gives rows of equal length that hold numbers."""
    try:
        rows = [row for line in lines for row in _split_all([line[:2000]], delimiter) if row]
    except csv.Error:
        return -1
    rows = [row[:40] for row in rows]
    if not rows or (width := Counter(map(len, rows)).most_common(1)[0][0]) == 1:
        return 0
    cells = [cell for row in rows if len(row) == width for cell in row]
    return sum(0.05 + (numbers.parse_either(cell) is not None) for cell in cells) / (
        width * len(rows)
    )


@dataclass(frozen=True)
class _Workbook(Sheet):
    title: str

    @classmethod
    def read(cls, path: Path, decimal: str | None, sheet: str | None) -> "_Workbook":
        book = _open_workbook(path, read_only=True)
        try:
            used = [page for page in book.worksheets if _has_numbers(page)]
            names = [page.title for page in used]
            if sheet not in names and (sheet or len(names) != 1):
                raise InputError(
                    f"{path} has numbers on the sheets {names}. Name one with --sheet."
                    if names
                    else f"{path} has no sheet with numbers. Save it with its values."
                )
            page = used[names.index(sheet) if sheet else 0]
            values = list(page.iter_rows(min_row=1, min_col=1, values_only=True))
        finally:
            book.close()
        texts = (cell for row in values for cell in row if isinstance(cell, str))
        decimal = decimal or numbers.decimal_mark(texts, "", str(path))
        width = max(map(len, values))
        rows = [
            [_as_text(cell, decimal) for cell in (*row, *[None] * (width - len(row)))]
            for row in values
        ]
        return cls(path, rows, decimal, page.title)

    def write(self, changes: Changes, path: Path) -> None:
        book = _open_workbook(self.path, read_only=False)
        for (row, column), value in changes.items():
            book[self.title].cell(row + 1, column + 1).value = (
                None if value != value else float(value)
            )
        with atomic_path(path) as scratch:
            book.save(scratch)


def _open_workbook(path: Path, read_only: bool) -> Any:
    import openpyxl

    try:
        with zipfile.ZipFile(path) as archive:
            unpacked = sum(entry.file_size for entry in archive.infolist())
        if unpacked > 4 * MAX_GRID_CELLS:
            raise InputError(
                f"{path} unpacks to {unpacked // 10**6} MB, past the limit. Save it as .npy."
            )
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions
            return openpyxl.load_workbook(path, read_only=read_only, data_only=True)
    except (zipfile.BadZipFile, KeyError, SyntaxError):
        raise InputError(f"{path} is not a readable workbook. Save it again as .xlsx.") from None


def _has_numbers(page: Any) -> bool:
    page.reset_dimensions()  # some programs declare a wrong size
    return any(
        numbers.is_number(numbers.parse_either(str(cell)))
        for row in page.iter_rows(max_row=100, values_only=True)
        for cell in row
    )


def _as_text(cell: object, decimal: str) -> str:
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0").replace(".", decimal)
    return "" if cell is None else str(cell)
