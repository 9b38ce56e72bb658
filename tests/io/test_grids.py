from contextlib import nullcontext

import numpy as np
import openpyxl
import pandas as pd
import pytest
import rasterio
import xarray
from hypothesis import given
from hypothesis import strategies as st

from gmrfselect import DataWarning, InputError
from gmrfselect.io.atomic import atomic_path
from gmrfselect.io.grid_file import ReadOptions
from gmrfselect.io.grid_output import write_filled, write_std
from gmrfselect.io.grids import read_grid
from gmrfselect.io.lattice_points import snap

GRID = np.round(np.random.default_rng(0).normal(size=(7, 9)) * 900, 2)
GRID[2, 3] = GRID[0, 0] = np.nan
FRAME = pd.DataFrame(GRID)
LONG = pd.DataFrame(
    [(i + 1, j + 1, v) for (i, j), v in np.ndenumerate(GRID)], columns=["row", "col", "z"]
)
PLAIN = FRAME.to_csv(index=False, header=False)
R_FRAME = FRAME.set_axis([f"V{k + 1}" for k in range(9)], axis=1).set_axis(list("1234567"))
QUOTED = R_FRAME.to_csv(quoting=2).replace(',""', ",NA")
ESRI = "ncols 9\nnrows 7\nxllcorner 500.5\nyllcorner 40\ncellsize 30\nNODATA_value -9999\n"
ESRI += FRAME.to_csv(sep=" ", index=False, header=False, na_rep="-9999")
SHUFFLED = LONG.dropna().sample(frac=1, random_state=0)
TEXTS = {
    "plain": PLAIN,
    "pandas": FRAME.to_csv(),
    "pandas header only": FRAME.to_csv(index=False),
    "pandas index only": FRAME.to_csv(header=False),
    "R write.csv": QUOTED,
    "R write.table": QUOTED.removeprefix('"",').replace(",", " "),
    "pivot": LONG.pivot(index="row", columns="col", values="z").to_csv(),
    "totals": LONG.pivot_table("z", "row", "col", "sum", margins=True, dropna=False)
    .replace(0, np.nan)
    .to_csv(),
    "semicolons": FRAME.to_csv(sep=";", decimal=",", index=False, header=False),
    "quoted decimal commas": FRAME.to_csv(decimal=",", index=False, header=False),
    "thousands": FRAME.map(lambda v: f"{v:,.2f}").to_csv(sep="\t", index=False, header=False),
    "aligned": FRAME.to_string(index=False, header=False),
    "titled": "Trial 7, 1911\n\n# yields\n" + PLAIN.replace("\n", "\n\n") + "Source: farm\n",
    "padded title": "Rendement en blé" + "," * 8 + "\n" + PLAIN + "\n",
    "padded end": PLAIN + "," * 8 + "\n",
    "excel hint": "sep=;\n" + PLAIN.replace(",", ";"),
    "error in the first cell": "#N/A" + PLAIN,
    "trailing delimiter": PLAIN.replace("\n", ",\n"),
    "crlf": PLAIN.replace("\n", "\r\n"),
    "long": LONG.to_csv(index=False),
    "long with index and labels": LONG.assign(variety="Red Fife").to_csv(),
    "long shuffled": SHUFFLED.to_csv(sep=";", decimal=",", index=False),
    "long rounded": SHUFFLED.assign(
        row=(SHUFFLED.row / 3 - 7).round(2), col=SHUFFLED.col * 30.48 + 4e6
    )
    .rename(columns={"row": "Y (m)", "col": "X (m)"})
    .to_csv(index=False),
    "xyz": SHUFFLED[["col", "row", "z"]].to_csv(sep=" ", index=False, header=False),
    "savetxt": "# " + SHUFFLED.to_csv(sep=" ", index=False),
    "esri": ESRI,
}


def read(path, **options):
    return read_grid(path, ReadOptions(**options))


def from_text(folder, text, encoding="utf-8", **options):
    (folder / "grid.txt").write_bytes(text.encode(encoding))
    return read(folder / "grid.txt", **options)


def assert_reads_and_writes_back(grid, path):
    np.testing.assert_allclose(grid.values, GRID, rtol=1e-6)
    outputs = {"filled": np.nan_to_num(GRID, nan=0.5), "std": np.isnan(GRID) * 0.25}
    for write, (name, new) in zip((write_filled, write_std), outputs.items(), strict=True):
        write(grid, [new], path.with_stem(name))
        np.testing.assert_allclose(read(path.with_stem(name)).values, new, rtol=1e-6)


@pytest.mark.parametrize("name", TEXTS)
def test_text_as_people_save_it(tmp_path, name):
    is_padded = name in ("padded end", "trailing delimiter")
    with pytest.warns(DataWarning, match="along its edge") if is_padded else nullcontext():
        assert_reads_and_writes_back(from_text(tmp_path, TEXTS[name]), tmp_path / "grid.txt")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_encodings(tmp_path, encoding):
    grid = from_text(tmp_path, TEXTS["padded title"], encoding)
    assert_reads_and_writes_back(grid, tmp_path / "grid.txt")
    assert "blé" in (tmp_path / "filled.txt").read_text(encoding)


def test_the_description_names_columns_and_shape(tmp_path):
    description = from_text(tmp_path, TEXTS["long rounded"]).description
    assert (
        "'z', with rows by rising 'Y (m)'" in description
        and "7 x 9 cells, 2 missing" in description
    )


