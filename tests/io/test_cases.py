"""Small files of the kinds that are easily misread, each through the commands."""

import json
from pathlib import Path

import netCDF4
import numpy as np
import openpyxl
import pandas as pd
import pytest
import rasterio

from gmrfselect.io.grid_file import ReadOptions
from gmrfselect.io.grids import read_grid

pytestmark = pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
CASES = Path(__file__).parent / "cases"
FIELD = pd.read_csv(CASES / "long.csv")["yield"].to_numpy().reshape(12, 14)


def variable(path, name="t"):
    with netCDF4.Dataset(path) as dataset:
        return dataset[name][:].astype(float).filled(np.nan), dataset[name].__dict__


def band(path):
    with rasterio.open(path) as raster:
        stored = raster.read(1, masked=True).astype(float).filled(np.nan)
        return stored * raster.scales[0] + raster.offsets[0]


def assert_only_gaps_changed(before, after, gaps):
    known = ~np.isnan(before)
    assert np.count_nonzero(~known) == gaps and np.array_equal(after[known], before[known])
    assert np.abs(after - np.nanmean(before)).max() < 6 * np.nanstd(before)


@pytest.mark.parametrize("name", ["valid_range", "default_i4", "default_fill", "two_missing"])
def test_gaps_are_those_that_netcdf4_masks(command, name):
    assert "4 missing" in command(f"fill {name}.nc --value t")
    (before, old), (after, new) = variable(f"{name}.nc"), variable(f"{name}-filled.nc")
    assert_only_gaps_changed(before, after, 4)
    np.testing.assert_equal(new, old)


def test_nodata_is_the_stored_value(command):
    assert "--nodata 65535." in command("fit scaled_nd.tif")
    assert "20 missing" in command("fill scaled_nd.tif --nodata 65535")
    before = band("scaled_nd.tif")
    before[before == before.max()] = np.nan
    assert_only_gaps_changed(before, band("scaled_nd-filled.tif"), 20)
    with netCDF4.Dataset(CASES / "packed.nc") as dataset:
        dataset.set_auto_maskandscale(False)
        stored = dataset["t"][:]
    count = np.count_nonzero(np.isin(stored, [stored[0, 0, 0], -32768]))
    assert f" {count} missing" in command(f"fit packed.nc --nodata {stored[0, 0, 0]}")


def test_a_rounded_code_is_found_as_gdal_finds_it(command):
    command("fill rounded_nodata.asc")
    assert_only_gaps_changed(band("rounded_nodata.asc"), band("rounded_nodata-filled.asc"), 14)


@pytest.mark.parametrize(("name", "code"), [("code_1e20", "1e+20"), ("code_9999_99", "-9999.99")])
def test_an_undeclared_code_is_named_once_and_the_advice_works(command, name, code):
    assert command(f"fit {name}.csv").count(f"--nodata {code}.") == 1
    said = command(f"fit {name}.csv --nodata {code}")
    assert "1 missing" in said and "Warning" not in said


def test_a_field_book_is_not_a_matrix(command):
    assert "--coords range pass" in command("fit fieldbook.csv", status=1)
    grid = read_grid(CASES / "fieldbook.csv", ReadOptions("yield", ("range", "pass")))
    assert np.array_equal(grid.values, FIELD)


@pytest.mark.parametrize("name", ["fieldmap_desc.csv", "greenwich.csv"])
def test_labels_and_longitudes_in_a_table(name):
    assert np.array_equal(read_grid(CASES / name, ReadOptions()).values, FIELD)


def test_longitudes_that_jump_are_joined():
    [layer] = read_grid(CASES / "split.nc", ReadOptions()).layers
    assert np.array_equal(layer.axes[1].labels, np.arange(-15, 18, 2.5))
    assert np.array_equal(layer.values, np.roll(variable(CASES / "split.nc")[0], 6, axis=1))


def test_empty_edges_are_named(command):
    assert "(top, left, right)" in command("fill edge_gaps.csv")


