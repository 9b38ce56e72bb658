import math
from contextlib import chdir

import numpy as np
import pandas as pd
import plain
import pytest

from gmrfselect import DataWarning, InputError, run_study
from gmrfselect.estimators.neighborhood.cls import Cls
from gmrfselect.study.scoring.replicates import score
from gmrfselect.study.scoring.scores import Scores
from gmrfselect.study.spec.study import load_study
from gmrfselect.study.spec.yaml_file import read_yaml

SCENARIO = plain.small_study()["scenarios"][0]


def task(**changes):
    return load_study(plain.small_study(**changes)).pairings[0].task


def run(per_replicate=False, n_jobs=1, **changes):
    return run_study(
        plain.small_study(**changes), n_jobs, per_replicate=per_replicate, progress=False
    )


def test_a_replicate_depends_only_on_the_seed_the_field_and_its_number():
    usual = task().design.batch(range(3)).x
    field = {"variance": 1, "range": 2.0, "model": "exponential"}
    respelt = SCENARIO | {"name": "other", "field": field, "loss_square": 5, "methods": ["kriging"]}
    assert np.array_equal(task(scenarios=[respelt]).design.batch(range(2, 9)).x[0], usual[2])
    assert not np.allclose(task(seed=4).design.batch(range(3)).x, usual)
    gappy = (
        task(scenarios=[SCENARIO | {"missing": 0.3, "methods": ["cls"]}]).design.batch(range(3)).x
    )
    assert np.isnan(gappy).mean() == pytest.approx(0.3, abs=0.07)
    assert np.array_equal(gappy[~np.isnan(gappy)], usual[~np.isnan(gappy)])


def test_the_committed_tables_are_what_this_code_computes(root):
    """Any change of the seeds or the arithmetic must come with new tables."""
    committed = pd.read_csv(root / "results" / "verzelen2009" / "summary.csv", index_col=[0, 1, 2])
    for pairing in load_study(root / "config.yaml", sample=False).pairings:
        if pairing.label in (
            "torus-0.015 / cls",
            "matern-0.05 / cls",
            "circular / kriging-circular",
        ):
            for row in plain.summary(pairing, score(pairing.task, range(pairing.replicates))).rows:
                assert row.estimate == pytest.approx(committed.estimate[row[:3]], rel=1e-5)


def test_the_committed_tables_match_an_independent_implementation(root):
    ours = pd.read_csv(root / "results" / "verzelen2009" / "summary.csv")
    both = ours.merge(
        pd.read_csv(root / "tests" / "reference" / "independent.csv"), on=list(ours.columns[:3])
    )
    assert len(both) == 52
    share = np.select(
        [both.method == "kriging-matern", both.method.str.startswith("kriging")], [0.3, 0.15], 0.03
    )
    allowed = np.max([4 * np.hypot(both.mcse, both.half_width / 1.96), share * both.value], axis=0)
    assert both[(both.estimate - both.value).abs() > np.maximum(allowed, 1e-4)].empty


def test_a_study_of_version_1_gives_the_rows_that_it_gave(root):
    stored = root / "tests" / "stored"
    rows = run_study(stored / "study-1.yaml", progress=False)
    pd.testing.assert_frame_equal(rows, pd.read_csv(stored / "study-1.csv"), rtol=1e-5, atol=1e-9)


def test_chunks_and_processes_change_nothing():
    pd.testing.assert_frame_equal(run(), run(n_jobs=2, chunk_size=5), rtol=1e-7)


def test_the_summary_is_that_of_the_tidy_table():
    rows = run(metrics=["frobenius"]).set_index(["method", "metric"])
    tidy = run(per_replicate=True, metrics=["frobenius"]).groupby("method")
    for metric, column in (("risk", "loss"), ("frobenius", "frobenius")):
        found = rows.xs(metric, level="metric")
        np.testing.assert_allclose(found.estimate, tidy[column].mean())
        np.testing.assert_allclose(found.ci_high - found.estimate, 1.96 * tidy[column].sem())


def test_the_oracle_is_the_one_model_of_least_mean_loss():
    methods = {"cls": {"estimator": "cls", "max_dim": 6}}
    methods["fixed{order}"] = {"estimator": "cls", "sweep": {"order": [0, 1, 2, 3]}}
    rows = run(methods=methods).set_index(["method", "metric"]).estimate
    oracle = min(rows[f"fixed{k}", "risk"] for k in range(4))
    assert rows["cls", "oracle_risk"] == pytest.approx(oracle, rel=1e-4)
    assert rows["cls", "oracle_ratio"] == pytest.approx(rows["cls", "risk"] / oracle, rel=1e-4)


def test_the_ratios_interval_respects_the_pairing(rng):
    pairing = load_study(plain.small_study()).pairings[0]
    rows = []
    for _ in range(400):
        oracle = rng.exponential(size=200)
        losses = 2 * oracle + rng.exponential(size=200) / 2
        scores = Scores({"risk": losses}, np.zeros(200), oracle[:, None], {})
        rows.append(plain.summary(pairing, scores).rows[-1])
    assert np.mean([row.mcse for row in rows]) == pytest.approx(
        np.std([r.estimate for r in rows]), rel=0.12
    )


