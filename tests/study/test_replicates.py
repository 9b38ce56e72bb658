"""A replicate stands alone, whatever a plug-in does on another."""

import os
import random
import signal
import subprocess
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import plain
import psutil
import pytest
from scipy.linalg import circulant

from gmrfselect import InputError
from gmrfselect.estimators.neighborhood.cls import Cls
from gmrfselect.study.scoring import scores
from gmrfselect.study.scoring.replicates import score, score_together
from gmrfselect.study.spec.study import load_study

CASES = Path(__file__).with_name("cases")


def case(name, **overrides):
    return load_study(CASES / name / "study.yaml", overrides).pairings[0]


def corners(pairing):
    return pairing.task.design.batch(range(pairing.replicates)).x[:, 0, 0, 0]


@pytest.mark.parametrize("name", ["global-rng", "mutable-option"])
def test_a_replicate_is_the_same_alone_as_after_others(name):
    task = case(name).task
    together = score(task, range(4)).metrics["risk"]
    assert [score(task, [i]).metrics["risk"][0] for i in (1, 3)] == together[1::2].tolist()


def test_every_kind_of_plug_in_gets_its_own_options_and_seeds(bench):
    bench.write("""
    import random
    def noise(state):
        state["calls"].append(1)
        return np.random.rand() + random.random() + 10 * len(state["calls"])
    def draw(shape, rng, state): return np.full(shape, noise(state))
    def fit(x, state): return {"parameters": {"a": x[0, 0], "b": noise(state)}}
    def drawn(result): return result.parameters["a"]
    def fitted(result): return result.parameters["b"]
    def own(data, state): return noise(state)
    """)
    state = {"state": {"calls": []}}
    scenario = {"data": {"generator": "mine.py:draw", **state}, "shape": [4, 4]}
    asked = ["mine.py:drawn", "mine.py:fitted", {"metric": "mine.py:own", **state}]
    task = bench.pairing({"estimator": "mine.py:fit", **state}, scenario, metrics=asked).task
    before = random.getstate(), np.random.get_state()[1].tolist()  # noqa: NPY002
    together, alone = score(task, range(3)).metrics, score(task, [2]).metrics
    values = np.array([together[name] for name in ("drawn", "fitted", "own")])
    assert len(np.unique(values)) == 9 and (values < 12).all()
    assert values[:, 2].tolist() == [alone[name][0] for name in ("drawn", "fitted", "own")]
    assert (random.getstate(), np.random.get_state()[1].tolist()) == before  # noqa: NPY002


def test_warnings_are_counted_whatever_the_callers_filters():
    pairing = case("warnings-lost")
    warned = np.flatnonzero(corners(pairing) > 0).tolist()
    for action in ("ignore", "error", "once"):
        with warnings.catch_warnings(action=action):
            found = score(pairing.task, range(20))
        assert list(found.warnings) == warned and not found.errors
    (note,) = plain.summary(pairing, found).notes
    assert note.kind == "warnings" and f"{len(warned)} of 20" in note.note
    assert "optimizer did not converge" in note.note


def test_a_warning_in_a_batch_is_charged_to_its_replicate(bench, monkeypatch):
    pairing, call = bench.pairing(), Cls.__call__

    def sometimes(self, batch):
        np.log(batch.x[:, 0, 0, 0])
        return call(self, batch)

    monkeypatch.setattr(Cls, "__call__", sometimes)
    assert (
        list(score(pairing.task, range(12)).warnings)
        == np.flatnonzero(corners(pairing) < 0).tolist()
    )


@pytest.mark.parametrize(
    ("name", "overrides", "cause"),
    [("abort", {}, "crashed during the fit"), ("hang", {"timeout": 1}, "timeout of 1 s")],
)
def test_a_crash_or_a_hang_costs_one_replicate(name, overrides, cause):
    pairing = case(name, replicates=5, **overrides)
    lost = corners(pairing) < -1.2
    found = score(pairing.task, range(5))
    usual = score(case("warnings-lost").task, range(5)).metrics["risk"]
    assert np.array_equal(found.metrics["risk"], np.where(lost, np.nan, usual), equal_nan=True)
    assert list(found.errors) == np.flatnonzero(lost).tolist() == [3] and cause in found.errors[3]


MISHAPS = """
import ctypes, os, signal, subprocess, sys, time

def mishap(how, bad):
    if bad:
        exec(how)

def fit(x, how):
    mishap(how, x[0, 0] == x[:2, :2].max())
    return np.zeros((1, 1))

def metric(data, how):
    mishap(how, data[0, 0] == data[:2, :2].max())
    return 1

def draw(shape, rng, how):
    x = rng.normal(size=shape)
    mishap(how, x[0, 0] > 0)
    return x
"""


