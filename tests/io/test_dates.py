from datetime import datetime

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gmrfselect.io.dates import read_times, time_steps
from gmrfselect.io.stations.series import read_labels


def iso_dates(labels):
    return None if read_times(labels) is None else read_labels(labels, year_first=False)[0]


@pytest.mark.parametrize(
    ("labels", "expected"),
    [
        (["01/02/2020", "01/03/2020"], None),
        (["01/12/2020", "01/01/2021", "01/02/2021"], ["2020-12-01", "2021-01-01", "2021-02-01"]),
        (["12/01/2020", "01/01/2021", "02/01/2021"], ["2020-12-01", "2021-01-01", "2021-02-01"]),
        (["1961", "1962"], None),
        (["1961.1", "1961.2"], None),
        (["20-01-15"], None),
        (["Jan 2020", "Feb 2020"], ["2020-01", "2020-02"]),
        (["2020-01-31T06:00"], ["2020-01-31 06:00"]),
        (["2020-01-31", "2020-01-31 6:00:01"], ["2020-01-31 00:00:00", "2020-01-31 06:00:01"]),
        (["2020-01-31-600"], None),
        (["2020-01-31 06:00 CET"], ["2020-01-31 06:00"]),
        (["2020-01-31 06:00 EST", "2020-01-31 06:00 PST"], None),
    ],
)
def test_dates_are_read_only_where_they_are_plain(labels, expected):
    assert iso_dates(labels) == expected


@pytest.mark.parametrize(
    "labels",
    [
        ["2020-05-21", "2020-05-21 00:00:00", "2020-05-21T00:00Z", "20200521", "2020/5/21"],
        ["2020-05-21", "21.05.2020", "21 May 2020", "2020-05-20 24:00", "2020-05-21 12:00 AM"],
        ["2020-05-21 07:00", "2020-05-21 7:00:00.000", "2020052107", "202005210700", "2020-5-21-7"],
        ["5/21/2020 7:00 PM", "2020-05-21 19:00"],
        ["2020-05-21 07:00+02:00", "2020-05-21 05:00 UTC", "2020-05-21T01:30:00-0330"],
    ],
)
def test_one_instant_has_one_spelling(labels):
    assert len(set(iso_dates(labels))) == 1


@given(
    st.datetimes(datetime(1700, 1, 1), datetime(2099, 1, 1)),
    st.sampled_from(["%Y-%m-%dT%H:%M:%S", "%Y%m%d%H%M%S", "%d %b %Y %I:%M:%S %p"]),
)
def test_a_written_time_is_read_back(time, style):
    assert read_times([time.strftime(style)])[0] == np.datetime64(time, "s")


@pytest.mark.parametrize("step", ["10min", "h", "D", "7D", "MS", "ME", "QS", "YS", "YE"])
def test_times_are_placed_on_their_step(step):
    kept = [5, 0, 1, 2, 9, 6, 7, 10]
    times = pd.date_range("2019-12-01", periods=11, freq=step).to_numpy()[kept]
    assert time_steps(times).tolist() == kept


def test_numbers_keep_a_step_or_none():
    assert time_steps(np.array([0.1, 0.2, 0.3, 0.7])).tolist() == [0, 1, 2, 6]
    assert time_steps(np.array([0, 1, 2.5, 3.5, 4.5])) is None
    assert time_steps(np.array([0, 1, 10, 30, 70])) is None


def test_months_without_days_keep_a_step():
    assert time_steps(read_times(["2001-01", "2001-02", "2001-04"])).tolist() == [0, 1, 3]
