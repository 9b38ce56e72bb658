"""Tables with labels, totals and remarks, and what is kept when they are written back."""

import contextlib
import re
import warnings
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from openpyxl.chart import LineChart, Reference

from gmrfselect import DataWarning, InputError
from gmrfselect.io.grid_file import ReadOptions
from gmrfselect.io.grid_output import write_filled, write_std
from gmrfselect.io.grids import read_grid
from gmrfselect.io.nodata import suspect_codes

pytestmark = pytest.mark.filterwarnings("error::gmrfselect.DataWarning")
RNG = np.random.default_rng(0)
GRID = np.round(RNG.normal(20, 3, (8, 26)), 2)
GRID[2, 3] = np.nan
PLAIN = pd.DataFrame(GRID)
MAP = PLAIN.set_axis([f"C{k}" for k in range(1, 27)], axis=1).set_axis(range(8, 0, -1))
MAP = MAP.rename_axis("Row")
PIVOT = MAP.set_axis(range(2001, 2027), axis=1)
LONG = pd.DataFrame([(*at, v) for at, v in np.ndenumerate(GRID)], columns=["row", "col", "z"])
BOOK = LONG.set_axis(["range", "pass", "yield"], axis=1).assign(plot=range(208), rep=LONG.row // 4)
BOOK = BOOK[["plot", "range", "rep", "yield", "pass"]]


def bare(frame):
    return frame.to_csv(index=False, header=False)


def with_totals(frame):
    frame = frame.assign(Mean=frame.mean(axis=1))
    return pd.concat([frame, frame.sum().to_frame("Total").T])


LAYOUTS = {
    "falling labels": MAP.to_csv(),
    "labels in metres, no header": PLAIN.set_axis(np.arange(8) * 2.5 + 100).to_csv(header=False),
    "years on top, no corner": PIVOT.to_csv(index=False),
    "falling numbers on top": MAP.set_axis(range(26, 0, -1), axis=1).to_csv(),
    "labels at the bottom": bare(PLAIN) + ",".join(map(str, range(1, 27))),
    "labels at both sides": MAP.assign(Again=MAP.index).to_csv(),
    "two columns of labels": MAP.set_index(pd.Index(list("aaaabbbb")), append=True).to_csv(),
    "the alphabet": PLAIN.set_axis(list("abcdefghijklmnopqrstuvwxyz"), axis=1).to_csv(index=False),
    "named columns": PLAIN.set_axis([c * 4 for c in "qwertyuiopasdfghjklzxcvbnm"], axis=1).to_csv(),
    "totals": with_totals(MAP).to_csv(),
    "totals beside numbers": with_totals(PIVOT).to_csv(),
    "totals in German": with_totals(MAP)
    .to_csv()
    .replace("Total", "Summe")
    .replace("Mean", "Mittel"),
    "labels sorted as text": MAP.sort_index(axis=1).to_csv(),
    "a row of units": MAP.to_csv().replace("\n", "\n" + "-," * 26 + "-\n", 1),
    "long with a total in French": LONG.to_csv(index=False) + "Somme,,4160\n",
    "a first column of data with its own name": MAP.rename(columns={"C1": "control"}).to_csv(
        index=False
    ),
    "a summary below": pd.concat([MAP, MAP.describe()]).to_csv(),
    "subtotals": pd.concat([MAP[:4], MAP[:4].mean().to_frame("Rep 1 mean").T, MAP[4:]]).to_csv(),
    "unstacked": LONG.rename(columns={"z": "yield"}).pivot(index="row", columns="col").to_csv(),
    "blank lines at the end": bare(PLAIN) + "\n \n\r\n",
    "a stray NUL": MAP.to_csv() + "Source:\0 farm\n" + "\0" * 99,
    "long with lettered rows": LONG.assign(row=[chr(65 + r) for r in LONG.row]).dropna().to_csv(),
    "long with named columns": LONG.assign(col=[f"C{c}" for c in LONG.col]).dropna().to_csv(),
    "remarks": MAP.assign(Remarks=["lodged", *[""] * 6, "3"]).to_csv(),
    "unnamed remarks": bare(PLAIN.assign(x=["", "wet, late", *[""] * 6])),
    "a padded footer": MAP.to_csv() + "," * 26 + "\nHarvested:,12 May" + "," * 25,
    "long with a total": LONG.to_csv(index=False) + "Total,,4160\n",
    "long with a total in a label": LONG.assign(v="x").to_csv(index=False) + ",,4160,Grand total\n",
    "long with empty remarks": LONG.assign(notes="", other="").to_csv(index=False),
    "long in two pieces": LONG[:99].to_csv(index=False) + LONG[99:].to_csv(index=False),
    "across the date line": LONG.assign(col=(LONG.col + 350) % 360 - 180)
    .dropna()
    .rename(columns={"row": "Latitude", "col": "Longitude"})
    .to_csv(index=False),
}


def read(folder, text, **options):
    (folder / "in.csv").write_text(text)
    return read_grid(folder / "in.csv", ReadOptions(**options))


@pytest.mark.parametrize("name", LAYOUTS)
def test_only_data_are_read_and_written(tmp_path, name):
    grid = read(tmp_path, LAYOUTS[name])
    np.testing.assert_array_equal(grid.values, GRID)
    for write, new in ((write_filled, np.nan_to_num(GRID, nan=19.5)), (write_std, np.isnan(GRID))):
        write(grid, [new * 1.0], tmp_path / "out.csv")
        np.testing.assert_array_equal(read_grid(tmp_path / "out.csv", ReadOptions()).values, new)


def test_text_changes_only_in_the_filled_cell(tmp_path):
    text = MAP.to_csv(quoting=1, sep=";", decimal=",", lineterminator="\r\n").rstrip()
    (tmp_path / "in.csv").write_bytes(text.encode("utf-16"))
    grid = read_grid(tmp_path / "in.csv", ReadOptions())
    write_filled(grid, [np.nan_to_num(GRID, nan=19.5)], tmp_path / "out.csv")
    assert (tmp_path / "out.csv").read_bytes() == text.replace('""', "19,5").encode("utf-16")


def test_an_added_row_has_its_longitude_as_the_file_numbers_them(tmp_path):
    table = LONG.assign(col=(LONG.col - 9) % 360).set_axis(["lat", "lon", "z"], axis=1).dropna()
    grid = read(tmp_path, table[table.lon != 354].to_csv(index=False))
    write_filled(grid, [np.nan_to_num(GRID, nan=19.5)], tmp_path / "out.csv")
    assert (tmp_path / "out.csv").read_text().count(",354,") == len(GRID)


def test_cells_that_stay_empty_add_no_rows(tmp_path):
    write_filled(read(tmp_path, LONG.dropna().to_csv()), [GRID], tmp_path / "out.csv")
    assert (tmp_path / "out.csv").read_text() == LONG.dropna().to_csv()


SITES = pd.concat([LONG.assign(site=s, year=y) for s in ("Red Hill", "b") for y in (1, 2)])
TREES = ["oak", "elm", "ash", "fir", "yew", "box"]
QUESTIONS = {
    "--coords range pass": BOOK.to_csv(index=False),
    "--coords 2 5": bare(BOOK),
    "--coords 1 2": bare(SITES),
    "If it is a matrix": pd.DataFrame(RNG.random((40, 4)), columns=["pH", "N", "P", "K"]).to_csv(),
    "one row for each cell": pd.DataFrame(
        GRID[:, :3] * [1, 9, 99], columns=["a", "zn", "cu"]
    ).to_csv(),
    "Name the two": bare(pd.DataFrame(RNG.normal([500, 6, 80, 12], 1, (60, 4)))),
    "add --matrix": pd.DataFrame(
        RNG.normal(0, [1, 1, 9, 1, 1, 1], (60, 6)), columns=TREES
    ).to_csv(),
    "--coords 'Plot row' col": LONG.rename(columns={"row": "Plot row"}).to_csv(),
    "--select 'site=Red Hill' --select year=1": SITES.to_csv(),
    "last row of .* is the sum": bare(pd.concat([PLAIN, PLAIN.sum().to_frame().T])),
    "last column of .* is the mean": bare(PLAIN.assign(m=PLAIN.mean(axis=1).round(2))),
}


@pytest.mark.parametrize("message", QUESTIONS)
def test_what_is_ambiguous_is_asked(tmp_path, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, QUESTIONS[message])


def test_the_answers_work(tmp_path):
    for text, options in (
        (bare(BOOK), {"coords": ("2", "5"), "value": "4"}),
        (SITES.to_csv(), {"select": (("site", "Red Hill"), ("year", "2.0"))}),
    ):
        np.testing.assert_array_equal(read(tmp_path, text, **options).values, GRID)


def test_a_matrix_may_have_a_header_of_words(tmp_path):
    slope = GRID[:, 4:10] + 40 * np.arange(6)
    text = pd.DataFrame(slope, columns=TREES).to_csv()
    np.testing.assert_array_equal(read(tmp_path, text).values, slope)
    text = pd.DataFrame(GRID.ravel()[:180].reshape(30, 6), columns=TREES).to_csv()
    with pytest.warns(DataWarning, match="read as a matrix"):
        assert read(tmp_path, text).values.shape == (30, 6)


def test_matrix_answers_the_question(command, tmp_path):
    (tmp_path / "in.csv").write_text(QUESTIONS["add --matrix"])
    assert "60 x 6 cells" in command("fit in.csv --matrix")
    assert "Drop --coords" in command("fit in.csv --matrix --value oak", status=1)


def test_what_follows_the_months_is_not_a_month(tmp_path):
    months = pd.date_range("2020-10", periods=12, freq="MS").strftime("%b")
    table = pd.DataFrame(GRID[:, :12], range(2001, 2009), months).assign(DJF=GRID[:, 12])
    np.testing.assert_array_equal(read(tmp_path, table.to_csv()).values, GRID[:, :12])


def test_a_month_in_another_language_is_no_total(tmp_path):
    months = "Jan Feb Mär Apr Mai Jun Jul Aug Sep Okt Nov Dez"
    table = pd.DataFrame(GRID[:, :12], range(2001, 2009), months.split())
    (tmp_path / "in.csv").write_text(table.to_csv(), encoding="utf-8")
    np.testing.assert_array_equal(
        read_grid(tmp_path / "in.csv", ReadOptions()).values, GRID[:, :12]
    )


def test_workbooks_as_pandas_writes_them(tmp_path):
    """With merged labels down the side, or a header of several rows."""
    for table in (LONG.set_index(["row", "col"]), LONG.pivot(index="row", columns="col")):
        table.to_excel(tmp_path / "in.xlsx")
        np.testing.assert_array_equal(read_grid(tmp_path / "in.xlsx", ReadOptions()).values, GRID)


@pytest.mark.parametrize("code", [0, 255])
def test_a_blank_of_an_image_is_a_code(code):
    assert suspect_codes(np.append(np.arange(80.0, 170), [code] * 5)) == [code]


def test_a_line_that_the_labels_skip_is_named(tmp_path):
    with pytest.warns(DataWarning, match="from 2004 to 2006"):
        assert read(tmp_path, PIVOT.drop(columns=2005).to_csv()).values.shape == (8, 25)


@pytest.mark.parametrize("name", ["flow", "count"])
def test_a_series_is_not_its_years(tmp_path, name):
    text = pd.DataFrame({"year": range(1800, 2008), name: GRID.ravel()}).to_csv(index=False)
    for options in ({}, {"value": name}):
        np.testing.assert_array_equal(
            read(tmp_path, text, ndim=1, **options).values.flat, GRID.flat
        )


def test_data_are_not_taken_for_labels(tmp_path):
    plane = np.add.outer(np.arange(8.0) * 2 + 5, np.arange(9) * 3)
    for values in (plane, RNG.integers(0, 6, (60, 12)), RNG.integers(0, 2, (200, 8))):
        assert np.array_equal(read(tmp_path, bare(pd.DataFrame(values))).values, values)


@pytest.mark.parametrize(
    ("codes", "found"),
    [
        ([0] * 9, [0]),
        ([-9999, -8888, -8888, 1e36], [-8888, -9999, 1e36]),
        ([330], []),  # one outlier is only data
    ],
)
def test_codes_stand_far_from_the_rest(codes, found):
    assert suspect_codes(np.append(GRID + 270, codes)) == found


def test_skewed_and_sparse_data_hold_no_code():
    rng = np.random.default_rng(0)
    for size in np.repeat([200, 5000, 200_000], 5):
        rain = np.maximum(rng.lognormal(0, 1.2, size) - 2, 0).round(1)
        for values in (rain, rng.poisson(0.1, size), rng.integers(0, 1000, size)):
            assert suspect_codes(values.astype(float)) == []


def workbook(path, frame):
    frame.to_excel(path, index=False)
    book = openpyxl.load_workbook(path)
    book.active.cell(len(frame) + 3, 1, "Source: farm")
    return book


def test_a_workbook_keeps_every_other_part(tmp_path):
    book = workbook(tmp_path / "in.xlsx", LONG.dropna())
    chart = LineChart()
    chart.add_data(Reference(book.active, 3, 1, 3, 20))
    book.create_sheet("notes").add_chart(chart)
    book["notes"]["A1"], book["notes"]["A2"] = "=Sheet1!A210", 2020
    book.save(tmp_path / "in.xlsm")
    with zipfile.ZipFile(tmp_path / "in.xlsm", "a") as archive:
        archive.writestr("xl/vbaProject.bin", b"macros")
    filled = np.nan_to_num(GRID, nan=19.5)
    write_filled(read_grid(tmp_path / "in.xlsm", ReadOptions()), [filled], tmp_path / "out.xlsm")
    with (
        zipfile.ZipFile(tmp_path / "in.xlsm") as old,
        zipfile.ZipFile(tmp_path / "out.xlsm") as new,
    ):
        changed = [name for name in old.namelist() if old.read(name) != new.read(name)]
    assert changed == ["xl/worksheets/sheet1.xml", "xl/workbook.xml"]  # it asks to recalculate
    assert openpyxl.load_workbook(tmp_path / "out.xlsm").active["A210"].value == "Source: farm"
    assert np.array_equal(read_grid(tmp_path / "out.xlsm", ReadOptions()).values, filled)


def test_new_rows_of_a_plain_workbook_come_before_its_footer(tmp_path):
    workbook(tmp_path / "in.xlsx", LONG.dropna().assign(site="=x")).save(tmp_path / "in.xlsx")
    with pytest.warns(DataWarning, match="never computed"):
        read_grid(tmp_path / "in.xlsx", ReadOptions())
    workbook(tmp_path / "in.xlsx", LONG.dropna().assign(site="<a>")).save(tmp_path / "in.xlsx")
    grid = read_grid(tmp_path / "in.xlsx", ReadOptions(select=(("site", "<a>"),)))
    write_filled(grid, [np.nan_to_num(GRID, nan=19.5)], tmp_path / "out.xlsx")
    rows = list(openpyxl.load_workbook(tmp_path / "out.xlsx").active.values)
    assert rows[-3] == (2, 3, 19.5, "<a>") and rows[-1][0] == "Source: farm"


def test_computed_cells_keep_their_formulas_and_values(tmp_path):
    """Row 3 is computed by one shared formula, as Excel saves it, and the gap holds its text."""
    PLAIN.to_excel(tmp_path / "plain.xlsx", index=False, header=False)
    with (
        zipfile.ZipFile(tmp_path / "plain.xlsx") as plain,
        zipfile.ZipFile(tmp_path / "in.xlsx", "w") as out,
    ):
        for name in plain.namelist():
            xml = plain.read(name).decode()
            holder = '<c r="D3" t="e"><f t="shared" ref="D3:E3" si="0">D1*2</f><v>#N/A</v></c>'
            xml = re.sub(r'<c r="D3"(?:[^>]*/>|.*?</c>)', holder, xml)
            out.writestr(name, re.sub(r'(<c r="E3"[^>]*>)', r'\1<f t="shared" si="0"/>', xml))
    filled = np.nan_to_num(GRID, nan=19.5)
    write_filled(read_grid(tmp_path / "in.xlsx", ReadOptions()), [filled], tmp_path / "out.xlsx")
    assert np.array_equal(read_grid(tmp_path / "out.xlsx", ReadOptions()).values, filled)
    assert openpyxl.load_workbook(tmp_path / "out.xlsx").active["E3"].value == "=E1*2"


CELLS = st.sampled_from(
    ["", "NA", "-", "0", "1", "2", "3", "2.5", "Total", "x", "y", "C1", '"a,b"']
)


@settings(max_examples=150)
@given(st.integers(1, 7).flatmap(lambda n: st.lists(st.tuples(*[CELLS] * n), max_size=8)))
def test_any_table_is_read_and_written_or_refused(tmp_path_factory, rows):
    folder = tmp_path_factory.mktemp("table")
    with (
        contextlib.suppress(InputError),
        warnings.catch_warnings(action="ignore", category=DataWarning),
    ):
        grid = read(folder, "\n".join(map(",".join, rows)))
        write_filled(grid, [grid.values], folder / "out.csv")
        assert (folder / "out.csv").read_bytes() == (folder / "in.csv").read_bytes()
        write_std(grid, [np.ones(grid.values.shape)], folder / "out.csv")
