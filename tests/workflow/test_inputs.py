"""A run reads its inputs as they were at its start, and a result follows all that it read."""

import hashlib
import json
import shutil
import sys
from importlib.machinery import PathFinder

import numpy as np
import plain
import pytest

from gmrfselect import InputError, run_study
from gmrfselect.study.plugins import loading as plugins
from gmrfselect.study.plugins import reads, snapshot
from gmrfselect.study.spec.study import load_study

SCENARIO = plain.small_study()["scenarios"][0]
HEAD = "import importlib, importlib.util, pathlib, sys\nHERE = pathlib.Path(__file__).parent\n"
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


def key(**method):
    return load_study(plain.small_study(methods={"m": method}), sample=False).pairings[0].task.key


@pytest.fixture(autouse=True)
def own_search_path(monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    yield
    sys.modules.pop("lib", None)


@pytest.mark.parametrize("way", WAYS_TO_IMPORT)
def test_a_module_is_an_input_however_it_is_imported(folder, way):
    file, code = WAYS_TO_IMPORT[way]
    folder.put("mine.py", HEAD + code + "\ndef fit(x): return [[weight(), 0, 0]]")
    found = []
    for weight in (0.1, 0.2, 0.1):  # of one size and within a second, which fools bytecode
        folder.put(file, f"W = {weight}")
        with snapshot.temporary():
            found.append(key(estimator="mine.py:fit"))
            folder.put(file, "W = 'edited during the run'")
            assert plugins.load("mine.py:weight", folder.path)() == weight
    assert found[0] == found[2] != found[1]


def test_a_module_that_is_deleted_during_a_run_is_still_found(folder):
    folder.put("mine.py", HEAD + "def weight(): return importlib.import_module('lib.t' + 'n').W")
    folder.put("lib/__init__.py", "")
    folder.put("lib/tn.py", "W = 3")
    with snapshot.temporary():
        weight = plugins.load("mine.py:weight", folder.path)
        shutil.rmtree(folder.path / "lib")
        assert weight() == 3


def test_plug_ins_in_two_folders_keep_their_own_helpers(folder):
    for name in "ab":
        folder.put(f"{name}/mine.py", "from helpers import NAME\ndef name(): return NAME")
        folder.put(f"{name}/helpers.py", f"NAME = {name!r}")
    assert [plugins.load(f"{name}/mine.py:name", folder.path)() for name in "ab"] == ["a", "b"]


def test_a_file_in_an_option_is_an_input_at_any_depth(folder):
    folder.put("mine.py", "def fit(x, more): return open(more['files'][0]).read(), more['word']")
    folder.put("word", "a file that happens to have this name")
    more, found = {"files": ["data/w.txt"], "word": "word"}, []
    for text in "12":
        folder.put("data/w.txt", text)
        with snapshot.temporary():
            found.append(key(estimator="mine.py:fit", more=more))
            (folder.path / "data/w.txt").unlink()
            assert plugins.load("mine.py:fit", folder.path)(0, more=more) == (text, "word")
    assert found[0] != found[1]


def test_what_a_plug_in_writes_to_a_file_in_its_options_is_kept(folder):
    folder.put("log.txt", "kept")
    folder.put("mine.py", "def fit(log):\n    with open(log, 'a') as f: f.write('!')")
    with snapshot.temporary():
        plugins.load("mine.py:fit", folder.path)(log="log.txt")
    assert (folder.path / "log.txt").read_text() == "kept!"


def test_moving_a_study_changes_no_key(folder, tmp_path, monkeypatch):
    folder.put("mine.py", "import tuning\ndef fit(x, file): pass")
    folder.put("tuning.py", "")
    folder.put("w.txt", "1")
    before = key(estimator="mine.py:fit", file="w.txt")
    monkeypatch.chdir(shutil.copytree(folder.path, tmp_path / "moved"))
    assert key(estimator="mine.py:fit", file="w.txt") == before


def test_a_function_of_a_package(folder):
    folder.put("mypackage/__init__.py", "")
    folder.put("mypackage/methods.py", "from .tuning import W\ndef fit(x): return [[W, 0, W]]")
    folder.put("same.py", "def fit(x): return [[0.25, 0, 0.25]]")
    found = []
    for weight in (0.15, 0.25):
        folder.put("mypackage/tuning.py", f"W = {weight}")
        found.append(key(estimator="mypackage.methods:fit"))
    methods = {"a": {"estimator": "mypackage.methods:fit"}, "b": {"estimator": "same.py:fit"}}
    a, b = run_study(plain.small_study(methods=methods), progress=False).estimate
    assert a == b and found[0] != found[1]
    assert plugins.load("numpy.linalg:norm", folder.path)([3, 4]) == 5
    assert list(plugins.installed_package("yaml:safe_load", folder.path)) == ["yaml"]


@pytest.mark.parametrize(
    ("reference", "message"),
    [
        ("absent.methods:fit", "no module 'absent'"),
        ("json:lods", "Did you mean 'loads'"),
        ("needs:fit", "could not be imported.*absent"),
        ("exits.py:fit", "could not be loaded. SystemExit"),
    ],
)
def test_a_plug_in_that_cannot_be_loaded(folder, reference, message):
    folder.put("needs.py", "import absent")
    folder.put("exits.py", "raise SystemExit(0)")
    with pytest.raises(InputError, match=message):
        plugins.load(reference, folder.path)


EDITED = """
import importlib, os, pathlib, time
import numpy as np

def correlation(u): return np.exp(-u)

def fit(x, file):
    while os.path.exists("hold"):
        pathlib.Path("waiting").touch()
        time.sleep(0.05)
    late = importlib.import_module("lib." + "late")
    weight = late.W * float(np.loadtxt(file)) * float(np.loadtxt("unnamed.txt"))
    return [[weight, 0, weight]]
"""


@pytest.mark.slow
def test_edits_during_a_run_change_nothing_and_later_ones_recompute(folder):
    """The plug-in's name is that of a module of Python's own."""
    study = plain.small_study(
        methods={"m": {"estimator": "select.py:fit", "file": "w.txt"}},
        scenarios=[SCENARIO | {"field": {"model": "select.py:correlation", "range": 3}}],
        chunk_size=4,
    )
    files = {"select.py": EDITED, "lib/late.py": "W = 0.2", "w.txt": "1", "unnamed.txt": "1"}
    for name, text in files.items():
        folder.put(name, text)
    folder.write(study)
    with folder.running() as live:
        folder.put("select.py", EDITED.replace("-u", "-5 * u"))
        folder.put("lib/late.py", "W = 0.4")
        folder.put("w.txt", "0.5")
        folder.put("study.yaml", "half: [written")
    assert live.returncode == 0 and "w.txt was edited during the run" in live.output, live.output

    for name, text in files.items():
        folder.put(name, text)
    assert "Nothing to be done" in folder.run(study)
    folder.assert_matches_the_notebook()
    record = json.loads((folder.results / "provenance.json").read_text())
    assert record["inputs"] == {n: hashlib.sha256(t.encode()).hexdigest() for n, t in files.items()}
    assert record["time"] >= record["fits_computed"]["last"]

    for name, text in (("lib/late.py", "W = 0.3"), ("unnamed.txt", "0.5")):
        folder.put(name, text)
        folder.run()
        folder.assert_matches_the_notebook()


@pytest.mark.slow
def test_editing_a_grid_or_a_mask_recomputes_what_it_touches(folder, rng):
    grid, mask = rng.normal(size=(12, 12)), rng.random((12, 12)) < 0.2
    np.save("grid.npy", grid)
    np.save("mask.npy", mask)
    scenarios = [
        {"name": "real", "data": {"file": "grid.npy"}, "missing": 0.2},
        SCENARIO | {"missing": {"mask": "mask.npy"}},
    ]
    methods = {"harmonic": {"estimator": "harmonic"}}
    folder.run(plain.small_study(methods=methods, scenarios=scenarios, metrics=["rmse"]))
    for name, edited in (("grid.npy", 2 * grid), ("mask.npy", mask.T)):
        before = folder.chunks()
        np.save(name, edited)
        folder.run()
        assert len(folder.chunks().items() - before.items()) == 1
        folder.assert_matches_the_notebook()


R_SCRIPT = """
fit <- function(x) {
  while (file.exists("hold")) { file.create("waiting"); Sys.sleep(0.05) }
  source(file.path("lib", paste0("tun", "ing.R")), local = TRUE)
  list(theta = matrix(c(W, 0, W), 1))
}
"""


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("Rscript"), reason="needs R")
def test_what_an_r_script_sources_is_an_input(folder):
    folder.put("mine.R", R_SCRIPT)
    folder.put("lib/tuning.R", "W <- 0.1")
    folder.put("same.py", "def fit(x, w): return [[w, 0, w]]")
    methods = {"r": {"estimator": "mine.R:fit"}}
    methods["w-{w}"] = {"estimator": "same.py:fit", "sweep": {"w": [0.1, 0.3]}}
    folder.write(plain.small_study(methods=methods, replicates=2))
    with folder.running() as live:
        folder.put("lib/tuning.R", "W <- 0.3")
    assert live.returncode == 0, live.output
    in_r, before, after = folder.summary().estimate
    assert in_r == pytest.approx(before)
    folder.run()
    assert folder.summary().estimate[0] == pytest.approx(after)


def test_a_listed_folder_and_a_file_beside_the_studys_folder_are_inputs(folder):
    for name in ("study/tiles/a.txt", "study/lib/tuning.py", "study/out/old.txt", "data/b.txt"):
        folder.put(name, "1")
    study = folder.path / "study"
    reads.watch()
    with snapshot.temporary(), reads.recording(study, reads.surroundings(study, [])) as found:
        for listed in (study, study / "tiles", study / "out"):
            list(listed.glob("*.txt"))
        assert PathFinder.find_spec("tuning", [str(study / "lib")])
        (study / "out" / "log.txt").write_text("")
        (study / ".." / "data" / "b.txt").read_text()
    assert set(found) == {"tiles", "../data/b.txt"}
    before = reads.current_digest(study / "tiles")
    folder.put("study/tiles/c.txt", "1")
    assert reads.current_digest(study / "tiles") not in (before, "")
