"""The paper's study from cold, against a per-replicate loop; and how it scales."""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks import loops
from benchmarks.common import ROOT, show, timed
from gmrfselect.study.scoring.replicates import score
from gmrfselect.study.spec.study import load_study

SAMPLE = 4  # replicates of each pairing that the loop is timed on


# A child's peak memory starts at its parent's, so a small process does the measuring.
MEASURE = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], check=True, capture_output=True)
usage = resource.getrusage(resource.RUSAGE_CHILDREN)
print(time.perf_counter() - start, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024)
"""
JOB = """
import pathlib, sys
from gmrfselect.study.scoring.replicates import score
from gmrfselect.study.scoring.task import Task
score(Task.from_json(pathlib.Path(sys.argv[1]).read_text()), range(int(sys.argv[2])))
"""


def run(*arguments, folder):
    """Wall seconds, CPU seconds and the peak megabytes of the largest process."""
    command = [sys.executable, "-c", MEASURE, sys.executable, *arguments]
    return [float(value) for value in subprocess.check_output(command, cwd=folder).split()]


def loop_seconds(pairing):
    """Per replicate, after checking that the loop and the package agree."""
    batch, estimator = pairing.task.design.batch(range(SAMPLE)), pairing.task.build_estimator()
    ours, truth = estimator(batch), pairing.task.design.truth
    if pairing.task.estimator == "kriging":
        loops.kriging_weights(batch.x[0, 0], "exponential")  # compiles scikit-gstat
        seconds, found = timed(
            lambda: [loops.kriging_weights(x[0], estimator.family) for x in batch.x], repeats=1
        )
        if estimator.family == "exponential":  # the others have several local minima
            np.testing.assert_allclose(
                truth.loss(np.array(found)), truth.loss(ours.value), rtol=0.02, atol=1e-5
            )
        return seconds / SAMPLE
    loop = loops.LeastSquaresLoop(ours.models)
    if pairing.task.estimator == "cls":
        seconds, found = timed(lambda: [loop.path(x[0], loop.by_slsqp) for x in batch.x], repeats=1)
        np.testing.assert_allclose(found, ours.selection.criterion, rtol=0.02, atol=1e-4)
    else:
        seconds, found = timed(
            lambda: [loops.likelihood_path(x[0], loop.orbits) for x in batch.x], repeats=1
        )
        np.testing.assert_allclose(
            np.array(found)[:, ours.models.dimensions], ours.selection.criterion, rtol=1e-5
        )
    return seconds / SAMPLE


def main():
    pairings = load_study(ROOT / "config.yaml").pairings
    with tempfile.TemporaryDirectory() as folder:
        show(
            "gmrfselect --help",
            f"{min(run('-m', 'gmrfselect', '--help', folder=folder)[0] for _ in range(5)):.2f} s",
        )
        wall, cpu, memory = run("-m", "gmrfselect", "run", "--cores", "2", folder=folder)
        show("the study, cold, on 2 cores", f"{wall:.0f} s ({cpu:.0f} s of CPU)")
        show("largest process", f"{memory:.0f} MB")

        pairing = next(pairing for pairing in pairings if pairing.label == "exponential / cls")
        key = Path("results/verzelen2009/cache") / pairing.task.key
        jobs = {
            n: run("-c", JOB, key / "task.json", str(n), folder=folder) for n in (1, 1000, 10_000)
        }
        show("start-up of one job", f"{jobs[1][0]:.2f} s")
        show(
            "a job of 1,000 and of 10,000 replicates",
            f"{jobs[1000][0]:.1f} s, {jobs[10_000][0]:.1f} s",
        )
        show("its memory", f"{jobs[1000][2]:.0f} MB, {jobs[10_000][2]:.0f} MB")

    arithmetic = sum(timed(score, pairing.task, range(1000), repeats=1)[0] for pairing in pairings)
    show("arithmetic alone, one core", f"{arithmetic:.0f} s")
    # A loop would compute the likelihood path once for both AIC and BIC.
    looped = sum(
        loop_seconds(pairing) * pairing.replicates
        for pairing in pairings
        if pairing.task.estimator != "bic"
    )
    show("loop on SciPy and scikit-gstat, one core", f"{looped:.0f} s")
    show("the loop on 2 cores, over the study's wall time", f"{looped / 2 / wall:.0f} times")
    show("the loop, over the arithmetic alone", f"{looped / arithmetic:.0f} times")
