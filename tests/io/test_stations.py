import re

import numpy as np
import pandas as pd
import pytest

from gmrfselect import DataWarning, InputError
from gmrfselect.io.grid_file import ReadOptions
from gmrfselect.io.stations.files import read_stations

IDS = ["007", "0120", "15", "NA1"]
SITES = pd.DataFrame(
    {"name": list("abcd"), "id": IDS, "lon": [1.5, 2, 3, 4], "lat": [50, 51, 50.5, 52]}
)
WIDE = pd.DataFrame(
    np.random.default_rng(0).random((12, 4)).round(2), pd.Index(range(1, 13), name="year"), IDS
)
LONG = WIDE.reset_index().melt("year", var_name="station", value_name="rain")


def read(folder, text, sites=SITES, **options):
    (folder / "data.csv").write_text(text)
    sites.to_csv(folder / "sites.csv", index=False)
    return read_stations(folder / "data.csv", folder / "sites.csv", ReadOptions(), **options)


@pytest.mark.parametrize(
    "text",
    [
        WIDE.to_csv(),
        WIDE[IDS[::-1]].to_csv(index=False),
        "Rainfall\n\n" + WIDE.reset_index().to_csv(sep=";", decimal=","),
        LONG.sample(frac=1, random_state=0).to_csv(index=False),
        LONG.assign(year="y" + LONG.year.astype(str), flag="ok")[
            ["flag", "year", "station", "rain"]
        ].to_csv(index=False, sep=";", decimal=","),
        WIDE.to_csv().replace("\n", "\n,-,-,-,-\n", 1),
    ],
    ids=["wide", "no times", "titled", "long", "decimal commas", "dashes for units"],
)
def test_wide_and_long_tables(tmp_path, text):
    stations = read(tmp_path, text)
    assert stations.series.columns.tolist() == IDS and stations.geographic
    np.testing.assert_array_equal(stations.series, WIDE)
    np.testing.assert_array_equal(stations.locations, SITES[["lon", "lat"]])


def test_ids_that_lost_their_zeros_are_matched_with_a_warning(tmp_path):
    with pytest.warns(DataWarning, match="'7', taken as '007'"):
        stations = read(tmp_path, WIDE.rename(columns={"007": "7"}).to_csv())
    assert stations.series.columns.tolist() == IDS


def test_missing_values(tmp_path):
    text = LONG.drop(index=[2, 3]).to_csv(index=False)
    with pytest.raises(InputError, match="drop-times keeps 10 of 12"):
        read(tmp_path, text, missing="error")
    assert read(tmp_path, text, missing="drop-times").series.shape == (10, 4)
    assert read(tmp_path, text, missing="drop-sites").locations[0].tolist() == [2, 51]


@pytest.mark.parametrize(
    ("text", "sites", "message"),
    [
        (WIDE.to_csv(), SITES[:3], "'NA1' is not in"),
        (WIDE.to_csv(), pd.concat([SITES, SITES[:1].assign(lon=9)]), "more than once"),
        (WIDE.to_csv(), SITES.rename(columns={"lon": "e"}), "lon and lat"),
        (pd.concat([LONG, LONG[:1]]).to_csv(index=False), SITES, "repeats a site and time"),
    ],
    ids=["unknown", "repeated", "no coordinates", "duplicate"],
)
def test_bad_tables(tmp_path, text, sites, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text, sites)


def with_row(label, values):
    return WIDE.to_csv() + ",".join(map(str, [label, *values])) + "\n"


@pytest.mark.parametrize(
    "text",
    [
        with_row("Total", WIDE.sum()),
        with_row("Summe", WIDE.sum()),
        with_row("Mean 1961-1990", WIDE.mean()),
        with_row("", WIDE.sum()),
        WIDE.to_csv(index=False) + ",".join(map(str, WIDE.sum())),
        LONG.to_csv(index=False) + "Total,007,5.1\n",
        LONG.to_csv(index=False) + "12,Average,0.5\n",
    ],
    ids=["total", "in German", "mean", "unlabelled", "no times", "long", "over the sites"],
)
def test_a_total_is_not_a_time(tmp_path, text):
    with pytest.warns(DataWarning, match="left out"):
        np.testing.assert_array_equal(read(tmp_path, text).series, WIDE)


@pytest.mark.parametrize(
    "extra",
    [{"Remarks": "ok"}, {"Observer": ["Ann", *[""] * 11]}, {"Notes": 1}, {"Mean": 0.5}, {"e": ""}],
    ids=str,
)
def test_remarks_and_totals_are_not_sites(tmp_path, extra):
    table = WIDE.assign(**extra)[[*IDS[:2], *extra, *IDS[2:]]]
    stations = read(tmp_path, table.to_csv())
    np.testing.assert_array_equal(stations.series, WIDE)
    assert f"skipping '{next(iter(extra))}'" in stations.description