def test_duplicates_name_their_column_and_select_parts_them(command):
    assert "--select year=2020" in command("fit two_years.csv --value yield", status=1)
    table = pd.read_csv("two_years.csv")
    table.drop(index=200).to_csv("gappy.csv", index=False)
    assert "12 x 14 cells, 1 missing" in command("fill gappy.csv --select year=2021")
    filled, std = pd.read_csv("gappy-filled.csv"), pd.read_csv("gappy-filled-std.csv")
    assert filled.iloc[-1, :3].equals(table.iloc[200, :3])
    assert filled[:-1].equals(pd.read_csv("gappy.csv"))
    assert std["yield"].isna().equals(std.year == 2020)
    assert "2020, 2021" in command("fit two_years.csv --select year=1999", status=1)
    assert "year=2020" in command("fit two_years.csv --select year", status=1)


def test_a_narrow_grid_is_told_the_true_cause(command):
    assert "too narrow" in command("fit narrow.csv --method adaptive", status=1)


def test_time_is_found_wherever_it_stands(command):
    assert "6 x 16 x 20" in command("fill timelast.nc")
    command("fill packed.nc")
    for end in ("filled", "filled-std"):
        last, first = variable(f"timelast-{end}.nc")[0], variable(f"packed-{end}.nc")[0]
        np.testing.assert_allclose(np.moveaxis(last, -1, 0), first, atol=1e-5)


def test_a_global_grid_is_filled_across_its_seam(command):
    command("fit global_seam.nc --value t --save fit.json")
    command("fill global_seam.nc --value t --fit fit.json")
    gappy, truth = (variable("global_seam.nc", name)[0] for name in ("t", "truth"))
    np.save("turned.npy", np.roll(gappy, 18, axis=1))
    np.save("plain.npy", gappy)
    for name in ("turned", "plain"):
        command(f"fill {name}.npy --fit fit.json")
    filled = variable("global_seam-filled.nc")[0]
    np.testing.assert_allclose(filled, np.roll(np.load("turned-filled.npy"), -18, 1), atol=1e-5)
    assert np.std(filled - truth) < np.std(np.load("plain-filled.npy") - truth)
    assert json.loads(Path("fit.json").read_text())["boundary"] == "window"


def test_a_fourth_axis_is_selected_from(command):
    assert "--select level=0" in command("fit four_axes.nc", status=1)
    grid = read_grid(CASES / "four_axes.nc", ReadOptions(select=(("level", "1"),)))
    assert np.array_equal(grid.values, variable("four_axes.nc", "u")[0][:, 1])
    assert "Did you mean 'level'" in command("fit four_axes.nc --select levle=1", status=1)


def test_an_empty_step_is_named_and_skipped(command):
    assert command("fill blank_step.nc").count("time = 2") == 1
    for name in ("blank_step-filled.nc", "blank_step-filled-std.nc"):
        assert np.isnan(variable(name)[0]).sum(axis=(1, 2)).tolist() == [0, 0, 320, 0, 0, 0]


@pytest.mark.parametrize("output", ["out.asc", "out.tiff", "out.nc"])
def test_another_format_keeps_the_place(command, output):
    command(f"fill dem.tif -o {output}")
    for name in (output, output.replace("out", "out-std")):
        with rasterio.open(name) as raster:
            assert raster.transform == rasterio.Affine(30, 0, 500000, 0, -30, 4100000)
            assert raster.crs.to_epsg() == 32633
    known = ~np.isnan(band("dem.tif"))
    np.testing.assert_allclose(band(output)[known], band("dem.tif")[known], rtol=1e-6)


def test_a_place_that_a_format_cannot_hold_is_refused_before_the_work(command):
    assert "lose their georeferencing" in command("fill rpc.tif -o out.asc", status=1)


def described(path):
    with rasterio.open(path) as raster:
        points = [(p.row, p.col, p.x, p.y) for p in raster.gcps[0]]
        place = raster.crs, raster.transform, points, raster.gcps[1], raster.tags(ns="RPC")
        values = raster.profile, raster.scales, raster.offsets, raster.descriptions
        return (*place, raster.units), (*values, raster.tags(), raster.tags(1))


