"""A verdict suits its metric, and the headline hides nothing."""

import math

import numpy as np
import pandas as pd
import pytest
from rich.console import Console

from gmrfselect.cli.tables import print_table
from gmrfselect.report import overview
from gmrfselect.report.figures import draw_figure
from gmrfselect.report.verdicts import compare, tally
from gmrfselect.study.metrics.averages import AVERAGES
from gmrfselect.study.metrics.metric import Metric
from gmrfselect.study.spec.published import Published
from gmrfselect.study.summary.rows import Row

RISK = Metric(label="", meaning="")
SHARE = Metric(label="", meaning="", average="share")
BIAS = Metric(label="", meaning="", signed=True, nominal=0)
USERS = Metric(label="", meaning="", signed=True)


def judged(metric, values, value, name="m", **published):
    key = ("s", "m", name)
    ours = Row(*key, *AVERAGES[metric.average].interval(np.array(values)), len(values), 0)
    theirs = Published("1", key, value, math.nan, 0)._replace(**published)
    return compare(theirs, ours, metric)


def share(hits, count):
    return [1.0] * hits + [0.0] * (count - hits)


def about(mean, count, spread=1):
    return mean + spread * np.resize([-1.0, 1.0], count)


@pytest.mark.parametrize(
    ("metric", "values", "value", "expected"),
    [
        (SHARE, share(781, 1000), 0.95, "differs"),
        (USERS, share(781, 1000), 0.95, "differs"),  # a coverage that was not declared a share
        (SHARE, share(9300, 10000), 0.95, "close"),
        (SHARE, share(945, 1000), 0.95, "agrees"),
        (SHARE, share(55, 1000), 0.05, "agrees"),  # a size is judged as a coverage is
        (SHARE, share(700, 10000), 0.05, "close"),
        (SHARE, share(4400, 10000), 0.5, "differs"),
        (SHARE, share(90, 100), 0.95, "inconclusive"),
        (SHARE, share(20, 20), 0.95, "inconclusive"),  # no spread, and little evidence
        (SHARE, share(2000, 2000), 1, "agrees"),
        (BIAS, about(0, 1000), 0, "agrees"),
        (BIAS, about(0, 1000, spread=1e6), 0, "agrees"),  # in any units
        (BIAS, about(0.03, 1000), -0.001, "agrees"),
        (BIAS, about(0.15, 1000), 0, "close"),
        (BIAS, about(0.25, 1000), 0, "differs"),
        (BIAS, about(0, 20), 0, "inconclusive"),
        (USERS, about(0.01, 1000), 0, "agrees"),
        (USERS, about(1.3, 10000, spread=3), 1, "differs"),  # its spread does not excuse a loss
        (RISK, about(0.015, 100000), 0.001, "differs"),
    ],
)
def test_each_kind_of_metric_has_its_margin(metric, values, value, expected):
    assert judged(metric, values, value).verdict == expected


@pytest.mark.parametrize(("metric", "value"), [(RISK, 0.5), (BIAS, 0)])
def test_the_advised_replicates_suffice_and_far_fewer_do_not(metric, value):
    found = judged(metric, about(value, 50), value, cause="A guess.", evidence="shown")
    assert (found.verdict, found.cause) == ("inconclusive", ("", ""))
    needed = found.replicates_needed
    assert f"About {needed} replicates" in tally([found])
    assert judged(metric, about(value, needed), value).verdict == "agrees"
    assert judged(metric, about(value, int(0.8 * needed)), value).verdict == "inconclusive"


def test_a_papers_error_follows_from_its_replicates(rng):
    found = judged(RISK, about(5, 400), 5, replicates=100)
    assert found.their_error == pytest.approx(2 * found.error)
    assert judged(RISK, about(5, 400), 5, replicates=100, standard_error=7).their_error == 7
    # Two runs of one study agree. They would often not if the paper's value were taken as exact.
    runs = [(rng.normal(5, 1, 2000), rng.normal(5, 1, 200).mean()) for _ in range(100)]
    assert sum(judged(RISK, *run, replicates=200).verdict == "agrees" for run in runs) >= 98
    assert sum(judged(RISK, *run).verdict == "agrees" for run in runs) < 80


def test_one_metrics_agreement_does_not_hide_anothers_failure():
    risks = [judged(RISK, about(9, 1000), 5, "risk")] * 2
    assert tally([*risks, judged(RISK, about(5, 1000), 5, "ratio")]) == (
        "1 agrees, 2 differ. None of the 2 values of risk agrees."
    )


NARROW = """
import numpy as np

def draw(shape, rng):
    return rng.normal(size=shape), {"mu": 0.0}

def est(x, shrink):
    return {"parameters": {"mu": x.mean()}, "standard_errors": {"mu": shrink / np.sqrt(x.size)}}
"""
PUBLISHED = """table,scenario,method,metric,value,last_digit,replicates,group
1,a,narrow,mu_coverage,0.95,0.01,2000,Intervals
1,a,narrow,mu_bias,0.000,0.001,,Estimates
1,A,narrow,mu_bias,0.000,0.001,,
1,a,narow,mu_bias,0.000,0.001,,
1,a,narrow,risk,0.1,0.1,,
"""


def test_intervals_that_are_too_narrow(finished, capsys):
    study = {
        "study": "close",
        "seed": 1,
        "replicates": 300,
        "published": "p.csv",
        "metrics": ["mu_coverage", "mu_bias"],
        "methods": {"narrow": {"estimator": "m.py:est", "shrink": 0.64}},
        "scenarios": [{"name": "a", "data": {"generator": "m.py:draw"}, "shape": [5, 5]}],
    }
    plan = finished(study, m_py=NARROW, p_csv=PUBLISHED)
    folder = plan.store.results
    found = pd.read_csv(folder / "comparison.csv")
    assert found.verdict.tolist() == ["differs", "agrees"]
    assert overview.headline(plan).splitlines()[:3] == [
        "Of 2 published values, by kind:",
        "  Intervals (1): 1 differs.",
        "  Estimates (1): 1 agrees.",
    ]
    assert overview.warnings(plan) == [
        "3 published values are not compared, as the study lacks the scenario 'A', the method "
        "'narow', the risk of 'narrow' on 'a'."
    ]

    print_table(overview.text_tables(plan)[0], Console())
    files = (folder / "mu_coverage.md", folder / "mu_coverage-published.tex")
    for text in (capsys.readouterr().out, *(file.read_text(encoding="utf-8") for file in files)):
        assert "0.95: differs" in text
    assert "differs" not in (folder / "mu_coverage.tex").read_text(encoding="utf-8")

    # A share and a bias are drawn as differences.
    coverage, bias = (axes.lines[1].get_xdata() for axes in draw_figure(plan, "published").axes)
    assert [*coverage, *bias] == pytest.approx((found.estimate - found.published).tolist())

    (errors,) = draw_figure(plan, "estimates").axes
    estimates = pd.read_csv(folder / "estimates.csv")
    assert errors.lines[0].get_xdata() == pytest.approx([estimates.estimate.median()])
    (zipped,) = draw_figure(plan, "zip").axes
    holding, missing = (np.array(each.get_segments()) for each in zipped.collections)
    assert (holding[:, :, 0].prod(axis=1) <= 0).all() and (missing[:, :, 0].prod(axis=1) > 0).all()
    assert holding[..., 1].max() < missing[..., 1].min()
    assert missing[..., 1].min() == pytest.approx(100 * found.estimate[0], abs=0.6)
