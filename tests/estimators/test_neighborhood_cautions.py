"""A neighborhood estimator says when its answer is not the data's, and only then."""

import numpy as np
import plain
import pytest

from gmrfselect.estimators.base import Batch
from gmrfselect.estimators.neighborhood import likelihood
from gmrfselect.estimators.neighborhood.adaptive import Adaptive
from gmrfselect.estimators.neighborhood.cls import Cls
from gmrfselect.estimators.neighborhood.likelihood import Aic, Bic


def batch(boundary="window", shape=(20, 20), model="exponential", range=3):
    return Batch(plain.draw(plain.truth(shape, model=model, range=range), 20), boundary)


def shares(estimate):
    return {phrase: marks.mean() for phrase, marks in estimate.cautions.items() if marks.any()}


@pytest.mark.parametrize(
    ("options", "field"),
    [
        ({"max_dim": 2}, {}),
        ({"max_dim": 3}, {"range": 0.6}),
        ({"max_dim": 2, "calibration": "slope"}, {}),
        ({"max_dim": 1, "isotropic": True}, {}),
        ({"max_dim": 2, "isotropic": True}, {"model": "gaussian", "range": 1.5}),
        ({"max_dim": 3}, {"shape": (8, 8, 8)}),
    ],
)
def test_too_few_candidates_to_calibrate_the_penalty(options, field):
    ((phrase, share),) = shares(Cls(**options)(batch(**field))).items()
    assert "too few candidate neighborhoods" in phrase and share == 1


@pytest.mark.parametrize(
    "estimator",
    [Cls(max_dim=5), Cls(max_dim=6, isotropic=True), Cls(order=1), Adaptive(), Adaptive(order=1)],
    ids=repr,
)
def test_an_ordinary_fit_has_no_caution(estimator):
    assert not shares(estimator(batch()))


@pytest.mark.parametrize(
    "estimator", [Cls(max_dim=2, penalty=1), Adaptive(max_dim=2), Bic(max_dim=2)], ids=repr
)
def test_running_out_of_candidates(estimator):
    ((phrase, share),) = shares(estimator(batch("torus"))).items()
    assert "largest of few" in phrase and share == 1


@pytest.mark.parametrize(
    ("estimator", "words"), [(Cls(order=3), "singular"), (Aic(), "has no maximum")]
)
def test_a_single_wave_determines_no_fit(estimator, words):
    wave = np.cos(2 * np.pi * np.arange(20) / 5)
    found = shares(estimator(Batch(np.outer(wave, wave)[None, None], "torus")))
    assert any(words in phrase for phrase in found)


def test_aic_and_bic_share_their_fits_and_keep_their_own_choices(monkeypatch):
    alone = [estimator(batch("torus")).value for estimator in (Aic(), Bic(), Bic(isotropic=True))]
    shared = batch("torus")
    assert np.array_equal(Aic()(shared).value, alone[0])
    assert np.array_equal(Bic(isotropic=True)(shared).value, alone[2])
    monkeypatch.delattr(likelihood, "likelihood_path")
    assert np.array_equal(Bic()(shared).value, alone[1])
