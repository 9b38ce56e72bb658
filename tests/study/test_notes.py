"""Each number that may mislead gets a note, and no other does."""

import numpy as np
import plain
import pytest
import yaml

from gmrfselect import InputError
from gmrfselect.estimators.base import Estimate
from gmrfselect.estimators.registry import estimator_class
from gmrfselect.study.spec.checks import study_warnings
from gmrfselect.study.spec.study import load_study

KRIGING = {"estimator": "kriging", "family": "exponential"}
SMALL = {"shape": [4, 4]}
MEAN = "def mean(x): return {'parameters': {'mu': np.nanmean(x)}}\n"


def notes(bench, *arguments, **changes):
    pairing = bench.pairing(*arguments, **changes)
    return plain.summary(pairing, bench.scores(*arguments, **changes)).notes


def test_the_heavy_tail_of_a_variograms_range_is_noted(bench):
    """The RMSE is 2.26 [1.70, 3.02] here, and 4.59 over 40,000 replicates."""
    scenario = {"field": {"model": "exponential", "range": 3}, "shape": [20, 20]}
    listed = ["range_rmse", "range_median"]
    found = notes(bench, KRIGING, scenario, metrics=listed, replicates=200, seed=1)
    assert [note.metrics for note in found if note.kind == "heavy-tail"] == [("range_rmse",)]


@pytest.mark.parametrize(
    ("draw", "is_heavy"),
    [
        ("rng.normal()", False),
        ("1 / rng.normal() ** 3", True),
        ("2 + 1e-14 / rng.normal()", False),
    ],
)
def test_every_kind_of_metric_can_have_a_heavy_tail(bench, draw, is_heavy):
    bench.write(f"""
    def fit(x, rng):
        value = {draw}
        return {{"parameters": {{"range": value}}, "standard_errors": {{"range": abs(value)}},
                "mean": np.full(x.shape, value), "std": np.ones(x.shape)}}
    def own(*, result): return result.parameters["range"] ** 2
    """)
    unbounded = [f"range_{kind}" for kind in ("bias", "rmse", "sd", "se", "width")] + ["rmse"]
    listed = [*unbounded, "mine.py:own", "range_median", "range_coverage", "coverage"]
    found = notes(bench, "mine.py:fit", SMALL | {"missing": 0.6}, metrics=listed, replicates=100)
    heavy = {name for note in found if note.kind == "heavy-tail" for name in note.metrics}
    assert heavy == ({*unbounded, "own"} if is_heavy else set())


FROZEN = "np.random.seed(7); values = np.random.normal(2, 1, 16)"
ON_A_LATTICE = "def draw(shape, rng): {}; return values.reshape(shape), dict(mu=2)"
AT_SITES = "def draw(rng): {}; return dict(values=values, sites=rng.random((16, 2)))"


@pytest.mark.parametrize(
    ("generator", "keys", "body", "text"),
    [
        (ON_A_LATTICE, SMALL, FROZEN, "Every replicate has the same data"),
        (ON_A_LATTICE, SMALL | {"missing": 0.2}, FROZEN, "Every replicate has the same data"),
        (AT_SITES, {}, FROZEN, "Every replicate has the same data"),
        (ON_A_LATTICE, SMALL, "values = np.full(16, rng.integers(3))", "Only 3 of 12 replicates"),
        (ON_A_LATTICE, SMALL, "values = np.random.normal(2, 1, 16)", None),
    ],
)
def test_a_generator_that_repeats_itself_is_noted(bench, generator, keys, body, text):
    bench.write(MEAN + generator.format(body))
    bench.rows("mine.py:mean", {"data": {"generator": "mine.py:draw"}} | keys, metrics=["mu_sd"])
    assert [text in warning for warning in bench.warnings] == ([True] if text else [])


@pytest.mark.parametrize(
    ("metric", "cause"),
    [
        ("mine.py:reject", "It reads 'pval', but there is only 'variance', 'p'."),
        ("mine.py:spread", "It reads 'std', but there is only 'parameters'"),
        ("range_bias", "does not report 'range', but only 'variance', 'p'."),
        ("variance_coverage", "gives no standard error of 'variance'."),
        ("dimension", "No method gives what it needs"),
        ("oracle_ratio", "No method gives what it needs"),
    ],
)
def test_a_metric_that_nothing_gives_is_named(bench, metric, cause):
    bench.write("""
    def fit(x): return {"parameters": {"variance": x.var(), "p": 0.01}}
    def reject(*, result): return result.parameters["pval"] < 0.05
    def spread(*, result): return result.std.mean()
    """)
    bench.rows("mine.py:fit", metrics=["variance_bias", metric], replicates=2)
    (warning,) = bench.warnings
    assert f"The metric '{metric.split(':')[-1]}' has no value" in warning and cause in warning


