import cvxpy
import numpy as np
import plain
import pytest

from gmrfselect.lattice import cuts, cutting_planes, moments, regression, validity
from gmrfselect.lattice.neighborhoods import nested

SMOOTH = {"model": "matern", "range": 4, "kappa": 1}


def convex_solution(rows, basis, side, rho):
    table = np.unique(np.round([1 - plain.eigenvalues(b, side).ravel() for b in basis], 12), axis=1)
    theta = cvxpy.Variable(len(basis))
    bounds = [theta @ table <= 1] + ([theta @ table >= 1 - rho] if rho else [])
    error = cvxpy.sum_squares(rows[:, 0] - rows[:, 1:] @ theta) / len(rows)
    return cvxpy.Problem(cvxpy.Minimize(error), bounds).solve(cvxpy.CLARABEL), theta.value


@pytest.mark.parametrize("rho", [None, 2.0])
@pytest.mark.parametrize(("torus", "isotropic"), [(True, False), (False, True), (False, False)])
def test_the_quadratic_program_against_another_solver(torus, isotropic, rho):
    x = plain.draw(plain.truth((14, 14), **SMOOTH), seed=2)
    models = nested(2, isotropic, 6, (14, 14) if torus else None)
    found = moments.moments(models, x)
    path = regression.valid_path(found, rho)
    assert path.criteria[0, -1] > 1.0001 * regression.regressions(found)[-1].criterion[0]
    rows = plain.regression_rows(x[0], models.basis, torus)
    criterion, theta = convex_solution(rows, models.basis, 14 if torus else 160, rho)
    # On a window the other solver sees only a grid of the frequencies.
    assert path.criteria[0, -1] == pytest.approx(criterion, rel=1e-6 if torus else 1e-3)
    np.testing.assert_allclose(path.coefficients[0, -1], theta, atol=1e-5 if torus else 2e-3)


@pytest.mark.parametrize("isotropic", [True, False])
@pytest.mark.parametrize(
    "field",
    [SMOOTH, {"model": "wave", "range": 0.5}, {"model": "gaussian", "range": 3}],
    ids=lambda field: field["model"],
)
def test_every_fit_is_valid_between_the_grid_points_too(field, isotropic):
    models = nested(2, isotropic, 18)
    path = regression.valid_path(
        moments.moments(models, plain.draw(plain.truth((20, 20), **field), 4))
    )
    for theta in models.stencils(path.coefficients).reshape(-1, *models.stencil_shape):
        assert plain.eigenvalues(theta, 320).min() > -1e-7


def test_a_torus_too_large_to_tabulate_gets_the_same_fit(monkeypatch):
    x = plain.draw(plain.truth((14, 14), **SMOOTH), 3)
    found = moments.moments(nested(2, False, 10, (14, 14)), x)
    tabulated = regression.valid_path(found, rho=2.5)
    monkeypatch.setattr(validity, "_LARGEST_TABLE", 0)
    monkeypatch.setattr(cutting_planes, "peak_finders", validity.peak_finders.__wrapped__)
    searched = regression.valid_path(found, rho=2.5)
    np.testing.assert_allclose(searched.coefficients, tabulated.coefficients, atol=1e-7)


def test_the_fallback_solver_gives_the_same_fit(monkeypatch):
    found = moments.moments(nested(2, True, 8), plain.draw(plain.truth((16, 16), **SMOOTH), 5))
    usual = regression.valid_path(found)
    monkeypatch.setattr(cuts.daqp, "solve", lambda *_, **__: (None, None, -2, None))
    np.testing.assert_allclose(regression.valid_path(found).criteria, usual.criteria, rtol=1e-6)


def test_the_shortest_step_is_found_whether_one_cut_binds_or_two():
    normal = np.array([[1.0, 0], [0.6, 0.8], [1, 0], [0, 1]])
    bound, unused = np.array([-2.0, -1, -2, -1]), np.ones(4)
    table = cuts.Cuts(np.array([0, 0, 1, 1]), unused, unused, normal, bound, unused, unused)
    steps, multipliers = cuts.shortest_steps(np.arange(2), table, 1e-9)
    np.testing.assert_allclose(steps, [[-2, 0], [-2, -1]], atol=1e-12)
    assert (multipliers > 0).tolist() == [True, False, True, True]
