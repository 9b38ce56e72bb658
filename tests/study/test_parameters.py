"""The measures of parameters: their definitions, their intervals, and one form for each."""

import re

import numpy as np
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from gmrfselect.study.metrics.averages import AVERAGES
from gmrfselect.study.scoring import scores as stored
from gmrfselect.study.scoring.replicates import score

KINDS = ("bias", "rmse", "median", "sd", "se", "coverage", "width", "rejection")
SMALL = {"shape": [4, 4]}
NORMAL = """
def fit(x):
    error = 1 + x[0, 1] ** 2
    return {"parameters": {"range": 2 + x[0, 0]}, "standard_errors": {"range": error}}
"""


@pytest.mark.parametrize("level", [0.5, 0.9])
def test_each_measure_follows_its_definition_at_any_level(bench, level):
    bench.write(NORMAL)
    listed = [f"range_{kind}" for kind in KINDS]
    rows = bench.rows("mine.py:fit", SMALL, metrics=listed, level=level, replicates=29)
    x = bench.design(**SMALL).batch(range(29)).x[:, 0]
    estimate, error = 2 + x[:, 0, 0], 1 + x[:, 0, 1] ** 2
    low, high = stats.norm.interval(level, estimate, error)
    expected = [
        estimate.mean() - 2,
        np.sqrt(np.mean((estimate - 2) ** 2)),
        np.median(estimate),
        estimate.std(ddof=1),
        np.sqrt(np.mean(error**2)),
        np.mean((low <= 2) & (high >= 2)),
        np.mean(high - low),
        np.mean((low > 0) | (high < 0)),
    ]
    assert rows.estimate[listed].tolist() == pytest.approx(expected)
    assert (rows.ci_high - rows.estimate)["range_bias"] == pytest.approx(
        1.96 * rows.mcse["range_bias"]
    )


def test_predictions_are_scored_at_the_studys_level(bench):
    bench.write("def fit(x): return {'mean': np.zeros(x.shape), 'std': np.ones(x.shape)}")
    scenario, listed = {"missing": 0.5}, ["coverage", "interval_score"]
    rows = bench.rows("mine.py:fit", scenario, metrics=listed, level=0.5, replicates=100)
    best = 2 * stats.norm.pdf(stats.norm.ppf(0.75)) / 0.25
    assert rows.estimate[listed].tolist() == pytest.approx([0.5, best], rel=0.05)


@pytest.mark.parametrize(
    ("own", "expected"),
    [
        ("'intervals': {'range': (2.5, 4)}", [0, 1.5, 1]),
        ("'intervals': {'range': (2.5, 4)}, 'p_values': {'range': 0.2}", [0, 1.5, 0]),
        ("'intervals': {'range': (-1, 7)}, 'standard_errors': {'range': 1}", [1, 8, 0]),
        ("'standard_errors': {'range': 9}, 'p_values': {'range': 0.05}", [1, 2 * 1.96 * 9, 1]),
    ],
)
def test_a_methods_own_interval_and_test_replace_the_normal_ones(bench, own, expected):
    bench.write(f"def fit(x): return {{'parameters': {{'range': 3}}, {own}}}")
    listed = ["range_coverage", "range_width", "range_rejection"]
    rows = bench.rows("mine.py:fit", SMALL, metrics=listed, replicates=2)
    assert rows.estimate[listed].tolist() == pytest.approx(expected)


def test_the_spread_of_a_truth_that_varies_is_not_the_estimators(bench):
    bench.write("def fit(x, rng): return {'parameters': {'average': x.mean() + 0.01 * x[0, 0]}}")
    rows = bench.rows("mine.py:fit", SMALL, metrics=["average_sd"])
    first = bench.design(**SMALL).batch(range(12)).x[:, 0, 0, 0]
    assert rows.estimate["average_sd"] == pytest.approx(0.01 * first.std(ddof=1))


def test_a_measure_of_a_parameter_or_its_level_changes_no_task(bench):
    def task(**changes):
        return bench.pairing(scenario={"missing": 0.1}, **changes).task

    assert task(metrics=["rmse"]) == task(metrics=["range_sd", "rmse"], level=0.9)
    assert task(metrics=["coverage"]) != task(metrics=["coverage"], level=0.9)


@pytest.mark.parametrize("count", [30, 200])
@pytest.mark.parametrize("population", [stats.norm(3, 2), stats.gamma(9)], ids=["normal", "skew"])
@pytest.mark.parametrize("kind", ["spread", "median"])
def test_intervals_cover_over_repeated_studies(rng, kind, population, count):
    average = AVERAGES[kind]
    true = population.std() if kind == "spread" else population.median()
    values, fresh = population.rvs((2, 600, count), random_state=rng)
    others = np.where(rng.random(values.shape) < 0.7, values, fresh) / 2
    studies = [(map(average.interval, values), true)]
    if count >= 100:  # with fewer, that of a difference of spreads is too short, as the manual says
        studies.append((map(average.difference, values, others), true / 2))
    for found, target in studies:
        estimate, mcse, low, high = np.array(list(found)).T
        assert np.mean((low <= target) & (target <= high)) == pytest.approx(0.945, abs=0.035)
        assert mcse.mean() == pytest.approx(estimate.std(), rel=0.15)


