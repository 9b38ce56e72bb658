"""Each way to override a study on the command line works, or is refused."""

import re
import shlex
import sys

import plain
import pytest
from click.testing import CliRunner

from gmrfselect.cli import main
from gmrfselect.study.workflow.run import LONGEST_MINUTES, Job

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
        ("study.yaml -- --config methods.cls.max_dim=4", "top-level key"),
        ("study.yaml -- --config replicates", "KEY=VALUE"),
        ("study.yaml -- --no-such-flag", "unrecognized arguments"),
    ],
)
def test_an_override_is_refused(plan, arguments, message):
    result = plan(arguments)
    assert result.exit_code == 1 and message in result.output and "Traceback" not in result.output


@pytest.mark.parametrize("name", [[], ["my study.yaml"]])
def test_the_command_that_init_prints_runs_that_study(folder, name):
    printed = CliRunner().invoke(main, ["init", *name]).output
    command = shlex.split(printed[printed.index("gmrfselect run") :])
    planned = CliRunner().invoke(main, [*command[1:], "--dry-run"]).output
    assert "results/smoothness/report.html" in planned


def test_a_retry_asks_for_more_time_up_to_the_stated_limit():
    named = {"scenario": "s", "method": "m", "key": "0", "only_failed": False, "priority": 0}
    job = Job(**named, start=0, stop=1000, fits=1000, values=2**22)
    assert job.minutes(1) < job.minutes(2) < job.minutes(3) == job.minutes(9) == LONGEST_MINUTES


def test_python_m_works_beside_a_file_named_like_a_standard_module(folder):
    for name in ("select", "click", "json"):
        folder.put(f"{name}.py", "raise RuntimeError")
    assert "Wrote" in folder.run(command=[sys.executable, "-m", "gmrfselect", "init"])
