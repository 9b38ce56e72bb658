import pytest

from gmrfselect.report.__main__ import summarise
from gmrfselect.study.spec.study import load_study
from gmrfselect.study.store.folders import Store
from gmrfselect.study.workflow import planning, worker


@pytest.fixture
def finished(tmp_path, monkeypatch):
    """Runs a study as the workflow does, up to its tables, in this process."""
    monkeypatch.chdir(tmp_path)

    def run(document, **files):
        for name, text in files.items():
            (tmp_path / name.replace("_", ".")).write_text(text, encoding="utf-8")
        study = load_study(document)
        store = Store(study.name)
        plan, jobs = planning.planned(study, store, {})
        planning.instruct(plan, jobs)
        for name in jobs:
            worker.fit(store.job_file(name), store.fit_file(name))
        summarise(plan)
        return plan

    return run
