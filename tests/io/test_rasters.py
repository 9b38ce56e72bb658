"""Rasters against GDAL itself: what it masks is a gap, and it finds all else as it was."""

import re
from pathlib import Path

import numpy as np
import pytest
import rasterio
import rasterio.shutil
from hypothesis import given, settings
from hypothesis import strategies as st

from gmrfselect import DataWarning, InputError
from gmrfselect.io.grid_file import ReadOptions
from gmrfselect.io.grid_output import write_filled, write_std
from gmrfselect.io.grids import read_grid

pytestmark = pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
PLACE = {"crs": "EPSG:32633", "transform": rasterio.Affine(30, 0, 5e5, 0, -20, 4e6)}
VALUES = np.random.default_rng(0).integers(20, 120, (3, 16, 18))
GAPS = np.random.default_rng(1).random(VALUES.shape) < 0.1


def create(path, values, **profile):
    count, height, width = values.shape
    profile = {"dtype": values.dtype, **PLACE, **profile}
    out = rasterio.open(path, "w", profile.pop("driver", "GTiff"), width, height, count, **profile)
    out.write(values)
    return out


def as_gdal_reads(path):
    with rasterio.open(path) as raster:
        stored = raster.read(masked=True).astype(float).filled(np.nan)
        scales, offsets = (np.reshape(each, (-1, 1, 1)) for each in (raster.scales, raster.offsets))
        return stored * scales + offsets


def metadata(path):
    with rasterio.open(path) as raster:
        tags = [raster.tags(band) for band in (0, *raster.indexes)]
        bands = raster.scales, raster.offsets, raster.units, raster.descriptions, raster.colorinterp
        place = raster.crs, raster.transform, raster.overviews(1)
        return place, bands, tags, raster.tags(ns="SURVEY"), Path(path).read_bytes()[:4]


@pytest.mark.filterwarnings("ignore::gmrfselect.DataWarning")
@settings(max_examples=60, derandomize=True, deadline=None)
@given(
    dtype=st.sampled_from(["uint8", "int8", "int16", "uint16", "int32", "float32", "float64"]),
    marking=st.sampled_from(["code", "mask", "external mask"]),
    count=st.integers(1, 3),
    only=st.sampled_from([None, "1"]),
    packing=st.sampled_from([(1, 0), (0.02, -273.15), (-2, 5)]),
    reach=st.sampled_from([100, 1e5]),
    layout=st.sampled_from(
        [
            {},
            {"tiled": True, "blockxsize": 16, "blockysize": 16, "compress": "lzw", "predictor": 2},
            {"bigtiff": "yes", "interleave": "band", "compress": "zstd"},
            {"transform": rasterio.Affine(30, 4, 5e5, 3, -30, 4e6), "endianness": "big"},
        ]
    ),
)
def test_round_trip(tmp_path_factory, dtype, marking, count, only, packing, reach, layout):
    path = tmp_path_factory.mktemp("raster") / "in.tif"
    stored, code = VALUES[:count].astype(dtype), 7 if marking == "code" else None
    with (
        rasterio.Env(GDAL_TIFF_INTERNAL_MASK=marking == "mask"),
        create(path, np.where(GAPS[:count], 7, stored).astype(dtype), nodata=code, **layout) as out,
    ):
        if code is None:
            out.write_mask(~GAPS[0])
        out.scales, out.offsets = ([part] * count for part in packing)
        out.units, out.descriptions = ["m"] * count, list("abc"[:count])
        out.update_tags(ns="SURVEY", by="boat")
        out.update_tags(count, source="x")
        out.update_tags(AREA_OR_POINT="Point")
    expected = as_gdal_reads(path)
    grid = read_grid(path, ReadOptions(value=only, several=True))
    chosen = slice(len(grid.layers))
    np.testing.assert_array_equal([layer.values for layer in grid.layers], expected[chosen])

    fills = np.random.default_rng(2).uniform(0, reach, expected.shape) * packing[0] + packing[1]
    fills[:, :, ::3] = np.nan  # these stay gaps
    known = ~np.isnan(expected)
    expected[chosen] = np.where(known, expected, fills)[chosen]
    write_filled(grid, expected[chosen], path.with_stem("out"))
    found = as_gdal_reads(path.with_stem("out"))
    assert np.array_equal(found[known], expected[known])
    np.testing.assert_allclose(found, expected, atol=abs(packing[0]))
    assert metadata(path.with_stem("out")) == metadata(path)
    with rasterio.open(path) as old, rasterio.open(path.with_stem("out")) as new:
        assert new.profile == old.profile or reach > 100 or code is None

    std = np.where(known, 0, np.abs(fills))[chosen]
    write_std(grid, std, path.with_stem("std"))
    np.testing.assert_allclose(as_gdal_reads(path.with_stem("std")), std, rtol=1e-6)
    assert metadata(path.with_stem("std"))[0] == metadata(path)[0]


