"""Changing cells of a workbook in its XML, and copying all else as bytes.

Saving through openpyxl would drop charts, pictures and the computed values of formulas.
"""

import posixpath
import re
import zipfile
from collections.abc import Mapping, Sequence
from math import isnan
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree
from xml.sax.saxutils import escape, unescape

from openpyxl.formula.translate import Translator
from openpyxl.utils import column_index_from_string, get_column_letter

from gmrfselect.errors import InputError
from gmrfselect.io.atomic import atomic_path
from gmrfselect.io.warning import warn

Row = dict[int, float | str]  # by column
_PREFIX = r"(?:\w+:)?"  # of an XML namespace
_ROWS = re.compile(rf"<({_PREFIX})sheetData\s*>(.*)</\1sheetData>", re.DOTALL)
UNCOMPUTED = re.compile(rb'<c\b(?![^>]*t="str")[^>]*><f\b[^<]*(?:</f>)?(?:<v\s*/>|<v></v>)?</c>')
_REFERRING = re.compile(rf"<{_PREFIX}(?:f|mergeCell|definedName|hyperlink|comment)\b[^<]*")
_RANGE = re.compile(
    rf'(<{_PREFIX}(?:table|autoFilter|sortState|sortCondition)\b[^>]*?\sref=")([^"]*)'
)
_CONTENT = re.compile(rf"<{_PREFIX}(?:v|is|f)\b")
_MOST_ROWS = 2**20  # of a sheet


class Copy(NamedTuple):
    """The value, type and style that the cell's column has in another row."""

    row: int


_Cells = Mapping[int, float | str | Copy]


def read_sheet_xml(path: Path, title: str) -> bytes:
    with zipfile.ZipFile(path) as archive:
        return archive.read(_members(archive, title)[1])


def merged_rows(xml: bytes) -> dict[int, list[range]]:
    """By column, the rows of each merged cell that is one column wide."""
    merged: dict[int, list[range]] = {}
    for letters, first, last in re.findall(rb'mergeCell ref="([A-Z]+)(\d+):\1(\d+)"', xml):
        column = column_index_from_string(letters.decode()) - 1
        merged.setdefault(column, []).append(range(int(first) - 1, int(last)))
    return merged


def write_copy(
    source: Path,
    target: Path,
    *,
    title: str,
    changed: dict[int, Row],
    added: Sequence[_Cells],
    after: int,
) -> None:
    """``added`` follow the row ``after``; or all rows, if anything refers to one below it."""
    with zipfile.ZipFile(source) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
        book, sheet = _members(archive, title)
        tables = _linked(archive, sheet, "Type", ".*/table")
    xml = {
        name: part.decode(errors="replace") for name, part in parts.items() if name[-3:] == "xml"
    }
    end = _place_of_new_rows(xml[sheet], "".join(xml.values()), after) if added else after
    if end + len(added) >= _MOST_ROWS:
        raise InputError(f"{target} would have more rows than a sheet can. Save {source} as CSV.")
    if tables and end != after:
        warn(
            f"The rows added to {target} lie outside its table, since formulas or notes refer to "
            "the rows below that. Move them into it."
        )
    xml[sheet] = _edited_sheet(xml[sheet], changed, added, like=after, after=end)
    for name in (sheet, *tables):
        parts[name] = _with_longer_ranges(xml[name], end, len(added)).encode()
    parts[book] = _recalculated_on_opening(xml[book]).encode()
    _drop_calculation_chain(parts)
    with atomic_path(target) as scratch, zipfile.ZipFile(scratch, "w", zipfile.ZIP_DEFLATED) as out:
        for name, part in parts.items():
            out.writestr(name, part)


def _place_of_new_rows(sheet: str, workbook: str, after: int) -> int:
    last = max(row for row, text in _elements(sheet, "row").items() if _CONTENT.search(text))
    referred = re.findall(r"\b[A-Z]{1,3}\$?(\d+)\b", " ".join(_REFERRING.findall(workbook)))
    return last if any(after < int(row) - 1 <= last for row in referred) else after


