"""A result follows all that it read, and an edit during a run is never stored as the old file's."""

import hashlib
import json
import os
import shutil
import time

import numpy as np
import plain
import pytest

from gmrfselect import DataWarning, InputError, run_study
from gmrfselect.report.__main__ import summarise
from gmrfselect.study.spec.study import load_study
from gmrfselect.study.store import keys

SCENARIO = plain.small_study()["scenarios"][0]
HEAD = """
import importlib, importlib.util, os, pathlib, sys
import numpy as np
HERE = pathlib.Path(__file__).parent
def fit(x, **_): return {"parameters": {"w": weight()}}
"""
# Each defines weight(), from the W in a file.
WAYS_TO_IMPORT = {
    "beside": ("tuning.py", "import tuning\ndef weight(): return tuning.W"),
    "in a function": ("tuning.py", "def weight():\n    from tuning import W\n    return W"),
    "a package": ("lib/tuning.py", "from lib import tuning\ndef weight(): return tuning.W"),
    "sys.path": (
        "lib/tuning.py",
        "sys.path.insert(0, str(HERE / 'lib'))\nimport tuning\ndef weight(): return tuning.W",
    ),
    "by location": (
        "lib/tuning.py",
        "spec = importlib.util.spec_from_file_location('t', HERE / 'lib' / 'tuning.py')\n"
        "t = importlib.util.module_from_spec(spec)\nspec.loader.exec_module(t)\n"
        "def weight(): return t.W",
    ),
}


def study_of(estimator="mine.py:fit", **options):
    method = {"estimator": estimator, **options}
    return plain.small_study(methods={"m": method}, replicates=2, metrics=["w_median"])


def key(study):
    return keys.task_key(load_study(study, sample=False).pairings[0].task)


def weight(folder):
    return folder.summary().set_index("metric").estimate["w_median"]


@pytest.mark.slow
@pytest.mark.parametrize("way", WAYS_TO_IMPORT)
def test_a_module_is_an_input_however_it_is_imported(folder, way):
    file, code = WAYS_TO_IMPORT[way]
    folder.put("mine.py", HEAD + code)
    for given, fits in ((1, 2), (2, 2), (1, 0)):
        folder.put(file, f"W = {given}")
        assert (folder.compute(study_of()), weight(folder)) == (fits, given)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("file", "expression"),
    [
        ("data/w.txt", "float(np.loadtxt('data/w.txt'))"),
        ("../elsewhere/w.txt", "float(np.loadtxt('linked/w.txt'))"),
        ("data/w.txt", "int(np.memmap('data/w.txt', 'u1')[0]) - ord('0')"),
        ("data/{}.txt", "len(list(pathlib.Path('data').iterdir()))"),
        ("data/w.sh", "int(os.popen('cat \"data/w.sh\" | cat').read())"),
    ],
    ids=["opened", "linked folder", "memory map", "listed", "script in a shell"],
)
def test_a_file_that_no_option_names_is_an_input(folder, file, expression):
    (folder.path / "linked").symlink_to("../elsewhere")
    folder.put("mine.py", f"{HEAD}def weight(): return {expression}")
    for given in (1, 2):
        folder.put(file.format(given), str(given))
        assert (folder.compute(study_of()), weight(folder)) == (2, given)
    assert not folder.plan(study_of())[1]


def test_a_file_that_was_not_there_is_an_input(folder):
    code = "def weight():\n  try: return int(open('w.txt').read())\n  except OSError: return 1"
    folder.put("mine.py", HEAD + code)
    assert (folder.compute(study_of()), weight(folder)) == (2, 1)
    assert not folder.plan(study_of())[1]
    folder.put("w.txt", "2")
    assert folder.plan(study_of())[1]


def test_a_plug_in_may_read_what_its_own_program_writes(folder):
    code = (
        "def weight():\n  os.system('sleep 0.02; echo 3 > out.txt')\n  return np.loadtxt('out.txt')"
    )
    folder.put("mine.py", HEAD + code)
    assert (folder.compute(study_of()), weight(folder)) == (2, 3)


def test_a_copy_of_a_project_follows_its_own_data(folder, tmp_path, monkeypatch):
    folder.put("data/w.txt", "1")
    folder.put("studies/a/mine.py", HEAD + "def weight(): return np.loadtxt('data/w.txt')")
    folder.write(study_of(), "studies/a/study.yaml")
    assert folder.compute("studies/a/study.yaml") == 2
    monkeypatch.chdir(shutil.copytree(folder.path, tmp_path / "copy"))
    assert not folder.plan("studies/a/study.yaml")[1]
    (tmp_path / "copy/data/w.txt").write_text("2")
    assert folder.plan("studies/a/study.yaml")[1]


