"""A fit says when its answer is the solver's, and an ordinary fit says nothing."""

import numpy as np
import plain
import pytest

from gmrfselect.estimators.base import Batch
from gmrfselect.estimators.geostatistics import (
    cautions,
    kriging_weights,
    newton_search,
    variogram_fit,
)
from gmrfselect.estimators.geostatistics.exact_likelihood import ExactLikelihood
from gmrfselect.estimators.geostatistics.kriging import Kriging
from gmrfselect.estimators.geostatistics.scikit_gstat import ScikitGstat
from gmrfselect.study.scoring.replicates import score
from gmrfselect.study.spec.study import load_study


def fields(model, gap=False, n=1, **field):
    x = plain.draw(plain.truth((14, 14), model=model, **field), 4, n)
    if gap:
        x[..., 3, 4] = np.nan
    return Batch(x, "window")


def noted(estimate):
    return {phrase for phrase, marks in estimate.cautions.items() if marks.any()}


@pytest.mark.parametrize("gap", [False, True], ids=["grid", "newton"])
@pytest.mark.parametrize(
    ("model", "field", "expected"),
    [
        ("exponential", {"range": 2}, set()),
        ("matern", {"range": 2, "kappa": 1.5}, set()),
        ("gaussian", {"range": 1.5}, set()),
        ("gaussian", {"range": 6}, {cautions.SINGULAR}),
        ("matern", {"range": 0.3, "kappa": 15}, {"stopped at the upper bound of kappa"}),
        ("exponential", {"range": 400}, {"stopped at the upper bound of range"}),
        (
            "exponential",
            {"range": 9, "anisotropy": 30},
            {"stopped at the upper bound of anisotropy"},
        ),
    ],
)
def test_the_likelihood(model, field, expected, gap):
    estimator = ExactLikelihood(families=[model], isotropic="anisotropy" not in field)
    assert noted(estimator(fields(model, gap, **field))) == expected


def test_a_nugget_of_zero_is_no_caution_but_a_nugget_alone_is():
    estimator = ExactLikelihood(families=["exponential"], nugget=True)
    found = estimator(fields("matern", range=1, kappa=1))
    assert not found.parameters["nugget"].any() and not noted(found)
    white = Batch(np.random.default_rng(0).normal(size=(10, 1, 8, 8)), "window")
    found = estimator(white)
    alone = found.cautions["stopped at the upper bound of nugget"]
    assert alone.any() and np.array_equal(alone, found.parameters["variance"] < 0.05)


@pytest.mark.parametrize("corner", [1, np.nan], ids=["grid", "newton"])
@pytest.mark.parametrize("family", ["spherical", "gaussian", "exponential"])
def test_a_range_too_short_to_matter_is_at_its_bound(family, corner):
    checkered = (-1.0) ** np.indices((1, 1, 8, 8)).sum(axis=0)
    checkered[..., 0, 0] = corner
    found = ExactLikelihood(families=[family])(Batch(checkered, "window"))
    assert noted(found) == {cautions.SHORTEST_RANGE}


@pytest.mark.parametrize(
    ("limit", "value", "expected"),
    [("_MAX_STEPS", 1, cautions.UNCONVERGED), ("_MAX_TRIES", 0, cautions.AT_START)],
)
def test_a_search_that_is_cut_short(limit, value, expected, monkeypatch):
    monkeypatch.setattr(newton_search, limit, value)
    found = ExactLikelihood(families=["matern"])(fields("exponential", gap=True, range=2))
    assert noted(found) == {expected}


@pytest.mark.parametrize("gap", [False, True])
@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"family": "exponential", "nugget": True}, set()),
        ({"family": "matern", "kappa_bounds": (0.5, 0.5)}, set()),
        ({"family": "matern", "kappa_bounds": (1, 10)}, {"stopped at the lower bound of kappa"}),
        (
            {"family": "exponential", "range_bounds": (0.1, 1)},
            {"stopped at the upper bound of range"},
        ),
        ({"family": "gaussian", "search": "local", "start": 0.1}, {cautions.AT_START}),
    ],
)
def test_the_variogram(options, expected, gap):
    assert noted(Kriging(**options)(fields("exponential", gap, n=5, range=2))) == expected


def test_scikit_gstat_gives_one_result_in_any_units_and_names_its_bounds():
    estimator, batch = ScikitGstat(family="exponential"), fields("exponential", range=1)
    plain_units, small = estimator(batch), estimator(Batch(batch.x / 100, "window"))
    assert small.parameters["range"] == pytest.approx(plain_units.parameters["range"], rel=1e-5)
    assert 1e4 * small.parameters["variance"] == pytest.approx(
        plain_units.parameters["variance"], rel=1e-5
    )
    bound = "stopped at the upper bound of range"
    assert bound not in noted(small) and bound in noted(estimator(fields("exponential", range=30)))


def test_a_variogram_fit_that_is_cut_short(monkeypatch):
    estimator, batch = Kriging(family="matern"), fields("exponential", n=5, range=2)
    monkeypatch.setattr(variogram_fit, "_REFINEMENTS", 1)
    assert noted(estimator(batch)) == {cautions.UNCONVERGED}


@pytest.mark.parametrize("kriging", ["simple", "ordinary"])
@pytest.mark.parametrize("range_", [1.5, 4])
def test_weights_are_singular_where_the_jitter_decides_them(range_, kriging, monkeypatch):
    estimator, batch = Kriging(family="gaussian", kriging=kriging), fields("gaussian", range=range_)
    found = estimator(batch)
    monkeypatch.setattr(kriging_weights, "JITTER", 1e-9)
    moved = np.abs(estimator(batch).value - found.value).max(axis=(1, 2)) > 0.01
    assert moved.all() == (range_ == 4)
    assert np.array_equal(found.cautions[cautions.KRIGED_SINGULAR], moved)


@pytest.mark.parametrize(("family", "singular"), [("gaussian", True), ("exponential", False)])
@pytest.mark.filterwarnings("ignore:Kriging errs")
def test_kriging_at_sites_says_when_it_is_singular(family, singular):
    sites = np.random.default_rng(0).random((1, 80, 2))
    x = np.sin(3 * sites).sum(axis=2)[:, None]
    x[..., :5] = np.nan
    estimator, batch = Kriging(family=family), Batch(x, "sites", sites=sites, has_mean=True)
    found = estimator.predict(batch, estimator(batch))
    assert (cautions.KRIGED_SINGULAR in noted(found)) == singular


def test_a_start_that_is_the_maximum_gets_no_caution(root):
    study = load_study(root / "workflow/studies/dumelle2022.yaml", sample=False)
    (task,) = (own.task for own in study.pairings if own.label == "normal-0-n100 / SRS-MB")
    assert not score(task, [454]).cautions[cautions.AT_START].any()
