"""The station commands, on files as people have them."""

import json
import logging
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from click.testing import CliRunner

from gmrfselect import SpatialCholeskyLasso, progress
from gmrfselect.cli import main, stations

RNG = np.random.default_rng(0)
SITES = pd.DataFrame(
    RNG.random((4, 2)).round(3),
    pd.Index(["007", "Birch Creek", "=A1", "15"], name="id"),
    ["x", "y"],
)
DATES = pd.date_range("2020-01-20", periods=24).strftime("%Y-%m-%d").rename("date")
WHOLE = pd.DataFrame((50 + RNG.normal(size=(24, 4)).cumsum(axis=1)).round(1), DATES, SITES.index)
WHOLE.columns.name = None
GAPS = WHOLE.mask(np.arange(24)[:, None] % 4 == np.arange(4))  # no time and no site is complete
FILLED, STD = SpatialCholeskyLasso(SITES, shrink_to="stationary").fit(GAPS).fill(GAPS, True)


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    SITES.to_csv("sites.csv")

    def invoke(command, data, *options, status=0, sites="sites.csv"):
        arguments = [command, data, "--sites", sites, *options]
        result = CliRunner().invoke(main, arguments, catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result

    return invoke


def long(table):
    return table.reset_index().melt("date", var_name="station", value_name="rain")


def test_gaps_are_kept_by_default(run):
    GAPS.to_csv("d.csv")
    run("fit-stations", "d.csv", "--covariance", "s.csv")
    expected = SpatialCholeskyLasso(SITES).fit(GAPS).covariance_
    np.testing.assert_allclose(pd.read_csv("s.csv", index_col=0), expected, atol=1e-8)
    for choice in ("error", "drop-times", "drop-sites"):
        assert (
            "--missing keep" in run("fit-stations", "d.csv", "--missing", choice, status=1).stderr
        )


def test_a_wide_table_is_filled_in_place(run):
    table = GAPS[GAPS.columns[::-1]].fillna(-99).assign(Remarks="ok")
    table.loc["Total"] = [1, 2, 3, 4, ""]
    Path("d.csv").write_text("Rainfall\n" + table.to_csv(sep=";").replace(".", ",") + "Source: X\n")
    shown = run("fill-stations", "d.csv", "--nodata", "-99")
    assert "Filled 24 of 24 gaps" in shown.stdout and "totals are copied" in shown.stderr
    for name, expected, total in (("d-filled.csv", FILLED, 1), ("d-filled-std.csv", STD, np.nan)):
        lines = Path(name).read_text().splitlines()
        assert (lines[0], lines[-1]) == ("Rainfall", "Source: X")
        found = pd.read_csv(name, sep=";", decimal=",", skiprows=1, nrows=25, index_col=0)
        assert found.columns.tolist() == table.columns.tolist()
        np.testing.assert_allclose(found[:24][expected.columns], expected, atol=1e-8)
        np.testing.assert_equal(found.loc["Total", "15"], total)


@pytest.mark.parametrize("ending", [".csv", ".xlsx"])
def test_a_long_table_gains_the_rows_that_it_lacked(run, ending):
    table = long(GAPS).sample(frac=1, random_state=0).assign(flag="ok")
    table = table[table.rain.notna() | (table.station == "15")]
    if ending == ".csv":
        Path("d.csv").write_text(table.to_csv(index=False) + "Source: X\n")
    else:
        book = openpyxl.Workbook()
        for row in [list(table), *table.replace(np.nan, None).to_numpy().tolist()]:
            book.active.append(row)
        for cell in book.active["B"]:
            cell.data_type = "s"
        book.save("d.xlsx")
    run("fill-stations", f"d{ending}")
    for name, expected in ((f"d-filled{ending}", FILLED), (f"d-filled-std{ending}", STD)):
        read = pd.read_csv if ending == ".csv" else pd.read_excel
        found = read(name, dtype={"station": str}, nrows=96)
        assert found.station[: len(table)].tolist() == table.station.tolist()
        found["station"] = found.station.str.removeprefix("'")  # keeps =A1 from being a formula
        found = found.pivot(index="date", columns="station", values="rain")
        np.testing.assert_allclose(found[expected.columns], expected, atol=1e-8)
    assert "missing" not in run("fit-stations", f"d-filled{ending}").stderr


def test_a_table_with_a_row_for_each_site_is_filled_in_place(run):
    GAPS.T.to_csv("d.csv", index_label="station")
    run("fill-stations", "d.csv", "-o", "out.csv", "--std", "s.csv")
    np.testing.assert_allclose(pd.read_csv("out.csv", index_col=0), FILLED.T)
    np.testing.assert_allclose(pd.read_csv("s.csv", index_col=0), STD.T)


def test_outputs_that_would_do_harm_are_refused(run):
    GAPS.to_csv("d.csv")
    assert "already an input" in run("fill-stations", "d.csv", "-o", "d.csv", status=1).stderr
    assert "with .csv" in run("fill-stations", "d.csv", "-o", "d.xlsx", status=1).stderr


def test_the_check(run):
    GAPS.to_csv("d.csv")
    found = json.loads(run("fill-stations", "d.csv", "--check", "--json", "--penalty", "9").stdout)
    assert found["filled"] == 24 and list(found["check"]) == ["scattered", "runs"]
    line = run("fill-stations", "d.csv", "--check", "--penalty", "9").stdout.splitlines()[-1]
    runs = found["check"]["runs"]
    assert line.split() == [
        "runs",
        "8",
        f"{runs['rmse']:.4g}",
        f"{runs['coverage']:.1%}",
        f"{runs['inverse_distance_rmse']:.4g}",
    ]


def test_doubtful_fills_are_warned_of(run):
    level = np.tile([3.0, 0, 5, 4, 6, 2], 4)[:, None]
    table = (GAPS * 0 + np.maximum(level - [0, 0, 2, 0], 0)).assign(**{"15": np.nan})
    table.iloc[5] = table.iloc[1::6, 2] = np.nan
    table.to_csv("d.csv")
    shown = run("fill-stations", "d.csv", "--penalty", "1").stderr
    assert "no values at the site 15" in shown and "at 1 of the times" in shown
    assert "values are negative" in shown
    assert pd.read_csv("d-filled.csv")["15"].isna().all()


def test_monthly_means_from_a_year_and_a_month(run):
    dates = pd.date_range("2001-01", periods=48, freq="MS")
    cycle = 9 * np.cos(dates.month.to_numpy() * np.pi / 6)[:, None]
    data = pd.DataFrame(np.vstack([GAPS, GAPS[::-1]]) + cycle, dates, GAPS.columns)
    data.assign(year=dates.year, month=dates.strftime("%b")).to_csv("d.csv", index=False)
    assert "Add --remove-monthly-means" in run("fill-stations", "d.csv", "--penalty", "9").stderr
    shown = run("fill-stations", "d.csv", "--remove-monthly-means", "--penalty", "9")
    model = SpatialCholeskyLasso(SITES, 9, shrink_to="stationary", remove_monthly_means=True)
    np.testing.assert_allclose(
        pd.read_csv("d-filled.csv")[data.columns], model.fit(data).fill(data)
    )
    assert "season" not in shown.stderr


def test_folds_are_suggested_and_progress_is_shown(run, monkeypatch):
    WHOLE[:8].to_csv("d.csv")
    assert "--folds" not in run("compare-stations", "d.csv").stderr
    monkeypatch.setattr(stations, "_MANY_TIMES", 7)
    monkeypatch.setattr(progress, "_SECONDS_BETWEEN_LINES", 0)
    shown = run("compare-stations", "d.csv").stderr
    assert "--folds 10" in shown and "1 of 8 folds" in shown
    shown = run("compare-stations", "d.csv", "--folds", "4").stderr
    assert "--folds" not in shown and "3 of 4 folds" in shown
    assert not logging.getLogger("gmrfselect").handlers


def test_columns_can_be_named(run):
    WHOLE.to_csv("d.csv")
    usual = run("fit-stations", "d.csv", "--metric", "great-circle").stdout
    other = SITES.reset_index().set_axis(["ref", "E", "N"], axis=1).assign(id=SITES.index[::-1])
    other.to_csv("other.csv", index=False)
    long(WHOLE).rename(columns={"date": "when"}).to_csv("l.csv", index=False)
    names = "--id", "ref", "--coords", "E", "N", "--time", "when", "--metric", "great-circle"
    assert run("fit-stations", "l.csv", *names, sites="other.csv").stdout == usual
    assert "--coords" in run("fit-stations", "d.csv", sites="other.csv", status=1).stderr
