"""Plug-ins are ordinary Python, and run in a process of their own."""

import subprocess
import sys
from functools import partial

import numpy as np
import pytest

from gmrfselect import InputError

GAPS = {"missing": 0.2}
POOLS = """
import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from joblib import Parallel, delayed

def part(row): return float(np.nanmean(row))

def fit(x, how):
    if how == "alone":
        means = list(map(part, x))
    elif how == "joblib":
        means = Parallel(2)(delayed(part)(row) for row in x)
    else:
        with ProcessPoolExecutor(2, mp_context=multiprocessing.get_context(how)) as pool:
            means = list(pool.map(part, x))
    return {"mean": np.full(x.shape, np.mean(means))}
"""


@pytest.mark.slow
@pytest.mark.parametrize("file", ["mine.py", "colorsys.py"])
def test_a_plug_in_can_use_any_kind_of_pool(bench, file):
    bench.write(POOLS, file)
    sweep = {"how": ["alone", "joblib", "spawn", "fork", "forkserver"]}
    methods = {"{how}": {"estimator": f"{file}:fit", "sweep": sweep}}
    rows = bench.rows(scenario=GAPS, methods=methods, metrics=["rmse"], replicates=2)
    assert len(rows) == 5 and rows.estimate.nunique() == 1 and not rows.failures.any()


@pytest.mark.slow
def test_seconds_counts_the_work_of_a_pool(bench):
    bench.write("""
    import time
    from joblib import Parallel, delayed
    def work():
        began = time.process_time()
        while time.process_time() < began + 0.2: pass
    def fit(x):
        Parallel(2)(delayed(work)() for _ in range(2))
        return np.zeros((1, 1))
    """)
    seconds = bench.scores("mine.py:fit", metrics=["seconds"], replicates=3).metrics["seconds"]
    assert (seconds > 0.35).all()  # a lower bound on CPU time, which no load can break


AFTER_OPENMP = """
import numpy as np, gmrfselect, threadpoolctl
from sklearn.ensemble import HistGradientBoostingRegressor

def boost(x):
    cells, known = np.argwhere(np.ones(x.shape)), ~np.isnan(x.ravel())
    with threadpoolctl.threadpool_limits(2):
        model = HistGradientBoostingRegressor(max_iter=2).fit(cells[known], x.ravel()[known])
        return {"mean": model.predict(cells).reshape(x.shape)}

boost(np.random.rand(20, 20))
print(gmrfselect.run_study(STUDY, progress=False).failures.tolist())
"""


@pytest.mark.slow
def test_a_function_of_main_runs_after_its_caller_has_used_openmp(bench):
    study = bench.study("__main__:boost", GAPS, metrics=["rmse"], replicates=2, timeout=120)
    command = [sys.executable, "-c", AFTER_OPENMP.replace("STUDY", repr(study))]
    assert subprocess.run(command, capture_output=True, text=True).stdout == "[0]\n"


SCRIPT = """
import multiprocessing, numpy as np, gmrfselect
from concurrent.futures import ProcessPoolExecutor

def part(): return 0.0

def fit(x):
    with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as pool:
        return {"mean": np.full(x.shape, pool.submit(part).result())}

if __name__ == "__main__":
    print(gmrfselect.run_study(STUDY, progress=False).failures.tolist())
"""


@pytest.mark.slow
def test_a_function_of_a_script_can_spawn_a_pool(bench):
    study = bench.study("__main__:fit", GAPS, metrics=["rmse"], replicates=2)
    bench.write(SCRIPT.replace("STUDY", repr(study)), "script.py")
    done = subprocess.run([sys.executable, "script.py"], capture_output=True, text=True)
    assert done.stdout == "[0]\n", done.stderr


def test_run_study_leaves_its_callers_interpreter_as_it_was(bench):
    bench.write("""
    import builtins, os, sys
    sys.path.append("mine"); os.environ["MINE"] = builtins.MINE = "1"
    def correlation(u): return np.exp(-u)
    def fit(x): return np.zeros((1, 1))
    """)

    def state():
        hooks = [*sys.path, *sys.meta_path, *sys.path_hooks, __import__]
        return hooks, "mine" in sys.modules, np.random.get_state()[1].tolist()  # noqa: NPY002

    before = state()
    bench.rows("mine.py:fit", {"field": {"model": "mine.py:correlation", "range": 2}})
    assert state() == before


def test_run_study_takes_functions(bench):
    def level(x, value):
        return {"mean": np.full(x.shape, value)}

    def draw(shape, rng):
        return np.full(shape, 3.0)

    def corner(result):
        return result.mean[0, 0]

    scenario = {"data": {"generator": draw}, "shape": [6, 6], "missing": {"mask": "mask.npy"}}
    np.save("mask.npy", np.eye(6))
    methods = {
        "a": {"estimator": partial(level, value=1)},
        "b": {"estimator": lambda x: level(x, 7)},
    }
    rows = bench.rows(scenario=scenario, methods=methods, metrics=["rmse", corner], replicates=2)
    assert rows.estimate["rmse"].tolist() == [2, 4] and rows.estimate["corner"].tolist() == [1, 7]
    with pytest.raises(InputError, match="options must be numbers"):
        bench.rows(methods={"a": {"estimator": lambda x, model: model(x), "model": np.mean}})
    with pytest.raises(InputError, match="no function 'absent'"):
        bench.rows("__main__:absent")