def unlucky(bench, count):
    x = bench.design().batch(range(count)).x[:, 0]
    return np.flatnonzero(x[:, 0, 0] == x[:, :2, :2].max(axis=(1, 2))).tolist()


@pytest.mark.parametrize(
    ("how", "cause"),
    [
        ("sys.exit(0)", "SystemExit"),
        ("os._exit(0)", "exited during the fit, with the status 0"),
        ("ctypes.string_at(0)", "Segmentation fault"),
        ("os.kill(os.getpid(), signal.SIGKILL)", "killed"),
        ("raise KeyboardInterrupt", "during the fit"),
        ("raise MemoryError", "MemoryError"),
    ],
)
def test_any_way_of_ending_is_a_counted_failure(bench, how, cause):
    bench.write(MISHAPS)
    found = bench.scores({"estimator": "mine.py:fit", "how": how}, replicates=6)
    assert list(found.errors) == np.flatnonzero(found.failed).tolist() == unlucky(bench, 6) != []
    assert all(cause in error for error in found.errors.values())


@pytest.mark.parametrize("how", ["sys.exit()", "os.abort()"])
def test_a_metric_or_a_generator_that_ends_spares_the_rest_of_its_batch(bench, how):
    bench.write(MISHAPS)
    found = bench.scores("cls", metrics=[{"metric": "mine.py:metric", "how": how}], replicates=6)
    assert list(found.errors) == unlucky(bench, 6)
    assert np.nansum(found.metrics["metric"]) == 6 - len(found.errors)
    scenario = {"data": {"generator": "mine.py:draw", "how": how}, "shape": [12, 12]}
    found = bench.scores("cls", scenario, metrics=["dimension"])
    assert 0 < len(found.errors) == np.isnan(found.metrics["dimension"]).sum() < 12


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("metric-exit", "The metric 'm' failed on all 20 replicates, with: SystemExit"),
        ("torus-wrap", "failed on all 20 replicates.*wraps round this torus on to the cell itself"),
        ("correlation-at-zero", "is 0.5 at distance 0, but must be 1"),
    ],
)
def test_what_fails_every_time_stops_the_study_and_says_why(bench, name, message):
    with pytest.raises(InputError, match=message):
        bench.run(CASES / name / "study.yaml")


def test_a_timeout_ends_the_programs_that_the_fit_started(bench):
    bench.write(MISHAPS)
    how = "subprocess.run('echo $$ > pid; exec sleep 60', shell=True)"
    task = bench.pairing({"estimator": "mine.py:fit", "how": how}, timeout=1).task
    assert "Timed out" in next(iter(score(task, unlucky(bench, 6)[:1]).errors.values()))
    pid = int(Path("pid").read_text())
    assert not psutil.pid_exists(pid) or psutil.Process(pid).status() == psutil.STATUS_ZOMBIE


def test_a_timeout_is_for_each_fit_and_leaves_out_the_loading(bench):
    bench.write("""
    import time
    time.sleep(2.1)
    def fit(x):
        time.sleep(0.6)
        return np.zeros((1, 1))
    """)
    assert not bench.scores("mine.py:fit", timeout=2, replicates=4).errors


def test_a_timeout_changes_no_number_of_a_built_in_method(bench):
    pd.testing.assert_frame_equal(bench.rows(timeout=60), bench.rows(), rtol=1e-6)


def test_built_in_methods_start_no_process(bench, monkeypatch):
    monkeypatch.delattr(subprocess, "Popen")
    assert not bench.scores().errors


@pytest.mark.slow
def test_a_crash_costs_the_same_replicates_on_two_cores(bench):
    study = CASES / "abort" / "study.yaml"
    alone = bench.run(study)
    assert alone.failures.tolist() == [3]
    pd.testing.assert_frame_equal(bench.run(study, n_jobs=2), alone)


def test_chosen_replicates_can_be_scored_again_and_merged():
    task = case("warnings-lost").task
    whole, stale = score(task, range(4, 12)), score(case("abort").task, range(4, 12))
    stale = scores.merged(stale, range(4, 12), score(task, range(4, 8)), range(4, 8))
    mended = scores.merged(stale, range(4, 12), score(task, [8, 9, 10, 11]), [8, 9, 10, 11])
    read = scores.from_arrays({k: np.asarray(v) for k, v in scores.to_arrays(mended).items()})
    assert np.array_equal(read.metrics["risk"], whole.metrics["risk"])
    assert (read.errors, read.warnings) == ({}, whole.warnings)


