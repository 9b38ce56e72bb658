"""Small studies through real Snakemake."""

import json
import os
import shutil
import signal
import time

import pandas as pd
import plain
import pytest

from gmrfselect.study.spec.study import load_study
from gmrfselect.study.store.chunks import contents

pytestmark = pytest.mark.slow

SCENARIO = plain.small_study()["scenarios"][0]
ONLY_CLS = {"cls": plain.small_study()["methods"]["cls"]}


def test_a_configfile_runs_alone_and_gives_every_output(folder, root):
    shutil.copy(root / "config.yaml", folder.path)
    (folder.path / "printed.csv").write_text(
        "table,scenario,method,metric,value\n1,m-1,cls,risk,9\n"
    )
    scenario = {"name": "m-{range}", "field": {"model": "exponential"}, "sweep": {"range": [1, 2]}}
    kinds = ["risks", "published", "neighborhoods", "fields", "dimension-jump", "risk-by-model"]
    figures = [{"kind": kind} for kind in kinds]
    figures += [{"kind": "curves", "x": "range", "slopes": True}]
    figures += [{"kind": "sensitivity", "baselines": ["cls"]}]
    study = plain.small_study(
        description="<script>alert(1)</script>",
        scenarios=[SCENARIO | scenario],
        published="printed.csv",
        figures=figures,
    )
    snakemake = folder.snakemake("-s", root / "Snakefile", "--configfile", "study.yaml")
    lines = folder.run(study, snakemake).splitlines()
    assert "report.html" in "".join(lines[-6:]) and "1 differ" in "".join(lines[-6:])

    assert [path.name for path in (folder.path / "results").iterdir()] == ["small"]
    folder.assert_matches_the_notebook()
    assert pd.read_csv(folder.results / "comparison.csv").verdict.tolist() == ["differs"]
    assert len(pd.read_csv(folder.results / "replicates.csv")) == 4 * 12
    assert len(list((folder.path / "figures" / "small").iterdir())) == 16
    page = (folder.results / "report.html").read_text()
    assert page.count("data:image/png") == 8 and "<script" not in page and "http" not in page[:2000]
    folder.run(command=[*snakemake, "--report", "own.html"])
    assert (folder.path / "own.html").stat().st_size > 100_000


def test_only_what_is_new_is_computed_and_nothing_goes_stale(folder):
    first = plain.small_study(methods=ONLY_CLS)
    folder.run(first)
    chunks, summary = folder.chunks(), (folder.results / "summary.csv").read_text()

    table = {"name": "mine", "rows": ["cls"], "columns": ["renamed"]}
    folder.run(
        plain.small_study(replicates=20, scenarios=[SCENARIO | {"name": "renamed"}], tables=[table])
    )
    assert chunks.items() <= folder.chunks().items()
    stored = (own.chunk for file in folder.chunks() for own in contents(file))
    assert sorted(chunk[1:] for chunk in stored) == [(0, 12), (0, 20), (12, 20)]
    folder.assert_matches_the_notebook()
    assert not (folder.results / "table1.md").exists()

    chunks = folder.chunks()
    shutil.rmtree(folder.path / ".snakemake")
    folder.run(first)
    assert folder.chunks() == chunks and (folder.results / "summary.csv").read_text() == summary
    assert "Nothing to be done" in folder.run()


def test_failures_and_an_edited_plug_in(folder):
    plug_in = folder.path / "mine.py"
    plug_in.write_text(
        "import os\n"
        "def fit(x):\n"
        "    assert os.environ['OPENBLAS_NUM_THREADS'] == '1'\n"
        "    return [[0 / int(x[0, 0] < 0.5)]]\n"
    )
    output = folder.run(plain.small_study(methods={"mine": {"estimator": "mine.py:fit"}}))
    failures = pd.read_csv(folder.results / "summary.csv").failures[0]
    assert 0 < failures < 12 and f"{failures} of 12 replicates failed" in output
    assert f"({failures} failed)" in (folder.results / "table1.md").read_text()
    assert (folder.results / "logs" / "failures.log").read_text().count(
        "ZeroDivisionError"
    ) == failures

    plug_in.write_text(plug_in.read_text().replace("0.5", "-99"))
    for _ in range(2):
        output = folder.run(succeeds=False)
        assert "failed on all 12 replicates" in output and "12 fits to compute" in output
        assert "Mend the method" in output and "again" not in output and "Traceback" not in output
    assert pd.read_csv(folder.results / "summary.csv").failures[0] == failures


