"""What is scored: each metric against a closed form or a direct computation."""

import numpy as np
import plain
import pytest
from scipy import integrate, stats

from gmrfselect import InputError
from gmrfselect.study.metrics import catalog as metrics
from gmrfselect.study.metrics.metric import Metric
from gmrfselect.study.scoring.replicates import score
from gmrfselect.study.spec.study import load_study

FOUR = {"model": "gmrf-disc", "radius": 1, "phi": 0.2}
FORECASTS = ["rmse", "mae", "crps", "interval_score", "coverage"]


def crps_by_integration(value, mean, std):
    below = integrate.quad(lambda y: stats.norm.cdf(y, mean, std) ** 2, -12, value)[0]
    return below + integrate.quad(lambda y: stats.norm.sf(y, mean, std) ** 2, value, 12)[0]


def test_scores_of_forecasts_follow_their_definitions(bench):
    bench.write("def fit(x): return {'mean': np.full(x.shape, 0.3), 'std': np.full(x.shape, 0.4)}")
    pairing = bench.pairing("mine.py:fit", {"missing": 0.03}, metrics=FORECASTS, replicates=2)
    drawn, scores = pairing.task.design.draw(range(2)), score(pairing.task, range(2))
    low, high = 0.3 - 1.96 * 0.4, 0.3 + 1.96 * 0.4
    for k in range(2):
        y = drawn.clean[k][drawn.hidden[k]]
        misses = (low - y) * (y < low) + (y - high) * (y > high)
        assert misses.any()
        assert {name: scores.metrics[name][k] for name in FORECASTS} == pytest.approx(
            {
                "rmse": np.sqrt(np.mean((y - 0.3) ** 2)),
                "mae": np.mean(np.abs(y - 0.3)),
                "crps": np.mean([crps_by_integration(value, 0.3, 0.4) for value in y]),
                "interval_score": np.mean(high - low + 2 / 0.05 * misses),
                "coverage": np.mean((low <= y) & (y <= high)),
            }
        )
    rows = {row.metric: row.estimate for row in plain.summary(pairing, scores).rows}
    assert rows["rmse"] == pytest.approx(np.sqrt(np.mean(scores.metrics["rmse"] ** 2)))
    assert "risk" not in rows


def test_a_forecast_with_no_spread_has_the_crps_of_its_absolute_error(bench):
    bench.write("def fit(x): return {'mean': np.zeros(x.shape), 'std': np.zeros(x.shape)}")
    rows = bench.rows("mine.py:fit", {"missing": 0.2}, metrics=FORECASTS, replicates=2).estimate
    assert (rows["crps"], rows["coverage"]) == (pytest.approx(rows["mae"]), 0)


def test_the_true_stencil_predicts_as_theory_says(bench):
    """Cells that are hidden far apart each have the error variance sigma^2, here 4."""
    bench.write("""
    def fit(x): return {"theta": 0.2 * np.array([[0, 1, 0], [1, 0, 1], [0, 1, 0]]), "sigma2": 4}
    """)
    np.save("mask.npy", np.indices((40, 40)).sum(axis=0) % 2)
    scenario = {"field": FOUR | {"variance": 4}, "shape": [40, 40], "boundary": "torus"}
    rows = bench.rows(
        "mine.py:fit", scenario | {"missing": {"mask": "mask.npy"}}, metrics=FORECASTS
    )
    expected = {"risk": 0, "rmse": 2, "mae": 2 * np.sqrt(2 / np.pi), "crps": 2 / np.sqrt(np.pi)}
    expected |= {"coverage": 0.95, "interval_score": 2 * 2 * stats.norm.pdf(1.96) / 0.025}
    assert rows.estimate.to_dict() == pytest.approx(expected, rel=0.02, abs=1e-9)


