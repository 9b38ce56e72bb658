"""The factors on a multiscale fill's standard deviations, each where its right value is known."""

import numpy as np
import plain
import pytest
from scipy import ndimage

from gmrfselect.estimators.multiscale import prediction, widening
from gmrfselect.estimators.multiscale.roughness import local_roughness
from gmrfselect.lattice.filling.distance import distance_to_data
from gmrfselect.lattice.filling.tiles import conditional

THETA = 0.245 * np.array([[0, 1, 0], [1, 0, 1], [0, 1, 0]])


def field(side, sigma2):
    truth = plain.truth((side, side), model="gmrf", stencil=THETA.tolist(), variance=sigma2)
    return plain.draw(truth)[0, 0]


def factors(x, sigma2):
    """Each gap's standard deviation over the model's own."""
    plain_std = np.sqrt(sigma2) * conditional(x[None], THETA, False, with_std=True)[1]
    return prediction.predict(x, THETA, sigma2, torus=False)[1] / np.where(plain_std, plain_std, 1)


def test_the_true_model_is_hardly_widened(rng):
    gaps = rng.random((80, 80)) < 0.1
    found = factors(np.where(gaps, np.nan, field(80, 50)), sigma2=50)[gaps]
    assert found.mean() == pytest.approx(1, abs=0.06)


def test_a_variance_that_is_too_small_is_made_up_and_one_too_large_is_left():
    x, variances = field(80, 50), np.array([1.0, 1.5])
    np.testing.assert_allclose(widening._misfit(x, THETA, 12.5, 12.5 * variances), 4, rtol=0.1)
    np.testing.assert_allclose(widening._misfit(x, THETA, 200, 200 * variances), 1)


def test_a_wide_gap_is_widened_more_than_a_narrow_one():
    x = field(40, 50)
    x[:8] = x[30, 20] = np.nan
    doubt = widening._doubt(x, False, np.zeros(np.isnan(x).sum()))
    assert doubt[0] == 2 and doubt[-1] == pytest.approx(1 + 8 * 2**2 / 40**2)
    assert np.all(widening._doubt(x, False, np.full(len(doubt), 1e9)) == 1)


def test_the_three_factors_multiply_the_variance(monkeypatch):
    for name, factor in (("_roughness", 2), ("_misfit", 3), ("_doubt", 6)):
        monkeypatch.setattr(widening, name, lambda *_, factor=factor: factor)
    x = field(12, 50)
    x[5, 5] = np.nan
    assert factors(x, sigma2=50)[5, 5] == pytest.approx(6)


def test_narrow_gaps_follow_the_noise_and_wide_ones_the_curvature(rng):
    """The left half is noisier, and the right half has higher hills."""
    hills = ndimage.gaussian_filter(rng.normal(size=(80, 80)), 3)
    left = np.arange(80) < 40
    x = hills * np.where(left, 300, 3000) + rng.normal(size=hills.shape) * np.where(left, 1, 0.2)
    gaps = np.zeros(x.shape, bool)
    gaps[40, [12, 68]] = True
    noise_filter = np.outer(*[[1, -4, 6, -4, 1]] * 2) / 36
    theta = -noise_filter
    theta[2, 2] = 0
    narrow, wide = (widening._roughness(x, gaps, theta, 1, False, np.full(2, v)) for v in (0, 1e9))
    assert narrow[0] > 4 * narrow[1] and wide[1] > 4 * wide[0]
    overconfident = widening._roughness(x, gaps, theta, 0.1, False, np.zeros(2))
    assert overconfident == pytest.approx(10 * narrow)


def test_a_smooth_fill_does_not_make_its_surroundings_look_calm(rng):
    truth = rng.normal(size=(120, 120))
    gaps = (rng.random(truth.shape) < 0.6) & (np.arange(120) < 60)
    cross = ndimage.generate_binary_structure(2, 1) * 1.0
    ratios, _ = local_roughness(np.where(gaps, 0, truth), ~gaps, cross, torus=False)
    assert ratios[:, :50].mean() == pytest.approx(ratios[:, 70:].mean(), rel=0.15)


def test_a_torus_has_no_edge():
    observed = np.zeros((9, 12), bool)
    observed[0, 0] = True
    rows, columns = np.indices(observed.shape)
    around = np.hypot(np.minimum(rows, 9 - rows), np.minimum(columns, 12 - columns))
    np.testing.assert_allclose(distance_to_data(observed, torus=True), around)
    wave = np.cos(2 * np.pi * (rows / 9 + 0.2))
    _, mean_square = local_roughness(wave, rows >= 0, np.array([[1], [-2], [1]]), torus=True)
    assert mean_square == pytest.approx((2 - 2 * np.cos(2 * np.pi / 9)) ** 2 / 2)


def test_draws_are_widened_as_the_standard_deviations_are(rng):
    x = field(30, 50) * np.where(np.arange(30) < 15, 1, 4)
    x[10:14, 3:7] = x[10:14, 22:26] = np.nan
    truth = plain.truth(x.shape, model="gmrf", stencil=THETA.tolist(), variance=50)
    draws = prediction.draws_given(x, plain.draw(truth, 400)[:, 0], THETA, 50, torus=False)
    _, std = prediction.predict(x, THETA, 50, torus=False)
    gaps = np.isnan(x)
    np.testing.assert_allclose(draws.std(axis=0)[gaps], std[gaps], rtol=0.13)


def test_a_volume_is_tried_in_the_shapes_of_its_gaps(rng, monkeypatch):
    """Each step has an offset of its own, which its other cells tell, but a flat gap hides."""
    theta = np.zeros((3, 3, 3))
    theta[[0, 2], 1, 1], theta[1, [0, 2], 1], theta[1, 1, [0, 2]] = 0.1, 0.199, 0.199
    x = 0.7 * rng.normal(size=(16, 12, 12)) + 3 * rng.normal(size=(16, 1, 1))
    x[[2, 7, 11]] = np.nan
    variances = np.array([1.5, 2.0])
    assert widening._misfit(x, theta, 1, variances).min() > 2.5
    monkeypatch.setitem(widening._TRIALS, 3, [0])
    assert widening._misfit(x, theta, 1, variances).max() < 2.5
