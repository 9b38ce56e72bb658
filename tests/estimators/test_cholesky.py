import cvxpy
import numpy as np
import pandas as pd
import plain
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special
from sklearn.base import clone
from sklearn.linear_model import Lasso

from gmrfselect import DataWarning, InputError, SpatialCholeskyLasso
from gmrfselect.estimators.cholesky import lasso, ordering
from gmrfselect.estimators.cholesky.geometry import Sites
from gmrfselect.estimators.rivals import covariances
from gmrfselect.stations.comparison import compare

GRID = plain.cells((5, 5)).astype(float)
TRUTH = plain.truth((5, 5), "free", model="gmrf-disc", radius=1, phi=0.23)
X = plain.draw(TRUTH, n=50)[0].reshape(50, 25)
DISTANCES = np.linalg.norm(GRID[:, None] - GRID, axis=-1)


def factors(x, penalty, **options):
    """B and the diagonal of D, from the precision matrix of a fit in the given order."""
    model = SpatialCholeskyLasso(GRID, penalty, "default", assume_centered=True, **options).fit(x)
    root = np.linalg.cholesky(model.precision_[::-1, ::-1])[::-1, ::-1].T
    return np.eye(25) - root / np.diag(root)[:, None], np.diag(root) ** -2


@pytest.mark.parametrize("penalty", [2.0, 12.0])
def test_the_solver_against_the_papers_alternation(penalty):
    b, d = factors(X, penalty)
    for site in (1, 9, 24):
        weights, y = DISTANCES[site, :site], X[:, site]
        row = np.linalg.lstsq(X[:, :site], y)[0]
        for _ in range(60):
            variance = np.mean((y - X[:, :site] @ row) ** 2)
            step = Lasso(penalty * variance / 50, fit_intercept=False, tol=1e-13, max_iter=10**5)
            row = step.fit(X[:, :site] / weights, y).coef_ / weights
        np.testing.assert_allclose(b[site, :site], row, atol=1e-8)
        assert d[site] == pytest.approx(variance)


@pytest.mark.parametrize("weights", ["constant", "distance", "adaptive"])
def test_the_solver_against_a_convex_solver_with_d_fixed(weights):
    b, d = factors(X, 1.0, weights=weights)
    for site in (5, 24):
        cost = {
            "constant": np.ones(site),
            "distance": DISTANCES[site, :site],
            "adaptive": 1 / np.abs(np.linalg.lstsq(X[:, :site], X[:, site])[0]),
        }[weights]
        row = cvxpy.Variable(site)
        error = cvxpy.sum_squares(X[:, site] - X[:, :site] @ row) / (2 * d[site])
        cvxpy.Problem(cvxpy.Minimize(error + cost @ cvxpy.abs(row))).solve(cvxpy.CLARABEL)
        np.testing.assert_allclose(b[site, :site], row.value, atol=1e-4)


def assert_optimal(x, penalty, weights, costs):
    count = len(x)
    b, d = factors(x, penalty, weights=weights)
    residuals = x - x @ b.T
    exact = [
        np.allclose(x[:, :k] @ np.linalg.lstsq(x[:, :k], x[:, k])[0], x[:, k]) for k in range(25)
    ]
    extra = 2 * ((np.arange(25) >= count) | exact)
    rss = (residuals**2).sum(axis=0) + extra * (x**2).mean(axis=0)
    np.testing.assert_allclose(d, rss / (count + extra), rtol=1e-5)
    earlier = np.tril_indices(25, -1)
    pull = (residuals.T @ x / d[:, None])[earlier] / (penalty * costs[earlier])
    active = np.abs(b[earlier]) > 1e-7
    np.testing.assert_allclose(pull[active], np.sign(b[earlier][active]), atol=1e-4)
    assert np.abs(pull).max() < 1 + 1e-4


@given(st.integers(0, 10**6), st.integers(6, 30), st.floats(0.2, 20))
def test_the_optimality_conditions_hold_for_any_number_of_replicates(seed, count, penalty):
    rng = np.random.default_rng(seed)
    x = rng.normal(size=(count, 25)) + 2 * rng.normal(size=(count, 1))
    assert_optimal(x, penalty, "distance", DISTANCES)


