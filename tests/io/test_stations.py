import numpy as np
import pandas as pd
import pytest

from gmrfselect import DataWarning, InputError
from gmrfselect.io.grid_file import ReadOptions
from gmrfselect.io.stations import read_stations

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
    ],
    ids=["wide", "no times", "titled", "long"],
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
        (WIDE.to_csv(), SITES.assign(id=["007", "007", "15", "NA1"]), "more than once"),
        (WIDE.to_csv(), SITES.rename(columns={"lon": "e"}), "lon and lat"),
        (pd.concat([LONG, LONG[:1]]).to_csv(index=False), SITES, "repeats a site and time"),
    ],
    ids=["unknown", "repeated", "no coordinates", "duplicate"],
)
def test_bad_tables(tmp_path, text, sites, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text, sites)
