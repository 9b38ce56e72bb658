"""Reading one sheet of an Excel workbook."""

import warnings
import zipfile
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

import openpyxl
from openpyxl.utils.datetime import to_excel

from gmrfselect.arrays import MAX_GRID_CELLS
from gmrfselect.errors import InputError
from gmrfselect.io.dates import read_times
from gmrfselect.io.tables import numbers, workbook_xml
from gmrfselect.io.tables.workbook_xml import Copy, Row
from gmrfselect.io.warning import warn

_DAMAGE = (zipfile.BadZipFile, zlib.error, KeyError, SyntaxError, ValueError, TypeError, EOFError)


@dataclass(frozen=True)
class Workbook:
    rows: list[list[str]]
    decimal: str
    path: Path
    title: str  # of the sheet
    values: list[tuple[Any, ...]]  # each cell with its own type
    epoch: datetime  # from which the workbook counts its dates

    @classmethod
    def read(cls, path: Path, decimal: str | None, sheet: str | None) -> "Workbook":
        try:
            title, values, epoch = _read_values(path, sheet)
            xml = workbook_xml.read_sheet_xml(path, title)
        except InputError:
            raise
        except _DAMAGE:
            raise InputError(
                f"{path} is not a readable workbook. Save it again as .xlsx."
            ) from None
        if workbook_xml.UNCOMPUTED.search(xml):
            warn(
                f"The sheet '{title}' of {path} has formulas that were never computed, and those "
                "cells were read as empty. Open it in a spreadsheet program and save it."
            )
        texts = (cell for row in values for cell in row if isinstance(cell, str))
        decimal = decimal or numbers.decimal_mark(texts, "", str(path))
        width = max(map(len, values))
        if len(values) * width > MAX_GRID_CELLS // 4:
            raise InputError(
                f"The cells of {path} reach row {len(values):,} and column {width:,}, past the "
                f"limit of {MAX_GRID_CELLS // 4:,} in all. Clear any that lie far from the table."
            )
        rows = [[_as_text(cell, decimal) for cell in row] for row in values]
        rows = [row + [""] * (width - len(row)) for row in rows]
        _repeat_merged_labels(rows, workbook_xml.merged_rows(xml))
        return cls(rows, decimal, path, title, values, epoch)

    def write(self, changed: dict[int, Row], added: list[Row], after: int, path: Path) -> None:
        holders = {
            column: {self.rows[row][column]: row for row in self._rows_with(column, after)}
            for column in set().union(*added)
        }
        typed = [
            {c: self._typed(value, c, holders[c]) for c, value in cells.items()} for cells in added
        ]
        workbook_xml.write_copy(
            self.path, path, title=self.title, changed=changed, added=typed, after=after
        )

    def _rows_with(self, column: int, last: int) -> list[int]:
        cells = (row[column : column + 1] for row in self.values[: last + 1])
        return [row for row, cell in enumerate(cells) if cell not in ((), (None,))]

    def _typed(
        self, value: float | str, column: int, holders: dict[str, int]
    ) -> float | str | Copy:
        """A new cell as its column has it. ``holders`` gives a row for each text there."""
        text = _as_text(value, self.decimal)
        if text in holders:
            return Copy(holders[text])
        latest = self.values[next(reversed(holders.values()))][column] if holders else None
        if isinstance(latest, datetime) and (times := read_times([text])) is not None:
            return float(to_excel(times.astype("datetime64[us]")[0].item(), self.epoch))
        return value


def _repeat_merged_labels(rows: list[list[str]], merged: dict[int, list[range]]) -> None:
    """A column that is mostly merged cells holds labels, each for all the rows that it spans."""
    for column, spans in merged.items():
        if column < len(rows[0]) and sum(map(len, spans)) > len(rows) / 2:
            for span in spans:
                for row in rows[span.start : span.stop]:
                    row[column] = rows[span.start][column]


def _read_values(path: Path, sheet: str | None) -> tuple[str, list[tuple[Any, ...]], datetime]:
    with zipfile.ZipFile(path) as archive:
        unpacked = sum(entry.file_size for entry in archive.infolist())
    if unpacked > 4 * MAX_GRID_CELLS:
        raise InputError(
            f"{path} unpacks to {unpacked // 10**6} MB, past the limit. Save it as .npy."
        )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions
        book = openpyxl.load_workbook(path, read_only=True, data_only=True)
        try:
            title = _chosen_title(book, path, sheet)
            rows = book[title].iter_rows(min_row=1, min_col=1, values_only=True)
            values = _trimmed([_trimmed(row, None) for row in rows], ())
            return title, list(values), book.epoch
        finally:
            book.close()


def _trimmed(cells: Sequence[Any], empty: object) -> tuple[Any, ...]:
    """A cell that has only a style can lie anywhere, and is no part of the table."""
    end = len(cells)
    while end and cells[end - 1] == empty:
        end -= 1
    return tuple(cells[:end])


def _chosen_title(book: Any, path: Path, wanted: str | None) -> str:
    counts = {page.title: _count_numbers(page) for page in book.worksheets}
    titles = [title for title, count in counts.items() if count]
    if not titles:
        raise InputError(f"{path} has no sheet with numbers. Save it with its values.")
    if wanted in titles:
        return str(wanted)
    tables = [title for title in titles if counts[title] >= 10] or titles  # not a page of notes
    if wanted is None and len(tables) == 1:
        return tables[0]
    raise InputError(f"{path} has numbers on the sheets {titles}. Name one with --sheet.")


def _count_numbers(page: Any) -> int:
    page.reset_dimensions()  # some programs declare a wrong size
    cells = (cell for row in page.iter_rows(max_row=100, values_only=True) for cell in row)
    return sum(numbers.is_number(numbers.parse_either(str(c))) for c in cells if c is not None)


def _as_text(cell: object, decimal: str) -> str:
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0").replace(".", decimal)
    return "" if cell is None else str(cell)
