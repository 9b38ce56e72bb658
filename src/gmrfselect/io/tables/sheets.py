"""The cells of a delimited text file or a workbook, and writing them back with changes."""

from collections.abc import Iterable
from dataclasses import dataclass
from math import nan
from pathlib import Path
from typing import Any

from gmrfselect.errors import InputError
from gmrfselect.io.tables import numbers
from gmrfselect.io.tables.delimited import Delimited
from gmrfselect.io.text import require_file

WORKBOOKS = (".xlsx", ".xlsm")
Changes = dict[tuple[int, int], float | str]  # by (row, column), counted from 0; NaN is a gap


@dataclass(frozen=True)
class Sheet:
    """``rows[k]`` is line k + 1 of the file. Blank lines and comments are empty lists."""

    path: Path
    rows: list[list[str]]
    decimal: str
    source: Any = None  # the Delimited or the Workbook, which writes the copy
    gap_words: frozenset[str] | None = None  # from --nodata; None where that does not apply

    def parse(self, cell: str) -> float | None:
        """The number in a cell, NaN if it marks a gap, or None if it is text."""
        if self.gap_words and numbers.tidy(cell) in self.gap_words:
            return nan
        return numbers.parse(cell, self.decimal)

    def write(self, changes: Changes, path: Path, after: int | None = None) -> None:
        """Write a copy that differs only in these cells.

        Rows numbered from ``len(rows)`` on are new. They follow the row ``after``, or the last.
        """
        by_row: dict[int, dict[int, float | str]] = {}
        for (row, column), value in changes.items():
            by_row.setdefault(row, {})[column] = value
        added = [by_row.pop(row) for row in sorted(by_row) if row >= len(self.rows)]
        self.source.write(by_row, added, len(self.rows) - 1 if after is None else after, path)


def read_sheet(
    path: Path,
    decimal: str | None = None,
    sheet: str | None = None,
    nodata: Iterable[float | str] | None = None,
) -> Sheet:
    """The words among ``nodata`` are read as gaps. Its numbers are left to ``holds_code``."""
    require_file(path)
    if path.suffix.lower() in (".xls", ".ods"):
        raise InputError(f"{path} is in a format that is not read. Save it as .xlsx or CSV.")
    if path.suffix.lower() in WORKBOOKS:
        from gmrfselect.io.tables.workbooks import Workbook  # openpyxl is slow to import

        source: Delimited | Workbook = Workbook.read(path, decimal, sheet)
    else:
        source = Delimited.read(path, decimal)
    words = None if nodata is None else frozenset(c for c in nodata if isinstance(c, str))
    return Sheet(path, source.rows, source.decimal, source, words)