@pytest.mark.parametrize("kind", ["whole numbers", "mostly dry", "repeated series"])
def test_the_optimality_conditions_hold_where_the_data_tie(kind, rng):
    for count in [5, 6, 8, 15] * 15:
        x = rng.normal(size=(count, 25))
        x = {
            "whole numbers": np.round(x),
            "mostly dry": np.maximum(x - 1, 0),
            "repeated series": x[:, rng.integers(12, size=25)],
        }[kind]
        x[0, np.ptp(x, axis=0) == 0] += 1
        assert_optimal(x, 0.5, "constant", np.ones((25, 25)))


def test_no_penalty_gives_least_squares_whatever_each_sites_units():
    units = np.logspace(-6, 6, 25)
    fitted = SpatialCholeskyLasso(GRID, 0, "default").fit(X * units)
    covariance = fitted.covariance_ / np.outer(units, units)
    np.testing.assert_allclose(covariance, np.cov(X.T, bias=True), atol=1e-8)


def test_of_two_local_minima_the_lower_is_taken(rng):
    x = rng.normal(size=(20, 1)) + 0.1 * rng.normal(size=(20, 2))
    slopes = np.linspace(0, 1.2, 12001)
    fit = 10 * np.log(((x[:, 1:] - x[:, :1] * slopes) ** 2).sum(axis=0))
    found = []
    for penalty in (30, 60):
        objective = fit + penalty * slopes
        assert objective[0] < objective[1] and (np.diff(objective) < 0).any()
        model = SpatialCholeskyLasso([0, 1], penalty, "default", assume_centered=True).fit(x)
        found.append(-model.precision_[1, 0] / model.precision_[1, 1])
        assert found[-1] == pytest.approx(slopes[objective.argmin()], abs=1e-4)
    assert found[0] > 0.5 and found[1] == 0


def test_a_path_longer_than_the_space_set_aside(monkeypatch):
    usual = SpatialCholeskyLasso(GRID).fit(X)
    monkeypatch.setattr(lasso, "_usual_steps", lambda size: 3)
    cramped = SpatialCholeskyLasso(GRID).fit(X)
    np.testing.assert_allclose(cramped.scores_, usual.scores_)
    np.testing.assert_allclose(cramped.precision_, usual.precision_)


def test_no_penalty_gives_the_sample_covariance():
    fitted = SpatialCholeskyLasso(GRID, penalty=0).fit(X + 5)
    np.testing.assert_allclose(fitted.covariance_, np.cov(X.T, bias=True), atol=1e-8)


@pytest.mark.parametrize("limit", [None, 6])
def test_cross_validation_is_the_held_out_likelihood(limit):
    model = SpatialCholeskyLasso(GRID, max_predecessors=limit).fit(X)
    for k in (10, 30):
        fixed = clone(model).set_params(penalty=model.penalties_[k])
        folds = np.arange(50) // 10
        held = [fixed.fit(X[folds != f]).score(X[folds == f]) for f in range(5)]
        assert model.scores_[k] == pytest.approx(-20 * sum(held) - 50 * 25 * np.log(2 * np.pi))
    assert model.penalty_ == model.penalties_[np.argmin(model.scores_)]


@pytest.mark.parametrize(("tuning", "cost"), [("aic", 2), ("bic", np.log(50))])
def test_information_criteria_count_the_non_zero_coefficients(tuning, cost):
    model = SpatialCholeskyLasso(GRID, None, "default", assume_centered=True, tuning=tuning).fit(X)
    count = np.sum(np.abs(np.tril(factors(X, model.penalty_)[0], -1)) > 1e-9)
    deviance = -100 * model.score(X) - 50 * 25 * np.log(2 * np.pi)
    assert model.scores_.min() == pytest.approx(deviance + cost * count)