def _with_longer_ranges(xml: str, after: int, count: int) -> str:
    """Tables and filters take in ``count`` rows that were put after the row ``after``."""

    def moved(row: re.Match[str]) -> str:
        ends_the_range = row.end() == len(row.string)
        is_moved = int(row[0]) > after + 1 or (ends_the_range and int(row[0]) == after + 1)
        return str(min(int(row[0]) + count * is_moved, _MOST_ROWS))

    return _RANGE.sub(lambda found: found[1] + re.sub(r"\d+", moved, found[2]), xml)


def _linked(archive: zipfile.ZipFile, member: str, key: str, pattern: str) -> list[str]:
    """The members that one links to, by the links whose attribute ``key`` matches."""
    folder, name = posixpath.split(member)
    index = posixpath.join(folder, f"_rels/{name}.rels")
    if index not in archive.namelist():
        return []
    links = ElementTree.fromstring(archive.read(index))
    targets = (link.attrib["Target"] for link in links if re.fullmatch(pattern, link.attrib[key]))
    return [posixpath.normpath(posixpath.join(folder, target)).lstrip("/") for target in targets]


def _members(archive: zipfile.ZipFile, title: str) -> tuple[str, str]:
    """The names, within the archive, of the workbook's index and of one sheet."""
    [book] = _linked(archive, "", "Type", ".*/officeDocument")
    sheets = ElementTree.fromstring(archive.read(book)).iterfind(".//{*}sheet")
    sheet = next(sheet for sheet in sheets if sheet.get("name") == title)
    link = next(value for key, value in sheet.attrib.items() if key.endswith("}id"))
    [member] = _linked(archive, book, "Id", re.escape(link))
    return book, member


def _edited_sheet(
    xml: str, changed: dict[int, Row], added: Sequence[_Cells], *, like: int, after: int
) -> str:
    """``added`` follow the row ``after``, in the styles of the row ``like``."""
    match = _ROWS.search(xml)
    assert match is not None
    prefix, rows = match[1], _elements(match[2], "row")
    shared = _shared_formulas(match[2])
    new = [_new_row(rows, cells, like, row, prefix) for row, cells in enumerate(added, after + 1)]
    for row, cells in changed.items():
        rows[row] = _edited_row(rows.get(row, f"<{prefix}row/>"), row, cells, prefix)
    if added:
        moved = {row + len(added): rows.pop(row) for row in sorted(rows) if row > after}
        rows |= {row: _renumbered(text, row) for row, text in moved.items() if row < _MOST_ROWS}
        rows |= dict(enumerate(new, after + 1))
    body = "".join(rows[row] for row in sorted(rows))
    for index in shared.keys() - _shared_formulas(body).keys():
        body = _spelled_out(body, index, *shared[index])
    head = xml[: match.start(2)]
    if added:  # the stated size is optional, and now too small
        head = re.sub(rf"<{_PREFIX}dimension\b[^>]*/>", "", head)
    return head + body + xml[match.end(2) :]


def _pattern(tag: str) -> str:
    return rf"<{_PREFIX}{tag}\b[^>]*?(?:/>|>.*?</{_PREFIX}{tag}>)"


def _attribute(element: str, name: str) -> str | None:
    found = re.search(rf"""\s{name}=["']([^"']*)""", element.partition(">")[0])
    return found[1] if found else None


def _elements(xml: str, tag: str) -> dict[int, str]:
    """Rows or cells by their position from 0. One with no stated position follows the last."""
    elements, position = {}, -1
    for element in re.findall(_pattern(tag), xml, re.DOTALL):
        stated = _attribute(element, "r")
        if stated is None:
            position += 1
        elif tag == "row":
            position = int(stated) - 1
        else:
            position = column_index_from_string(stated.rstrip("0123456789")) - 1
        elements[position] = element
    return elements