def test_scores_of_parameters(bench):
    bench.write("""
    def fit(x):
        parameters = {"range": 2.5 + x[0, 0], "nugget": 0.25, "kappa": 1}
        return {"parameters": parameters, "standard_errors": {"range": 0.5}}
    """)
    asked = ["range_bias", "range_rmse", "range_coverage", "nugget_bias", "nugget_coverage"]
    rows = bench.rows("mine.py:fit", metrics=[*asked, "kappa_bias", "variance_rmse"])
    errors = 0.5 + bench.design().batch(range(12)).x[:, 0, 0, 0]
    assert rows.estimate.to_dict() == pytest.approx(
        {
            "range_bias": errors.mean(),
            "range_rmse": np.sqrt(np.mean(errors**2)),
            "range_coverage": np.mean(np.abs(errors) <= 0.98),
            "nugget_bias": 0.25,
            "kappa_bias": 0.5,  # an exponential correlation is the Matérn one of kappa 1/2
        }
    )
    assert not rows.failures.any()


def test_a_missing_standard_error_fails_the_coverage_alone(bench):
    bench.write("""
    def fit(x):
        error = np.nan if x[0, 0] > 0 else np.inf
        return {"parameters": {"range": 9}, "standard_errors": {"range": error}}
    """)
    rows = bench.rows("mine.py:fit", metrics=["range_bias", "range_coverage"])
    positive = np.sum(bench.design().batch(range(12)).x[:, 0, 0, 0] > 0)
    assert rows.failures.to_dict() == {"range_bias": 0, "range_coverage": positive}
    assert rows.estimate["range_coverage"] == 1


def test_a_sill_is_not_compared_with_a_conditional_variance(bench):
    kriging = {"estimator": "kriging", "family": "exponential"}
    assert "variance_bias" in bench.rows(kriging, metrics=["variance_bias"]).index
    assert list(bench.rows(kriging, {"field": FOUR}, metrics=["variance_bias"]).index) == ["risk"]


@pytest.mark.parametrize("boundary", ["torus", "window"])
def test_the_true_neighborhood_is_the_smallest_that_holds_the_truth(bench, boundary):
    """The truth links diagonal neighbors, which order 2 is the first to hold."""
    bench.write("def fit(x, side): return np.pad([[0.0]], side // 2, constant_values=0.01)")
    field = {"model": "gmrf", "stencil": [[0.2, 0, 0], [0, 0, 0], [0, 0, 0.2]]}
    methods = {
        "order{order}": {"estimator": "cls", "sweep": {"order": [1, 2, 3]}},
        "side{side}": {"estimator": "mine.py:fit", "sweep": {"side": [3, 5]}},
    }
    study = bench.study(
        scenario={"field": field, "boundary": boundary},
        methods=methods,
        metrics=["true_neighborhood"],
        replicates=2,
    )
    found = bench.run(study).query("metric == 'true_neighborhood'")
    assert found.estimate.tolist() == [0, 1, 0, 1, 0]


def test_on_a_torus_an_offset_is_as_long_as_its_shortest_way_round(bench):
    bench.write(
        "def fit(x): return np.pad(np.zeros((1, 21)), [(0, 0), (1, 1)], constant_values=0.1)"
    )
    scenario = {"field": FOUR, "boundary": "torus"}
    rows = bench.rows("mine.py:fit", scenario, metrics=["true_neighborhood"], replicates=2)
    assert rows.estimate["true_neighborhood"] == 1


def test_the_true_neighborhood_counts_selections(bench):
    scenario = {"field": FOUR | {"phi": 0.1}, "boundary": "torus"}
    scores = bench.scores("aic", scenario, metrics=["true_neighborhood"], replicates=30)
    assert np.array_equal(scores.metrics["true_neighborhood"], scores.order == 1)
    assert 0 < np.mean(scores.order == 1) < 1
    noisy = scenario | {"field": FOUR | {"nugget": 0.1}}
    assert "true_neighborhood" not in bench.rows("aic", noisy, metrics=["true_neighborhood"]).index


