"""Whatever a study computes is in some table."""

import re

import plain
import pytest

from gmrfselect.report import overview
from gmrfselect.report.figures import draw_figure
from gmrfselect.report.results import read_results
from gmrfselect.study.spec import layout
from gmrfselect.study.spec.study import load_study

ONE = plain.small_study()["scenarios"][0]
GIVEN = [{"name": "t", "rows": ["one"], "columns": ["cls"]}]


def laid_out(**changes):
    study = load_study(plain.small_study(**changes), sample=False)
    return {t.entry.name: [key for row in t.keys for key in row] for t in study.tables}


def test_an_added_scenario_gets_a_table(finished):
    scenarios = [ONE | {"methods": ["cls"]}, ONE | {"name": "new", "methods": ["cls"], "n": 2}]
    plan = finished(plain.small_study(scenarios=scenarios, tables=GIVEN))
    assert "| new | 0.0" in (plan.store.results / "new.md").read_text(encoding="utf-8")
    where, finding = overview.headline(plan).splitlines()
    assert where == f"The study's tables leave out new: see {plan.store.results / 'new.md'}"
    assert re.fullmatch(r"risk: from [\d. ±]+ to [\d. ±]+", finding)
    written = {path.name for path in plan.store.results.glob("*.*")} - {"provenance.json"}
    assert written == set(layout.result_files(plan.study.tables, plan.study.figures, set()))


def test_a_sweep_shares_one_and_an_added_method_gets_its_own():
    swept = ONE | {"name": "short-range{range}", "sweep": {"range": [1, 2]}, "methods": ["cls"]}
    found = laid_out(scenarios=[ONE, swept], tables=GIVEN)
    assert found["kriging"] == [("one", "kriging", "risk")]
    assert found["short"] == [("short-range1", "cls", "risk"), ("short-range2", "cls", "risk")]


def test_a_new_pair_of_a_named_scenario_and_a_named_method():
    tables = [*GIVEN, {"rows": ["two"], "columns": ["cls", "kriging"]}]
    found = laid_out(scenarios=[ONE, ONE | {"name": "two"}], tables=tables)
    assert found["others"] == [("one", "kriging", "risk")]


@pytest.mark.parametrize(("name", "file"), [("Summary", "Summary-2"), ("T", "T-2")])
def test_an_added_table_overwrites_no_other_file(name, file):
    scenarios = [ONE | {"methods": ["cls"]}, ONE | {"name": name}]
    assert list(laid_out(scenarios=scenarios, tables=GIVEN)) == ["t", file]


def test_each_metric_gets_a_table_and_a_figure_and_table1_stays():
    study = plain.small_study(metrics=["bias", "frobenius"], figures=None)
    found = laid_out(**study)
    assert list(found) == ["table1", "bias", "frobenius"]
    assert found["table1"] == laid_out()["table1"]
    assert found["bias"] == [("one", "cls", "bias"), ("one", "kriging", "bias")]
    figures = load_study(study, sample=False).figures
    drawn = [(f.entry.name, f.metrics) for f in figures if f.entry.kind == "risks"]
    assert drawn == [("risks", ["risk"]), ("bias", ["bias"]), ("frobenius", ["frobenius"])]


def test_a_metric_that_no_given_table_names_gets_one_unless_none_are_wanted():
    tables = [{"rows": ["one"], "columns": [{"method": "*"}]}]
    assert list(laid_out(metrics=["bias"], tables=tables)) == ["table1", "bias"]
    assert laid_out(metrics=["bias"], tables=[]) == {}


def test_the_matches_of_a_pattern_never_share_a_label():
    tables = [{"rows": [{"label": "By", "method": "*"}], "columns": ["one"]}]
    (table,) = load_study(plain.small_study(tables=tables), sample=False).tables
    assert table.row_labels == ["By cls", "By kriging"]


def test_a_metric_may_be_shown_for_only_some_values_of_a_sweep():
    swept = ONE | {"name": "r{range}", "sweep": {"range": [1, 2]}, "methods": ["cls"]}
    risks = {"name": "t", "rows": ["r*"], "columns": ["cls"]}
    biases = {"name": "u", "rows": ["r1"], "columns": [{"method": "cls", "metric": "bias"}]}
    study = {"scenarios": [swept], "metrics": ["bias"]}
    assert list(laid_out(**study, tables=[risks, biases])) == ["t", "u"]
    assert laid_out(**study, tables=[risks | {"rows": ["r1"]}])["bias"] == [("r1", "cls", "bias")]


def test_the_headline_is_of_predictions_if_the_study_asks_about_them(finished):
    scenarios = [ONE | {"missing": 0.2}]
    plan = finished(plain.small_study(scenarios=scenarios, metrics=["bias", "rmse"]))
    assert overview.headline(plan).startswith("Lowest rmse")
    plan = finished(plain.small_study(scenarios=scenarios, metrics=["bias"]))
    assert overview.headline(plan).startswith("Lowest risk")


def test_a_scenario_added_to_a_sweep_has_its_neighbors_scale_in_tables_and_figures(finished):
    swept = ONE | {"name": "r{range}", "sweep": {"range": [1, 2]}, "methods": ["cls"]}
    tables = [
        {"rows": ["one"], "columns": ["cls", "kriging"], "scale": 10},
        {"rows": ["r1"], "columns": ["cls"], "scale": 100},
    ]
    figures = [{"kind": kind, "scenarios": ["r*"], "x": "range"} for kind in ("risks", "curves")]
    plan = finished(plain.small_study(scenarios=[ONE, swept], tables=tables, figures=figures))
    risk = 100 * read_results(plan).rows["r2", "cls", "risk"].estimate
    first, _, added = overview.text_tables(plan)
    assert (first.title, added.name) == ("Table 1", "r")
    assert float(added.entries[0].text.split()[0]) == pytest.approx(risk, rel=0.05)
    assert draw_figure(plan, "risks").axes[0].lines[0].get_xdata()[1] == pytest.approx(risk)
    assert draw_figure(plan, "curves").axes[0].lines[0].get_ydata()[1] == pytest.approx(risk)
