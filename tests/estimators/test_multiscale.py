"""The multiscale estimator's arithmetic, against dense computations and closed forms."""

import numpy as np
import plain
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import ndimage, special, stats

import gmrfselect
from gmrfselect import DataWarning
from gmrfselect.estimators.multiscale import dips, precision, search
from gmrfselect.estimators.multiscale.first_point import first_point
from gmrfselect.estimators.multiscale.objective import Anchor, Objective
from gmrfselect.estimators.multiscale.patches import patches
from gmrfselect.estimators.multiscale.repair import made_valid
from gmrfselect.estimators.multiscale.vecchia import Vecchia
from gmrfselect.estimators.neighborhood import gaps
from gmrfselect.lattice import stencils
from gmrfselect.lattice.neighborhoods import nested
from gmrfselect.lattice.quadrature import Quadrature

STENCIL = np.array([[0.03, 0.3, 0], [0.15, 0, 0.15], [0, 0.3, 0.03]])
CROSS = np.array([[0, 1, 0], [1, 0, 1], [0, 1, 0]])


def smooth_field(shape, width, seed):
    noise = np.random.default_rng(seed).normal(size=shape)
    return ndimage.gaussian_filter(noise, width, mode="wrap", truncate=8)


def test_the_quadrature_gives_the_covariance_of_an_autoregression():
    rho, nodes = 0.97, Quadrature.of_window((60,))
    spectrum = 1 / (1 + rho**2 - 2 * rho * np.cos(nodes.frequencies[:, 0]))
    expected = rho ** np.abs(np.arange(-10, 11)) / (1 - rho**2)
    np.testing.assert_allclose(nodes.covariance(spectrum)[49:70], expected, rtol=2e-3)


def test_the_quadrature_gives_the_variance_of_a_nearly_singular_field():
    phi, nodes = 0.24999, Quadrature.of_window((50, 40))
    variance = nodes.covariance(1 / (1 - nodes.response(phi * CROSS)))[49, 39]
    assert variance == pytest.approx(2 / np.pi * special.ellipk(16 * phi**2), rel=5e-3)


def test_each_term_is_a_conditional_normal_density(rng):
    """With few cells, each is conditioned on all those of the earlier scales."""
    x = np.where(rng.random((1, 5, 6)) < 0.3, np.nan, rng.normal(size=(1, 5, 6)))
    table = plain.truth((5, 6), model="exponential", range=2, anisotropy=2, angle=30).covariance
    terms, by_lag = Vecchia(x), table((9, 11))
    found = terms.predictions(by_lag)

    def log_density(values):
        if not len(values):
            return 0
        cells = np.array([np.argwhere(x[0] == value)[0] for value in values])
        return stats.multivariate_normal(cov=stencils.pair_matrix(by_lag, cells)).logpdf(values)

    members = [values[values != 0] for values in terms.values]
    assert sorted(values[-1] for values in members) == sorted(x[~np.isnan(x)])
    total = sum(log_density(values) - log_density(values[:-1]) for values in members)
    assert -terms.misfit(found) - len(members) * np.log(2 * np.pi) / 2 == pytest.approx(total)


@pytest.mark.parametrize("sigma2", [0.3, 3], ids=["too flat", "too rough"])
def test_the_gradient_against_finite_differences(rng, sigma2):
    x = plain.draw(plain.truth((24, 21), model="exponential", range=3))[0]
    x[rng.random(x.shape) < 0.2] = np.nan
    models = nested(2, False, 4)
    anchor = Anchor(precision.from_stencil(models, 0.24 * CROSS, 0.5), cells=300)
    objective, at = Objective(models, x, anchor), precision.from_stencil(models, STENCIL, sigma2)
    differences = [
        (objective.at(at + step).value - objective.at(at - step).value) / 2e-6
        for step in 1e-6 * np.eye(5)
    ]
    np.testing.assert_allclose(objective.gradient(objective.at(at)), differences, rtol=1e-4)


@given(st.integers(0, 1000))
@settings(max_examples=10)
def test_the_least_q_against_a_fine_grid(seed):
    models = nested(2, False, 12)
    parameters = np.random.default_rng(seed).normal(size=13)
    parameters[0] = -abs(parameters[0])
    links = models.stencils(parameters[1:])
    least = (parameters[0] + links.sum() - 1 + plain.eigenvalues(links, 600)).min()
    assert -search.shortfall(models, parameters) == pytest.approx(least, rel=5e-3)


