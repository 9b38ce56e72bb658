"""Each kind of interval, against a library's or against its own coverage."""

import numpy as np
import plain
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from gmrfselect.study.metrics.averages import AVERAGES
from gmrfselect.study.scoring.replicates import score
from gmrfselect.study.spec.study import load_study
from gmrfselect.study.summary.samples import (
    Sample,
    paired_differences,
    risk_differences,
    samples_of,
)

MEAN, ROOT, SHARE = AVERAGES["mean"], AVERAGES["root"], AVERAGES["share"]


def coverage(intervals, true):
    return np.mean([found.low <= true <= found.high for found in intervals])


@pytest.mark.parametrize("hits", [0, 1, 30, 49, 50])
def test_a_yes_or_a_no_gets_wilsons_interval(hits):
    found = SHARE.interval(1.0 * (np.arange(50) < hits))
    wilson = stats.binomtest(hits, 50).proportion_ci(method="wilson")
    assert (found.low, found.high) == pytest.approx(wilson, abs=1e-5)
    assert found.mcse == pytest.approx(stats.binom.std(50, hits / 50) / 50)


def test_shares_of_correlated_cells_get_an_interval_as_wide_as_they_vary(rng):
    intervals = [SHARE.interval(values) for values in rng.beta(19, 1, (1000, 60))]
    assert coverage(intervals, 0.95) == pytest.approx(0.95, abs=0.025)


@given(st.lists(st.tuples(*[st.sampled_from([0, 0.3, 1.0])] * 2), min_size=2, max_size=9))
def test_an_interval_holds_its_estimate_and_stays_where_the_metric_can_be(pairs):
    values, others = np.array(pairs, float).T
    share, root = SHARE.interval(values), ROOT.interval(values)
    difference = SHARE.difference(values, others)
    assert 0 <= share.low <= share.estimate <= share.high <= 1
    assert 0 <= root.low <= root.estimate <= root.high
    assert -1 <= difference.low <= difference.estimate <= difference.high <= 1


def test_a_roots_interval_and_that_of_a_difference_of_roots(rng):
    errors = rng.normal(0, 3, (1000, 100))
    others = 0.6 * errors + rng.normal(0, np.sqrt(4 - 0.36 * 9), errors.shape)
    intervals = [ROOT.interval(values) for values in np.abs(errors)]
    differences = list(map(ROOT.difference, np.abs(errors), np.abs(others)))
    assert np.mean([found.mcse for found in intervals]) == pytest.approx(3 / 200**0.5, rel=0.04)
    assert np.mean([found.high - found.low for found in intervals]) == pytest.approx(0.83, rel=0.04)
    assert coverage(intervals, 3) == pytest.approx(0.95, abs=0.025)
    assert coverage(differences, 3 - 2) == pytest.approx(0.95, abs=0.025)


def test_a_difference_of_shares_has_a_width_even_where_no_pair_disagrees(rng):
    same = SHARE.difference(np.ones(50), np.ones(50))
    assert (same.estimate, same.low, same.high) == pytest.approx((0, -0.0533, 0.0533), abs=1e-4)
    draws = rng.random((1000, 50))
    differences = list(map(SHARE.difference, 1.0 * (draws < 0.95), 1.0 * (draws < 0.85)))
    assert coverage(differences, 0.1) == pytest.approx(0.96, abs=0.025)


def test_paired_differences_use_the_replicates_that_both_have():
    losses = {"a": np.array([1, 2, np.nan, 4, 9]), "b": np.array([2, 5, 1, 6.0])}
    samples = {m: {"risk": Sample(v, ~np.isnan(v), 0, MEAN)} for m, v in losses.items()}
    (found,) = risk_differences(paired_differences("s", samples))
    assert (found.method, found.difference, found.pairs) == ("b", 2, 3)
    assert found.mcse == pytest.approx(1 / 3**0.5)


def test_every_metric_that_two_methods_share_has_a_paired_difference(bench):
    methods = {name: {"estimator": name} for name in ("cls", "adaptive", "harmonic")}
    asked = ["rmse", "coverage"]
    study = bench.study(scenario={"missing": 0.1}, methods=methods, metrics=asked, replicates=4)
    estimates, samples = {}, {}
    for pairing in load_study(study).pairings:
        scores = score(pairing.task, range(4))
        samples[pairing.method.name] = samples_of(pairing, scores)
        estimates |= {row[1:3]: row.estimate for row in plain.summary(pairing, scores).rows}
    found = {row[1:4]: row.difference for row in paired_differences("one", samples)}
    assert found == pytest.approx(
        {
            (method, versus, metric): estimates[method, metric] - estimates[versus, metric]
            for method, metric in estimates
            for versus in list(methods)[: list(methods).index(method)]
            if (versus, metric) in estimates
        }
    )
    assert [row[1:3] for row in risk_differences(paired_differences("one", samples))] == [
        ("adaptive", "cls")
    ]