def test_a_metric_that_one_method_gives_needs_no_warning(bench):
    methods = {"cls": {"estimator": "cls"}, "kriging": KRIGING}
    bench.run(bench.study(methods=methods, metrics=["dimension", "range_median"], replicates=2))
    assert not [text for text in bench.warnings if "has no value" in text]


@pytest.mark.parametrize(("given", "warns"), [("Range", True), ("range.a", True), ("sill", False)])
def test_a_parameter_that_is_nearly_named_right_gets_a_warning(bench, given, warns):
    bench.write(f"def f(x): return {{'parameters': {{'{given}': 2}}}}")
    bench.rows("mine.py:f", metrics=["range_bias"], replicates=2)
    assert ("Name it 'range'" in str(bench.warnings)) == warns


@pytest.mark.parametrize(
    ("caution", "swayed"),
    [
        ("stopped at the upper bound of range", {"range_bias"}),
        ("stopped at the start of the search", {"risk", "range_bias"}),
        ("kriged with a covariance that is singular in double precision", {"risk"}),
    ],
)
def test_a_caution_has_its_share_and_its_metrics(bench, monkeypatch, caution, swayed):
    def fit(self, batch):
        count = len(batch.x)
        return Estimate(
            np.zeros((count, 1, 1)),
            parameters={"range": np.ones(count)},
            cautions={caution: batch.x[:, 0, 0, 0] > 0, "never": np.zeros(count, bool)},
        )

    monkeypatch.setattr(estimator_class("kriging"), "__call__", fit)
    (note,) = notes(bench, KRIGING, metrics=["range_bias"])
    count = np.sum(bench.design().batch(range(12)).x[:, 0, 0, 0] > 0)
    assert (note.note, note.share) == (f"{count} of 12 fits {caution}.", count / 12)
    assert set(note.metrics) == swayed and note.is_warning


@pytest.mark.parametrize(
    ("method", "transform", "marked"),
    [
        ("least-squares", "exp", [("intercept_bias",)]),
        ("least-squares", "none", []),
        ("mine.py:logs", "exp", []),
    ],
)
def test_a_truth_on_another_scale_than_the_fit_is_noted(bench, method, transform, marked):
    bench.write("def logs(x): return {'parameters': {'intercept': np.log(x).mean()}}")
    listed = ["intercept_bias", "intercept_sd", "average_bias"]
    found = notes(bench, method, SMALL | {"transform": transform}, metrics=listed)
    assert [note.metrics for note in found if note.kind == "transformed"] == marked


def test_a_method_that_always_fails_is_to_be_mended_or_removed(bench):
    bench.write("def broken(x): raise RuntimeError('no')")
    with pytest.raises(InputError, match=r"RuntimeError: no\. Mend the method, or remove it"):
        bench.rows("mine.py:broken", {"missing": 0.2}, metrics=["rmse"], replicates=2)


def test_a_scenario_that_lists_no_methods_runs_those_that_suit_it(root):
    document = yaml.safe_load((root / "config.yaml").read_text(encoding="utf-8"))
    mine = {"name": "mine-{range}", "field": {"model": "gaussian"}, "shape": [20, 20]}
    scenarios = [mine | {"sweep": {"range": [1, 2]}}]
    study = load_study(plain.small_study(methods=document["methods"], scenarios=scenarios))
    assert {pairing.task.estimator for pairing in study.pairings} == {"cls", "kriging"}
    assert study_warnings(study.file, study.pairings) == [
        f"The method '{name}' is passed over in mine-1 and 1 more. The estimator '{name}' does "
        "not suit the boundary 'window'."
        for name in ("aic", "bic")
    ]


@pytest.mark.parametrize(
    ("other", "listed", "message"),
    [
        ({"estimator": "aic"}, ["*"], "does not suit"),
        ({"estimator": "aic", "max_dimm": 3}, None, "max_dimm"),
        ({"estimator": "mine.py:fit", "sid": 3}, None, "sid"),
    ],
)
def test_a_method_that_is_listed_or_wrong_is_not_passed_over(bench, other, listed, message):
    bench.write("def fit(x, side=3): ...")
    methods = {"cls": {"estimator": "cls"}, "other": other}
    with pytest.raises(InputError, match=f"method other: .*{message}"):
        bench.pairing(scenario={"methods": listed}, methods=methods)
