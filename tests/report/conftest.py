import pytest

from gmrfselect.report.outputs import write_tables
from gmrfselect.study.scoring.replicates import score
from gmrfselect.study.spec.study import load_study
from gmrfselect.study.store import chunks as store
from gmrfselect.study.workflow.plan import Plan


@pytest.fixture
def finished(tmp_path, monkeypatch):
    """Runs a study as the workflow does, up to its tables, in this process."""
    monkeypatch.chdir(tmp_path)

    def run(document, **files):
        for name, text in files.items():
            (tmp_path / name.replace("_", ".")).write_text(text, encoding="utf-8")
        plan = Plan(load_study(document))
        for pairing in plan.study.pairings:
            replicates = range(pairing.replicates)
            path = plan.store.chunk_file(pairing.task.key, replicates)
            store.save(path, score(pairing.task, replicates))
        write_tables(plan)
        return plan

    return run