@pytest.mark.filterwarnings("ignore::gmrfselect.DataWarning")
def test_the_ratio_is_infinite_or_undefined_where_the_oracle_is_exact():
    noise = {"model": "gmrf-disc", "radius": 1, "phi": 0, "variance": 2.3}
    scenarios = [
        {"name": "noise", "field": noise, "shape": [20, 20], "boundary": "torus"},
        {"name": "wave", "field": {"model": "wave", "range": 0.5}, "shape": [20, 20]},
    ]
    rows = run(scenarios=scenarios, methods={"cls": {"estimator": "cls", "isotropic": True}})
    ratios = rows[rows.metric == "oracle_ratio"].estimate.tolist()
    assert math.isinf(ratios[0]) and math.isnan(ratios[1])


def test_bias_and_variance_add_up_to_the_risk():
    scenario = SCENARIO | {"field": {"model": "exponential", "range": 0.8}, "shape": [20, 20]}
    methods = plain.small_study()["methods"] | {"adaptive": {"estimator": "adaptive"}}
    tidy = run(True, scenarios=[scenario], methods=methods, metrics=["bias", "variance"])
    np.testing.assert_allclose(tidy.bias + tidy.variance, tidy.loss, atol=1e-10)
    assert (tidy.bias[tidy.method == "cls"] > 0).all()


def test_an_option_from_the_true_field_is_labelled():
    method = {"estimator": "cls", "rho": 2, "penalty": 1, "phi_max": "true-field"}
    scenario = SCENARIO | {
        "field": {"model": "gmrf-disc", "radius": 1, "phi": 0.2},
        "boundary": "torus",
    }
    (pairing,) = load_study(plain.small_study(methods={"m": method}, scenarios=[scenario])).pairings
    assert pairing.task.options["phi_max"] == pytest.approx(5)
    assert [note.kind for note in plain.summary(pairing, score(pairing.task, range(2))).notes] == [
        "uses-truth"
    ]


def test_a_few_replicates_that_carry_the_risk_earn_a_warning(rng):
    pairing = load_study(plain.small_study()).pairings[0]
    losses = rng.exponential(size=500)
    for outlier, kinds in ((1, []), (600, ["heavy-tail"])):
        scores = Scores({"risk": np.append(losses, outlier)}, np.zeros(501), np.empty((501, 0)), {})
        assert [note.kind for note in plain.summary(pairing, scores).notes] == kinds


FLAKY = """
import numpy as np

def fit(x, always=False):
    if always or x[0, 0] > 0.5:
        raise ValueError("no convergence")
    return np.nan if x[0, 0] < -0.5 else np.zeros((1, 1))
"""


def test_failures_are_counted_and_the_rest_goes_on(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "flaky.py").write_text(FLAKY)
    with pytest.warns(DataWarning, match="replicates failed"):
        rows = run(methods={"flaky": {"estimator": "flaky.py:fit"}})
    design = task().design
    assert rows.failures[0] == np.sum(np.abs(design.batch(range(12)).x[:, 0, 0, 0]) > 0.5) > 0
    assert (rows.replicates[0], rows.estimate[0]) == (12, pytest.approx(1 - design.truth.sigma2))
    with pytest.raises(InputError, match=r"failed on all 12 replicates.*no convergence"):
        run(methods={"flaky": {"estimator": "flaky.py:fit", "always": True}})


def test_a_batch_that_raises_loses_only_the_replicate_at_fault(monkeypatch):
    usual, call = score(task(), range(12)), Cls.__call__
    poison = task().design.batch(range(7, 8)).x.flat[0]

    def sometimes(self, batch):
        if poison in batch.x:
            raise FloatingPointError("bad luck")
        return call(self, batch)

    monkeypatch.setattr(Cls, "__call__", sometimes)
    scores = score(task(), range(12))
    assert list(scores.errors) == [7] and "Traceback" in scores.errors[7]
    np.testing.assert_allclose(np.delete(scores.path, 7, 0), np.delete(usual.path, 7, 0), rtol=1e-7)


def test_the_shipped_plug_ins(root):
    study = read_yaml(root / "workflow" / "studies" / "plugins.yaml") | {"replicates": 30}
    with chdir(root / "workflow" / "studies"):
        rows = run_study(study, progress=False).set_index(["metric", "method", "scenario"]).estimate
    assert (rows["risk"]["adaptive"] < rows["risk"]["four-neighbors"]).all()
    assert rows["total_weight_error"].between(0, 0.2).sum() == 4
    assert (rows["large_error"]["harmonic"] < rows["large_error"]["overall-mean"]).all()
    assert rows["level_coverage"].item() < 0.8  # its standard error ignores the correlation