def test_a_missed_dip_is_lifted_without_flattening_the_long_waves():
    x, models = smooth_field((1, 200), (0, 5), 0), nested(1, False, 4)
    objective = Objective(models, x, Anchor(precision.of_laplacian(models, 0), cells=0))
    nodes = objective.nodes.frequencies
    # q is tiny near frequency 0, and falls below 0 between two nodes far from there.
    dip, fine = nodes[-40:-38].mean(), np.linspace(0, np.pi, 20_001)[:, None]
    q = (1e-4 + 2 - 2 * np.cos(fine)) ** 2 * ((np.cos(fine) - np.cos(dip)) ** 2 - 1e-5)
    design = precision.design(models, fine)
    broken = np.linalg.lstsq(design, q[:, 0])[0]
    assert objective.at(broken).q.min() > 0 > q.min()
    lifted = design @ made_valid(objective, broken)
    assert lifted.min() > 0
    np.testing.assert_allclose(lifted[:5000], q[:5000, 0], rtol=0.01)


def test_a_fit_is_made_valid_whatever_the_search_missed(monkeypatch):
    models, fine = nested(1, False, 3), np.linspace(0, np.pi, 200)[:, None]
    q = (np.cos(fine[:, 0]) - np.cos(2.0)) ** 2 - 1e-9
    broken = np.linalg.lstsq(precision.design(models, fine), q)[0]
    monkeypatch.setattr(search, "minimum", lambda *_: (broken, True))
    fit = gmrfselect.fit(smooth_field(200, 1, 0), "multiscale", order=3, ndim=1)
    assert 0 < plain.eigenvalues(fit.theta, 2**19).min() < 1e-8


def test_the_bound_on_a_dip_between_nodes_is_reached_by_one_wave():
    """A wave's trough lies deepest below the nodes when it falls midway between two."""
    grid, links = Quadrature.of_window((50,)), np.array([0.5, 0, 0, 0, 0.5])
    depth = 1 - np.cos(2 * np.diff(grid.axes[0]).max() / 2)
    assert depth <= dips._deepest_between(grid, links) < 1.01 * depth


@pytest.mark.parametrize(("kappa", "reach"), [(1, 2), (2, 3)])
def test_the_search_starts_near_a_matern_field(kappa, reach):
    """Its q is about a power kappa + 1 of the Laplacian, which reaches as many cells."""
    x = plain.draw(plain.truth((40, 40), model="matern", range=2, kappa=kappa))[0]
    models = nested(2, False, 24)
    anchor = Anchor(precision.of_laplacian(models, 0), cells=0)
    point = first_point(Objective(models, x, anchor), anchor)
    theta, _ = precision.to_stencil(models, point.parameters)
    used = np.abs(stencils.offsets(theta.shape)[np.abs(theta) > 1e-9]).max()
    assert used in (reach, reach + 1)


@pytest.mark.parametrize("shape", ["hills", "cone", "sparse slope"])
def test_the_variogram_of_very_smooth_data_is_kept(shape, rng):
    """The likelihood alone makes these many times too flat."""
    rows, columns = np.indices((48, 48))
    truth = {
        "hills": smooth_field((80, 80), 8, 0)[:48, :48],
        "cone": np.hypot(rows - 15.3, columns - 14.6),
        "sparse slope": rows + columns / 3 + rng.normal(0, 0.1, rows.shape),
    }[shape]
    hole = (abs(rows - 15.5) < 5) & (abs(columns - 14.5) < 5)
    x = np.where(rng.random(truth.shape) < 0.88 if shape == "sparse slope" else hole, np.nan, truth)
    fitted = gmrfselect.fit(x).variogram(4)
    for ours, grid in ((fitted[0, 4], x), (fitted[4, 0], x.T)):
        assert 0.4 < ours / np.nanmean((grid[4:] - grid[:-4]) ** 2 / 2) < 2.5


def test_terms_stay_within_an_observation_and_stand_for_their_scale():
    x = np.stack([np.full((60, 60), 1.0), np.full((60, 60), 2.0)])
    terms = Vecchia(x)
    assert all(len(set(values) - {0}) == 1 for values in terms.values)
    assert len(terms.weights) < x.size == pytest.approx(np.sum(terms.weights**2))


def test_independent_cells_get_their_variance(rng):
    x = 3 * rng.normal(size=(20, 20))
    fit = gmrfselect.fit(x, "multiscale", order=0)
    assert not fit.theta.any() and fit.sigma2 == pytest.approx(x.var())


