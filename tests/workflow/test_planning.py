"""What is computed, and in which jobs."""

import json
import shutil

import plain
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gmrfselect.study.spec.study import load_study
from gmrfselect.study.store import keys
from gmrfselect.study.store.chunks import Chunk
from gmrfselect.study.workflow import generating, planning, steps
from gmrfselect.study.workflow.jobs import LONGEST_MINUTES
from gmrfselect.study.workflow.planning import cover

SCENARIO = plain.small_study()["scenarios"][0]
METHODS = plain.small_study()["methods"]
SWEEP = SCENARIO | {"name": "r{range}", "field": {"model": "exponential"}}
SWEEP |= {"sweep": {"range": list(range(1, 41))}}


def key(**changes):
    return keys.task_key(load_study(plain.small_study(**changes), sample=False).pairings[0].task)


def test_the_key_follows_what_the_numbers_depend_on_and_nothing_else():
    changed = [key(seed=4), key(metrics=["bias"])]
    changed += [key(scenarios=[SCENARIO | change]) for change in ({"n": 2}, {"loss_square": 9})]
    assert len({key(), *changed}) == 5
    assert key(study="x", replicates=99, scenarios=[SCENARIO | {"name": "y"}], mine=1) == key()
    assert key(metrics=["range_bias", "range_sd"]) == key()


@pytest.mark.parametrize(
    ("file", "is_numerical"),
    [("lattice/filling/tiles.py", True), ("new/code.py", True), ("report/page.py", False)],
)
def test_any_numerical_code_is_in_the_key(tmp_path, monkeypatch, file, is_numerical):
    copy = shutil.copytree(keys.PACKAGE, tmp_path / "copy", ignore=shutil.ignore_patterns("*.pyc"))
    before = keys.code_digest()
    (copy / file).parent.mkdir(exist_ok=True)
    (copy / file).write_text("edited")
    monkeypatch.setattr(keys, "PACKAGE", copy)
    assert (keys.code_digest.__wrapped__() != before) == is_numerical


@given(st.lists(st.tuples(st.integers(0, 30), st.integers(1, 15)), max_size=4), st.integers(1, 40))
def test_only_replicates_that_are_not_stored_are_planned(stored, replicates):
    stored = [Chunk("key", start, start + size) for start, size in stored]
    chunks = cover("key", stored, replicates, 7)
    new = [i for chunk in chunks if chunk not in stored for i in chunk.replicates]
    assert new == [i for i in range(replicates) if not any(i in c.replicates for c in stored)]
    assert {i for chunk in chunks for i in chunk.replicates} >= set(range(replicates))


def test_small_chunks_share_a_job_and_an_addition_computes_only_itself(folder):
    study = plain.small_study(scenarios=[SWEEP], replicates=3, methods={"cls": METHODS["cls"]})
    assert len(folder.plan(study)[1]) == 1 and folder.compute(study) == 40 * 3
    study |= {"methods": METHODS}
    assert folder.compute(study) == 40 * 3
    study |= {"replicates": 4}
    assert folder.compute(study) == 40 * 2
    assert folder.compute(study | {"metrics": ["range_sd"]}) == folder.compute(study) == 0
    folder.write(study)
    folder.assert_matches_the_notebook()


def test_a_damaged_file_is_computed_again(folder):
    folder.compute(plain.small_study())
    (file,) = folder.chunks()
    file.write_bytes(file.read_bytes()[:-100])
    assert folder.compute(plain.small_study()) == 24


def test_a_deleted_fit_makes_the_summary_due(folder):
    plan, jobs = folder.plan(plain.small_study())
    folder.compute(plain.small_study())
    instructions = planning.instruct(plan, jobs)["summarise"][0]
    steps.record(plan.store, instructions, [plan.store.summary])
    for is_due in (False, True):
        folder.plan(plain.small_study())
        assert ("due" in json.loads(instructions.read_text())) == is_due
        plan.fit_files[0].unlink(missing_ok=True)


def test_a_saved_covariate_does_not_replace_a_coordinate(folder):
    scenario = {
        "name": "a",
        "sites": {"pattern": "uniform", "count": 6},
        "field": SCENARIO["field"],
    }
    scenario |= {"covariates": {"site_x": {"model": "normal"}}}
    study = plain.small_study(scenarios=[scenario], methods={"m": {"estimator": "least-squares"}})
    design = load_study(study, sample=False).pairings[0].task.design
    generating.save_replicate(design, 0, folder.path / "saved.csv")
    header = (folder.path / "saved.csv").read_text().splitlines()[0]
    assert header == "site_x,site_y,x,covariate_site_x"


def test_chunk_size_is_the_number_of_replicates_in_a_job(folder):
    jobs = folder.plan(plain.small_study(chunk_size=5))[1]
    assert sorted(job.fits for job in jobs.values()) == [2, 2, 5, 5, 5, 5]
    assert "one_kriging_10-12" in "".join(jobs)


def test_a_large_study_gives_a_cluster_many_jobs(folder):
    study = plain.small_study(scenarios=[SCENARIO | {"shape": [200, 200]}], replicates=30_000)
    assert len(folder.plan(study)[1]) >= 30


def test_a_plug_in_shares_no_job_with_another_method(folder):
    folder.put("mine.py", "def fit(x): pass")
    methods = METHODS | {"mine": {"estimator": "mine.py:fit"}}
    jobs = folder.plan(plain.small_study(scenarios=[SWEEP], methods=methods))[1]
    estimators = [{task["estimator"] for task in job.tasks.values()} for job in jobs.values()]
    assert estimators.count({"mine.py:fit"}) == len(jobs) - 1 == 16


def test_a_retry_asks_for_more_time_up_to_the_stated_limit(folder):
    study = plain.small_study(scenarios=[SCENARIO | {"shape": [2000, 2000]}], replicates=1000)
    (job,) = folder.plan(study | {"methods": {"cls": METHODS["cls"]}})[1].values()
    assert job.minutes(1) < job.minutes(2) < job.minutes(3) == job.minutes(9) == LONGEST_MINUTES