def test_running_out_of_space_damages_no_result(folder):
    folder.run(plain.small_study(methods=ONLY_CLS, replicates=1500))
    before = {file: file.read_bytes() for file in folder.results.glob("*.[cmt]*")}
    assert len(before[folder.results / "replicates.csv"]) > 40_000
    folder.write(plain.small_study(methods=ONLY_CLS, replicates=1400))
    limited = ["bash", "-c", 'ulimit -f 32; exec "$@"', "bash", *folder.command()]
    assert "File too large" in folder.run(command=limited, succeeds=False)
    assert {file: file.read_bytes() for file in before} == before


def test_a_bad_study_stops_before_any_job(folder, root):
    command = folder.snakemake("-s", root / "Snakefile", "--configfile", "study.yaml")
    output = folder.run(plain.small_study(sed=1), command, succeeds=False)
    assert "Did you mean 'seed'" in output and "Traceback" not in output
    assert not folder.results.exists()


def test_a_run_prints_its_table_and_verbose_prints_snakemakes_log(folder):
    study = plain.small_study(scenarios=[SCENARIO | {"methods": ["cls"]}])
    output = folder.run(study)
    (shown,) = (line for line in output.splitlines() if line.startswith("one "))
    assert float(shown.split()[1]) == pytest.approx(folder.summary().estimate[0], rel=0.05)
    assert "'kriging' never runs" in output and "results/small/report.html" in output
    assert len(output.splitlines()) < 20 and "\x1b" not in output and "Job" not in output

    (chunk,) = folder.chunks().items()
    output = folder.run(command=folder.command("--verbose", "--", "--forceall"))
    assert "Job stats" in output and "one / cls: replicates 0 to 11" in output and shown in output
    assert chunk not in folder.chunks().items()


def test_outputs_are_rebuilt_removed_and_marked(folder):
    folder.put("mine.py", "def fit(x): return [[x[0, 0] / 9, 0, 0]]")
    study = plain.small_study(methods={"m": {"estimator": "mine.py:fit"}})
    old, new = ({"name": name, "rows": ["one"], "columns": ["m"]} for name in ("old", "new"))
    folder.run(study | {"tables": [old], "figures": [{"kind": "risks"}]})
    first = {name: (folder.results / name).read_text() for name in ("summary.csv", "old.md")}
    folder.put("results/small/my-notes.md", "mine")

    shutil.rmtree(folder.results / "cache")
    folder.run(study | {"tables": [new], "seed": 4})
    assert not list(folder.results.glob("old.*")) and not list(folder.path.glob("figures/*/*"))

    chunks = folder.chunks()
    for name, text in first.items():  # as `git checkout` would
        (folder.results / name).write_text(text)
        folder.run()
    folder.assert_matches_the_notebook()
    assert folder.chunks() == chunks
    assert sorted(file.name for file in folder.results.glob("*.md")) == ["my-notes.md", "new.md"]

    def marks():
        return (
            (folder.results / "OUT-OF-DATE").exists(),
            "out of date" in (folder.results / "report.html").read_text(),
            json.loads((folder.results / "provenance.json").read_text())["out_of_date"],
        )

    for broken in ("def fit(x): raise RuntimeError('boom')", "def fit(x) boom"):
        assert not any(marks())
        folder.put("mine.py", broken)
        folder.run(succeeds=False)
        assert all(marks())
        folder.put("mine.py", "def fit(x): return [[x[0, 0] / 9, 0, 0]]")
        folder.run()
    assert not any(marks()) and folder.chunks().items() >= chunks.items()


