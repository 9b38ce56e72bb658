"""Finding a table's header and body in a sheet, among titles, notes and blank lines."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from gmrfselect.errors import InputError
from gmrfselect.io.tables import labels, numbers
from gmrfselect.io.tables.delimited import BLANKS
from gmrfselect.io.tables.sheets import Sheet


@dataclass
class _Line:
    cells: list[str]
    parsed: list[float | None]

    @classmethod
    def at(cls, sheet: Sheet, row: int) -> "_Line":
        return cls(sheet.rows[row], list(map(sheet.parse, sheet.rows[row])))

    @property
    def numbers(self) -> int:
        return sum(map(numbers.is_number, self.parsed))

    @property
    def words(self) -> int:
        return self.parsed.count(None)

    @property
    def filled(self) -> int:
        return sum(bool(cell.strip()) for cell in self.cells)


def find_parts(sheet: Sheet, has_header: bool) -> tuple[dict[int, str], list[int], list[int]]:
    """The header by column, the rows of the body, and the columns that are used."""
    rows = [row for row, cells in enumerate(sheet.rows) if cells]
    # On a tie the later rows win, since titles come first.
    width = Counter(len(sheet.rows[row]) for row in reversed(rows)).most_common(1)[0][0]
    rows = _without_footer(sheet, rows, width)
    columns = _used_columns(sheet, rows, width)
    start = next((k for k, row in enumerate(rows) if _is_data(_Line.at(sheet, row), columns)), None)
    start = _first_record(sheet, rows, columns, start)
    if start is None:
        raise InputError(f"{sheet.path} holds no rows of numbers. Check that it is the right file.")
    above, first = [_Line.at(sheet, row) for row in rows[:start]], _Line.at(sheet, rows[start])
    # A title fills a cell or two; a header fills all but perhaps the corner.
    headers = [line for line in above if line.filled >= max(len(columns) - 1, 1)]
    if not headers and (has_header or _is_numeric_header(sheet, rows[start:], columns)):
        headers, start = [first], start + 1
    elif not headers and above and above[-1].filled > max(len(columns) / 2, 2):
        headers = above[-1:]  # one that leaves some columns unnamed
    body = [row for row in rows[start:] if _is_in_body(sheet, row, columns[-1], width)]
    if not body:
        raise InputError(f"{sheet.path} has a header but no data. Check that it was saved whole.")
    return _header(headers, columns, width), body, columns


def _first_record(
    sheet: Sheet, rows: list[int], columns: list[int], start: int | None
) -> int | None:
    """Records of mostly gaps or words can come before ``start``, the first that is plainly data."""
    above = [_Line.at(sheet, row) for row in rows[: 1000 if start is None else start]]
    header = max(range(len(above)), key=lambda k: above[k].words, default=None)
    if header is None or above[header].filled < len(columns) - 1:
        return start
    last = [labels.template(cell) for cell in sheet.rows[rows[-1]]]
    middle = [labels.template(cell) for cell in sheet.rows[rows[(header + len(rows)) // 2]]]
    for k in range(header + 1, len(above)):
        alike = zip(map(labels.template, above[k].cells), middle, last, strict=False)
        has_a_time = any("#" in own and own in others for own, *others in alike)
        if len(above[k].cells) > columns[-1] and (above[k].numbers or has_a_time):
            return k
    return start


def _without_footer(sheet: Sheet, rows: list[int], width: int) -> list[int]:
    middle = rows[1 : len(rows) // 2][-20:]
    row_labels = {labels.template(sheet.rows[row][0]) for row in middle}
    end = len(rows)
    while end > 1 and _is_note(_Line.at(sheet, rows[end - 1]), width, row_labels):
        end -= 1
    return rows[:end]


def _is_note(line: _Line, width: int, row_labels: set[str]) -> bool:
    """A blank row, or a remark that starts with a word and does not fill the table's width."""
    if not line.filled:
        return True
    first = next(k for k, cell in enumerate(line.cells) if cell.strip())
    if width == 1 or line.parsed[first] is not None or line.numbers > line.words:
        return False
    if len(line.cells) != width:
        return True
    is_row_of_gaps = first == 0 and labels.template(line.cells[0]) in row_labels
    return not is_row_of_gaps and (line.filled == 1 or line.filled == 2 <= width / 3)


