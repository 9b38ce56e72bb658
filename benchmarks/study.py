"""Whole studies from cold, on two cores. `study:paper` picks one row.

Memory is the most that all the processes of a run held at once.
"""

import compileall
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import yaml

from benchmarks.common import ROOT, show, with_peak_memory

RELEASE = "8cdead3"
ROUNDS = 3  # the two sides take turns, and each keeps its best
SWEEP = ROOT / "benchmarks" / "sweep.yaml"
NO_LOGGER = "from snakemake_interface_logger_plugins.base import LogHandlerBase as LogHandler"
RUN_STUDY = """
import sys, time
from gmrfselect import run_study
start = time.perf_counter()
run_study(sys.argv[1], progress=False).to_csv("summary.csv")
print(time.perf_counter() - start)
"""


class Run(NamedTuple):
    seconds: float
    cpu: float
    gigabytes: float
    printed: str
    summary: pd.DataFrame

    def __str__(self):
        return f"{self.seconds:.1f} s, {self.cpu:.0f} s of CPU, {self.gigabytes:.2f} GB"


def python(*arguments, checkout=ROOT):
    """Run Python in an empty folder, with the package of that checkout."""
    environment = os.environ | {"PYTHONPATH": str(checkout / "src")}
    with tempfile.TemporaryDirectory() as folder:
        before = os.times()
        seconds, gigabytes, done = with_peak_memory(
            lambda: subprocess.run(
                [sys.executable, *arguments],
                cwd=folder,
                env=environment,
                capture_output=True,
                text=True,
            ),
            with_own=False,
        )
        after = os.times()
        if done.returncode:
            sys.exit(done.stdout + done.stderr)
        summary = pd.read_csv(next(Path(folder).rglob("summary.csv")))
    cpu = sum(after[2:4]) - sum(before[2:4])  # the children's user and system time
    summary = summary.set_index(["scenario", "method", "metric"])
    return Run(seconds, cpu, gigabytes, done.stdout, summary)


def workflow(study, checkout=ROOT):
    return python("-m", "gmrfselect", "run", study, "--cores", "2", checkout=checkout)


def in_turn(*sides):
    rounds = [[side() for side in sides] for _ in range(ROUNDS)]
    return [min(runs, key=lambda run: run.seconds) for runs in zip(*rounds, strict=True)]


def sweep():
    ours, plain = in_turn(lambda: workflow(SWEEP), lambda: python("-c", RUN_STUDY, SWEEP))
    np.testing.assert_allclose(ours.summary.estimate, plain.summary.estimate, rtol=1e-6)
    show("the sweep, on two cores", ours)
    show("  run_study on one", plain)
    show("  our time over that", f"{ours.seconds / plain.seconds:.2f}")
    show("  the same, with its imports left out", f"{ours.seconds / float(plain.printed):.2f}")


def paper():
    with tempfile.TemporaryDirectory() as folder:
        release = Path(folder)
        archive = subprocess.check_output(["git", "archive", RELEASE], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", release], input=archive, check=True)
        # Snakemake imports every logger that is installed, and ours needs today's package.
        logger = release / "src" / "snakemake_logger_plugin_gmrfselect"
        logger.mkdir()
        (logger / "__init__.py").write_text(NO_LOGGER)
        compileall.compile_dir(release / "src", quiet=1)  # as an installation does
        ours, theirs = in_turn(
            lambda: workflow(ROOT / "config.yaml"),
            lambda: workflow(release / "config.yaml", release),
        )
    show("the paper, on two cores", ours)
    show(f"  at {RELEASE}", theirs)
    show("  our time over that", f"{ours.seconds / theirs.seconds:.2f}")
    change = (ours.summary.estimate / theirs.summary.estimate - 1).abs().dropna()
    show("  the estimate that moved most", f"{' / '.join(change.idxmax())}, by {change.max():.1g}")


def dumelle2022():
    show("dumelle2022, on two cores", workflow("dumelle2022"))


def scaling():
    more_scenarios, more_replicates = (yaml.safe_load(SWEEP.read_text()) for _ in range(2))
    swept = more_scenarios["scenarios"][0]["sweep"]
    swept["range"] = [round(first + step / 20, 2) for first in swept["range"] for step in range(10)]
    more_replicates["replicates"] *= 10
    (base,) = in_turn(lambda: workflow(SWEEP))
    show("the sweep, on two cores", base)
    for what, study in ("scenarios", more_scenarios), ("replicates", more_replicates):
        with tempfile.TemporaryDirectory() as folder:
            file = Path(folder) / "study.yaml"
            file.write_text(yaml.safe_dump(study, sort_keys=False))
            larger = workflow(file)
        show(f"  ten times the {what}", f"{larger}: {larger.seconds / base.seconds:.1f} times")


ROWS = {row.__name__: row for row in (sweep, paper, dumelle2022, scaling)}


def main(*rows):
    if not set(rows) <= set(ROWS):
        sys.exit(f"Choose rows from: {', '.join(ROWS)}.")
    for row in rows or ROWS:
        ROWS[row]()
