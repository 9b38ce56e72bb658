import shlex
import shutil
from pathlib import Path

import pytest
from click.testing import CliRunner

from gmrfselect.cli import main

CASES = Path(__file__).parent / "cases"


@pytest.fixture
def command(tmp_path, monkeypatch):
    """Runs a command line in a scratch folder, with a copy of each case that the line names.

    The neighborhood is fixed, since these tests are about files and should be quick.
    """
    monkeypatch.chdir(tmp_path)

    def run(line, status=0):
        words = shlex.split(line)
        for word in words:
            if (CASES / word).is_file() and not Path(word).exists():
                shutil.copyfile(CASES / word, word)
        if words[0] in ("fit", "fill") and not {"--fit", "--method"} & set(words):
            words += ["--order", "1"]
        result = CliRunner().invoke(main, words, catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result.stderr

    return run
