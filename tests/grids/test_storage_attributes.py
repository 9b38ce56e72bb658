"""What a file says of how its values are stored never changes a cell, nor spoils a deviation."""

import netCDF4
import numpy as np
import pytest
import xarray as xr

import gmrfselect

pytestmark = pytest.mark.filterwarnings("ignore:A fit by")


def test_a_rounding_attribute_changes_no_observed_cell(run):
    run("fill rounding.nc")
    before, after, std = (
        xr.load_dataarray(f"rounding{end}.nc").values for end in ("", "-filled", "-filled-std")
    )
    gaps = np.isnan(before)
    assert np.array_equal(after[~gaps], before[~gaps])
    assert 0.002 < std[gaps].min() < std[gaps].max() < 0.015


@pytest.mark.parametrize("rounding", [{"significant_digits": 2}, {"least_significant_digit": 0}])
def test_rounding_spares_every_variable(run, rounding):
    air = xr.load_dataarray("rounding.nc").values
    with netCDF4.Dataset("r.nc", "w") as out:
        axes = [out.createDimension(*axis) for axis in zip("yx", air.shape, strict=True)]
        for name in ("air", "other"):
            out.createVariable(name, "f4", axes, **rounding)[:] = 1000 * air
    run("fill r.nc --value air --order 1")
    before, after, std = (xr.load_dataset(f"r{end}.nc") for end in ("", "-filled", "-filled-std"))
    assert after.where(before.notnull()).equals(before) and std["other"].equals(before["other"])
    x = before["air"].values
    expected = gmrfselect.fit(x, order=1).predict(x, return_std=True)
    np.testing.assert_allclose([after["air"], std["air"]], expected, rtol=1e-6)


@pytest.mark.parametrize("name", ["packed_tight.nc", "rounding.nc"])
def test_a_deviation_inherits_no_packing_in_python(run, name):
    x = xr.load_dataarray(name)
    filled, std = gmrfselect.fit(x, order=1).predict(x, return_std=True)
    std.to_netcdf("std.nc")
    filled.to_netcdf("filled.nc")
    np.testing.assert_allclose(xr.load_dataarray("std.nc"), std, rtol=1e-6)
    np.testing.assert_allclose(xr.load_dataarray("filled.nc"), filled, atol=1e-3)


def test_the_size_is_checked_before_a_coordinate_is_read(run):
    assert "past the limit of 134,217,728" in run("fill long_axis.nc", status=1)


def test_the_limit_is_on_all_variables_together(run):
    with netCDF4.Dataset("many.nc", "w") as out:
        axes = [out.createDimension(name, 10_000) for name in "yx"]
        for name in "abc":
            out.createVariable(name, "f4", axes, zlib=True)
    assert "300000000 cells, past the limit" in run("fill many.nc --value all", status=1)
