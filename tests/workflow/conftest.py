import subprocess
import sys
import time
from contextlib import contextmanager

import pandas as pd
import pytest
import yaml

from gmrfselect import run_study
from gmrfselect.report.__main__ import summarise
from gmrfselect.study.spec.study import load_study
from gmrfselect.study.store.folders import Store
from gmrfselect.study.workflow import planning, worker


class Folder:
    """A working folder with a study in it."""

    def __init__(self, path):
        self.path = path
        self.path.mkdir()
        self.results = self.path / "results" / "small"

    def write(self, study, name="study.yaml"):
        self.put(name, yaml.safe_dump(study, sort_keys=False))

    def put(self, name, text):
        (self.path / name).parent.mkdir(parents=True, exist_ok=True)
        (self.path / name).write_text(text)

    def command(self, *arguments, file="study.yaml"):
        return [sys.executable, "-P", "-m", "gmrfselect", "run", file, "--cores", "2", *arguments]

    def snakemake(self, *arguments):
        return [sys.executable, "-m", "snakemake", "--cores", "2", *arguments]

    def plan(self, study):
        """The plan, and the jobs that have yet to run."""
        store = Store("small")
        plan, jobs = planning.planned(load_study(study, sample=False), store, {})
        planning.instruct(plan, jobs)
        return plan, {name: job for name, job in jobs.items() if not store.fit_file(name).exists()}

    def fit(self, name):
        worker.fit(Store("small").job_file(name), Store("small").fit_file(name))

    def compute(self, study):
        """What the workflow does up to the tables, without Snakemake. Returns the fits made."""
        plan, jobs = self.plan(study)
        for name in jobs:
            self.fit(name)
        summarise(plan)
        return sum(job.fits for job in jobs.values())

    def run(self, study=None, command=None, succeeds=True):
        if study:
            self.write(study)
        done = subprocess.run(
            command or self.command(),
            cwd=self.path,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            timeout=600,
        )
        assert (done.returncode == 0) == succeeds, done.stdout
        return done.stdout

    @contextmanager
    def running(self, command=None):
        """A run whose plug-in waits while the file ``hold`` exists, having touched ``waiting``."""
        (self.path / "hold").touch()
        live = subprocess.Popen(
            command or self.command(),
            cwd=self.path,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            start_new_session=True,
        )
        try:
            while not (self.path / "waiting").exists():
                assert live.poll() is None, live.stdout.read()
                time.sleep(0.05)
            yield live
        finally:
            (self.path / "hold").unlink()
            live.output, _ = live.communicate(timeout=600)

    def chunks(self):
        return {file: file.stat().st_mtime_ns for file in self.results.glob("cache/fits/*.npz")}

    def summary(self):
        return pd.read_csv(self.results / "summary.csv")

    def assert_matches_the_notebook(self):
        expected = run_study(self.path / "study.yaml", progress=False)
        pd.testing.assert_frame_equal(self.summary(), expected, rtol=1e-7, check_dtype=False)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """Its name needs quoting."""
    made = Folder(tmp_path / "a user's #1 {folder}")
    monkeypatch.chdir(made.path)
    return made


@pytest.fixture
def plain_folder(tmp_path, monkeypatch):
    """For Slurm, whose plugin does not quote its working folder."""
    made = Folder(tmp_path / "plain")
    monkeypatch.chdir(made.path)
    return made
