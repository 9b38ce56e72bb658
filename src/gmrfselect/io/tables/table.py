"""A table: the header and the body that were found in a sheet."""

import re
import shlex
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

import numpy as np

from gmrfselect.arrays import Array
from gmrfselect.errors import InputError, suggest
from gmrfselect.io.axes import plain_name
from gmrfselect.io.tables import numbers
from gmrfselect.io.tables.parts import find_parts
from gmrfselect.io.tables.sheets import Changes, Sheet

_INDEX_NAMES = ("", "Unnamed: 0", "...1")  # what pandas and R call a column of row names
_TRUTHS = {"TRUE": 1.0, "True": 1.0, "FALSE": 0.0, "False": 0.0, "NA": np.nan, "": np.nan}
_TRACE = re.compile(r"t|tr\.?|trace|<.*", re.IGNORECASE)


@dataclass(frozen=True)
class Table:
    sheet: Sheet
    header: dict[int, str]  # by the sheet's column; empty if the table has no header
    rows: list[int]  # the sheet's rows that make up the body
    columns: list[int]

    def texts(self, column: int) -> list[str]:
        return [numbers.tidy(self.sheet.rows[row][column]) for row in self.rows]

    def is_numeric(self, column: int) -> bool:
        """Whether a sample of the column has at least as many numbers as words."""
        sample = self.with_rows(self.rows[:: 1 + len(self.rows) // 200])
        parsed = list(map(self.sheet.parse, sample.texts(column)))
        return sum(map(numbers.is_number, parsed)) >= parsed.count(None)

    def numbers(self, column: int) -> Array:
        """With NaN for gaps. A word is an error."""
        cells, decimal = [self.sheet.rows[row][column] for row in self.rows], self.sheet.decimal
        if decimal == "." and "_" not in "".join(cells):  # Python reads 1_0 as ten
            try:
                return np.array([np.nan if cell in ("", "NA") else float(cell) for cell in cells])
            except ValueError:
                pass  # on to the slower reading, which knows more spellings
        return self._parsed(cells, column)

    def _parsed(self, cells: list[str], column: int) -> Array:
        values = list(map(self.sheet.parse, cells))
        if None in values and set(cells) <= _TRUTHS.keys():  # such as a mask
            values = list(map(_TRUTHS.get, cells))
        if None in values:
            at = values.index(None)
            raise InputError(
                f"{self.place(at)}, column {column + 1}: '{cells[at][:40]}' is not a number. "
                + self._mend(numbers.tidy(cells[at]))
            )
        return np.array(values, float)

    def _mend(self, word: str) -> str:
        if _TRACE.fullmatch(word):
            return "It may be a trace, too small to measure, which is no gap. If so, write 0 there."
        if self.sheet.gap_words is None or len(word) > 40:
            return "Mend it, or write NA for a gap."
        return f"Mend it or, if it marks gaps, add --nodata {shlex.quote(word)}"

    def place(self, index: int) -> str:
        """Where the body's row ``index`` is, for a message."""
        return f"{self.sheet.path}, {self.line(index)}"

    def line(self, index: int) -> str:
        return f"line {self.rows[index] + 1}"

    def name(self, column: int) -> str:
        """What a user calls the column: its header, or else its number."""
        return self.header.get(column) or str(column + 1)

    def find(self, names: Iterable[str]) -> int | None:
        """The column with the first of these usual names, whatever its case or units."""
        by_name = {plain_name(name): column for column, name in reversed(self.header.items())}
        return next((by_name[name] for name in names if name in by_name), None)

    def named(self, name: str) -> int:
        """The column that a user asked for. Without a header, columns go by number."""
        found = [column for column in self.columns if self.name(column) == name]
        if not found:
            found = [c for c, own in self.header.items() if plain_name(own) == plain_name(name)]
        if len(found) > 1:
            raise InputError(f"{self.sheet.path} has several columns '{name}'. Rename all but one.")
        if not found:
            mend = "It has no header, so give a column's number."
            if self.header:
                mend = suggest(name, filter(None, self.header.values()))
            raise InputError(f"{self.sheet.path} has no column '{name}'. {mend}")
        return found[0]

    def with_rows(self, rows: Iterable[int]) -> Self:
        return replace(self, rows=list(rows))

    def without_blank_rows(self) -> Self:
        return self.with_rows(row for row in self.rows if "".join(self.sheet.rows[row]).strip())

    def is_index(self, column: int) -> bool:
        """Whether R or pandas wrote this first column to label the rows."""
        return column == self.columns[0] and self.header.get(column) in _INDEX_NAMES

    def value_column(self, wanted: str | None, taken: Iterable[int]) -> int:
        """The column that was asked for, or else the only one of numbers that is not ``taken``."""
        if wanted:
            return self.named(wanted)
        free = [c for c in self.columns if c not in taken and not self.is_index(c)]
        found = [column for column in free if self.is_numeric(column)] or free
        if len(found) > 1:
            found = [column for column in found if any(self.texts(column))] or found
        if not found:
            raise InputError(f"{self.sheet.path} has no column of values. Add one.")
        if len(found) > 1:
            raise InputError(
                f"{self.sheet.path} has several possible value columns: "
                f"{', '.join(map(self.name, found))}. Choose one with --value."
            )
        return found[0]

    def write(self, changes: Changes, path: Path, emptied: Iterable[tuple[int, int]] = ()) -> None:
        """As ``Sheet.write``, with the new rows at the end of this table, before any footer.

        The cells ``emptied`` lose their numbers, which must not pass for standard deviations.
        """
        parse, cells = self.sheet.parse, self.sheet.rows
        numeric = [(r, c) for r, c in emptied if numbers.is_number(parse(cells[r][c]))]
        self.sheet.write({**dict.fromkeys(numeric, np.nan), **changes}, path, after=self.rows[-1])


def find_table(sheet: Sheet, has_header: bool = False) -> Table:
    """With ``has_header``, the first full row is the header even if it holds only numbers."""
    return Table(sheet, *find_parts(sheet, has_header))