def _used_columns(sheet: Sheet, rows: list[int], width: int) -> list[int]:
    """All but the wholly empty columns at either side, where a title may stand."""
    past_titles = (k for k, row in enumerate(rows[:100]) if _Line.at(sheet, row).filled > 1)
    lines = [sheet.rows[row] for row in rows[next(past_titles, 0) :]]

    def is_used(column: int) -> bool:
        return any(column < len(cells) and cells[column].strip() for cells in lines)

    first = next(filter(is_used, range(width)), 0)
    last = next(filter(is_used, reversed(range(width))), first)
    return list(range(first, last + 1))


def _is_data(line: _Line, columns: list[int]) -> bool:
    """A title or a header has more words than numbers; a row of data need not have any words."""
    reaches_last_column = len(line.cells) > columns[-1]
    if reaches_last_column and not line.words:
        return line.filled > 0
    if reaches_last_column and line.filled >= len(columns) - 1:
        ends_in_a_value = line.parsed[columns[-1]] is not None
        return line.numbers >= 2 or (line.numbers == 1 and ends_in_a_value)
    return line.numbers >= 2 and line.numbers > 2 * line.words


def _is_numeric_header(sheet: Sheet, rows: list[int], columns: list[int]) -> bool:
    """pandas' 0, 1, 2, ..., or the coordinates along the top of a pivot table."""
    line, used = _Line.at(sheet, rows[0]), slice(columns[0], columns[-1] + 1)
    if len(columns) <= 3:
        return line.cells[used] == ["0", "1", "2"]
    values = np.array(line.parsed[used], float)  # words become NaN
    while len(values) > 4 and line.parsed[used][len(values) - 1] is None:  # such as "Total"
        values = values[:-1]
    if not np.isnan(values[0]):
        return labels.counts_up(values)
    # The corner could be a gap, so labels that skip a line need labels down the side as well.
    cells = (cell for row in rows[1:50] for cell in sheet.rows[row][used][:1])
    side = list(map(sheet.parse, cells))
    has_side = line.parsed[columns[0]] is None or labels.is_ruler(np.array(side, float))
    return labels.is_regular(values[1:]) or (has_side and labels.is_ruler(values[1:]))


def _header(candidates: list[_Line], columns: list[int], width: int) -> dict[int, str]:
    """From the fullest candidate, and the first of equals: a row of units comes second."""
    if not candidates:
        return {}
    fitting = [line for line in candidates if len(line.cells) in (width - 1, width)]
    cells = max(fitting or candidates, key=lambda line: line.filled).cells
    if len(cells) == width - 1 and columns[-1] == width - 1:  # R names no index column
        cells = ["", *cells]
    if len(cells) <= columns[-1]:
        return {}
    return {column: numbers.tidy(cells[column]) for column in columns}


def _is_in_body(sheet: Sheet, row: int, last_column: int, width: int) -> bool:
    """A short blank line is passed over. Any other of the wrong length is an error."""
    cells = sheet.rows[row]
    if len(cells) > last_column and not "".join(cells[width:]).strip():
        return True
    if not "".join(cells).strip():
        return False
    mend = "Give every row the same length, with NA for gaps."
    if getattr(sheet.source, "delimiter", None) == BLANKS:
        mend += (
            " Its cells were parted at spaces: if its columns have fixed widths, put quotes round "
            "any name with a space, or save it as CSV."
        )
    raise InputError(
        f"{sheet.path}, line {row + 1} has {len(cells)} cells, but most rows have "
        f"{width}: the rows are ragged. {mend}"
    )