def test_a_grid_and_its_transpose_get_the_same_fit():
    x = plain.draw(plain.truth((22, 30), model="exponential", range=3, anisotropy=3))[0, 0]
    x[4:7, 9] = np.nan
    fit, turned = gmrfselect.fit(x), gmrfselect.fit(x.T)
    np.testing.assert_allclose(fit.theta, turned.theta.T, atol=1e-4)
    np.testing.assert_allclose(fit.theta, gmrfselect.fit(x, "adaptive").theta, atol=0.05)


def test_a_gmrf_is_recovered_even_from_a_third_of_its_cells(rng):
    truth = plain.truth((90, 90), model="gmrf", stencil=STENCIL.tolist(), variance=2)
    x = plain.draw(truth)[0, 0]
    for share, tolerance in ((0, 0.03), (0.67, 0.08)):
        fit = gmrfselect.fit(np.where(rng.random(x.shape) < share, np.nan, x), trend="none")
        np.testing.assert_allclose(fit.theta, plain.padded(STENCIL, 9), atol=tolerance)
        assert fit.sigma2 == pytest.approx(2, rel=2 * tolerance)
        covariance = truth.covariance((9, 9))
        np.testing.assert_allclose(fit.variogram(4), covariance.max() - covariance, rtol=0.12)


@pytest.mark.parametrize(
    "x",
    [smooth_field((24, 24), 3, 0), smooth_field(200, 5, 0), np.sin(np.indices((20, 20)).sum(0))],
    ids=["smooth", "series", "one wave"],
)
def test_the_fit_is_valid_at_every_frequency(x):
    fit = gmrfselect.fit(x, ndim=x.ndim)
    assert plain.eigenvalues(fit.theta, 1500 if x.ndim == 2 else 2**17).min() > 0
    assert not fit.on_boundary


def test_it_starts_from_the_adaptive_fit_and_stays_near_it():
    truth = plain.truth((20, 20), model="exponential", range=3)
    fields = plain.draw(truth, 6)[:, 0]
    fields[0, 3:5, 7] = np.nan
    ours, adaptive = (
        [gmrfselect.fit(x, m, trend="none") for x in fields] for m in (None, "adaptive")
    )
    assert ours[0].method == "multiscale" and ours[0].path.equals(adaptive[0].path)
    assert np.array_equal(ours[0].weights, adaptive[0].weights)
    assert np.array_equal(ours[1].theta, gmrfselect.fit(fields[1], trend="none").theta)
    losses = [truth.loss(np.array([fit.theta for fit in fits])).mean() for fits in (ours, adaptive)]
    assert losses[0] < 1.2 * losses[1]


def test_an_order_or_a_bound_still_means_least_squares():
    x = smooth_field((15, 15), 0.7, 0)
    assert gmrfselect.fit(x, order=1).method == gmrfselect.fit(x, rho=3).method == "adaptive"
    assert gmrfselect.fit(x, "multiscale", order=1).theta.shape == (3, 3)


def test_no_iteration_stops_at_its_cap_in_silence(monkeypatch, rng):
    x = np.where(rng.random((20, 20)) < 0.3, np.nan, smooth_field((20, 20), 2, 0))
    monkeypatch.setattr(search, "MAX_STEPS", 1)
    monkeypatch.setattr(gaps, "MAX_ITERATIONS", 1)
    with pytest.warns(DataWarning, match="still improving"):
        gmrfselect.fit(x)
    with pytest.warns(DataWarning, match="before EM had settled"):
        gmrfselect.fit(x, "adaptive")


def test_cells_that_never_touch_are_fitted_with_a_warning():
    truth = smooth_field((30, 30), 3, 1)
    x = np.full(truth.shape, np.nan)
    x[::2, ::2] = truth[::2, ::2]
    with pytest.warns(DataWarning, match="next to each other"):
        fit = gmrfselect.fit(x)
    assert np.std(fit.predict(x) - truth) < 0.1 * truth.std()


def test_a_large_grid_is_sampled_from_its_calm_parts_to_its_wild_ones(rng):
    x = rng.normal(size=(1, 1600, 1600)) * np.repeat(np.arange(1, 6), 320)
    sample = patches(x)
    assert sample.size <= 1_000_000 and sample.var() == pytest.approx(x.var(), rel=0.1)
