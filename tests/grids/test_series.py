"""A series is placed by its times, however they are written and in whatever order."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from gmrfselect import DataWarning
from gmrfselect.grids.inputs import as_grid
from gmrfselect.io.grid_file import ReadOptions
from gmrfselect.io.grids import read_grid

TRUTH = pd.read_csv(Path(__file__).parent / "cases/series_truth.csv", index_col=0)["temp"]
VALUES = TRUTH.to_numpy()[:120]
ROWS = np.random.default_rng(0).permutation(np.r_[:40, 50:120])
PLACED = np.where(np.isin(np.arange(120), ROWS), VALUES, np.nan)
HOURS = pd.date_range("2020-03-27", periods=120, freq="h")
DAYS = pd.date_range("2020-01-01", periods=120)
MONTHS = pd.date_range("2000-01-01", periods=120, freq="ME")
QUARTERS = pd.period_range("1990Q1", periods=120, freq="Q")
WEEKS = pd.date_range("2019-06-03", periods=120, freq="7D")
WINTER = pd.date_range("2020-11-01", periods=120)
MINUTES = pd.date_range("2020-01-01 02:00", periods=120, freq="10min")


def errors_of(name):
    filled, std = (pd.read_csv(f"{name}{end}.csv", index_col=0)["temp"] for end in ("", "-std"))
    gaps = std.index[std > 0]
    return filled[gaps] - TRUTH[gaps], std[gaps]


def test_absent_hours_are_gaps_and_are_named_once(run):
    said = run("fill series_absent.csv --ndim 1")
    assert said.count("10 times are absent") == 1 and "10:00 to 2020-01-09 21:00" in said
    errors, std = errors_of("series_absent-filled")
    assert len(errors) == 3 and np.sqrt(np.mean(errors**2)) < 0.35 and all(abs(errors) < 2 * std)
    run("fill series_absent.nc --ndim 1")
    in_table = pd.read_csv("series_absent-filled.csv")["temp"]
    np.testing.assert_allclose(xr.load_dataarray("series_absent-filled.nc"), in_table, atol=1e-3)


@pytest.mark.parametrize("line", ["shuffled.csv", "flag.csv", "flag.csv --value temp"])
def test_neither_the_order_of_rows_nor_a_column_of_text_matters(run, line):
    assert "Warning" not in run(f"fill series_{line} --ndim 1 -o out.csv")
    errors, _ = errors_of("out")
    assert len(errors) == 3 and np.sqrt(np.mean(errors**2)) < 0.3


COLUMNS = {
    "midnight has no clock": {"time": [str(t).removesuffix(" 00:00:00") for t in HOURS]},
    "summer time": {"time": HOURS.tz_localize("UTC").tz_convert("Europe/Berlin").astype(str)},
    "day first": {"Datum": DAYS.strftime("%d.%m.%Y")},
    "month first": {"": DAYS.strftime("%m/%d/%Y")},
    "digits alone": {"MESS_DATUM": HOURS.strftime("%Y%m%d%H")},
    "ends of months": {"date": MONTHS.astype(str)},
    "year and month": {"year": MONTHS.year, "month": MONTHS.strftime("%b")},
    "three columns": {"day": DAYS.day, "month": DAYS.month, "year": DAYS.year},
    "date and hour": {"site": "A", "date": HOURS.strftime("%Y-%m-%d"), "hour": HOURS.hour},
    "fractions of years": {"time": np.round(2000 + (np.arange(120) + 0.5) / 12, 3)},
    "depths": {"depth": np.arange(120) / 2},
    "quarters": {"period": QUARTERS.astype(str)},
    "quarters first": {"": QUARTERS.strftime("Q%q %Y")},
    "year and quarter": {"year": QUARTERS.year, "quarter": QUARTERS.quarter},
    "numbered months": {"period": MONTHS.strftime("%YM%m")},
    "weeks": {"period": WEEKS.strftime("%G-W%V")},
    "year and week": {"week": WEEKS.strftime("%V"), "year": WEEKS.strftime("%G")},
    "days of the year": {"A": WINTER.strftime("%Y%j")},
    "year and its day": {"year": WINTER.year, "doy": WINTER.day_of_year},
    "year and a day past 99": {"day": WINTER.day_of_year, "year": WINTER.year},
    "a date under other names": {"site": "A", "Jahr": DAYS.year, "MO": DAYS.month, "DY": DAYS.day},
    "clock alone": {"Uhrzeit": MINUTES.strftime("%H:%M")},
}


@pytest.mark.parametrize("value", [None, "temp"])
@pytest.mark.parametrize("columns", COLUMNS.values(), ids=COLUMNS)
def test_a_table_is_placed_by_its_times(tmp_path, columns, value):
    pd.DataFrame(columns | {"temp": VALUES}).iloc[ROWS].to_csv(tmp_path / "s.csv", index=False)
    layer = read_grid(tmp_path / "s.csv", ReadOptions(ndim=1, value=value)).layers[0]
    with pytest.warns(DataWarning, match="^10 .* are absent"):
        np.testing.assert_equal(as_grid(layer, 1).observations[0], PLACED)


@pytest.mark.parametrize(
    "x",
    [
        pd.Series(VALUES, HOURS.tz_localize("UTC")).iloc[ROWS],
        pd.Series(VALUES, MONTHS.to_period("M")).iloc[ROWS],
        pd.DataFrame({"temp": VALUES}, HOURS).iloc[ROWS],
        pd.DataFrame({"time": HOURS, "T": VALUES}).iloc[ROWS],
        xr.DataArray(VALUES, {"time": DAYS})[ROWS],
        xr.DataArray(VALUES, {"time": ("record", DAYS)}, "record")[ROWS],
        xr.DataArray(VALUES, {"time": DAYS.strftime("%Y%m%d").astype(int) + 0.5})[ROWS],
        xr.DataArray(VALUES, {"t": xr.date_range("2000", periods=120, calendar="360_day")})[ROWS],
    ],
)
def test_a_labelled_series_is_placed_and_given_back_in_its_own_order(x):
    with pytest.warns(DataWarning, match="10 times are absent"):
        grid = as_grid(x, 1)
    np.testing.assert_equal(grid.observations[0], PLACED)
    restored = np.asarray(grid.restore(grid.observations.copy(), False))
    np.testing.assert_equal(restored.reshape(len(ROWS), -1)[:, -1].astype(float), VALUES[ROWS])


@pytest.mark.filterwarnings("ignore::gmrfselect.DataWarning")
@given(st.lists(st.integers(2, 39), unique=True), st.randoms())
def test_any_subset_of_days_in_any_order(days, random):
    days = [0, 1, 40, *days]
    random.shuffle(days)
    placed = as_grid(pd.Series(VALUES, DAYS).iloc[days], 1).observations[0]
    np.testing.assert_equal(placed, np.where(np.isin(range(41), days), VALUES[:41], np.nan))


@pytest.mark.parametrize("footer", ["Mean,12.1", "Normal 1991-2020,12.1", "Source: a logger,"])
def test_a_footer_is_no_time(run, footer):
    Path("s.csv").write_text(f"{Path('series_shuffled.csv').read_text()}{footer}\n")
    said = run("fill s.csv --ndim 1 --order 1")
    assert "400 x 1 cells, 3 missing" in said and "Warning" not in said
    assert Path("s-filled.csv").read_text().endswith(f"{footer}\n")


@pytest.mark.parametrize(
    ("times", "message"),
    [
        (DAYS[[0, *range(119)]], "hold 2020-01-01 more than once"),
        (DAYS + pd.to_timedelta(VALUES, "h") * 9, "no regular step"),
        ([*DAYS[:119], pd.NaT], "Not all times"),
        ([*DAYS[:119], pd.Timestamp("2200-04-29")], "longest is from 2020-04-28 to 2200-04-29"),
    ],
)
def test_times_that_cannot_be_placed_are_named(times, message):
    with pytest.warns(DataWarning, match=message):
        assert as_grid(pd.Series(VALUES, pd.DatetimeIndex(times)), 1).observations.shape == (1, 120)


@pytest.mark.parametrize(
    "columns",
    [
        {"time": (MINUTES + pd.Timedelta(hours=12)).strftime("%H:%M")},
        {"hour": HOURS.hour},
        {"doy": WINTER.day_of_year},
        {"plot": [f"P{k}" for k in range(120)]},
    ],
    ids=["past midnight", "hours", "past New Year", "names"],
)
@pytest.mark.filterwarnings("error::gmrfselect.DataWarning")
def test_a_table_in_order_stays_so(tmp_path, columns):
    pd.DataFrame(columns | {"temp": VALUES}).to_csv(tmp_path / "s.csv", index=False)
    layer = read_grid(tmp_path / "s.csv", ReadOptions(ndim=1, value="temp")).layers[0]
    np.testing.assert_equal(as_grid(layer, 1).observations[0], VALUES)


@pytest.mark.parametrize("value", [None, "temp"])
def test_labels_that_cannot_be_placed_are_not_shuffled_in_silence(tmp_path, value):
    x = pd.Series(VALUES, [f"{2000 + k // 36} dekad {k % 36 + 1}" for k in range(120)], name="temp")
    x.sort_index().to_csv(tmp_path / "s.csv", index_label="dekad")
    layer = read_grid(tmp_path / "s.csv", ReadOptions(ndim=1, value=value)).layers[0]
    for given_form in (layer, x.sort_index(), pd.Series(VALUES).iloc[ROWS]):
        with pytest.warns(DataWarning, match="in the order given"):
            as_grid(given_form, 1)


def test_the_records_of_a_netcdf_file_are_placed_by_their_times(tmp_path):
    records = xr.Dataset({"temp": ("record", VALUES[ROWS]), "time": ("record", DAYS[ROWS])})
    records.to_netcdf(tmp_path / "s.nc")
    layer = read_grid(tmp_path / "s.nc", ReadOptions(ndim=1, value="temp")).layers[0]
    with pytest.warns(DataWarning, match="10 times are absent"):
        np.testing.assert_equal(as_grid(layer, 1).observations[0], PLACED)


def test_a_column_of_times_that_is_not_found_can_be_named(run):
    table = pd.DataFrame({"temp": VALUES, "epoch": 3600 * np.arange(120)}).iloc[ROWS]
    table.to_csv("s.csv", index=False)
    assert "name it time" in run("fit s.csv --ndim 1 --order 1 --value temp")
    table.rename(columns={"epoch": "time"}).to_csv("s.csv", index=False)
    assert "10 times are absent" in run("fit s.csv --ndim 1 --order 1 --value temp")


def test_a_loggers_quantities_are_not_one_series(run):
    scales = {"temp": 1, "rh": 6, "p": 100, "wind": 0.3, "rad": 40, "soil": 1, "volts": 0.1}
    table = pd.DataFrame({name: VALUES * scale for name, scale in scales.items()}, DAYS)
    table.to_csv("s.csv", index_label="date")
    assert "Choose one with --value" in run("fit s.csv --ndim 1", status=1)
    assert "'rh' by 'date'" in run("fit s.csv --ndim 1 --order 1 --value rh")


def test_weekends_are_gaps_but_are_not_missed():
    x = pd.Series(VALUES, DAYS)[DAYS.day_of_week < 5]
    with warnings.catch_warnings(action="error"):
        np.testing.assert_equal(as_grid(x, 1).observations[0], x.reindex(DAYS).to_numpy())
    with pytest.warns(DataWarning, match="^1 times are absent"):
        as_grid(x.drop(pd.Timestamp("2020-01-06")), 1)


def test_absent_steps_of_a_volume_are_gaps(rng):
    x = xr.DataArray(rng.normal(size=(6, 4, 5)), {"time": DAYS[:6]}, ["time", "y", "x"])
    with pytest.warns(DataWarning, match="2 times are absent"):
        placed = as_grid(x[[5, 0, 1, 4]], 3).observations[0]
    np.testing.assert_equal(placed, x.where(~x.time.isin(DAYS[2:4])).values)


def test_words_mark_gaps_in_a_table_alone(run):
    Path("s.csv").write_text(Path("series_absent.csv").read_text().replace(",9.88", ",M", 1))
    assert "--nodata M" in run("fit s.csv --ndim 1", status=1)
    assert "4 missing" in run("fit s.csv --ndim 1 --order 1 --nodata M")
    assert "only a table" in run("fit rounding.nc --nodata M", status=1)


def test_a_mask_may_be_a_column_of_true_and_false(run):
    pd.DataFrame({"temp": VALUES, "bad": np.arange(120) % 10 == 0}, DAYS).to_csv("s.csv")
    assert "Excluded the 12 cells" in run("fit s.csv --ndim 1 --order 1 --value temp --exclude bad")


def test_a_rule_under_the_header_is_no_time(run):
    Path("s.csv").write_text(Path("series_shuffled.csv").read_text().replace("\n", "\n,-\n", 1))
    said = run("fit s.csv --ndim 1 --order 1")
    assert "400 x 1 cells, 3 missing" in said and "Warning" not in said
