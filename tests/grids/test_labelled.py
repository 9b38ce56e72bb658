"""DataFrames and DataArrays, against the same cells as a plain array."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray
from scipy import ndimage

import gmrfselect
from gmrfselect import DataWarning, InputError

pytestmark = pytest.mark.filterwarnings("error::gmrfselect.DataWarning")
RNG = np.random.default_rng(0)
# Dependence along one diagonal, and a slope: turning or flipping the grid changes its fill.
X = ndimage.correlate(RNG.normal(size=(14, 14)), np.eye(3) + 0.3) + np.arange(14)
X[RNG.random(X.shape) < 0.05] = np.nan
LAT, LON = np.arange(14.0) + 40, np.arange(14.0) - 6
ARRAY = xarray.DataArray(X, {"lat": LAT, "lon": LON})
LONG = ARRAY.to_dataframe("z").reset_index()


def fit(x, **options):
    return gmrfselect.fit(x, order=2, trend="linear", **options)


FILLED, STD = fit(X).predict(X, return_std=True)


def test_a_long_dataframe():
    table = LONG.assign(variety="a").sample(frac=1, random_state=0)
    filled, std = fit(table).predict(table, return_std=True)
    assert filled.drop(columns="z").equals(table.drop(columns="z"))
    np.testing.assert_allclose(filled.z.sort_index(), FILLED.ravel())
    np.testing.assert_allclose(std.z.sort_index(), STD.ravel())


def test_absent_rows_are_added():
    filled = fit(LONG.dropna()).predict(LONG.dropna())
    assert filled.index.is_unique
    np.testing.assert_allclose(filled.pivot(index="lat", columns="lon", values="z"), FILLED)
    series = LONG.dropna().rename(columns={"lat": "range"}).set_index(["range", "lon"]).z
    np.testing.assert_allclose(fit(series).predict(series).unstack(), FILLED)


def test_a_dataframe_of_records_is_not_a_matrix():
    with pytest.raises(InputError, match="set_index"):
        fit(LONG.set_axis(["range", "pass", "yield"], axis=1))


def test_labels_and_totals_in_a_dataframe_are_kept_but_not_fitted():
    table = pd.DataFrame(X).add_prefix("C").assign(Total=99.0)
    table.insert(0, "Row", range(14, 0, -1))
    filled = fit(table).predict(table)
    assert filled[["Row", "Total"]].equals(table[["Row", "Total"]])
    np.testing.assert_allclose(filled.iloc[:, 1:-1], FILLED)
    shuffled = table[["Row", *RNG.permutation(table.columns[1:-1])]]
    np.testing.assert_allclose(fit(table).predict(shuffled)[table.columns[1:-1]], FILLED)


TURNS = {
    "transposed": lambda a: a.T,
    "flipped": lambda a: a[::-1],
    "shuffled": lambda a: a[:, RNG.permutation(14)],
    "from 0 to 360": lambda a: a.assign_coords(lon=a.lon % 360).sortby("lon"),
    "renamed": lambda a: a.T.rename(lat="latitude", lon="longitude"),
}


@pytest.mark.parametrize("turn", TURNS)
def test_a_dataarray_is_aligned_by_label_after_saving_too(tmp_path, turn):
    fit(ARRAY).save(tmp_path / "fit.json")

    cells = TURNS[turn](ARRAY.copy(data=np.arange(X.size).reshape(X.shape)))
    turned = cells.copy(data=X.flat[cells.to_numpy()])
    for result in (fit(ARRAY), gmrfselect.Fit.load(tmp_path / "fit.json")):
        filled = result.predict(turned)
        assert filled.coords.equals(turned.coords) and filled.dims == turned.dims
        np.testing.assert_allclose(filled, FILLED.flat[cells.to_numpy()])


def test_a_pivot_table_is_aligned_by_label():
    table = ARRAY.to_pandas()
    np.testing.assert_allclose(fit(table).predict(table[::-1].T), FILLED[::-1].T)


def test_the_trend_lies_where_a_part_of_the_grid_does():
    whole = ARRAY.copy(data=FILLED.copy())
    whole[7, 9] = np.nan
    result = fit(ARRAY)
    assert result.predict(whole[:, 4:])[7, 5] == pytest.approx(result.predict(whole)[7, 9])


def test_time_last_and_an_empty_step():
    times = pd.date_range("2020-01-01", periods=2)
    stack = xarray.concat([ARRAY * np.nan, ARRAY], pd.Index(times, name="valid"))
    stack = stack.transpose("lat", "lon", "valid")
    with pytest.warns(DataWarning, match="valid = 2020-01-01"):
        filled = fit(stack).predict(stack)
    np.testing.assert_allclose(filled, np.stack([X * np.nan, FILLED], axis=-1))


@pytest.mark.parametrize("turn", ["transposed", "flipped"])
def test_maps_are_north_up_in_the_grids_coordinates(turn):
    axes = fit(TURNS[turn](ARRAY)).plot().axes[0]
    np.testing.assert_allclose(axes.images[0].get_array().filled(np.nan), X[::-1])
    assert (axes.get_xlim(), axes.get_ylim()) == ((-6.5, 7.5), (39.5, 53.5))
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("lon", "lat")


def test_rows_of_a_long_table_rise_up_the_map():
    axes = fit(LONG.set_axis(["row", "col", "z"], axis=1)).plot().axes[0]
    np.testing.assert_allclose(axes.images[0].get_array().filled(np.nan), X[::-1])


def test_a_code_is_named():
    x = X.copy()
    x[3, 3] = -9999
    with pytest.warns(DataWarning, match="-9999"):
        fit(x)


@pytest.mark.parametrize(
    ("other", "message"),
    [(X + 273, "mean"), (X / 10, "adjacent cells"), (ARRAY.assign_coords(lat=LAT * 2), "step")],
)
def test_a_fit_of_other_data_is_warned_of(other, message):
    with pytest.warns(DataWarning, match=f"other data.*{message}"):
        fit(ARRAY).predict(other)


def test_a_saved_fit_need_not_have_its_source(tmp_path):
    fit(ARRAY).save(tmp_path / "fit.json")
    document = json.loads((tmp_path / "fit.json").read_text())
    del document["source"]
    (tmp_path / "fit.json").write_text(json.dumps(document))
    np.testing.assert_allclose(gmrfselect.Fit.load(tmp_path / "fit.json").predict(ARRAY), FILLED)


WRONG = {
    "a file's name": lambda result: fit("grid.csv"),
    "a Dataset": lambda result: fit(ARRAY.to_dataset(name="z")),
    "words": lambda result: fit(pd.DataFrame([["a"] * 9] * 9)),
    "no rows": lambda result: fit(LONG[:0]),
    "ndim": lambda result: fit(X, ndim=2.0),
    "isotropic": lambda result: fit(X, isotropic=np.ones(3)),
    "seed": lambda result: result.sample(seed="one"),
    "negative seed": lambda result: result.sample(seed=-1),
    "shape": lambda result: result.sample([3, [4]]),
    "path": lambda result: result.save(None),
    "no such fit": lambda result: gmrfselect.Fit.load(3),
    "no grid": lambda result: result.predict(None),
}


@pytest.mark.parametrize("name", WRONG)
def test_a_wrong_argument_is_an_input_error(name):
    with pytest.raises(InputError):
        WRONG[name](fit(X))
