"""A table whose rows and columns are those of the grid, with labels and totals around it."""

from dataclasses import dataclass, replace

import numpy as np

from gmrfselect.arrays import Array
from gmrfselect.errors import InputError
from gmrfselect.io.axes import Arrangement, Axis, arrange, named_axis
from gmrfselect.io.grid_file import Layer, ReadOptions, changed_cells
from gmrfselect.io.nodata import holds_code
from gmrfselect.io.tables import labels, numbers
from gmrfselect.io.tables.sheets import Changes
from gmrfselect.io.tables.table import Table
from gmrfselect.io.warning import warn


@dataclass(frozen=True)
class Matrix:
    table: Table  # only the rows and columns of data
    layer: Layer
    arrangement: Arrangement
    others: list[tuple[int, int]]  # the sheet's cells that sum up the data, or are of other series

    def changes(self, new: Array) -> Changes:
        rows, columns, undo = self.table.rows, self.table.columns, self.arrangement.undo
        changed, new = undo(changed_cells(self.layer.values, new)), undo(new)
        return {(rows[i], columns[j]): new[i, j] for i, j in np.argwhere(changed).tolist()}


def read_matrix(whole: Table, options: ReadOptions) -> Matrix:
    whole = _without_name_of_index(whole)
    table, left_out = _without_totals_and_remarks(whole)
    totals = _cells_of_totals(whole, table)
    table, label_column = _without_label_columns(table)
    table, values, numbering = _without_label_rows(table)
    _refuse_unlabelled_totals(values, table)
    values[holds_code(values, options.nodata)] = np.nan
    arrangement = arrange(_axes(table, label_column, numbering), 2)
    has_header = bool(table.header) or numbering is not None
    parts = {"a header": has_header, "an index column": label_column is not None}
    found = " and ".join(part for part, present in parts.items() if present)
    remark = f" with {found}" if found else ""
    remark += f", without {', '.join(left_out)}" if left_out else ""
    layer = Layer(arrangement.apply(values), "a matrix", arrangement.axes, remark)
    return Matrix(table, layer, arrangement, totals)


def warn_of_empty_edges(whole: Table, matrix: Matrix) -> None:
    """Empty cells may be gaps or mere spacing, and the file does not say which."""
    sheet, rows = whole.sheet, matrix.table.rows
    if matrix.table.columns[0] != whole.columns[0]:
        return  # rows with labels cannot be lost
    if blank := sorted(set(rows) - set(matrix.table.without_blank_rows().rows)):
        warn(
            f"{sheet.path}, line {blank[0] + 1} has only empty cells, and was read as a row of "
            "gaps. Delete it if it is not part of the grid."
        )

    def is_empty(row: int) -> bool:
        return bool(sheet.rows[row]) and not "".join(sheet.rows[row]).strip()

    above, below = range(rows[0]), range(rows[-1] + 1, len(sheet.rows))
    if whole.header:
        above = above[-1:]  # just the row under the header
    edges = {
        "top": bool(above) and all(map(is_empty, above)),
        "bottom": bool(below) and all(map(is_empty, below)),
        "left": not whole.header and whole.columns[0] > 0,
        "right": not whole.header and whole.columns[-1] < len(sheet.rows[rows[0]]) - 1,
    }
    if sides := [side for side, empty in edges.items() if empty]:
        warn(
            f"{sheet.path} has empty rows or columns along its edge ({', '.join(sides)}), and they "
            "were left out of the grid. If they are gaps, write NA in them."
        )


def _without_name_of_index(table: Table) -> Table:
    """Under a header of several rows, pandas gives the name of the row labels a row of its own."""
    first = table.columns[0]
    for k in range(min(3, len(table.rows) - 1) if table.header else 0):
        line = table.with_rows(table.rows[k : k + 2])
        name, label = line.texts(first)
        is_alone = not any(line.texts(column)[0] for column in table.columns[1:])
        is_word = numbers.parse_either(name) is None and labels.template(name) == name
        if is_alone and is_word and labels.template(label) != label:
            rest = table.with_rows(table.rows[:k] + table.rows[k + 1 :])
            return (
                rest if table.is_index(first) else replace(rest, header=rest.header | {first: name})
            )
    return table


def _without_totals_and_remarks(table: Table) -> tuple[Table, list[str]]:
    """And the names of what was left out."""
    columns, rows = _columns_beside_data(table), rows_of_totals(table)
    names = [f"the column '{table.name(column)}'" for column in columns]
    names += [f"the row '{label}'" for label in rows.values()]
    kept = replace(table, columns=[column for column in table.columns if column not in columns])
    return kept.with_rows(row for row in table.rows if row not in rows), names


def _columns_beside_data(table: Table) -> list[int]:
    """Those named as totals or remarks, then any at the right that are unlike the rest."""
    names = {column: table.header.get(column, "") for column in table.columns[1:]}
    kept = [column for column, name in names.items() if not labels.is_remark(name)]
    plain = [column for column in kept if not labels.is_total(names[column])]
    if len(plain) > 1:  # or else there is nothing to sum up, and 'count' names the data
        kept = plain
    outside = labels.summaries([names[column] for column in kept])
    kept = [column for k, column in enumerate(kept) if k not in outside]
    while len(kept) > 1 and not table.is_numeric(kept[-1]):
        if labels.is_series([names[column] for column in kept]):
            break  # it is data, so its words are errors
        kept.pop()
    return [column for column in names if column not in kept]


