"""The studies in the manual are valid, and give the output that it shows."""

import re

import numpy as np
import pytest
import yaml

from gmrfselect.estimators.registry import ESTIMATORS, estimator_class
from gmrfselect.options import option_names
from gmrfselect.study.metrics.catalog import METRICS
from gmrfselect.study.spec.schema import ScenarioEntry, StudyFile
from gmrfselect.study.spec.study import load_study


@pytest.fixture
def page(root):
    return lambda name: (root / "docs" / f"{name}.md").read_text(encoding="utf-8")


def blocks(text, language):
    return re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)


def test_the_study_with_plug_ins_gives_what_is_shown(bench, page):
    bench.write(*blocks(page("plugins"), "python"))
    rows = bench.run(yaml.safe_load(*blocks(page("plugins"), "yaml")))
    shown = rows[["method", "metric", "estimate", "ci_low", "ci_high"]].round(3)
    assert shown.to_string(index=False).split() == blocks(page("plugins"), "text")[0].split()


def test_the_other_examples_are_valid(bench, page, rng):
    bench.write(*blocks(page("plugins"), "python"))
    np.save("dem.npy", rng.normal(size=(9, 9)))
    np.save("clouds.npy", np.eye(9))
    first = yaml.safe_load(*blocks(page("studies"), "yaml"))
    others = [
        bench.study("harmonic") | yaml.safe_load(b) for b in blocks(page("scenarios"), "yaml")
    ]
    assert [len(load_study(study, sample=False).pairings) for study in (first, *others)] == [
        6,
        3,
        6,
    ]


def test_every_key_is_in_the_manual(page):
    options = [option for name in ESTIMATORS for option in option_names(estimator_class(name))]
    expected = {
        "studies": [*option_names(StudyFile), *ESTIMATORS, *options],
        "scenarios": option_names(ScenarioEntry),
        "metrics": METRICS,
    }
    assert not [
        key for name, keys in expected.items() for key in keys if f"`{key}`" not in page(name)
    ]