@pytest.mark.parametrize("version", [1, 2, 3])
def test_stored_results_are_rebuilt_with_the_same_numbers(folder, root, version):
    stored = root / "tests" / "stored" / f"results-{version}"
    shutil.copytree(stored / "small", folder.results)
    folder.put("study.yaml", (stored / "study.yaml").read_text().replace("risks", "renamed"))
    folder.run()
    for name in ("summary.csv", "replicates.csv"):
        before = pd.read_csv(stored / "small" / name)
        after = pd.read_csv(folder.results / name)[before.columns]
        pd.testing.assert_frame_equal(after, before, rtol=1e-7)
    assert [file.name for file in folder.results.glob("*.md")] == ["renamed.md"]
    before, after = (
        json.loads((place / "provenance.json").read_text())
        for place in (stored / "small", folder.results)
    )
    assert before.keys() <= after.keys()
    assert before["scenarios"]["one"].keys() <= after["scenarios"]["one"].keys()


def test_retry_failed_redoes_only_the_failures(folder, tmp_path, monkeypatch):
    folder.put(
        "mine.py",
        "def fit(x):\n"
        "    with open('calls', 'a') as calls: calls.write('.')\n"
        "    if x[0, 0] > 0: import fallback_solver\n"
        "    return [[x[1, 1] / 9, 0, x[1, 1] / 9]]\n",
    )
    folder.run(plain.small_study(methods={"mine": {"estimator": "mine.py:fit"}}, chunk_size=6))
    failures = folder.summary().failures[0]
    assert 0 < failures < 12

    (tmp_path / "fallback_solver.py").touch()
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    monkeypatch.syspath_prepend(tmp_path)
    folder.put("calls", "")
    folder.run(command=folder.command("--retry-failed"))
    assert len((folder.path / "calls").read_text()) == failures
    folder.assert_matches_the_notebook()


WAITS = """
import os, pathlib, time

def fit(x):
    while os.path.exists("hold"):
        pathlib.Path("waiting").touch()
        time.sleep(0.05)
    return [[x[0, 0] / 9, 0, x[0, 0] / 9]]
"""
WAITING_STUDY = plain.small_study(methods={"waits": {"estimator": "waits.py:fit"}})


def test_a_live_run_keeps_its_lock_and_a_killed_one_is_finished(folder):
    folder.put("waits.py", WAITS)
    folder.write(WAITING_STUDY)
    with folder.running() as live:
        assert "already running" in folder.run(succeeds=False)
        os.killpg(live.pid, signal.SIGKILL)
    folder.run()
    folder.assert_matches_the_notebook()


def test_a_chunk_that_was_stored_as_the_run_was_killed_is_kept(folder):
    folder.put("waits.py", WAITS)
    folder.write(WAITING_STUDY)
    with folder.running() as live:
        live.kill()  # Snakemake alone: the job goes on
    deadline = time.monotonic() + 120
    while not folder.chunks() and time.monotonic() < deadline:
        time.sleep(0.1)
    (file,) = folder.chunks()
    before = contents(file)
    folder.run()
    assert contents(file) == before
    folder.assert_matches_the_notebook()


def test_two_studies_share_a_folder(folder):
    folder.put("waits.py", WAITS)
    folder.write(WAITING_STUDY)
    folder.write(plain.small_study(study="other", methods=ONLY_CLS), "other.yaml")
    with folder.running() as live:
        # The end of a run that took Snakemake's locks would delete everyone's.
        assert not list(folder.path.glob(".snakemake/locks/*"))
        folder.run(command=folder.command(file="other.yaml"))
        assert "already running" in folder.run(succeeds=False)
    assert live.returncode == 0, live.output
    folder.assert_matches_the_notebook()


CRASHING_CLS = """
import os, sys
if any("gmrfselect.study." in word for word in sys.orig_argv):
    from gmrfselect.estimators.neighborhood.cls import Cls
    fit = Cls.__call__
    def crashing(self, batch):
        return os.abort() if (batch.x[:, 0, 0, 0] > 0).any() else fit(self, batch)
    Cls.__call__ = crashing
"""


@pytest.mark.slow
def test_a_crash_in_a_built_in_method_does_not_lose_the_job(folder, monkeypatch):
    folder.put("site/sitecustomize.py", CRASHING_CLS)
    monkeypatch.setenv("PYTHONPATH", str(folder.path / "site"), prepend=os.pathsep)
    study = plain.small_study(methods={"cls": {"estimator": "cls"}}, figures=[], chunk_size=12)
    folder.run(study)
    corners = load_study(study).pairings[0].task.design.batch(range(12)).x[:, 0, 0, 0]
    assert 0 < folder.summary().failures[0] == (corners > 0).sum() < 12