def _renumbered(row_xml: str, row: int) -> str:
    return re.sub(r'(<[^<>]*\sr="[A-Z]*)\d+', rf"\g<1>{row + 1}", row_xml)


def _new_row(rows: dict[int, str], values: _Cells, like: int, row: int, prefix: str) -> str:
    cells = []
    for column, value in sorted(values.items()):
        model = rows.get(value.row if isinstance(value, Copy) else like, "")
        cell = _elements(model.partition(">")[2], "c").get(column, f"<{prefix}c/>")
        start, _, rest = re.sub(_pattern("f"), "", cell, flags=re.DOTALL).partition(">")
        kept = "".join(re.findall(r'\s[st]="[^"]*"|/$', start))  # its style and type
        cells.append(f'<{prefix}c r="{get_column_letter(column + 1)}{row + 1}"{kept}>{rest}')
    own = {column: value for column, value in values.items() if not isinstance(value, Copy)}
    return _edited_row(f"<{prefix}row>" + "".join(cells), row, own, prefix)


def _edited_row(xml: str, row: int, values: Row, prefix: str) -> str:
    start, _, rest = xml.partition(">")
    cells = _elements(rest, "c")
    for column, value in values.items():
        style = _attribute(cells.get(column, ""), "s")
        tag = f'<{prefix}c r="{get_column_letter(column + 1)}{row + 1}"'
        tag += f' s="{style}"' if style else ""
        if isinstance(value, str):  # as text, so that it is never run as a formula
            text = f"<{prefix}is><{prefix}t>{escape(value)}</{prefix}t></{prefix}is>"
            cells[column] = f'{tag} t="inlineStr">{text}</{prefix}c>'
        elif isnan(value):
            cells[column] = f"{tag}/>"
        else:
            cells[column] = f"{tag}><{prefix}v>{float(value)!r}</{prefix}v></{prefix}c>"
    start = re.sub(r'\s(?:r|spans)="[^"]*"|/$', "", start) + f' r="{row + 1}">'
    return start + "".join(cells[column] for column in sorted(cells)) + f"</{prefix}row>"


def _shared_formulas(xml: str) -> dict[str, tuple[str, str]]:
    """By its index, each formula that other cells borrow, and the cell that holds its text."""
    holders = re.finditer(r'<c\b([^>]*)><f\b([^>]*t="shared"[^>]*(?<!/))>([^<]+)</f>', xml)
    return {
        str(_attribute(match[2], "si")): (match[3], str(_attribute(match[1], "r")))
        for match in holders
    }


def _spelled_out(xml: str, index: str, formula: str, origin: str) -> str:
    """Give each borrower of a formula its own copy, now that the holder is a plain number."""
    translator = Translator(f"={unescape(formula)}", origin)

    def own_copy(match: re.Match[str]) -> str:
        text = translator.translate_formula(_attribute(match[1], "r")).removeprefix("=")
        return f"{match[1]}<f>{escape(text)}</f>"

    return re.sub(rf'(<c\b[^>]*>)<f\b[^>]*si="{index}"[^>]*?(?:/>|></f>)', own_copy, xml)


def _recalculated_on_opening(book: str) -> str:
    """The stored results of formulas date from before the fill."""
    book = re.sub(r'\sfullCalcOnLoad="[^"]*"', "", book)
    return re.sub(rf"(<{_PREFIX}calcPr)\b", r'\1 fullCalcOnLoad="1"', book)


def _drop_calculation_chain(parts: dict[str, bytes]) -> None:
    """It is optional, and Excel calls a file damaged if it lists a formula that is gone."""
    for name in list(parts):
        if name.endswith("calcChain.xml"):
            del parts[name]
        elif name.endswith((".rels", "[Content_Types].xml")):
            parts[name] = re.sub(rb"<[^<>]*calcChain\.xml[^<>]*/>", b"", parts[name])