def test_an_unknown_site_is_not_taken_for_the_times(tmp_path):
    with pytest.raises(InputError, match="'008' is not in"):
        read(tmp_path, WIDE.rename(columns={"007": "008"}).to_csv(index=False))


@pytest.mark.parametrize("heading", ["Code", "WMO ref"])
@pytest.mark.parametrize(
    "text",
    [
        WIDE.to_csv(),
        LONG.to_csv(index=False),
        LONG.rename(columns={"station": "code"}).assign(station="x").to_csv(index=False),
    ],
    ids=["wide", "long", "long with names"],
)
def test_the_ids_are_found_in_any_column(tmp_path, text, heading):
    sites = SITES.rename(columns={"name": "Station", "id": heading})
    if heading != "Code":  # a column of mere numbers needs a usual name, or --id
        sites[heading] = "s" + sites[heading]
        for site in IDS[::-1]:
            text = re.sub(rf"(?<=,){site}(?=[,\n])", f"s{site}", text)
    stations = read(tmp_path, text, sites[::-1])
    np.testing.assert_array_equal(stations.series, WIDE[IDS[::-1]])
    np.testing.assert_array_equal(stations.locations, SITES[["lon", "lat"]][::-1])


@pytest.mark.parametrize("gap", ["", "NA"])
@pytest.mark.parametrize("layout", ["wide", "long", "value in the middle", "with units"])
def test_the_first_and_last_rows_are_kept_however_empty(tmp_path, layout, gap):
    dates = pd.date_range("2020-01-20", periods=12).strftime("%Y-%m-%d").rename("date")
    wide = WIDE.set_axis(dates).set_axis(SITES.name.tolist(), axis=1)
    wide.iloc[[0, -1]] = wide.iloc[[1, -2], 1:] = wide.iloc[2, 2:] = np.nan
    long = wide.reset_index().melt("date", var_name="station", value_name="rain")
    text = {
        "wide": wide.to_csv(na_rep=gap),
        "long": long.assign(flag="ok").to_csv(index=False, na_rep=gap),
        "value in the middle": long[["station", "rain", "date"]].to_csv(index=False, na_rep=gap),
        "with units": wide.to_csv(na_rep=gap).replace("\n", "\n" + ",m3/s" * 4 + "\n", 1),
    }[layout]
    stations = read(tmp_path, text)
    np.testing.assert_array_equal(stations.series, wide)
    assert (stations.placed.rows > 0).all()


def test_faults_at_sites_without_data_do_no_harm(tmp_path):
    unused = pd.DataFrame({"id": ["z", "z"], "lon": [np.nan, 3], "lat": 50})
    assert read(tmp_path, WIDE.to_csv(), pd.concat([SITES, unused])).locations.shape == (4, 2)


@pytest.mark.parametrize(
    "style", ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%y", "%d.%m.%Y", "%Y%m%d", "%d-%b-%y", "%B %d %Y"]
)
def test_a_long_table_is_put_in_the_order_of_its_dates(tmp_path, style):
    dates = pd.date_range("2019-12-25", periods=12, freq="5D")
    table = LONG.assign(year=np.tile(dates.strftime(style), 4)).rename(columns={"year": "date"})
    series = read(tmp_path, table.sample(frac=1, random_state=0).to_csv(index=False)).series
    assert series.index.tolist() == dates.strftime("%Y-%m-%d").tolist()
    np.testing.assert_array_equal(series, WIDE)


@pytest.mark.parametrize(
    ("data", "sites"),
    [
        ("wide_total.csv", "sites.csv"),
        ("wide_remarks.csv", "sites.csv"),
        ("wide.csv", "sites_station_code.csv"),
        ("wide_gaps.csv", "sites.csv"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*is not a time")
def test_files_that_were_misread(root, data, sites):
    folder = root / "tests/io/station_files"
    found = read_stations(folder / data, folder / sites, ReadOptions())
    expected = pd.read_csv(folder / "wide.csv", index_col=0)[found.series.columns]
    assert found.series.shape == (24, 5)
    assert found.series.isna().sum(axis=None) == (24 if "gaps" in data else 0)
    np.testing.assert_array_equal(found.series.fillna(expected), expected)
    places = pd.read_csv(folder / "sites.csv", index_col=0)
    np.testing.assert_array_equal(found.locations, places.loc[found.series.columns])
