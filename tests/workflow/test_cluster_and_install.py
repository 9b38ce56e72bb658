import json
import os
import re
import shutil
import subprocess
import sys

import numpy as np
import pandas as pd
import plain
import pytest

from gmrfselect import run_study
from gmrfselect.study.spec.yaml_file import read_yaml

STUDY = plain.small_study(chunk_size=6)


# Edits the study while their jobs wait in the queue.
EDIT_WHILE_QUEUED = """
scontrol update partitionname=main state=down
timeout -k 10 240 "$@" &
until [ "$(squeue -h | wc -l)" = 2 ]; do kill -0 $! || exit 1; sleep 0.5; done
squeue -h -o %k > queue.txt
echo '  - {half: written' >> study.yaml
scontrol update partitionname=main state=up
wait $!
"""


@pytest.mark.slow
@pytest.mark.skipif(
    not os.environ.get("CI") and not (shutil.which("slurmctld") and os.geteuid() == 0),
    reason="needs root and Slurm's daemons",
)
def test_slurm_runs_the_study_as_it_was_submitted(plain_folder, root):
    folder, plug_in = plain_folder, "def fit(x): return [[0.2, 0, 0.2]]\n"
    study = plain.small_study()
    study["methods"] = {"cls": study["methods"]["cls"], "mine": {"estimator": "select.py:fit"}}
    folder.put("select.py", plug_in)
    command = [root / ".ci" / "with-slurm", "bash", "-c", EDIT_WHILE_QUEUED, "bash"]
    command += [sys.executable, "-P", "-m", "gmrfselect", "run", "study.yaml", "--profile", "slurm"]
    folder.run(study, [*command, "--", "--retries", "0"])

    queue = (folder.path / "queue.txt").read_text()
    assert "one_cls_0-12" in queue and "one_mine_0-12" in queue
    folder.write(study)
    folder.assert_matches_the_notebook()


@pytest.mark.slow
def test_a_cluster_job_reads_a_snakefile_whose_own_rules_name_the_study(folder, root):
    rule = """
rule mine:
    input: rules.summarise.output[0]
    output: config["study"] + ".csv"
"""
    folder.put("Snakefile", f"include: {str(root / 'Snakefile')!r}\n{rule}")
    folder.write(plain.small_study(), "config.yaml")
    folder.run(command=folder.snakemake("--dry-run"))
    (job,) = folder.plan(plain.small_study())[1]
    target = ["--target-jobs", f"fit:study=small,job={job}", "--allowed-rules", "fit"]
    folder.run(command=folder.snakemake(*target, "--mode", "remote", "--force", "--no-hooks"))
    assert not folder.plan(plain.small_study())[1]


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
    assert re.search("matern-0.05 / .*kriging-matern", planned)
    folder.run(
        STUDY | {"figures": None}, [programs / "gmrfselect", "run", "study.yaml", "--cores", "2"]
    )
    folder.assert_matches_the_notebook()
    assert (folder.results / "report.html").is_file()


@pytest.mark.install
def test_the_lowest_declared_versions_run_the_starter_study_and_a_fit(folder, root, tmp_path, rng):
    uv, programs = [sys.executable, "-m", "uv", "--quiet"], tmp_path / "env" / "bin"
    subprocess.run([*uv, "venv", "--python", sys.executable, tmp_path / "env"], check=True)
    # The lowest versions are taken only of what is asked for directly, hence the file.
    lowest = ["--resolution", "lowest-direct", "-r", root / "pyproject.toml"]
    lowest += ["--extra", "geotiff", "--extra", "netcdf"]
    install = [*uv, "pip", "install", "--python", programs / "python"]
    subprocess.run([*install, *lowest], check=True)
    subprocess.run([*install, "--no-deps", root], check=True)

    gmrfselect = programs / "gmrfselect"
    folder.run(command=[gmrfselect, "init"])
    output = folder.run(command=[gmrfselect, "run", "study.yaml", "--", "-C", "replicates=20"])
    assert "results/smoothness/report.html" in output and "Job" not in output
    record = json.loads((folder.path / "results/smoothness/provenance.json").read_text())
    assert f'"numpy>={record["versions"]["numpy"][:3]}"' in (root / "pyproject.toml").read_text()

    np.save("x.npy", rng.normal(size=(30, 30)).cumsum(axis=0))
    folder.run(command=[gmrfselect, "fit", "x.npy", "--plot", "fit.png"])
    folder.run(command=[programs / "python", "-c", "import netCDF4, rasterio, skgstat, xarray"])


@pytest.mark.install
def test_the_newest_python_runs_the_starter_study_with_a_plug_in(folder, root, tmp_path):
    uv, programs = [sys.executable, "-m", "uv", "--quiet"], tmp_path / "env" / "bin"
    if shutil.which("micromamba"):
        create = ["micromamba", "create", "-qy", "-c", "conda-forge", "python=3.14", "-p"]
    else:
        create = [*uv, "venv", "--python", "3.14"]
    subprocess.run([*create, tmp_path / "env"], check=True)
    install = [*uv, "pip", "install", "--python", programs / "python"]
    subprocess.run([*install, "-c", root / "constraints.txt", root], check=True)

    folder.put("mine.py", "from joblib import Parallel\ndef fit(x): return [[0.25, 0, 0.25]]")
    study = read_yaml(root / "workflow" / "studies" / "starter.yaml")
    study["methods"]["mine"] = {"estimator": "mine.py:fit"}
    study["scenarios"][0]["methods"].append("mine")
    study |= {"study": "small", "replicates": 20}
    folder.run(study, [programs / "gmrfselect", "run", "study.yaml"])
    record = json.loads((folder.results / "provenance.json").read_text())
    assert record["versions"]["python"].startswith("3.14") and "mine.py" in record["inputs"]
    expected = run_study(study, progress=False)
    pd.testing.assert_frame_equal(folder.summary(), expected, rtol=1e-4, check_dtype=False)


WITHOUT_FCNTL = """
import sys
sys.modules["fcntl"] = None
import numpy, gmrfselect
from gmrfselect.cli import main
numpy.save("x.npy", numpy.random.default_rng(0).normal(size=(20, 20)))
for command in ("init starter.yaml", "check starter.yaml", "fit x.npy"):
    main(command.split(), standalone_mode=False)
print(len(gmrfselect.run_study("study.yaml", progress=False)), "rows")
"""


@pytest.mark.slow
def test_all_but_the_workflow_needs_no_fcntl(folder):
    output = folder.run(STUDY, [sys.executable, "-c", WITHOUT_FCNTL])
    assert "is valid" in output and output.endswith(" rows\n")