@pytest.mark.parametrize(("name", "gaps"), [("rpc", 20), ("scaled", 20), ("gcps_no_crs", 14)])
def test_a_geotiff_keeps_all_but_its_gaps(command, name, gaps):
    command(f"fill {name}.tif")
    assert described(f"{name}-filled.tif") == described(f"{name}.tif")
    assert_only_gaps_changed(band(f"{name}.tif"), band(f"{name}-filled.tif"), gaps)
    place, (_, scales, offsets, names, tags, _) = described(f"{name}-filled-std.tif")
    assert place == described(f"{name}.tif")[0] and (scales, offsets) == ((1,), (0,))
    assert "Standard deviation" in names[0] and not {"scale_factor", "_FillValue"} & set(tags)
    assert np.array_equal(band(f"{name}-filled-std.tif") > 0, np.isnan(band(f"{name}.tif")))


def test_groups_are_read_and_kept(command):
    command("fill groups.nc")
    inner = variable("groups.nc", "geophysical_data/chl")[0]
    for name in ("groups-filled.nc", "groups-filled-std.nc"):
        assert np.array_equal(variable(name, "geophysical_data/chl")[0], inner)
    assert np.array_equal(read_grid(Path("groups.nc"), ReadOptions("chl")).values, inner)


def test_netcdf3_stays_so_and_the_std_is_labelled(command):
    assert "rounded to its stored step of 0.01" in command("fill packed.nc")
    for name in ("packed-filled.nc", "packed-filled-std.nc"):
        assert Path(name).read_bytes()[:4] == b"CDF\x01"
    said = variable("packed-filled-std.nc")[1]
    assert said["standard_name"] == "sea_surface_temperature standard_error"
    assert said["units"] == "K" and "add_offset" not in said


def test_a_formula_stays(command):
    command("fill formula.xlsx")
    assert openpyxl.load_workbook("formula-filled.xlsx")["notes"]["A1"].value.startswith("=AVERAGE")
    assert "16 x 16 cells, 0 missing" in command("fit formula-filled.xlsx")


def test_new_rows_come_before_a_footer(command):
    command("fill footer.csv")
    assert Path("footer-filled.csv").read_text().endswith("\n\nSource: trial 7\n")
    for name in ("footer-filled.csv", "footer-filled-std.csv"):
        assert "16 x 16 cells, 0 missing" in command(f"fit {name}")


@pytest.mark.parametrize("output", ["out.tif", "out.asc"])
def test_stale_overviews_and_statistics_are_removed(command, output):
    stale = [Path(output + ending) for ending in (".ovr", ".aux.xml")]
    for path in stale:
        path.write_text("old")
    command(f"fill dem.tif -o {output}")
    assert not any(path.exists() for path in stale)


def test_negative_rain_is_warned_of(command):
    assert "--bounds 0 inf" in command("fill rain.tif --method cls")
    assert "Warning" not in command("fill dem.tif")


def test_categories_are_refused(command):
    assert "--continuous" in command("fill landcover.tif", status=1)
    command("fill landcover.tif --continuous")
    with rasterio.open("landcover.tif") as old, rasterio.open("landcover-filled.tif") as new:
        assert new.colormap(1) == old.colormap(1) and new.read_masks(1).all()
    command("fit default_i4.nc")
    with netCDF4.Dataset("default_i4.nc", "r+") as dataset:
        dataset["t"].flag_values = [1, 2]
    assert "flag_values" in command("fit default_i4.nc", status=1)


def test_a_fit_of_other_data_is_warned_of(command):
    command("fit saved_celsius.csv --save a.json")
    assert "other data" in command("fill saved_kelvin.csv --fit a.json")
    assert "Warning" not in command("fill saved_celsius.csv --fit a.json")


def test_isotropy_on_unequal_cells_is_warned_of(command):
    assert "spacing is unequal" in command("fit packed.nc --isotropic")
    assert "Warning" not in command("fit dem.tif --isotropic")
