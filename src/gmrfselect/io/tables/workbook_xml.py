"""Changing cells of a workbook in its XML, and copying all else as bytes.

Saving through openpyxl would drop charts, pictures and the computed values of formulas.
"""

import posixpath
import re
import zipfile
from math import isnan
from pathlib import Path
from xml.etree import ElementTree
from xml.sax.saxutils import escape, unescape

from gmrfselect.io.atomic import atomic_path

Row = dict[int, float | str]  # by column
_PREFIX = r"(?:\w+:)?"  # of an XML namespace
_ROWS = re.compile(rf"<({_PREFIX})sheetData\s*>(.*)</\1sheetData>", re.DOTALL)
_UNCOMPUTED = re.compile(rb'<c\b(?![^>]*t="str")[^>]*><f\b[^<]*(?:</f>)?(?:<v\s*/>|<v></v>)?</c>')
_REFERS_TO_CELLS = re.compile(rf"<{_PREFIX}(f|mergeCell|definedName|hyperlink|legacyDrawing)\b")


def has_uncomputed_formulas(path: Path, title: str) -> bool:
    with zipfile.ZipFile(path) as archive:
        return bool(_UNCOMPUTED.search(archive.read(_members(archive, title)[1])))


def merged_rows(path: Path, title: str) -> dict[int, list[range]]:
    """By column, the rows of each merged cell that is one column wide."""
    from openpyxl.utils import column_index_from_string

    with zipfile.ZipFile(path) as archive:
        xml = archive.read(_members(archive, title)[1])
    merged: dict[int, list[range]] = {}
    for letters, first, last in re.findall(rb'mergeCell ref="([A-Z]+)(\d+):\1(\d+)"', xml):
        column = column_index_from_string(letters.decode()) - 1
        merged.setdefault(column, []).append(range(int(first) - 1, int(last)))
    return merged


def write_copy(
    source: Path, target: Path, *, title: str, changed: dict[int, Row], added: list[Row], after: int
) -> None:
    """``added`` follow the row ``after``, or all rows if something could refer to a moved one."""
    with zipfile.ZipFile(source) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
        book, sheet = _members(archive, title)
    xml = {
        name: part.decode(errors="replace") for name, part in parts.items() if name[-3:] == "xml"
    }
    movable = not any(map(_REFERS_TO_CELLS.search, xml.values()))
    parts[sheet] = _edited_sheet(xml[sheet], changed, added, after if movable else None).encode()
    parts[book] = _recalculated_on_opening(xml[book]).encode()
    _drop_calculation_chain(parts)
    with atomic_path(target) as scratch, zipfile.ZipFile(scratch, "w", zipfile.ZIP_DEFLATED) as out:
        for name, part in parts.items():
            out.writestr(name, part)


def _members(archive: zipfile.ZipFile, title: str) -> tuple[str, str]:
    """The names, within the archive, of the workbook's index and of one sheet."""

    def linked(member: str, key: str, pattern: str) -> str:
        folder, name = posixpath.split(member)
        links = ElementTree.fromstring(archive.read(posixpath.join(folder, f"_rels/{name}.rels")))
        [target] = (
            link.attrib["Target"] for link in links if re.fullmatch(pattern, link.attrib[key])
        )
        return posixpath.normpath(posixpath.join(folder, target)).lstrip("/")

    book = linked("", "Type", ".*/officeDocument")
    sheets = ElementTree.fromstring(archive.read(book)).iterfind(".//{*}sheet")
    sheet = next(sheet for sheet in sheets if sheet.get("name") == title)
    link = next(value for key, value in sheet.attrib.items() if key.endswith("}id"))
    return book, linked(book, "Id", re.escape(link))


def _edited_sheet(xml: str, changed: dict[int, Row], added: list[Row], after: int | None) -> str:
    match = _ROWS.search(xml)
    assert match is not None
    prefix, rows = match[1], _elements(match[2], "row")
    first_new = max(rows) + 1 if after is None else after + 1
    if added:
        moved = {row + len(added): rows.pop(row) for row in sorted(rows) if row >= first_new}
        rows |= {row: _renumbered(text, row) for row, text in moved.items()}
    shared = _shared_formulas(match[2])
    for row, cells in (changed | dict(enumerate(added, first_new))).items():
        rows[row] = _edited_row(rows.get(row, f"<{prefix}row/>"), row, cells, prefix)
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
    from openpyxl.utils import column_index_from_string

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


def _edited_row(xml: str, row: int, values: Row, prefix: str) -> str:
    from openpyxl.utils import get_column_letter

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
    from openpyxl.formula.translate import Translator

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
