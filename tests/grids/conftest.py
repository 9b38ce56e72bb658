import shlex
import shutil
from pathlib import Path

import pytest
from click.testing import CliRunner

from gmrfselect.cli import main


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Runs a command line in a scratch folder that holds the cases, and gives all that it says."""
    shutil.copytree(Path(__file__).parent / "cases", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)

    def invoke(line, status=0):
        result = CliRunner().invoke(main, shlex.split(line), catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result.output

    return invoke
