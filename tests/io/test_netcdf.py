"""NetCDF against netCDF4 itself: what it masks is a gap, and it finds all else as it was."""

from pathlib import Path

import netCDF4
import numpy as np
import pytest
import rasterio
from hypothesis import given, settings
from hypothesis import strategies as st

from gmrfselect import InputError
from gmrfselect.io.grid_file import ReadOptions
from gmrfselect.io.grid_output import write_filled, write_std
from gmrfselect.io.grids import read_grid

VALUES = np.random.default_rng(0).integers(20, 120, (2, 3, 8, 10))
GAPS = np.random.default_rng(1).random(VALUES.shape) < 0.15
AXES = {
    "z": ([850, 500], {"units": "hPa"}),
    "when": ([0, 31, 60], {"units": "days since 2020-01-01"}),
    "north": (np.arange(8) + 40, {"units": "degrees_north"}),
    "east": (np.arange(10) * 2 - 8, {"units": "degrees_east"}),
}


def create(path, dtype="f4", marking="_FillValue", sequence=(0, 1, 2, 3), form="NETCDF4", **said):
    """``t`` has the axes in this sequence. Its longitudes are stored from 0, so 352 comes last."""
    code = netCDF4.default_fillvals[dtype] if marking == "default" else 3
    stored = np.roll(np.where(GAPS, code, VALUES), -4, axis=3).transpose(sequence)
    with netCDF4.Dataset(path, "w", format=form) as out:
        out.history = "made"
        for name, (labels, attributes) in AXES.items():
            out.createDimension(name, len(labels))
            out.createVariable(name, "f4", [name]).setncatts(attributes)
            out[name][:] = np.sort(labels % 360) if name == "east" else labels
        out.createDimension("record", None)
        out.createVariable("log", "i2", ["record"])[:] = [4, 5]
        names, fill = [list(AXES)[k] for k in sequence], 3 if marking == "_FillValue" else None
        variable = out.createVariable("t", dtype, names, fill_value=fill, zlib=True)
        variable[:] = stored
        limits = {"missing_value": [3, 4], "valid_range": [10, 125], "valid_min": 10}
        if marking in limits:
            variable.setncattr(marking, np.array(limits[marking], dtype))
        variable.setncatts(said)
        if form == "NETCDF4":
            inner = out.createGroup("a/b")
            inner.createVariable("names", str, ["z"])[:] = np.array(["low", "high"], object)
            flag = inner.createEnumType("u1", "flag", {"good": 0, "bad": 1})
            inner.createVariable("state", flag, ["z"])[0] = 1
            pair = out.createCompoundType(np.dtype([("a", "f4"), ("b", "i4")]), "pair")
            inner.createVariable("pairs", pair, ["z"])[:] = np.ones(2, pair.dtype)
            inner.createVariable("scalar", "f8")[...] = 2.5
    return path


def as_netcdf4_reads(path, sequence=(0, 1, 2, 3)):
    with netCDF4.Dataset(path) as dataset:
        values = dataset["t"][:].astype(float).filled(np.nan)
    return np.roll(values.transpose(np.argsort(sequence)), 4, axis=3)


def all_else(group):
    group.set_auto_maskandscale(False)
    variables = {
        name: (v.dimensions, v.filters(), name == "t" or (v.__dict__, str(v.dtype), v[:].tolist()))
        for name, v in group.variables.items()
    }
    sizes = {name: (len(size), size.isunlimited()) for name, size in group.dimensions.items()}
    inner = {name: all_else(child) for name, child in group.groups.items()}
    return group.data_model, group.__dict__, sizes, variables, inner


@pytest.mark.filterwarnings("ignore::gmrfselect.DataWarning")
@settings(max_examples=50, derandomize=True, deadline=None)
@given(
    dtype=st.sampled_from(["i1", "i2", "i4", "f4", "f8"]),
    marking=st.sampled_from(["_FillValue", "missing_value", "valid_range", "valid_min", "default"]),
    sequence=st.permutations(range(4)),
    form=st.sampled_from(["NETCDF4", "NETCDF4_CLASSIC", "NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET"]),
    said=st.sampled_from([{}, {"scale_factor": 0.25, "add_offset": 273.0}, {"_Unsigned": "true"}]),
    reach=st.sampled_from([(20, 100), (0, 127), (-1e5, 1e5)]),
)
def test_round_trip(tmp_path_factory, dtype, marking, sequence, form, said, reach):
    path = tmp_path_factory.mktemp("netcdf") / "in.nc"
    expected = as_netcdf4_reads(create(path, dtype, marking, sequence, form, **said), sequence)
    grid = read_grid(path, ReadOptions(select=(("z", "500"),)))

    def as_layer(values):
        return values[1] if sequence.index(2) < sequence.index(3) else values[1].swapaxes(1, 2)

    np.testing.assert_array_equal(grid.values, as_layer(expected))
    scale = said.get("scale_factor", 1)
    fills = np.random.default_rng(2).uniform(*reach, GAPS.shape) * scale + said.get("add_offset", 0)
    fills[0] = fills[..., ::3] = np.nan  # these stay gaps
    known = ~np.isnan(expected)
    expected = np.where(known, expected, fills)
    write_filled(grid, [as_layer(expected)], path.with_stem("out"))
    found = as_netcdf4_reads(path.with_stem("out"), sequence)
    assert np.array_equal(found[known], expected[known])
    np.testing.assert_allclose(found, expected, atol=2 * scale)

    std = np.where(known, 0, np.abs(fills))
    write_std(grid, [as_layer(std)], path.with_stem("std"))
    std[0] = np.nan
    np.testing.assert_allclose(as_netcdf4_reads(path.with_stem("std"), sequence), std, rtol=1e-6)
    for name in ("out", "std"):
        with netCDF4.Dataset(path) as old, netCDF4.Dataset(path.with_stem(name)) as new:
            np.testing.assert_equal(all_else(new), all_else(old))


