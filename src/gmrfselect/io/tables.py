"""Finding the table in a sheet: its header and its body, among titles, notes and blank lines."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from gmrfselect.arrays import Array
from gmrfselect.errors import InputError, suggest
from gmrfselect.io import numbers
from gmrfselect.io.sheets import Sheet


@dataclass(frozen=True)
class Table:
    sheet: Sheet
    header: dict[int, str]  # by the sheet's column; empty if the table has no header
    rows: list[int]  # the sheet's rows that make up the body
    columns: list[int]

    def texts(self, column: int) -> list[str]:
        return [numbers.tidy(self.sheet.rows[row][column]) for row in self.rows]

    def is_numeric(self, column: int) -> bool:
        some = self.rows[:: 1 + len(self.rows) // 200]
        parsed = [numbers.parse(self.sheet.rows[row][column], self.sheet.decimal) for row in some]
        return sum(value is None for value in parsed) <= sum(
            numbers.is_number(value) for value in parsed
        )

    def numbers(self, column: int) -> Array:
        cells, decimal = [self.sheet.rows[row][column] for row in self.rows], self.sheet.decimal
        if decimal == "." and "_" not in "".join(cells):  # Python reads 1_0 as ten
            try:
                return np.array([float(c) if c not in ("", "NA") else np.nan for c in cells])
            except ValueError:
                pass
        values = [numbers.parse(cell, decimal) for cell in cells]
        if None in values:
            at = values.index(None)
            raise InputError(
                f"{self.place(at)}, column {column + 1}: '{cells[at][:40]}' is not a number. "
                "Mend it, or write NA for a gap."
            )
        return np.array(values, float)

    def place(self, index: int) -> str:
        return f"{self.sheet.path}, line {self.rows[index] + 1}"

    def find(self, names: Iterable[str]) -> int | None:
        """The column with the first of these usual names, whatever its case or units."""
        plain = {_plain(name): column for column, name in reversed(self.header.items())}
        return next((plain[name] for name in names if name in plain), None)

    def named(self, name: str) -> int:
        """The column that a user asked for."""
        found = [column for column, own in self.header.items() if own == name]
        found = found or [c for c, own in self.header.items() if _plain(own) == _plain(name)]
        if len(found) > 1:
            raise InputError(f"{self.sheet.path} has several columns '{name}'. Rename all but one.")
        if not found:
            mend = (
                suggest(name, filter(None, self.header.values()))
                if self.header
                else "It has no header."
            )
            raise InputError(f"{self.sheet.path} has no column '{name}'. {mend}")
        return found[0]

    def without_blank_rows(self) -> "Table":
        rows = [row for row in self.rows if not _is_blank(self.sheet.rows[row])]
        return Table(self.sheet, self.header, rows, self.columns)

    def is_index(self, column: int) -> bool:
        """Whether R or pandas wrote this first column to label the rows."""
        unnamed = self.header.get(column) in ("", "Unnamed: 0", "...1")
        return column == self.columns[0] and unnamed

    def value_column(self, wanted: str | None, taken: Iterable[int]) -> int:
        if wanted:
            return self.named(wanted)
        free = [c for c in self.columns if c not in taken and not self.is_index(c)]
        found = [column for column in free if self.is_numeric(column)] or free
        if len(found) != 1:
            names = ", ".join(self.header.get(column, f"column {column + 1}") for column in found)
            raise InputError(
                f"{self.sheet.path} has several possible value columns: {names}. "
                "Choose one with --value."
                if found
                else f"{self.sheet.path} has no column of values. Add one."
            )
        return found[0]


def find_table(sheet: Sheet, has_header: bool = False) -> Table:
    """With ``has_header``, the first full row is the header even if it holds only numbers."""
    lines = [index for index, cells in enumerate(sheet.rows) if cells]
    width = Counter(len(sheet.rows[index]) for index in reversed(lines)).most_common(1)[0][0]
    while len(lines) > 1 and _is_note(sheet.rows[lines[-1]], sheet.decimal, width):
        lines.pop()
    columns = _used_columns([sheet.rows[index] for index in lines], width)
    start = next(
        (k for k, index in enumerate(lines) if _is_data(sheet.rows[index], sheet.decimal, columns)),
        None,
    )
    if start is None:
        raise InputError(f"{sheet.path} holds no rows of numbers. Check that it is the right file.")
    above = [
        index for index in lines[:start] if _filled(sheet.rows[index]) >= max(len(columns) - 1, 1)
    ]
    if not above and (has_header or _is_numeric_header(sheet, lines[start], columns)):
        above, start = [lines[start]], start + 1
    header = {}
    if above:
        fitting = [
            index for index in above if width - 1 <= len(sheet.rows[index]) <= width
        ] or above
        cells = sheet.rows[max(fitting, key=lambda index: _filled(sheet.rows[index]))]
        if len(cells) == width - 1 and columns[-1] == width - 1:  # R names no index column
            cells = ["", *cells]
        if len(cells) > columns[-1]:
            header = {column: numbers.tidy(cells[column]) for column in columns}
    body = [index for index in lines[start:] if _has_length(sheet, index, columns[-1] + 1, width)]
    if not body:
        raise InputError(f"{sheet.path} has a header but no data. Check that it was saved whole.")
    return Table(sheet, header, body, columns)


def is_regular(values: Array) -> bool:
    """Whether values rise or fall in equal steps, as labels do and data do not."""
    steps = np.diff(values)
    return len(steps) > 1 and bool(np.all(np.abs(steps - steps[0]) < 0.02 * abs(steps[0])))


def counts_up(values: Array) -> bool:
    return len(values) > 2 and values[0] in (0, 1) and bool(np.all(np.diff(values) == 1))


def _plain(name: str) -> str:
    return re.sub(r"\s*[(\[].*|[\s_.]", "", name).casefold()


def _filled(cells: list[str]) -> int:
    return sum(bool(cell.strip()) for cell in cells)


def _is_blank(cells: list[str]) -> bool:
    return not "".join(cells).strip()


def _is_note(cells: list[str], decimal: str, width: int) -> bool:
    """A blank row, or a remark under the table."""
    parsed = [numbers.parse(cell, decimal) for cell in cells]
    remark = width > 1 and parsed[0] is None and (len(cells) != width or _filled(cells) == 1)
    return _is_blank(cells) or (
        remark and sum(map(numbers.is_number, parsed)) <= parsed.count(None)
    )


def _used_columns(rows: list[list[str]], width: int) -> list[int]:
    """All but the wholly empty columns at either side, where a title may stand."""
    rows = rows[next((k for k, cells in enumerate(rows[:100]) if _filled(cells) > 1), 0) :]

    def used(column: int) -> bool:
        return any(column < len(cells) and cells[column].strip() for cells in rows)

    first = next((column for column in range(width) if used(column)), 0)
    last = next((column for column in range(width - 1, 0, -1) if used(column)), 0)
    return list(range(first, max(first, last) + 1))


def _is_data(cells: list[str], decimal: str, columns: list[int]) -> bool:
    """A title or a header has more words than numbers; a row of data need not have any words."""
    parsed = [numbers.parse(cell, decimal) for cell in cells]
    count, words = sum(map(numbers.is_number, parsed)), parsed.count(None)
    if len(cells) > columns[-1] and words == 0:
        return not _is_blank(cells)
    if len(cells) > columns[-1] and _filled(cells) >= len(columns) - 1:
        return (count > 0 and parsed[columns[-1]] is not None) or count >= 2
    return count >= 2 and count > 2 * words


def _is_numeric_header(sheet: Sheet, index: int, columns: list[int]) -> bool:
    """pandas' 0, 1, 2, ..., or the coordinates along the top of a pivot table."""
    cells = sheet.rows[index][columns[0] : columns[-1] + 1]
    parsed = [numbers.parse(cell, sheet.decimal) for cell in cells]
    values = np.array([np.nan if value is None else value for value in parsed])
    if len(columns) <= 3:
        return cells == ["0", "1", "2"]
    return is_regular(values[1:]) if np.isnan(values[0]) else counts_up(values)


def _has_length(sheet: Sheet, index: int, needed: int, width: int) -> bool:
    cells = sheet.rows[index]
    if needed <= len(cells) and _is_blank(cells[width:]):
        return True
    if _is_blank(cells):
        return False
    raise InputError(
        f"{sheet.path}, line {index + 1} has {len(cells)} cells, but most rows have {width}: the "
        "rows are ragged. Give every row the same length, with NA for gaps."
    )
