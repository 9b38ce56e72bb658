import textwrap
import warnings

import plain
import pytest

from gmrfselect import DataWarning, run_study
from gmrfselect.study.scoring.replicates import score
from gmrfselect.study.spec.study import load_study
from gmrfselect.study.summary.derived import with_derived


class Bench:
    """A working folder, and a study of one scenario that a test changes."""

    def __init__(self, folder):
        self.folder, self.warnings = folder, []

    def write(self, source, name="mine.py"):
        header = "import numpy as np\n" if name.endswith(".py") else ""
        (self.folder / name).write_text(header + textwrap.dedent(source), encoding="utf-8")

    def study(self, method="cls", scenario=None, **changes):
        usual = plain.small_study()["scenarios"][0]
        if scenario and "data" in scenario:
            usual = {"name": "one"}
        method = {"estimator": method} if isinstance(method, str) else method
        own = {"methods": {"m": method}, "scenarios": [usual | (scenario or {})]}
        return plain.small_study(**own | changes)

    def pairing(self, *arguments, **changes):
        return load_study(self.study(*arguments, **changes)).pairings[0]

    def design(self, **scenario):
        return self.pairing("harmonic", scenario).task.design

    def scores(self, *arguments, **changes):
        pairing = self.pairing(*arguments, **changes)
        return with_derived(pairing, score(pairing.task, range(pairing.replicates)))

    def run(self, study, **options):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", DataWarning)
            rows = run_study(study, progress=False, **options)
        self.warnings = [str(w.message) for w in caught if w.category is DataWarning]
        return rows

    def rows(self, *arguments, **changes):
        return self.run(self.study(*arguments, **changes)).set_index("metric")


@pytest.fixture
def bench(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return Bench(tmp_path)