@pytest.mark.parametrize(
    ("dtype", "code", "said"),
    [
        ("f4", 1e20, {"missing_value": 1e20}),
        ("i2", -99, {"missing_value": "-99"}),
        ("i2", -99, {"scale_factor": 0.5, "add_offset": 250.0, "valid_range": [250.0, 400.0]}),
    ],
)
@pytest.mark.filterwarnings("ignore::gmrfselect.DataWarning")
def test_attributes_of_the_wrong_type_as_older_files_have(tmp_path, dtype, code, said):
    with netCDF4.Dataset(tmp_path / "in.nc", "w") as out:
        out.createDimension("y", 8), out.createDimension("x", 10)
        out.createVariable("t", dtype, ["y", "x"])[:] = np.where(GAPS, code, VALUES)[0, 0]
        out["t"].setncatts(said)
    values = VALUES[0, 0] * said.get("scale_factor", 1) + said.get("add_offset", 0)
    grid = read_grid(tmp_path / "in.nc", ReadOptions())
    np.testing.assert_array_equal(grid.values, np.where(GAPS[0, 0], np.nan, values))
    write_filled(grid, [values], tmp_path / "out.nc")
    assert np.array_equal(read_grid(tmp_path / "out.nc", ReadOptions()).values, values)


def test_a_date_selects_a_step(tmp_path):
    path = create(tmp_path / "in.nc")
    grid = read_grid(path, ReadOptions(select=(("when", "2020-02"),)))
    np.testing.assert_array_equal(grid.values, as_netcdf4_reads(path)[:, 1])
    with pytest.raises(InputError, match=r"3 steps at when=2020\. Choose from: 2020-01-01"):
        read_grid(path, ReadOptions(select=(("when", "2020"),)))


@pytest.mark.parametrize("output", ["out.tif", "out.asc"])
def test_a_converted_grid_has_each_value_at_its_place(command, output):
    create("in.nc", sequence=(3, 0, 2, 1))
    command(f"fill in.nc --select z=850 --select when=0 -o {output}")
    rows, columns = np.nonzero(~GAPS[0, 0])
    points = zip(AXES["east"][0][columns], AXES["north"][0][rows], strict=True)
    with rasterio.open(output) as raster:
        assert raster.crs.is_geographic and raster.res == (2, 1)
        assert np.array_equal(np.ravel(list(raster.sample(points))), VALUES[0, 0, rows, columns])


def test_netcdf3_that_was_cut_short_is_an_error(tmp_path):
    path = create(tmp_path / "in.nc", form="NETCDF3_CLASSIC")
    path.write_bytes(path.read_bytes()[:-500])
    with pytest.raises(InputError, match="whole"):
        read_grid(path, ReadOptions(select=(("z", "500"),)))


def test_all_variables_at_once(command):
    with netCDF4.Dataset(create(Path("in.nc")), "r+") as dataset:
        other = dataset.createVariable("u", "f8", ["north", "east"])
        other[:] = np.ma.masked_array(VALUES[0, 0], GAPS[0, 0])
    assert "t, u with --value, or give --value all" in command("fill in.nc", status=1)
    command("fill in.nc --value all --select z=500")
    with netCDF4.Dataset("in-filled.nc") as filled:
        assert filled["u"][:].count() == 80 and filled["t"][1].count() == 240


@pytest.mark.parametrize("name", ["ntime", "years", "Times", "time_counter"])
def test_time_is_found_by_its_name(tmp_path, name):
    with netCDF4.Dataset(tmp_path / "in.nc", "w") as out:
        for dimension, size in (("a", 5), ("b", 6), (name, 3)):
            out.createDimension(dimension, size)
        out.createVariable("v", "f4", ("a", "b", name))[:] = np.arange(90).reshape(5, 6, 3)
    assert read_grid(tmp_path / "in.nc", ReadOptions()).values.shape == (3, 5, 6)


def test_each_variable_keeps_its_name_and_units_as_a_band(tmp_path):
    rasterio = pytest.importorskip("rasterio")
    with netCDF4.Dataset(tmp_path / "in.nc", "w") as out:
        for dimension in ("lat", "lon"):
            out.createDimension(dimension, 5)
            out.createVariable(dimension, "f4", (dimension,))[:] = range(5)
        for name, units in (("t", "K"), ("rain", "mm")):
            out.createVariable(name, "f4", ("lat", "lon"))[:] = np.arange(25).reshape(5, 5)
            out[name].units = units
    grid = read_grid(tmp_path / "in.nc", ReadOptions(value="all", several=True))
    write_filled(grid, [layer.values for layer in grid.layers], tmp_path / "out.tif")
    with rasterio.open(tmp_path / "out.tif") as raster:
        assert raster.units == ("K", "mm") and "rain" in raster.descriptions[1]
