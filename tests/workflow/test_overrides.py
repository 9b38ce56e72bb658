"""Each way to override a study on the command line works, or is refused."""

import re
import shlex
import sys

import plain
import pytest
from click.testing import CliRunner

from gmrfselect.cli import main

ONLY_CLS = {"cls": plain.small_study()["methods"]["cls"]}


@pytest.fixture
def plan(folder):
    """Dry runs of a study of 6 jobs."""
    for name in ("study.yaml", "other.yaml"):
        folder.write(plain.small_study(methods=ONLY_CLS, chunk_size=2), name)
    folder.put("profile/config.yaml", "cores: 1\nconfig: {replicates: 4}")

    def invoke(arguments):
        command = ["run", "--dry-run", *shlex.split(arguments)]
        return CliRunner().invoke(main, command, catch_exceptions=False)

    return invoke


@pytest.mark.parametrize(
    ("arguments", "jobs"),
    [
        ("study.yaml", 6),
        ("study.yaml -- --config replicates=4", 2),
        ("study.yaml -- -C replicates=4", 2),
        ("study.yaml -- -Creplicates=4", 2),
        ("study.yaml -- --config=replicates=4", 2),
        ("study.yaml -- --config replicates=4 -C chunk_size=1", 4),
        ("study.yaml --profile profile", 2),
        ("study.yaml --profile profile -- --config chunk_size=1", 4),
        ("study.yaml --profile profile -- --config replicates=6", 3),
        ("-- --configfile study.yaml", 6),
        ("study.yaml -- -C 'methods={a: {estimator: cls, max_dim: 4}, b: {estimator: cls}}'", 12),
    ],
)
def test_an_override_works(plan, folder, arguments, jobs):
    output = plan(arguments).output
    assert re.search(r"^fit +(\d+)", output, re.MULTILINE)[1] == str(jobs), output
    assert not folder.results.exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("study.yaml -- --configfile other.yaml", "a study is one file"),
        ("-- --configfile study.yaml --configfile other.yaml", "one study at a time"),
        ("study.yaml -- --config replicate=4", "Did you mean 'replicates'"),
        ("study.yaml -- --config boundary=torus", "belongs in a scenario"),
        ("study.yaml -- --config methods.cls.max_dim=4", "top-level key"),
        ("study.yaml -- --config replicates", "KEY=VALUE"),
        ("study.yaml -- --no-such-flag", "unrecognized arguments"),
    ],
)
def test_an_override_is_refused(plan, arguments, message):
    result = plan(arguments)
    assert result.exit_code == 1 and message in result.output and "Traceback" not in result.output


def test_a_key_that_nothing_reads_gets_a_warning(plan):
    assert "'reps' is not one of a study's" in plan("study.yaml -- --config reps=4").output


@pytest.mark.parametrize("name", [[], ["my study.yaml"]])
def test_the_command_that_init_prints_runs_that_study(folder, name):
    printed = CliRunner().invoke(main, ["init", *name]).output
    command = shlex.split(printed[printed.index("gmrfselect run") :])
    planned = CliRunner().invoke(main, [*command[1:], "--dry-run"]).output
    assert "results/smoothness/report.html" in planned


def test_python_m_works_beside_a_file_named_like_a_standard_module(folder):
    for name in ("select", "click", "json"):
        folder.put(f"{name}.py", "raise RuntimeError")
    assert "Wrote" in folder.run(command=[sys.executable, "-m", "gmrfselect", "init"])