@pytest.mark.slow
def test_numba_compiles_again_what_it_took_from_another_file(folder):
    code = "import numba\nfrom tuning import W\n@numba.njit(cache=True)\ndef weight(): return W"
    folder.put("mine.py", HEAD + code)
    compiled = []
    for given, seed in ((1, 1), (2, 1), (2, 2)):
        if seed == 1:
            folder.put("tuning.py", f"W = {given}")
        assert (folder.compute(study_of() | {"seed": seed}), weight(folder)) == (2, given)
        compiled += [file.stat().st_mtime_ns for file in folder.path.rglob("*.nbi")]
    assert compiled[0] < compiled[1] == compiled[2]


def test_an_edit_that_keeps_the_size_and_the_second_is_seen_by_run_study(folder, monkeypatch):
    monkeypatch.delenv("PYTHONDONTWRITEBYTECODE", raising=False)
    folder.put("mine.py", HEAD + "from tuning import weight")
    second = time.time_ns() // 10**9 * 10**9
    for given in (1, 2):
        folder.put("tuning.py", f"def weight(): return {given}")
        os.utime("tuning.py", ns=(second + given * 10**8,) * 2)
        for bytecode in folder.path.glob("__pycache__/tuning*"):
            os.utime(bytecode, ns=(second + 10**8,) * 2)
        assert run_study(study_of(), progress=False).estimate.item() == given


def test_plug_ins_in_two_folders_keep_their_own_helpers(folder):
    for given in (1, 2):
        folder.put(f"in{given}/mine.py", HEAD + "from helpers import weight")
        folder.put(f"in{given}/helpers.py", f"def weight(): return {given}")
    methods = {f"m{k}": {"estimator": f"in{k}/mine.py:fit"} for k in (1, 2)}
    assert run_study(study_of() | {"methods": methods}, progress=False).estimate.tolist() == [1, 2]


def test_a_file_in_an_option_is_an_input_at_any_depth(folder):
    folder.put("mine.py", "def fit(x, more): pass")
    found = []
    for text in "12":
        folder.put("data/w.txt", text)
        folder.put("word", text)
        found.append((key(study_of(more={"files": ["data/w.txt"]})), key(study_of(more="word"))))
    assert found[0][0] != found[1][0] and found[0][1] == found[1][1]


def test_a_plug_in_may_write_to_a_file_in_its_options(folder):
    folder.put("log.txt", "kept")
    folder.put(
        "mine.py", "def fit(x, log):\n  with open(log, 'a') as f: f.write('!')\n  return [[0]]"
    )
    folder.compute(study_of(log="log.txt") | {"metrics": []})
    assert (folder.path / "log.txt").read_text() == "kept!!"


def test_moving_a_study_computes_nothing(folder, tmp_path, monkeypatch):
    folder.put("mine.py", HEAD + "from tuning import weight")
    folder.put("tuning.py", "def weight(): return 1")
    folder.put("w.txt", "1")
    assert folder.compute(study_of(file="w.txt")) == 2
    monkeypatch.chdir(shutil.move(folder.path, tmp_path / "moved"))
    assert not folder.plan(study_of(file="w.txt"))[1]


@pytest.mark.slow
def test_a_function_of_a_package(folder):
    folder.put("mypackage/__init__.py", "")
    folder.put("mypackage/methods.py", HEAD + "from .tuning import weight")
    for given in (1, 2):
        folder.put("mypackage/tuning.py", f"def weight(): return {given}")
        assert (folder.compute(study_of("mypackage.methods:fit")), weight(folder)) == (2, given)
    installed = load_study(study_of("yaml:safe_load"), sample=False).pairings[0].task
    assert list(keys.packages(installed)) == ["yaml"]


@pytest.mark.parametrize(
    ("reference", "message"),
    [
        ("absent.methods:fit", "no module 'absent'"),
        ("json:lods", "Did you mean 'loads'"),
        ("needs:fit", "could not be imported.*absent"),
        ("exits.py:fit", "could not be loaded. SystemExit"),
        ("crashes.py:fit", "(?s)could not be loaded.*crashed"),
    ],
)
def test_a_plug_in_that_cannot_be_loaded(folder, reference, message):
    folder.put("needs.py", "import absent")
    folder.put("exits.py", "raise SystemExit(0)")
    folder.put("crashes.py", "import os; os.abort()")
    with pytest.raises(InputError, match=message):
        load_study(study_of(reference))


