"""A Snakemake user builds on the workflow as on any other."""

import shutil

import numpy as np
import pandas as pd
import plain
import pytest

from gmrfselect.study.spec.study import load_study

pytestmark = pytest.mark.slow

SCENARIO = plain.small_study()["scenarios"][0]
OWN_RULES = """
onstart:
    print("my own hook")

rule mine:
    input: f"results/{config['study']}/summary.csv"
    output: "mine/copy.csv"
    shell: "cp {input} {output}; env > mine/env"

rule greet:
    output: "mine/word"
    run: open(output[0], "w").write(config["word"])
"""
MODULE = """
import gmrfselect

configfile: "sub/own.yaml"

module study:
    snakefile: gmrfselect.snakefile()
    config: config
    PREFIX

use rule * from study as study_*

rule plot:
    input: "ROOTresults/small/summary.csv"
    output: "copy.csv"
    default_target: True
    shell: "cp {input} {output}"
"""


def study(range_=2):
    scenario = SCENARIO | {"field": {"model": "exponential", "range": range_}}
    return plain.small_study(scenarios=[scenario], word="hello")


@pytest.fixture
def clone(folder, root):
    for name in ("profiles", "workflow/rules"):
        shutil.copytree(root / name, folder.path / name)
    shutil.copy(root / "Snakefile", folder.path)
    folder.write(study(), "config.yaml")
    return folder


def test_a_rule_of_ones_own_follows_an_edit_and_its_undoing(clone):
    clone.put("Snakefile", (clone.path / "Snakefile").read_text() + OWN_RULES)
    found = []
    for range_ in (1, 10, 1):
        clone.write(study(range_), "config.yaml")
        assert "my own hook" in clone.run(command=clone.snakemake("mine/copy.csv", "mine/word"))
        found.append(pd.read_csv("mine/copy.csv").estimate.tolist())
        shutil.rmtree(".snakemake")  # as in a clone
    assert found[0] == found[2] != found[1] and len(clone.chunks()) == 2
    assert (clone.path / "mine/word").read_text() == "hello"
    leaked = (clone.path / "mine/env").read_text()
    assert "\nGMRFSELECT" not in leaked and "PYTHONSAFEPATH" not in leaked


def test_snakemakes_own_flags(clone):
    clone.run(command=clone.snakemake("results/small/summary.csv"))
    assert "Nothing to be done" in clone.run(command=clone.snakemake("results/small/summary.csv"))
    assert not list(clone.path.rglob("OUT-OF-DATE"))
    graph = clone.run(command=clone.snakemake("--rulegraph"))
    assert all(f'"{rule}"' in graph for rule in ("fit", "summarise", "report_results"))
    listed = clone.run(command=clone.snakemake("--summary"))
    assert "cache/fits/one_cls" in listed and "report.html" in listed

    before = {file: file.read_bytes() for file in clone.chunks()}
    clone.run(command=clone.snakemake("--forcerun", "fit"))
    assert all(file.read_bytes() != before[file] for file in clone.chunks())
    clone.run(command=clone.snakemake("--delete-all-output"))
    assert not clone.chunks() and not list(clone.results.glob("*.*[vl]"))


def test_generate_writes_what_the_methods_see(clone):
    file = "results/small/data/one.npz"
    for range_ in (1, 10):
        clone.write(study(range_), "config.yaml")
        clone.run(command=clone.snakemake(file))
        seen = load_study(study(range_)).pairings[0].task.design.batch(range(12)).x[:, 0]
        np.testing.assert_allclose(np.load(file)["x"], seen)
    clone.write(study(10) | {"methods": {"m": {"estimator": "cls"}}}, "config.yaml")
    assert "Nothing to be done" in clone.run(command=clone.snakemake(file))
    assert not clone.chunks()


@pytest.mark.parametrize("prefix", ["", "inner/"])
def test_use_as_a_module(folder, prefix):
    statement = f"prefix: {prefix!r}" if prefix else ""
    folder.put("Snakefile", MODULE.replace("PREFIX", statement).replace("ROOT", prefix))
    folder.put("sub/mine.py", "def fit(x, w): return [[w, 0, w]]")
    own = study() | {"methods": {"m": {"estimator": "mine.py:fit", "w": "WEIGHT"}}}
    found = []
    for weight in ("1e-1", "2e-1"):
        folder.write(own, "sub/own.yaml")
        text = (folder.path / "sub/own.yaml").read_text()
        folder.put("sub/own.yaml", text.replace("WEIGHT", weight))
        folder.run(command=folder.snakemake())
        found.append(pd.read_csv("copy.csv").estimate.item())
    assert found[0] > found[1] > 0

    folder.write(own | {"replicate": 5}, "sub/own.yaml")
    assert "Did you mean 'replicates'" in folder.run(command=folder.snakemake(), succeeds=False)


TWO_MODULES = """
import gmrfselect

configfile: "a/own.yaml"
configfile: "b/own.yaml"

module one:
    snakefile: gmrfselect.snakefile()
    config: config["of_a"]

module two:
    snakefile: gmrfselect.snakefile()
    config: config["of_b"]

use rule * from one as one_*
use rule * from two as two_*

rule both:
    input: rules.one_summarise.output[0], rules.two_summarise.output[0], rules.one_generate.output
    output: "both/{study}/{scenario}.txt"
    run: shell("cat {input[0]:q} {input[1]:q} > {output:q}")
"""


def test_two_studies_keep_their_own_files_and_feed_a_rule_in_python(folder):
    folder.put("Snakefile", TWO_MODULES)
    for name, level in (("a", 100), ("b", 200)):
        folder.put(
            f"{name}/mine.py", f"def fit(x, w): return {{'parameters': {{'w': {level} + w}}}}"
        )
        methods = {"m": {"estimator": "mine.py:fit", "w": 1}}
        own = plain.small_study(study=name, methods=methods, metrics=["w_median"], replicates=2)
        folder.write({f"of_{name}": own}, f"{name}/own.yaml")
    override = "of_b={methods: {m: {w: 2}}}"
    output = folder.run(command=folder.snakemake("both/a/one.txt", "--config", override))
    rows = (folder.path / "both/a/one.txt").read_text()
    assert "w_median,101," in rows and "w_median,202," in rows
    assert output.count("Summaries and tables") == 2