@pytest.mark.parametrize("frame", [FRAME, SHUFFLED], ids=["matrix", "long"])
def test_workbooks(tmp_path, frame):
    path = tmp_path / "grid.xlsx"
    frame.to_excel(path, startrow=2, startcol=1)
    book = openpyxl.load_workbook(path)
    book.active["A1"] = "=not a formula"
    book.active["A1"].data_type = "s"
    book.create_sheet("notes")["A1"] = "text only"
    book.save(path)
    assert_reads_and_writes_back(read(path), path)
    assert openpyxl.load_workbook(path.with_stem("filled")).active["A1"].data_type == "s"


def test_numpy_files_are_never_unpickled(tmp_path):
    np.save(tmp_path / "grid.npy", GRID)
    np.savez(tmp_path / "grid.npz", z=GRID, dx=1.5, notes=np.array([{}]))
    for name in ("grid.npy", "grid.npz"):
        assert_reads_and_writes_back(read(tmp_path / name), tmp_path / name)
    np.save(tmp_path / "objects.npy", np.array([[{}]]))
    with pytest.raises(InputError, match="real numbers"):
        read(tmp_path / "objects.npy")


def test_geotiff_keeps_its_place(tmp_path):
    path, place = tmp_path / "grid.tif", rasterio.Affine(30, 0, 5e5, 0, -30, 4e6)
    profile = {"crs": "EPSG:32617", "transform": place, "nodata": -9999, "dtype": "float32"}
    with rasterio.open(path, "w", "GTiff", 9, 7, 1, **profile) as out:
        out.write(np.nan_to_num(GRID, nan=-9999), 1)
    assert_reads_and_writes_back(read(path), path)
    with rasterio.open(path.with_stem("filled")) as filled:
        assert (filled.crs.to_epsg(), filled.transform) == (32617, place)


def test_netcdf_keeps_its_coordinates(tmp_path):
    path = tmp_path / "grid.nc"
    data = xarray.DataArray(
        GRID[None], dims=("time", "lat", "lon"), coords={"lat": np.arange(7.0)[::-1]}
    )
    data.assign_attrs(units="m").to_dataset(name="z").to_netcdf(path)
    assert_reads_and_writes_back(read(path), path)
    filled = xarray.load_dataset(path.with_stem("filled"))["z"]
    assert filled.lat.equals(data.lat) and filled.units == "m"


def test_esri_keeps_its_header_and_projection(tmp_path):
    (tmp_path / "grid.prj").write_text("PROJCS[]")
    write_filled(from_text(tmp_path, ESRI), [np.ones((7, 9))], tmp_path / "out.asc")
    assert (tmp_path / "out.asc").read_text().splitlines()[:6] == ESRI.splitlines()[:6]
    assert (tmp_path / "out.prj").read_text() == "PROJCS[]"


def test_a_no_data_value(tmp_path):
    text = FRAME.to_csv(index=False, header=False, na_rep="-9999")
    with pytest.warns(DataWarning, match="--nodata -9999"):
        from_text(tmp_path, text)
    assert_reads_and_writes_back(from_text(tmp_path, text, nodata=(-9999,)), tmp_path / "grid.txt")


def test_a_row_of_empty_cells_is_a_row_of_gaps_and_says_so(tmp_path):
    lines = PLAIN.splitlines()
    with pytest.warns(DataWarning, match="line 4"):
        values = from_text(tmp_path, "\n".join([*lines[:3], "," * 8, *lines[4:]])).values
    assert values.shape == (7, 9) and np.isnan(values[3]).all()


@given(st.floats(-1e4, 1e4), st.floats(0.011, 500), st.integers(0, 10**6), st.booleans())
def test_any_origin_and_spacing_with_absent_lines(origin, spacing, seed, jitter):
    rng = np.random.default_rng(seed)
    lines = np.repeat(np.delete(np.arange(30), rng.integers(1, 29, 5)), 3)
    noise = jitter * rng.uniform(-0.02, 0.02, len(lines))
    axis = snap(np.round(origin + spacing * (lines + noise), 3))
    assert axis.fits and np.array_equal(axis.line, lines)


SCATTERED = pd.DataFrame(np.random.default_rng(0).random((60, 3)), columns=["x", "y", "z"])
BAD = {
    "line 3 has 10 cells": PLAIN.replace(",,", ",,1,"),
    "line 1 has 8 cells": PLAIN[1:],
    "'1.2x' is not a number": "1.2x" + PLAIN,
    "line 65 is a duplicate of the cell on line 3": pd.concat([LONG, LONG[1:2]]).to_csv(
        index=False
    ),
    "'col' = 3.5": LONG.assign(col=np.where(LONG.index == 11, 3.5, LONG.col)).to_csv(index=False),
    "lattice": SCATTERED.to_csv(index=False),
    "several possible value columns: z, w": LONG.assign(w=1.5).to_csv(index=False),
    "--coords": LONG.set_axis(["bed", "plot", "z"], axis=1).to_csv(index=False),
    "--decimal": "1,234\t2,345\t3,456\t4,567\n" * 4,
    "past the limit": ESRI.replace("ncols 9", "ncols 900000000"),
    "header says 7 x 9": ESRI[:-20],
    "no rows of numbers": "a,b,c\n",
    "not a text file": "\x01\x02\x03" * 50,
}


@pytest.mark.parametrize("message", BAD)
def test_bad_files(tmp_path, message):
    with pytest.raises(InputError, match=message):
        from_text(tmp_path, BAD[message])


def test_a_failed_write_leaves_the_old_file(tmp_path):
    (tmp_path / "a.csv").write_text("old")
    with pytest.raises(OSError, match="full"), atomic_path(tmp_path / "a.csv") as scratch:
        scratch.write_text("half")
        raise OSError("the disk is full")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]