@pytest.mark.parametrize(
    ("stored", "fill", "message", "found"),
    [
        (VALUES[:1], -3.5, "pass the limits of its type, uint8", -3.5),
        (VALUES[:1] % 3 + 1, 1.5, "between the few values", 1.5),
        (VALUES[:1], 0.2, "rounded", 1),  # 0 is the no-data value
    ],
)
def test_a_type_that_cannot_hold_the_fill_says_so(tmp_path, stored, fill, message, found):
    create(tmp_path / "in.tif", np.where(GAPS[:1], 0, stored).astype("uint8"), nodata=0).close()
    grid = read_grid(tmp_path / "in.tif", ReadOptions())
    with pytest.warns(DataWarning, match=message):
        write_filled(grid, [np.nan_to_num(grid.values, nan=fill)], tmp_path / "out.tif")
    assert np.array_equal(as_gdal_reads(tmp_path / "out.tif"), np.where(GAPS[:1], found, stored))


@pytest.mark.parametrize("band", ["", "--value 2"])
def test_an_alpha_band_marks_the_gaps_and_follows_the_fill(command, band):
    rgba = np.concatenate([VALUES, 255 * ~GAPS[:1]]).astype("uint8")
    create("in.tif", rgba, photometric="rgb", alpha="yes").close()
    command(f"fill in.tif {band}")
    found = as_gdal_reads("in-filled.tif")
    assert np.array_equal(found[:3, ~GAPS[0]], VALUES[:, ~GAPS[0]])
    assert np.isnan(found[:3]).any(axis=(1, 2)).tolist() == [bool(band), False, bool(band)]


@pytest.mark.parametrize(
    ("name", "driver", "output"),
    [
        ("in.img", "HFA", "in-filled.img"),
        ("in.dat", "ENVI", "in-filled.dat"),
        ("in.bil", "EHdr", "in-filled.bil"),
        ("in.ers", "ERS", "in-filled.ers"),
        ("in.rst", "RST", "in-filled.rst"),
        ("in.sdat", "SAGA", "in-filled.sdat"),
        ("in.grd", "RRASTER", "in-filled.grd"),
        ("in.grd", "GS7BG", "in-filled.grd"),
        ("in.grd", "GSAG", "in-filled.tif"),
        ("in.gpkg", "GPKG", "in-filled.tif"),
        ("in.png", "PNG", "in-filled.tif"),
        ("in.vrt", "VRT", "in-filled.tif"),
        ("in.zarr", "Zarr", "in-filled.tif"),
        ("in.tif", "COG", "in-filled.tif"),
    ],
)
def test_other_formats(command, name, driver, output):
    stored = np.where(GAPS[:1], 0, VALUES[:1]).astype("uint8" if driver == "PNG" else "float32")
    square = rasterio.Affine(30, 0, 5e5, 0, -30, 4e6)
    create("source.tif", stored, nodata=0, transform=square).close()
    rasterio.shutil.copy("source.tif", name, driver=driver)
    assert f"{GAPS[0].sum()} missing" in command(f"fill {name}")
    std = output.replace("filled", "filled-std")
    found = as_gdal_reads(output)
    assert np.array_equal(found[~GAPS[:1]], stored[~GAPS[:1]]) and found.min() > 10
    assert np.array_equal(as_gdal_reads(std) > 0, GAPS[:1])
    for written in (output, std):
        assert "0 missing" in command(f"fit {written}")
        with rasterio.open(name) as old, rasterio.open(written) as new:
            assert (new.transform, new.crs) == (old.transform, old.crs)
            assert (new.tags(ns="IMAGE_STRUCTURE").get("LAYOUT") == "COG") == (driver == "COG")


def test_all_bands_are_filled_but_those_with_nothing_to_fit(command):
    gappy = np.where(GAPS, np.nan, VALUES)
    bands = np.stack([gappy[0], gappy[1] * 0, gappy[1] * np.nan, VALUES[1], gappy[2]])
    create("in.tif", bands, nodata=np.nan).close()
    assert command("fill in.tif").count("Skipped") == 3
    found = as_gdal_reads("in-filled.tif")
    np.testing.assert_array_equal(found[1:4], bands[1:4])
    assert np.isfinite(found[[0, 4]]).all()


def test_lossy_compression_would_change_known_cells(command):
    with create("in.tif", VALUES.astype("uint8"), compress="jpeg", photometric="ycbcr") as out:
        out.write_mask(~GAPS[0])
    assert "DEFLATE is used" in command("fill in.tif")
    before, after = as_gdal_reads("in.tif"), as_gdal_reads("in-filled.tif")
    assert np.array_equal(after[:, ~GAPS[0]], before[:, ~GAPS[0]]) and np.isfinite(after).all()