def rows_of_totals(table: Table) -> dict[int, str]:
    """Their labels: a usual word, or any that is outside a series."""
    texts = zip(table.rows, table.texts(table.columns[0]), strict=True)
    named = {row: label for row, label in texts if label}
    outside = set(labels.summaries(list(named.values())))
    totals = {
        row: label
        for k, (row, label) in enumerate(named.items())
        if labels.is_total(label) or k in outside
    }
    return totals if len(totals) < len(named) else {}


def _cells_of_totals(whole: Table, data: Table) -> list[tuple[int, int]]:
    left_out = [column for column in whole.columns if column not in data.columns]
    columns = [c for c in left_out if whole.is_numeric(c) and not labels.is_remark(whole.name(c))]
    cells = [(row, column) for row in whole.without_blank_rows().rows for column in columns]
    rows = set(whole.rows) - set(data.rows)
    return cells + [(row, column) for row in rows for column in data.columns[1:]]


def _without_label_columns(table: Table) -> tuple[Table, int | None]:
    """Labels may stand in several columns at the left, and again at the right."""
    filled, columns = table.without_blank_rows(), list(table.columns)
    found = []
    while len(columns) > 1 and _holds_labels(filled, columns):
        found.append(columns.pop(0))
    if len(columns) > 2 and _holds_labels(filled, columns[::-1]):
        found.insert(0, columns.pop())
    if not found:
        return table, None
    first_row = filled.with_rows(filled.rows[:1])
    cells = [cell for column in table.columns for cell in first_row.texts(column)]
    if len(filled.rows) > 1 and all(cell.lower() in numbers.MISSING for cell in cells):
        filled = filled.with_rows(filled.rows[1:])  # not even a label: a rule, or a row of units
    return replace(filled, columns=columns), found[-1]


def _without_label_rows(table: Table) -> tuple[Table, Array, Array | None]:
    """Also the values, and the columns' numbers if they run along the top or the bottom."""
    values = np.stack([table.numbers(column) for column in table.columns], axis=1)
    numbering = None
    for edge, inner in ((0, 1), (-1, -2)):
        if len(values) > 2 and labels.are_labels(values[edge], values[inner]):
            numbering, values = values[edge], np.delete(values, edge, axis=0)
            table = table.with_rows(np.delete(table.rows, edge).tolist())
    return table, values, numbering


def _holds_labels(table: Table, columns: list[int]) -> bool:
    """Whether the first of these columns labels the rows of the rest."""
    edge, *rest = columns
    if table.is_index(edge) or not table.is_numeric(edge):
        return True
    values = table.numbers(edge)
    if edge < rest[0]:
        corner, *names = (table.header.get(column, "") for column in columns)
        stands_apart = labels.is_series(names) and not labels.is_series([corner, *names])
        is_pivot = stands_apart and numbers.parse_either(names[0]) is not None
        known = values[~np.isnan(values)]
        is_ordered = bool(Axis(labels=known).step) or labels.is_ruler(np.sort(known))
        if is_pivot or (stands_apart and is_ordered) or labels.counts_up(values):
            return True
    inner = table.numbers(rest[0]) if table.is_numeric(rest[0]) else np.array([])
    return labels.are_labels(values, inner)


def _refuse_unlabelled_totals(values: Array, table: Table) -> None:
    """Once gaps were filled such a line would no longer add up, and would pass for data."""
    for what, lines in (("row", values), ("column", values.T)):
        last, rest = lines[-1], np.ma.masked_invalid(lines[:-1])
        if min(rest.shape) < 5 or not np.isfinite(last).all():
            continue
        spread = rest.std(axis=0).filled(0)
        for name, summary in (("sum", rest.sum(axis=0)), ("mean", rest.mean(axis=0))):
            if np.all(np.abs(last - summary.filled(0)) < 0.05 * spread) and len(set(last)) > 2:
                raise InputError(
                    f"The last {what} of {table.sheet.path} is the {name} of the others, which is "
                    "no part of a grid. Delete it, or label it Total."
                )


def _axes(table: Table, label_column: int | None, numbering: Array | None) -> list[Axis]:
    rows, columns = Axis(), Axis(labels=numbering)
    if label_column is not None:
        rows = _axis(table.header.get(label_column, ""), table.texts(label_column), table)
    if table.header and numbering is None:
        columns = _axis("", [table.header[column] for column in table.columns], table)
    if rows.direction == "north" and columns.step:  # a pivot table names only its rows
        kind = "longitude" if rows.kind == "latitude" else "x"
        columns = Axis(kind, columns.labels, kind)
    return [rows, columns]


def _axis(name: str, texts: list[str], table: Table) -> Axis:
    parsed = np.array([numbers.parse(text, table.sheet.decimal) for text in texts], float)
    coordinates = parsed if np.isfinite(parsed).all() else labels.positions(texts)
    return named_axis(name, np.array(texts) if coordinates is None else coordinates)