def test_information_criteria_warn_when_replicates_are_few():
    with pytest.warns(DataWarning, match="Tune by 'cv'"):
        SpatialCholeskyLasso(GRID, tuning="bic").fit(X[:28])


def test_a_validation_set():
    held = plain.draw(TRUTH, n=30, seed=1)[0].reshape(30, 25)
    model = SpatialCholeskyLasso(GRID, tuning="validation").fit(X, X_validation=held)
    assert model.scores_.min() == pytest.approx(-60 * model.score(held) - 750 * np.log(2 * np.pi))


@pytest.mark.parametrize(("m", "n"), [(5, 5), (3, 7), (4, 6), (6, 6)])
def test_propositions_1_and_2(m, n):
    sites = Sites(plain.cells((n, m)))
    adjacent = sites.neighbors()
    sizes = [
        ordering.factor_size(adjacent, order) for order in (range(m * n), ordering.natural(sites))
    ]
    assert sizes[0] == m * m * n + m * n - m * m + m - 1
    assert sizes[1] == round(m * m * n + m * n - m**3 / 3 + m * m / 2 - 7 * m / 6)
    assert (m, n) != (5, 5) or sizes == [129, 115]


def test_fill_in_against_a_numerical_factorisation(rng):
    order = rng.permutation(25)
    root = np.linalg.cholesky(TRUTH.precision[np.ix_(order[::-1], order[::-1])])
    assert ordering.factor_size(Sites(GRID).neighbors(), order.tolist()) == np.count_nonzero(root)


def test_minimum_degree_fills_in_least_when_reversed(rng):
    sites = Sites(GRID)
    names = ("minimum-degree", "natural", "minimum-degree-plain")
    sizes = [
        ordering.factor_size(sites.neighbors(), ordering.order_sites(sites, n, rng).tolist())
        for n in names
    ]
    assert sizes == sorted(set(sizes))


def test_the_sample_covariances_exact_expected_loss():
    exact = 25 * 50 / 24 - 25 * np.log(25) + special.digamma((50 - np.arange(25)) / 2).sum() - 25
    assert exact == pytest.approx(19.067, abs=1e-3)
    losses = TRUTH.loss(
        covariances.sample_precision(plain.draw(TRUTH, 2000, n=50).reshape(-1, 50, 25))
    )
    assert abs(losses.mean() - exact) < 4 * losses.std() / 2000**0.5


def test_the_exponential_baseline_recovers_its_own_model():
    truth = plain.truth((5, 5), "free", model="exponential", range=2, variance=3)
    x = plain.draw(truth, n=5000).reshape(1, -1, 25)
    assert truth.loss(covariances.exponential_precision(x, DISTANCES))[0] < 0.003


@pytest.mark.parametrize("weights", ["distance", "adaptive"])
@pytest.mark.parametrize("scale", [1e-6, 0.3, 1e6])
def test_units_leave_the_pattern_unchanged(weights, scale):
    usual = SpatialCholeskyLasso(GRID, weights=weights).fit(X)
    scaled = SpatialCholeskyLasso((GRID + 17) / scale, weights=weights).fit(X * scale)
    assert np.array_equal(usual.precision_ != 0, scaled.precision_ != 0)
    np.testing.assert_allclose(scaled.precision_ * scale**2, usual.precision_, atol=1e-6)


def test_results_are_in_the_callers_order(rng):
    shuffle = rng.permutation(25)
    usual, shuffled = (SpatialCholeskyLasso(GRID[k]).fit(X[:, k]) for k in (slice(None), shuffle))
    np.testing.assert_allclose(
        shuffled.precision_, usual.precision_[np.ix_(shuffle, shuffle)], atol=1e-9
    )
    np.testing.assert_allclose(usual.covariance_ @ usual.sparse_precision_, np.eye(25), atol=1e-9)
    assert usual.neighbors_[12].tolist() == [
        k for k in range(25) if k != 12 and usual.precision_[12, k]
    ]


