import subprocess
import sys

import pytest
import yaml


class Folder:
    """A working folder with a study in it, whose name needs quoting."""

    def __init__(self, path):
        self.path = path / "a user's #1 {folder}"
        self.path.mkdir()
        self.results = self.path / "results" / "small"

    def write(self, study):
        (self.path / "study.yaml").write_text(yaml.safe_dump(study, sort_keys=False))

    def command(self, *arguments):
        return [sys.executable, "-m", "gmrfselect", "run", "study.yaml", "--cores", "2", *arguments]

    def run(self, study=None, command=None, succeeds=True):
        if study:
            self.write(study)
        done = subprocess.run(
            command or self.command(), cwd=self.path, capture_output=True, text=True, timeout=600
        )
        assert (done.returncode == 0) == succeeds, done.stdout + done.stderr
        return done.stdout + done.stderr

    def chunks(self):
        return {file: file.stat().st_mtime_ns for file in self.results.glob("cache/*/[0-9]*.npz")}


@pytest.fixture
def folder(tmp_path):
    return Folder(tmp_path)