@pytest.mark.parametrize("name", ["mine.py", "w.txt"])
def test_an_edit_while_a_job_waits_fails_it_by_name(folder, name):
    folder.put("mine.py", HEAD + "def weight(): return 1")
    folder.put("w.txt", "1")
    (job,) = folder.plan(study_of(file="w.txt"))[1]
    folder.put(name, HEAD + "def weight(): return 2")
    with pytest.raises(InputError, match=f"{name} was edited during the run"):
        folder.fit(job)
    assert not folder.chunks()


def test_run_study_warns_of_an_edit_as_it_ran(folder):
    code = "def weight(): return open(__file__, 'a').write('#')"
    folder.put("mine.py", HEAD + code)
    with pytest.warns(DataWarning, match=r"mine\.py changed during the run"):
        run_study(study_of(), progress=False)


def test_an_edit_between_two_jobs_gives_no_mixed_table(folder):
    folder.put("mine.py", HEAD + "def weight(): return float(np.loadtxt('w.txt'))")
    study = study_of() | {"chunk_size": 1}
    plan, jobs = folder.plan(study)
    for given, job in enumerate(jobs):
        folder.put("w.txt", str(given))
        folder.fit(job)
    with pytest.raises(InputError, match=r"w\.txt was edited"):
        summarise(plan)
    assert (folder.compute(study), weight(folder)) == (1, 1)


WAITS = """
import os, time
import numba

@numba.njit(cache=True)
def compiled(): return 1.0

def weight():
    found = compiled() * float(np.loadtxt("unnamed.txt"))
    while os.path.exists("hold"):
        pathlib.Path("waiting").touch()
        time.sleep(0.05)
    return found
"""


@pytest.mark.slow
def test_edits_during_a_run(folder):
    """The plug-in's name is that of a module of Python's own."""
    files = {"select.py": HEAD + WAITS, "unnamed.txt": "1"}
    for name, text in files.items():
        folder.put(name, text)
    study = study_of("select.py:fit")
    folder.write(study)
    with folder.running() as live:
        folder.put("study.yaml", "half: [written")
    assert live.returncode == 0 and weight(folder) == 1, live.output
    record = json.loads((folder.results / "provenance.json").read_text())
    assert record["inputs"] == {n: hashlib.sha256(t.encode()).hexdigest() for n, t in files.items()}
    assert record["time"] >= record["fits_computed"]["last"]

    stored = folder.chunks()
    folder.write(study | {"seed": 4})
    for name, edited in (("unnamed.txt", "3"), ("select.py", HEAD + WAITS.replace("1.0", "5.0"))):
        (folder.path / "waiting").unlink()
        with folder.running() as live:
            folder.put(name, edited)
        assert live.returncode == 1 and f"{name} was edited" in live.output, live.output
        assert folder.chunks() == stored
    folder.run()
    assert weight(folder) == 15  # numba has compiled the edit


def test_editing_a_grid_or_a_mask_recomputes_what_it_touches(folder, rng):
    grid, mask = rng.normal(size=(12, 12)), rng.random((12, 12)) < 0.2
    np.save("grid.npy", grid)
    np.save("mask.npy", mask)
    scenarios = [
        {"name": "real", "data": {"file": "grid.npy"}, "missing": 0.2},
        SCENARIO | {"missing": {"mask": "mask.npy"}},
    ]
    methods = {"harmonic": {"estimator": "harmonic"}}
    study = plain.small_study(methods=methods, scenarios=scenarios, metrics=["rmse"])
    folder.write(study)
    assert folder.compute(study) == 24
    for name, edited in (("grid.npy", 2 * grid), ("mask.npy", mask.T)):
        np.save(name, edited)
        assert folder.compute(study) == 12
        folder.assert_matches_the_notebook()


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("Rscript"), reason="needs R")
def test_what_an_r_script_sources_is_an_input(folder):
    folder.put(
        "mine.R",
        """fit <- function(x) {
          source(file.path("lib", paste0("tun", "ing.R")), local = TRUE)
          list(parameters = list(w = W))
        }""",
    )
    for given, fits in ((1, 2), (2, 2), (1, 0)):
        folder.put("lib/tuning.R", f"W <- {given}")
        assert (folder.compute(study_of("mine.R:fit")), weight(folder)) == (fits, given)
