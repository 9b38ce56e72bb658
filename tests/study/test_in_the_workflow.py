"""Each kind of plug-in and of data, through real Snakemake and through ``run_study``."""

import shutil
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import yaml

pytestmark = pytest.mark.slow


def run_both_ways(bench, study):
    (bench.folder / "study.yaml").write_text(yaml.safe_dump(study, sort_keys=False))
    command = [sys.executable, "-m", "gmrfselect", "run", "study.yaml", "--cores", "1"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=900)
    assert done.returncode == 0, done.stdout + done.stderr
    stored = pd.read_csv("results/small/summary.csv")
    pd.testing.assert_frame_equal(stored, bench.run("study.yaml"), rtol=1e-6, check_dtype=False)
    return stored.set_index(["scenario", "method", "metric"])


def test_python(bench, root, rng):
    example = root / "workflow" / "plugins" / "example.py"
    (bench.folder / "own_package").mkdir()
    bench.write("", "own_package/__init__.py")
    bench.write(
        """
        import os, time, warnings
        def unsteady(x):
            luck = np.random.rand()
            if luck < 0.2: os.abort()
            if luck < 0.3: time.sleep(600)
            if luck < 0.6: warnings.warn("no convergence")
            return {"mean": np.nan_to_num(x, nan=luck)}
        """,
        "own_package/unsteady.py",
    )
    np.save("dem.npy", 100 + rng.normal(size=(12, 12)))
    np.save("mask.npy", np.eye(12, dtype=bool))
    study = bench.study(
        timeout=2,
        replicates=10,
        metrics=["rmse", "level_coverage", {"metric": f"{example}:large_error", "quantile": 1}],
        methods={
            "mean": {"estimator": f"{example}:overall_mean"},
            "unsteady": {"estimator": "own_package.unsteady:unsteady"},
        },
        scenarios=[
            {"name": "real", "data": {"file": "dem.npy"}, "missing": {"mask": "mask.npy"}},
            {
                "name": "drawn",
                "data": {"generator": f"{example}:lognormal"},
                "shape": [12, 12],
                "missing": {"pattern": "stripes", "share": 0.25},
                "outliers": {"share": 0.05, "scale": 3},
            },
        ],
    )
    before = run_both_ways(bench, study)
    assert ("drawn", "mean", "level_coverage") in before.index
    log = (bench.folder / "results/small/logs/failures.log").read_text()
    assert "crashed" in log and "Timed out" in log
    assert "no convergence" in (bench.folder / "results/small/notes.csv").read_text()

    np.save("mask.npy", np.eye(12, dtype=bool)[::-1])
    changed = run_both_ways(bench, study).estimate != before.estimate
    assert changed["real"].all() and not changed["drawn"].any()


@pytest.mark.skipif(not shutil.which("Rscript"), reason="R is not installed")
def test_r(bench):
    bench.write("level <- function(x) mean(x, na.rm = TRUE)", "helper.R")
    bench.write(
        """
        source("helper.R")
        fit <- function(x) {
          if (runif(1) < 0.3) stop("no luck")
          list(mean = matrix(level(x) + rnorm(1), nrow(x), ncol(x)))
        }
        """,
        "mine.R",
    )
    study = bench.study("mine.R:fit", {"missing": 0.1}, metrics=["rmse"])
    before = run_both_ways(bench, study)
    assert 0 < before.failures.item() < 12
    bench.write("level <- function(x) 50", "helper.R")
    assert run_both_ways(bench, study).estimate.item() > 40 > before.estimate.item()