def test_correct_zeros_and_nonzeros_each_count_their_own(bench):
    """A chain of 5 has 4 links and 6 zeros. The estimate has one true link and two false."""
    bench.write("""
    def fit(x):
        upper = np.zeros((5, 5))
        upper[0, 1] = upper[0, 3] = upper[1, 4] = 0.1
        return np.eye(5) + upper + upper.T
    """)
    scenario = {"field": FOUR, "shape": [5], "boundary": "free", "n": 3}
    asked = ["correct_zeros", "correct_nonzeros"]
    for field in (FOUR, {"model": "exponential", "range": 3}):  # which is a Markov chain too
        rows = bench.rows("mine.py:fit", scenario | {"field": field}, metrics=asked, replicates=2)
        assert rows.estimate[asked].tolist() == pytest.approx([4 / 6, 1 / 4])


def test_the_scaled_variance_counts_every_value_of_a_replicate(bench):
    scenario = {"field": FOUR, "shape": [12, 10], "boundary": "torus", "n": 7}
    asked = ["variance", "scaled_variance", "asymptotic_variance"]
    rows = bench.rows({"estimator": "cls", "order": 2}, scenario, metrics=asked, replicates=300)
    assert rows.estimate["scaled_variance"] == pytest.approx(840 * rows.estimate["variance"])
    assert rows.estimate["scaled_variance"] == pytest.approx(rows.estimate[asked[2]], rel=0.15)


def test_seconds_are_cpu_time_of_the_fit_alone(bench):
    bench.write(
        "import time\nend = time.process_time() + 0.1\nwhile time.process_time() < end: ...",
        "slow_import.py",
    )
    bench.write("""
    import importlib, time
    def fit(x):
        __import__("slow_" + "import")
        time.sleep(0.06)
        end = time.process_time() + 0.03
        while time.process_time() < end: ...
        return np.zeros((1, 1))
    """)
    seconds = bench.scores("mine.py:fit", metrics=["seconds"], replicates=2).metrics["seconds"]
    assert ((seconds >= 0.03) & (seconds < 0.08)).all()
    assert len(set(bench.scores("cls", metrics=["seconds"], replicates=3).metrics["seconds"])) == 3


def test_what_cannot_be_given_has_no_row_and_is_no_failure(bench):
    asked = ["rmse", "crps", "dimension", "correct_zeros", "range_bias", "frobenius"]
    study = bench.study("harmonic", {"missing": 0.1}, metrics=asked)
    assert bench.run(study).metric.tolist() == ["rmse"]
    assert all("has no value in any scenario" in text for text in bench.warnings)
    assert not bench.run(study, per_replicate=True).failed.any()
    assert bench.rows("harmonic", metrics=["rmse"]).empty
    assert "no scenario hides any" in bench.warnings[0] and "No metric applies" in bench.warnings[2]


def test_a_replicate_that_hides_nothing_is_left_out_and_said_to_be(bench):
    hides = bench.design(missing=0.005).draw(range(12)).hidden.any(axis=(1, 2, 3)).sum()
    row = bench.rows("cls", {"missing": 0.005}, metrics=["rmse"]).loc["rmse"]
    assert (row.replicates, row.failures) == (hides, 0)
    assert bench.warnings == [f"one / m: Only {hides} of 12 replicates give 'rmse'."]


def test_a_new_metric_is_one_entry(bench, monkeypatch):
    def is_positive(trial):
        return trial.drawn.clean[:, 0, 0, 0] > 0

    entry = Metric(label="Positive", meaning="?", measure=is_positive, average="share")
    monkeypatch.setitem(metrics.METRICS, "positive", entry)
    row = bench.rows(metrics=["positive"]).loc["positive"]
    wilson = stats.binomtest(round(12 * row.estimate), 12).proportion_ci(method="wilson")
    assert (row.ci_low, row.ci_high) == pytest.approx(wilson, abs=1e-4)