def test_scores_survive_being_cut_stored_and_joined(bench):
    bench.write("""
    def fit(x):
        if x[0, 0] > 0.5: raise ValueError
        own = {"intervals": {"range": (1, 3)}} if x[0, 1] > 0 else {}
        return {"parameters": {"range": x[0, 0]}} | own
    """)
    task = bench.pairing("mine.py:fit", SMALL).task
    whole = score(task, range(12))
    parts = [stored.selected(whole, range(12), [i]) for i in range(12)]
    again = stored.joined([stored.from_arrays(stored.to_arrays(part)) for part in parts])
    assert whole.errors and 0 < whole.estimates("range").low.count() < 12 - len(whole.errors)
    np.testing.assert_equal(stored.to_arrays(again), stored.to_arrays(whole))


def tilted(**keys):
    return {"field": {"model": "exponential", "range": 4, "anisotropy": 2, "angle": 175} | keys}


FORMS = [(4, 2, 175), (4, 2, -5), (2, 0.5, 85), (2, 0.5, 265)]


@pytest.mark.parametrize("field", FORMS)
@pytest.mark.parametrize("estimate", FORMS)
def test_one_covariance_is_scored_alike_however_it_is_written(bench, field, estimate):
    names = ("range", "anisotropy", "angle")
    parameters = dict(zip(names, estimate, strict=True))
    bench.write(f"""
    def fit(x): return {{"parameters": {parameters}, "standard_errors": {{"angle": 2}}}}
    """)
    scenario = SMALL | tilted(**dict(zip(names, field, strict=True)))
    listed = [*(f"{name}_bias" for name in names), "angle_coverage"]
    scores = bench.scores("mine.py:fit", scenario, metrics=listed, replicates=2)
    assert [scores.metrics[name][0] for name in listed] == pytest.approx([0, 0, 0, 1])
    covariance = bench.design(**scenario).truth.covariance((5, 5))
    assert covariance == pytest.approx(bench.design(**SMALL | tilted()).truth.covariance((5, 5)))


@pytest.mark.parametrize("ends", [(170, 190), (170, 10), (-10, 10)])
def test_an_interval_of_an_angle_may_lie_a_half_turn_from_its_estimate(bench, ends):
    bench.write(
        f"def fit(x): return dict(parameters={{'angle': 2}}, intervals={{'angle': {ends}}})"
    )
    listed = ["angle_bias", "angle_coverage", "angle_width", "angle_rejection"]
    rows = bench.rows("mine.py:fit", SMALL | tilted(), metrics=listed, replicates=2)
    assert rows.estimate[listed].tolist() == [7, 1, 20, 0]


def test_an_isotropic_field_has_no_true_angle(bench):
    bench.write("def fit(x): return {'parameters': {'angle': 2}}")
    assert bench.rows("mine.py:fit", SMALL, metrics=["angle_bias"], replicates=2).empty
    assert "no true 'angle'" in bench.warnings[0]


def test_the_likelihood_has_one_bias_for_both_ways_to_write_a_field(bench):
    method = {"estimator": "exact-likelihood", "families": ["exponential"], "isotropic": False}
    listed = ["range_bias", "anisotropy_bias", "angle_bias"]
    short, long = (
        bench.rows(method, tilted(**keys) | {"shape": [10, 10]}, metrics=listed).loc[listed]
        for keys in ({"range": 2, "anisotropy": 0.5, "angle": 0}, {"angle": 90})
    )
    assert (abs(short.estimate - long.estimate) < 3 * np.hypot(short.mcse, long.mcse)).all()
    assert abs(short.estimate["angle_bias"]) < 15 and abs(short.estimate["anisotropy_bias"]) < 1


@given(st.lists(st.integers(-5, 5), min_size=2, max_size=40))
def test_a_spread_and_a_median_lie_in_their_intervals(values):
    for kind in ("spread", "median"):
        found = AVERAGES[kind].interval(np.array(values, float))
        assert found.low <= found.estimate <= found.high and found.mcse >= 0


def test_a_users_metric_reads_the_sites_the_covariates_and_the_p_values(bench):
    bench.write("""
    def fit(x): return {"parameters": {"dose": 1}, "p_values": {"dose": 0.25}}
    def own(result, sites, covariates):
        return result.p_values["dose"] + sites[0, 0] + covariates["dose"][0]
    def usual(estimate, result, sites=7): return sites
    """)
    scenario = {"sites": {"pattern": "uniform", "count": 9}, "shape": None}
    scenario |= {"covariates": {"dose": {"model": "normal"}}}
    pairing = bench.pairing("mine.py:fit", scenario, metrics=["mine.py:own"])
    batch = pairing.task.design.batch([0])
    expected = 0.25 + batch.sites[0, 0, 0] + batch.covariates["dose"][0, 0, 0]
    assert score(pairing.task, [0]).metrics["own"] == pytest.approx([expected])
    assert bench.scores("mine.py:fit", metrics=["mine.py:usual"]).metrics["usual"][0] == 7


def test_the_manuals_example_gives_what_it_shows(bench, root):
    manual = (root / "docs" / "metrics.md").read_text(encoding="utf-8")
    study, shown = re.findall(r"```\w+\n(.*?)```", manual, re.DOTALL)
    rows = bench.run(yaml.safe_load(study))[["metric", "estimate", "ci_low", "ci_high"]]
    assert rows.round(3).to_string(index=False).split() == shown.split()
