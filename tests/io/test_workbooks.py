"""Rows that a fill adds to a workbook, and cells that lie far from its table."""

from datetime import datetime

import numpy as np
import openpyxl
import pytest
from openpyxl.styles import Font
from openpyxl.utils.datetime import CALENDAR_MAC_1904
from openpyxl.worksheet.table import Table

from gmrfselect import DataWarning, InputError
from gmrfselect.io.tables.sheets import read_sheet

pytestmark = pytest.mark.filterwarnings("ignore:.*never computed")


@pytest.fixture
def book():
    book = openpyxl.Workbook()
    book.active.append(["site", "code", "date", "value"])
    for day in (1, 2, 3):
        book.active.append([44, "044", datetime(2020, 5, day), day / 2])
        book.active.cell(day + 1, 4).number_format = "0.00"
    return book


def with_new_row(book, folder, date="2020-05-01 00:00:00"):
    book.save(folder / "in.xlsx")
    sheet = read_sheet(folder / "in.xlsx")
    cells = enumerate(["44", "044", date, 7.25])
    sheet.write({(len(sheet.rows), c): value for c, value in cells}, folder / "out.xlsx", after=3)
    return openpyxl.load_workbook(folder / "out.xlsx").active


@pytest.mark.parametrize("date", ["2020-05-01 00:00:00", "2020-06-09 06:00"])
@pytest.mark.parametrize("counts_from_1904", [False, True])
def test_an_added_row_has_the_types_of_its_columns(tmp_path, book, date, counts_from_1904):
    if counts_from_1904:
        book.epoch = CALENDAR_MAC_1904
    row = with_new_row(book, tmp_path, date)[5]
    assert [cell.value for cell in row] == [44, "044", datetime.fromisoformat(date), 7.25]
    assert row[3].number_format == "0.00"


@pytest.mark.parametrize("total", [None, "=SUBTOTAL(109,T[value])", "=SUM(D2:D4)"])
def test_an_added_row_is_inside_its_table(tmp_path, book, total):
    page = book.active
    page.add_table(Table(displayName="T", ref="A1:D5" if total else "A1:D4"))
    page.add_table(Table(displayName="Above", ref="F1:F2"))
    page["F1"], page["D5"], page["A5"] = "other", total, total and "Total"
    page = with_new_row(book, tmp_path)
    assert page.tables.items() == [("T", "A1:D6" if total else "A1:D5"), ("Above", "F1:F2")]
    assert (page["D5"].value, page["D6"].value) == (7.25, total)


def test_a_filter_takes_in_an_added_row(tmp_path, book):
    book.active.auto_filter.ref = "A1:D4"
    book.active["XFD1048576"].font = Font(bold=True)
    page = with_new_row(book, tmp_path)
    assert (page.auto_filter.ref, page["D5"].value, page.max_row) == ("A1:D5", 7.25, 5)


def test_rows_that_a_formula_refers_to_stay(tmp_path, book):
    book.active["A6"], book.active["F1"] = 5, "=A6"
    book.active.add_table(Table(displayName="T", ref="A1:D4"))
    with pytest.warns(DataWarning) as caught:
        page = with_new_row(book, tmp_path)
    assert "outside its table" in str(caught[-1].message)
    assert (page["A6"].value, page["D7"].value) == (5, 7.25)


def test_a_far_cell(tmp_path, book):
    book.active["XFD1048576"].font = Font(bold=True)
    book.save(tmp_path / "in.xlsx")
    assert np.shape(read_sheet(tmp_path / "in.xlsx").rows) == (4, 4)
    book.active["XFD1048576"] = "note"
    book.save(tmp_path / "in.xlsx")
    with pytest.raises(InputError, match="reach row 1,048,576"):
        read_sheet(tmp_path / "in.xlsx")