def test_kriging_is_the_conditional_mean():
    model = SpatialCholeskyLasso(GRID).fit(X + 3)
    row = np.append(np.nan, X[0, 1:])[None]
    weights = np.linalg.solve(model.covariance_[1:, 1:], model.covariance_[1:, 0])
    expected = model.location_[0] + weights @ (row[0, 1:] - model.location_[1:])
    assert model.krige(row, site=0)[0] == pytest.approx(expected)


def test_a_limit_on_the_predecessors():
    b, _ = factors(X, 0.01, max_predecessors=2)
    assert np.flatnonzero(np.abs(b[12]) > 1e-9).tolist() == [7, 11]


@pytest.mark.parametrize("weights", ["distance", "adaptive"])
def test_a_limit_leaves_the_rows_within_it_unchanged(weights):
    (b, d), (limited_b, limited_d) = (
        factors(X, 1.0, weights=weights, max_predecessors=limit) for limit in (None, 10)
    )
    np.testing.assert_allclose(limited_b[:11], b[:11], atol=1e-8)
    np.testing.assert_allclose(limited_d[:11], d[:11])


@pytest.mark.parametrize("direction", [[1], [1, 2], [1, 0, 3]])
def test_collinear_sites_are_ordered_along_their_line(direction, rng):
    position = rng.permutation(25) ** 1.5
    order = SpatialCholeskyLasso(np.outer(position, direction)).fit(X).order_
    assert len(set(np.sign(np.diff(position[order])))) == 1


@pytest.mark.parametrize("site", [1, 12, 24])
def test_a_repeated_series_stays_positive_definite(site):
    x = X.copy()
    x[:, site] = x[:, site - 1]
    assert np.linalg.eigvalsh(SpatialCholeskyLasso(GRID).fit(x).covariance_)[0] > 1e-3


def test_great_circle_distances_follow_the_surface():
    sites = Sites([[0, 0], [10, 0], [20, 0], [170, 0], [0, 90]], "great-circle")
    assert sites.distances[0] == pytest.approx([0, 1, 2, 17, 9])


def test_the_power_of_the_distance_weights():
    b, d = factors(X, 1.0, power=2)
    pull = ((X - X @ b.T).T @ X / d[:, None])[24, :24]
    active = np.abs(b[24, :24]) > 1e-9
    assert DISTANCES[24, :24][active].max() > 1
    np.testing.assert_allclose(np.abs(pull[active]), DISTANCES[24, :24][active] ** 2, rtol=1e-6)


def test_great_circle_distances_cross_the_date_line():
    sites = Sites([[179, 60], [-179, 60], [179, 61], [179, 59]], "great-circle")
    assert sites.distances[0, 1:] == pytest.approx(1, abs=1e-3)
    assert sites.neighbors()[0] == {1, 2, 3}


@pytest.mark.parametrize(
    ("locations", "x", "message"),
    [
        (np.vstack([GRID[:-1], GRID[3]]), X, "Sites 3 and 24 have the same location"),
        (GRID, np.column_stack([X[:, :-1], np.ones(50)]), "site 24 is constant"),
        (GRID, np.where(X[4, 2] == X, np.inf, X), "row 4 of site 2"),
        (GRID, X.T, "25 locations"),
        (GRID, X[:3], "at least 5"),
    ],
)
def test_bad_input(locations, x, message):
    with pytest.raises(InputError, match=message):
        SpatialCholeskyLasso(locations).fit(x)


def test_leaving_one_out_never_sees_the_time_left_out():
    data = pd.DataFrame(X[:12, :6])
    errors = compare(SpatialCholeskyLasso(GRID[:6]), data)
    squares = []
    for time in range(12):
        others = np.delete(X[:12, :6], time, axis=0)
        design = np.column_stack([np.ones(11), others[:, 1:]])
        predicted = np.append(1, X[time, 1:6]) @ np.linalg.lstsq(design, others[:, 0])[0]
        squares.append((predicted - X[time, 0]) ** 2)
    assert errors["sample-covariance"][0] == pytest.approx(np.mean(squares))
    assert errors.shape == (6, 5) and errors.notna().all(axis=None)
