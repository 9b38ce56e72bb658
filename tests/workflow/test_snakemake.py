"""Small studies through real Snakemake."""

import os
import shutil
import signal
import subprocess
import sys
import time

import pandas as pd
import plain
import pytest

from gmrfselect import run_study

SCENARIO = plain.small_study()["scenarios"][0]
ONLY_CLS = {"cls": plain.small_study()["methods"]["cls"]}


def assert_matches_the_notebook(folder):
    expected = run_study(folder.path / "study.yaml", progress=False)
    pd.testing.assert_frame_equal(pd.read_csv(folder.results / "summary.csv"), expected, rtol=1e-7)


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
    snakemake = [
        sys.executable,
        "-m",
        "snakemake",
        "-s",
        root / "Snakefile",
        "--configfile",
        "study.yaml",
    ]
    folder.run(study, [*snakemake, "--cores", "2"])

    assert [path.name for path in (folder.path / "results").iterdir()] == ["small"]
    assert_matches_the_notebook(folder)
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
    assert sorted(file.stem for file in folder.chunks()) == ["0-12", "0-20", "12-20"]
    assert_matches_the_notebook(folder)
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
    assert "failed on all 12 replicates" in folder.run(succeeds=False)
    assert pd.read_csv(folder.results / "summary.csv").failures[0] == failures


def test_running_out_of_space_damages_no_result(folder):
    folder.run(plain.small_study(methods=ONLY_CLS, replicates=1500))
    before = {file: file.read_bytes() for file in folder.results.glob("*.*")}
    assert len(before[folder.results / "replicates.csv"]) > 40_000
    folder.write(plain.small_study(methods=ONLY_CLS, replicates=1400))
    limited = ["bash", "-c", 'ulimit -f 32; exec "$@"', "bash", *folder.command()]
    assert "File too large" in folder.run(command=limited, succeeds=False)
    assert {file: file.read_bytes() for file in folder.results.glob("*.*")} == before


def test_a_bad_study_stops_before_any_job(folder, root):
    command = [
        sys.executable,
        "-m",
        "snakemake",
        "-s",
        root / "Snakefile",
        "-c1",
        "--configfile",
        "study.yaml",
    ]
    output = folder.run(plain.small_study(sed=1), command, succeeds=False)
    assert "Did you mean 'seed'" in output and "Traceback" not in output
    assert not folder.results.exists()


WAITS = """
import pathlib, time

def fit(x):
    if pathlib.Path("hold").exists():
        pathlib.Path("waiting").touch()
        time.sleep(300)
    return [[x[0, 0] / 9, 0, x[0, 0] / 9]]
"""


def test_a_live_run_keeps_its_lock_and_a_killed_one_is_finished(folder):
    (folder.path / "waits.py").write_text(WAITS)
    (folder.path / "hold").touch()
    folder.write(plain.small_study(methods=ONLY_CLS | {"waits": {"estimator": "waits.py:fit"}}))
    live = subprocess.Popen(folder.command(), cwd=folder.path, start_new_session=True)
    try:
        while not ((folder.path / "waiting").exists() and folder.chunks()):
            assert live.poll() is None
            time.sleep(0.1)
        assert "already running" in folder.run(succeeds=False)
        assert list((folder.path / ".snakemake" / "locks").iterdir())
    finally:
        os.killpg(live.pid, signal.SIGKILL)
        live.wait()
    (folder.path / "hold").unlink()
    folder.run()
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder.path)
        assert_matches_the_notebook(folder)