USERS = '''
def rmse(a, b):
    """Not what it
    seems.

    More."""
    return 7

def worst(hidden, result, power=1):
    return np.nanmax(np.abs(result.mean - hidden) ** power)

def shown(theta, truth, data):
    data[:] = 0 * data
    return np.isfinite(data).mean() + 0 * theta.sum() * truth.sigma2

def ratio(*, result, truth):
    return result["parameters"]["range"] / truth.parameters["range"]

def old(result, truth):
    return result.shape[0] + hasattr(truth, "precision")

def yes(data):
    return True

def nothing(theta, truth):
    return None

def fit(x):
    return {"theta": np.zeros((3, 3)), "mean": np.zeros(x.shape), "parameters": {"range": 3}}
'''


def test_a_users_metric_takes_options_and_what_it_names(bench):
    bench.write(USERS)
    asked = [f"mine.py:{name}" for name in ("rmse", "worst", "shown", "ratio", "old", "nothing")]
    asked += [{"metric": "mine.py:worst", "name": "squared", "power": 2}]
    asked += [{"metric": "mine.py:yes", "average": "share"}]
    scenario = {"missing": {"share": 0.25}}
    drawn = bench.design(**scenario).draw(range(12))
    worst = np.abs(drawn.clean * drawn.hidden).max(axis=(1, 2, 3))
    rows = bench.rows("mine.py:fit", scenario, metrics=asked).drop("risk")
    expected = {"rmse": 7, "worst": worst.mean(), "squared": np.mean(worst**2), "shown": 0.75}
    assert rows.estimate.to_dict() == pytest.approx(expected | {"ratio": 1.5, "old": 3, "yes": 1})
    assert rows.ci_low["yes"] < 0.8
    assert ["'nothing' has no value" in text for text in bench.warnings] == [True]
    entry = bench.pairing("mine.py:fit", scenario, metrics=asked).task.entries["rmse"]
    assert (entry.meaning, entry.average) == ("Not what it seems.", "mean")
    # This method has neither a stencil nor parameters.
    given = bench.rows("harmonic", scenario, metrics=asked, replicates=2)
    assert set(given.index) == {"worst", "squared", "yes"} and not given.failures.any()


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        (["rnage_bias"], "which no scenario has. Did you mean 'range'"),
        (["range_bais"], "Did you mean 'range_bias'"),
        (["soil_rejections"], "Did you mean 'soil_rejection'"),
        (["rmse", "mine.py:rmse"], "Two metrics have the name 'rmse'"),
        ([{"metric": "mine.py:worst", "powr": 2}], "Did you mean 'power'"),
        ([{"metric": "mine.py:worst", "name": "../x"}], "cannot be named"),
        ([{"metric": "mine.py:worst", "name": "loss"}], "is taken"),
        ([{"metric": "mine.py:worst", "average": "median"}], "Unknown average"),
        ([{"metric": "rmse", "power": 2}], "takes no options"),
        ([{"name": "rmse"}], "needs 'metric'"),
    ],
)
def test_a_bad_metric_is_refused(bench, asked, message):
    bench.write(USERS)
    with pytest.raises(InputError, match=message):
        load_study(bench.study(metrics=asked))


@pytest.mark.parametrize("method", ["mine.py:guess", {"estimator": "kriging", "family": "matern"}])
def test_a_metric_of_result_and_truth_can_read_the_parameters(bench, method):
    bench.write(
        """
        def guess(x): return {"parameters": {"range": x.std()}}
        def by_key(result, truth): return result["parameters"]["range"] - truth.parameters["range"]
        def by_dot(result, truth): return result.parameters["range"] - truth.parameters["range"]
        """
    )
    asked = ["range_bias", "mine.py:by_key", "mine.py:by_dot"]
    found = bench.scores(method, metrics=asked, replicates=2).metrics
    assert np.isfinite(found["range_bias"]).all()
    assert found["by_key"].tolist() == found["by_dot"].tolist() == found["range_bias"].tolist()