def test_the_truth_of_a_gmrf_has_exact_zeros(bench):
    rows = bench.run(CASES / "truth-noise" / "study.yaml").set_index("metric").estimate
    assert (rows["true_neighbors"], rows["recall"]) == (4, 1)
    disc = {"model": "gmrf-disc", "radius": 1, "phi": 0.2499}
    assert bench.design(field=disc).truth.theta.ravel().tolist().count(0.2499) == 4
    assert np.count_nonzero(bench.design(field=disc).truth.theta) == 4
    series = bench.design(field={"model": "exponential", "range": 3}, shape=[30]).truth
    assert np.count_nonzero(series.theta) == 2


def test_the_truth_of_a_gmrf_that_is_wider_than_its_torus(bench):
    bench.write("def f(x): ...")
    wide = {"model": "gmrf-disc", "radius": 6, "phi": 0.05}
    truth = bench.pairing(
        "mine.py:f", {"field": wide, "shape": [5], "boundary": "torus"}
    ).task.design.truth
    precision = np.linalg.inv(circulant(np.fft.ifftshift(truth.covariance((5,)))))
    np.testing.assert_allclose(truth.theta, np.eye(5)[2] - precision[2] / precision[2, 2])


def test_a_method_that_never_runs_gets_a_warning(bench):
    methods = {"cls": {"estimator": "cls"}, "added": {"estimator": "adaptive"}}
    bench.rows(scenario={"methods": ["cls"]}, methods=methods, replicates=2)
    assert ["'added' never runs" in text for text in bench.warnings] == [True]


CRASHING_CLS = """
import os
from gmrfselect.estimators.neighborhood.cls import Cls
fit = Cls.__call__
def crashing(self, batch):
    if float(os.environ["FATAL"]) in batch.x:
        os.kill(os.getpid(), int(os.environ["SIGNAL"]))
    return fit(self, batch)
Cls.__call__ = crashing
"""


@pytest.mark.slow
def test_a_crash_in_a_built_in_method_costs_one_replicate(bench, monkeypatch):
    pairing = bench.pairing()
    whole = score(pairing.task, range(4))
    bench.write(CRASHING_CLS, "sitecustomize.py")
    monkeypatch.setenv("PYTHONPATH", str(bench.folder), prepend=os.pathsep)
    monkeypatch.setenv("FATAL", repr(float(corners(pairing)[2])))
    monkeypatch.setenv("SIGNAL", str(signal.SIGTERM.value))
    found = score(pairing.task, range(4), isolate=True)
    assert list(found.errors) == [2] and "crashed during the fit" in found.errors[2]
    np.testing.assert_allclose(found.metrics["risk"][[0, 1, 3]], whole.metrics["risk"][[0, 1, 3]])

    monkeypatch.setenv("SIGNAL", str(signal.SIGKILL.value))  # for lack of memory
    with pytest.raises(MemoryError):  # which a retry of the job mends
        score(pairing.task, range(4), isolate=True)


def test_methods_that_share_a_draw_get_what_they_get_alone(bench):
    methods = {name: {"estimator": name} for name in ("aic", "bic", "cls", "adaptive")}
    study = load_study(bench.study(scenario={"boundary": "torus"}, methods=methods))
    tasks = [pairing.task for pairing in study.pairings]
    for task, shared in zip(tasks, score_together(tasks, range(12)), strict=True):
        assert np.array_equal(shared.metrics["risk"], score(task, range(12)).metrics["risk"])


def test_scenarios_that_share_a_population_get_what_they_get_alone(bench):
    sweep = {"name": "m{missing}", "sweep": {"missing": [0.1, 0.4]}}
    study = load_study(bench.study("harmonic", sweep, metrics=["rmse"]))
    tasks = [pairing.task for pairing in study.pairings]
    assert tasks[0].design.population_key == tasks[1].design.population_key
    for task, shared in zip(tasks, score_together(tasks, range(12)), strict=True):
        assert np.array_equal(shared.metrics["rmse"], score(task, range(12)).metrics["rmse"])


def test_a_warning_in_shared_work_reaches_every_method(bench, monkeypatch):
    call = Cls.__call__

    def sharing(self, batch):
        batch.once("log", lambda: np.log(batch.x[:, 0, 0, 0]))
        return call(self, batch)

    monkeypatch.setattr(Cls, "__call__", sharing)
    pairing = bench.pairing()
    first, second = score_together([pairing.task] * 2, range(12))
    assert list(first.warnings) == list(second.warnings) != []
