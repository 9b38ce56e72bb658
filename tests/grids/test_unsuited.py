"""Data that the model does not suit: the warnings, and the masks and transforms that they name."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import rasterio
import xarray as xr
from matplotlib import cbook

import gmrfselect
from gmrfselect import DataWarning, Fit, InputError
from gmrfselect.grids.inputs import as_grid
from gmrfselect.grids.suitability import warn_of_unsuited_data

CASES = Path(__file__).parent / "cases"
SKEWED, SPIKES = (dict(np.load(CASES / f"{name}.npz")) for name in ("skewed", "spikes"))
TERRAIN = cbook.get_sample_data("jacksboro_fault_dem.npz")["elevation"] * 1.0
COAST = xr.load_dataset(CASES / "coast.nc")


def scores(filled, std, truth):
    gaps = np.asarray(std) > 0
    errors, std = np.asarray(filled - truth)[gaps], np.asarray(std)[gaps]
    return np.sqrt(np.mean(errors**2)), np.mean(np.abs(errors) < 1.96 * std)


def findings(x, ndim=2, **options):
    with pytest.warns(DataWarning) as caught:
        warn_of_unsuited_data(as_grid(x, ndim, **options), options.get("transform"))
    return [str(warning.message) for warning in caught]


def with_cells(x, value, *cells):
    x = x.copy()
    x[*np.transpose(cells)] = value
    return x


@pytest.mark.parametrize(
    ("x", "finding"),
    [
        (
            SKEWED["v"],
            "skewed, so fills may be negative and their intervals wrong. Add --transform log",
        ),
        (
            np.maximum(TERRAIN - 600, 0),
            "are 0, so fills may be negative and their intervals wrong. Add --transform sqrt",
        ),
        (TERRAIN % 360, "angles in degrees"),
        (with_cells(np.tile(TERRAIN, (2, 2)), 8000, (650, 790)), "8000 at index [650, 790]"),
        (with_cells(TERRAIN[:60, :60] / 100, -1, (3, 4), (9, 9), (30, 2), (5, 50)), "holds -1,"),
        (COAST["v"], "add --ndim 3"),
    ],
    ids=["skew", "zeros", "angles", "wild", "code", "steps"],
)
def test_one_line_names_the_finding(x, finding):
    [said] = findings(x)
    assert finding in said and "\n" not in said


def test_wind_directions_are_noticed(run):
    assert "sine and cosine" in run("fit wdir.csv --ndim 1 --order 1")


@pytest.mark.filterwarnings("error::gmrfselect.DataWarning")
def test_ordinary_rasters_get_no_warning(shared):
    for name in ("rasters", "heaton"):
        arrays = np.load(shared / f"data/{name}.npz")
        for key in arrays:
            raster, _, mask = key.partition(".")
            x = np.where(arrays[key] if mask else False, np.nan, arrays[raster])
            warn_of_unsuited_data(as_grid(x, 2), None)


def test_wild_cells_are_named_and_can_be_excluded():
    x, truth = SPIKES["v"], SPIKES["truth"]
    wild = np.abs(x - truth) > 400
    [said] = findings(x)
    assert wild.sum() == 5 and all(str(cell.tolist()) in said for cell in np.argwhere(wild))
    filled, std = gmrfselect.fit(x, exclude=wild).predict(x, return_std=True)
    assert np.array_equal(filled[wild], x[wild])
    assert scores(filled, std, truth)[0] < 11.5 and np.median(std[std > 0]) < 4


def test_skewed_data_are_filled_on_the_log_scale(run):
    said = run("fill skewed.npz --value v --transform log --draws 1 --check")
    assert "Warning" not in said
    names = ("", "-std", "-draw-1")
    filled, std, draw = (np.load(f"skewed-filled{name}.npz")["v"] for name in names)
    rmse, coverage = scores(filled, std, SKEWED["truth"])
    assert rmse < 0.9 and coverage > 0.9 and filled.min() > 0 and draw.min() > 0
    known = ~np.isnan(SKEWED["v"])
    assert np.array_equal(filled[known], SKEWED["v"][known]) and not std[known].any()


@pytest.mark.parametrize(("transform", "forward"), [("log", np.log), ("sqrt", np.sqrt)])
def test_a_transformed_fill_is_the_mean_in_the_datas_units(transform, forward, tmp_path, rng):
    x = with_cells(SKEWED["truth"].ravel()[:200], np.nan, *np.arange(90, 100)[:, None])
    mean, spread = gmrfselect.fit(forward(x), ndim=1).predict(forward(x), return_std=True)
    normal = rng.normal(mean[90:100], spread[90:100], (200_000, 10))
    drawn = np.exp(normal) if transform == "log" else np.maximum(normal, 0) ** 2
    gmrfselect.fit(x, ndim=1, transform=transform).save(tmp_path / "fit.json")
    filled, std = Fit.load(tmp_path / "fit.json").predict(x, return_std=True)
    np.testing.assert_allclose(filled[90:100], drawn.mean(axis=0), rtol=0.02)
    np.testing.assert_allclose(std[90:100], drawn.std(axis=0), rtol=0.1)


def test_a_fit_saved_in_format_3_still_opens(root):
    stored = Fit.load(root / "tests/stored/fit-3.json")
    filled, std = stored.predict(SKEWED["v"], return_std=True)
    assert stored.transform == "log" and scores(filled, std, SKEWED["truth"])[0] < 0.9


def test_land_is_left_empty_and_the_sea_is_filled(run):
    line = "fill coast.nc --value v --order 1"
    assert "55 cells are empty at every step" in run(line)
    assert "every step" not in run(f"{line} --exclude land")
    land = np.broadcast_to(COAST["land"] != 0, COAST["v"].shape)
    for name in ("coast-filled.nc", "coast-filled-std.nc"):
        assert np.array_equal(xr.load_dataset(name)["v"].isnull(), land)


@pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
@pytest.mark.parametrize("mask", ["m.npy", "m.csv", "m.tif", "m.nc", "two.nc:land"])
def test_a_mask_may_be_another_file(run, mask):
    land = COAST["land"]
    np.save("m.npy", land.values > 0)
    np.savetxt("m.csv", land, "%d", ",")
    with rasterio.open("m.tif", "w", "GTiff", 24, 24, 1, dtype="uint8", nodata=0) as out:
        out.write(land.values.astype("uint8"), 1)
    land[::-1].T.to_netcdf("m.nc")
    COAST.to_netcdf("two.nc")
    run(f"fill coast.nc --value v --order 1 --select time=0 --exclude {mask} -o out.npy")
    assert np.array_equal(np.isnan(np.load("out.npy")), land)


def test_a_mask_may_be_a_column(run):
    table = COAST.isel(time=0).drop_vars("time").to_dataframe()
    table.to_csv("t.csv")
    run("fill t.csv --value v --order 1 --exclude land")
    assert np.array_equal(pd.read_csv("t-filled.csv")["v"].isna(), table["land"])


@pytest.mark.filterwarnings("ignore:A fit by")
def test_excluded_cells_have_no_bearing():
    x, land = COAST["v"][0], COAST["land"]
    spoilt = x.where(land == 0, 1e6)
    fit = gmrfselect.fit(spoilt, order=1, exclude=land.T)
    plain = gmrfselect.fit(x, order=1).predict(x)
    np.testing.assert_allclose(fit.predict(spoilt), plain.where(land == 0, 1e6))
    assert np.array_equal(fit.sample(given=x, seed=0).isnull(), land)
    assert fit.predict(x, exclude=False).notnull().all()


def test_a_mask_of_other_cells_is_refused(run):
    x, land = COAST["v"][0], COAST["land"]
    with pytest.raises(InputError, match=r"shape \(23, 24\)"):
        gmrfselect.fit(x, exclude=land[1:])
    with pytest.raises(InputError, match="lies elsewhere along 'lon'"):
        gmrfselect.fit(x, exclude=land.assign_coords(lon=land.lon + 40))
    assert "no such file, and" in run("fill coast.nc --value v --exclude sea", status=1)


@pytest.mark.slow
def test_a_volumes_intervals_cover():
    cube = xr.load_dataset(CASES / "cube.nc")
    filled, std = gmrfselect.fit(cube["v"], ndim=3).predict(cube["v"], return_std=True)
    rmse, coverage = scores(filled, std, cube["truth"])
    assert rmse < 0.35 and coverage > 0.9