def test_overviews_are_rebuilt_and_statistics_dropped(command):
    with create("in.tif", np.where(GAPS[:1], np.nan, VALUES[:1]), nodata=np.nan) as out:
        out.build_overviews([2])
        out.update_tags(1, STATISTICS_MEAN="1")
    command("fill in.tif")
    with rasterio.open("in-filled.tif") as full, rasterio.open(full.name, overview_level=0) as half:
        np.testing.assert_allclose(half.read(1), full.read(1).reshape(8, 2, 9, 2).mean((1, 3)))
        assert not full.tags(1)


def test_a_container_asks_which_raster(command):
    create("source.tif", VALUES[:1].astype("float32")).close()
    for table in ("DEPTH", "HEIGHT"):
        settings = {"RASTER_TABLE": table, "APPEND_SUBDATASET": "YES"}
        rasterio.shutil.copy("source.tif", "in.gpkg", driver="GPKG", **settings)
    assert "DEPTH, HEIGHT with --value" in command("fit in.gpkg", status=1)
    assert "16 x 18" in command("fill in.gpkg --value HEIGHT")


@pytest.mark.parametrize("name", ["dem.tif", "groups.nc", "formula.xlsx", "rounded_nodata.asc"])
def test_a_file_that_was_cut_short_is_an_error(command, name):
    whole = (Path(__file__).parent / "cases" / name).read_bytes()
    for share in (0.01, 0.5, 0.9):
        Path(name).write_bytes(whole[: int(share * len(whole))])
        assert name in command(f"fill {name}", status=1)


@pytest.mark.filterwarnings("ignore::gmrfselect.DataWarning")
@pytest.mark.parametrize("only", [None, "2"])
def test_gaps_that_are_marked_by_one_colour(tmp_path, only):
    values = np.where(GAPS[0], 0, VALUES).astype("uint8")
    values[0, 1:3] = 0  # no red, which is data
    create(tmp_path / "in.png", values, driver="PNG", nodata=0).close()
    expected = as_gdal_reads(tmp_path / "in.png")
    grid = read_grid(tmp_path / "in.png", ReadOptions(value=only, several=True))
    bands = [1] if only else [0, 1, 2]
    np.testing.assert_array_equal([layer.values for layer in grid.layers], expected[bands])
    write_std(grid, GAPS[bands] * 1.0, tmp_path / "std.tif")
    np.testing.assert_array_equal(as_gdal_reads(tmp_path / "std.tif"), GAPS[bands])
    expected[bands] = np.nan_to_num(expected[bands], nan=50)
    write_filled(grid, expected[bands], tmp_path / "out.tif")
    np.testing.assert_array_equal(as_gdal_reads(tmp_path / "out.tif"), expected)


def test_an_attribute_table_declares_categories_and_is_kept(tmp_path):
    create(tmp_path / "in.tif", VALUES[:1].astype("uint8")).close()
    fields = "".join(
        f'<FieldDefn index="{k}"><Name>{name}</Name><Type>{kind}</Type><Usage>{use}</Usage>'
        "</FieldDefn>"
        for k, (name, kind, use) in enumerate([("Value", 0, 5), ("N", 0, 1), ("Cover", 2, 2)])
    )
    (tmp_path / "in.tif.aux.xml").write_text(
        f'<PAMDataset><PAMRasterBand band="1"><GDALRasterAttributeTable>{fields}<Row index="0">'
        "<F>20</F><F>7</F><F>Forêt</F></Row></GDALRasterAttributeTable></PAMRasterBand></PAMDataset>",
        "utf-8",
    )
    with pytest.raises(InputError, match="--continuous"):
        read_grid(tmp_path / "in.tif", ReadOptions())
    grid = read_grid(tmp_path / "in.tif", ReadOptions(continuous=True))
    with pytest.warns(DataWarning, match="without its counts"):
        write_filled(grid, [grid.values], tmp_path / "out.tif")
    rasterio.shutil.copy(tmp_path / "out.tif", tmp_path / "out.vrt", driver="VRT")
    assert re.findall("<F>(.*)</F>", (tmp_path / "out.vrt").read_text("utf-8")) == ["20", "Forêt"]


def test_an_envi_header_is_kept(tmp_path):
    create(tmp_path / "in.dat", VALUES.astype("float32"), driver="ENVI", interleave="bil").close()
    with (tmp_path / "in.hdr").open("a") as header:
        header.write("wavelength = {450,\n550,650}\nsensor type = Mine\n")
    (tmp_path / "in.dat.aux.xml").unlink(missing_ok=True)
    grid = read_grid(tmp_path / "in.dat", ReadOptions(several=True))
    write_filled(grid, VALUES + 0.5, tmp_path / "out.dat")
    np.testing.assert_array_equal(as_gdal_reads(tmp_path / "out.dat"), VALUES + 0.5)
    with rasterio.open(tmp_path / "in.dat") as old, rasterio.open(tmp_path / "out.dat") as new:
        assert new.tags(ns="ENVI") == old.tags(ns="ENVI")
