"""The studies in the manual are valid, and give the output that it shows."""

import re
import shutil

import numpy as np
import pytest
import yaml

from gmrfselect.estimators.registry import ESTIMATORS, estimator_class
from gmrfselect.fields.gaps_and_outliers import GapPattern, Outliers
from gmrfselect.fields.models import MODELS
from gmrfselect.fields.scattered import SitePattern
from gmrfselect.options import option_names
from gmrfselect.study.drawing.grid_files import GridEntry
from gmrfselect.study.drawing.response import Confounding
from gmrfselect.study.drawing.sites import SitesEntry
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


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("Rscript"), reason="R is not installed")
def test_the_regression_in_r_is_our_least_squares(bench, page):
    bench.write(*blocks(page("plugins"), "r"), "mine.R")
    plots = yaml.safe_load(blocks(page("studies"), "yaml")[1])["scenarios"][0]
    methods = {
        "r": {"estimator": "mine.R:regress"},
        "ours": {"estimator": "least-squares", "covariates": ["soil"]},
    }
    asked = ["rmse", "intercept_bias", "soil_bias"]
    rows = bench.run(bench.study(scenarios=[plots], methods=methods, metrics=asked, replicates=3))
    rows = rows.pivot(index="metric", columns="method", values="estimate").loc[asked]
    assert rows.r.tolist() == pytest.approx(rows.ours.tolist())


def test_the_other_examples_are_valid(bench, page, rng):
    np.save("dem.npy", rng.normal(size=(9, 9)))
    np.save("clouds.npy", np.eye(9))
    usual = bench.study("inverse-distance")
    studies = [usual | yaml.safe_load(block) for block in blocks(page("studies"), "yaml")]
    assert [len(load_study(study, sample=False).pairings) for study in studies] == [4, 2, 6]


def test_every_key_is_in_the_manual(page):
    entries = [StudyFile, ScenarioEntry, SitePattern, SitesEntry, Confounding, GridEntry]
    entries += [GapPattern, Outliers, *MODELS.values(), *map(estimator_class, ESTIMATORS)]
    keys = [key for entry in entries for key in option_names(entry)]
    expected = {"studies": [*keys, *MODELS, *ESTIMATORS], "metrics": METRICS}
    for name, wanted in expected.items():
        assert not [key for key in wanted if not re.search(rf"[`{{ ]{key}(`|: )", page(name))]


def test_the_starter_study_lists_every_estimator(root):
    words = re.findall(r"[\w-]+", (root / "workflow/studies/starter.yaml").read_text())
    assert set(ESTIMATORS) <= set(words)
