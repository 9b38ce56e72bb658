import os
import shutil
import subprocess
import sys

import pandas as pd
import plain
import pytest

from gmrfselect import run_study

STUDY = plain.small_study(chunk_size=6)


def assert_has_the_local_numbers(folder):
    expected = run_study(STUDY, progress=False)
    pd.testing.assert_frame_equal(pd.read_csv(folder.results / "summary.csv"), expected, rtol=1e-7)


@pytest.mark.skipif(
    not os.environ.get("CI") and not (shutil.which("slurmctld") and os.geteuid() == 0),
    reason="needs root and Slurm's daemons",
)
def test_a_study_through_real_slurm(folder, root, tmp_path):
    # The Slurm plugin does not quote its working folder.
    folder.path = folder.path.rename(tmp_path / "plain")
    folder.results = folder.path / "results" / "small"
    command = [sys.executable, "-m", "gmrfselect", "run", "study.yaml", "--profile", "slurm"]
    output = folder.run(
        STUDY, [root / ".ci" / "with-slurm", "timeout", "-k", "10", "240", *command]
    )
    assert output.count("has been submitted with SLURM jobid") == 4
    assert_has_the_local_numbers(folder)


@pytest.mark.install
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_package_runs_a_study_from_an_empty_folder(folder, root, tmp_path, source):
    package = f"git+{root.as_uri()}"
    if source == "wheel":
        subprocess.run([sys.executable, "-m", "build", "--outdir", tmp_path, root], check=True)
        (package,) = tmp_path.glob("*.whl")
    subprocess.run([sys.executable, "-m", "venv", tmp_path / "env"], check=True)
    programs = tmp_path / "env" / "bin"
    install = [
        programs / "pip",
        "install",
        "--no-compile",
        "-q",
        "-c",
        root / "constraints.txt",
        package,
    ]
    subprocess.run(install, check=True)

    planned = folder.run(command=[programs / "gmrfselect", "run", "--cores", "2", "--dry-run"])
    assert "matern-0.05 / kriging-matern" in planned
    folder.run(
        STUDY | {"figures": None}, [programs / "gmrfselect", "run", "study.yaml", "--cores", "2"]
    )
    assert_has_the_local_numbers(folder)
    assert (folder.results / "report.html").is_file()
