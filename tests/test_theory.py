import doctest

import numpy as np
import plain
import pytest
from scipy import special

import gmrfselect
from gmrfselect import theory
from gmrfselect.errors import DataWarning, InputError
from gmrfselect.estimators.base import Batch
from gmrfselect.estimators.neighborhood.cls import Cls
from gmrfselect.fields import asymptotics
from gmrfselect.lattice.neighborhoods import up_to_order

TWELVE = {"model": "gmrf-disc", "radius": 2, "phi": 0.07}


@pytest.mark.parametrize(("order", "rho"), [(1, 2), (2, 4), (3, 5), (4, 7.544)])
def test_the_largest_eigenvalue_at_p_50(order, rho):
    assert theory.largest_eigenvalue(order, (50, 50), isotropic=True) == pytest.approx(
        rho, abs=5e-4
    )


def test_anisotropy_allows_no_larger_eigenvalue():
    both = [theory.largest_eigenvalue(4, (12, 12), isotropic=iso) for iso in (True, False)]
    assert both[0] == pytest.approx(both[1])


@pytest.mark.parametrize(("isotropic", "dimension"), [(True, 4), (False, 10)])
def test_the_white_noise_limit(isotropic, dimension):
    noise = {"model": "gmrf-disc", "radius": 1, "phi": 0, "variance": 3}
    limit = theory.asymptotic_variance(noise, 4, (12, 12), isotropic=isotropic)
    assert limit == pytest.approx(2 * 3 * dimension)


def test_example_4_8_by_an_elliptic_integral():
    phi = 0.24
    lag_one = (2 / np.pi * special.ellipk((4 * phi) ** 2) - 1) / (4 * phi)
    field = {"model": "gmrf-disc", "radius": 1, "phi": phi}
    limit = theory.asymptotic_variance(field, 1, (128, 128), isotropic=True)
    assert limit == pytest.approx(2 * phi / lag_one)


def test_proposition_4_4_for_too_small_a_model_against_simulation():
    field = plain.truth((12, 12), "torus", **TWELVE)
    fitted = Cls(order=1)(Batch(plain.draw(field, 3000, n=20), "torus")).value
    variance = (
        20
        * 144
        * field.filtered_variance(fitted - gmrfselect.approximate(TWELVE, 1, torus=(12, 12)).theta)
    )
    error = variance.std() / 3000**0.5
    assert abs(variance.mean() - theory.asymptotic_variance(TWELVE, 1, (12, 12))) < 4 * error


def test_there_is_no_asymptotic_variance_where_the_constraint_binds():
    field = {"model": "exponential", "range": 3}
    best = gmrfselect.approximate(field, 1, isotropic=True, torus=(30, 30))
    assert best.theta.sum() == pytest.approx(1)
    with pytest.raises(InputError, match="boundary of the valid"):
        theory.asymptotic_variance(field, 1, (30, 30), isotropic=True)
    assert theory.asymptotic_variance(field | {"range": 1}, 1, (30, 30), isotropic=True) > 0


@pytest.mark.parametrize(
    ("field", "rho"), [({"model": "exponential", "range": 3}, None), (TWELVE, 1.2)]
)
def test_a_study_gets_no_asymptotic_variance_there_either(field, rho):
    truth, models = plain.truth((30, 30), "torus", **field), up_to_order(2, True, 1, (30, 30))
    with pytest.warns(DataWarning, match="boundary of the valid"):
        assert np.isnan(asymptotics.asymptotic_variance(truth, models, rho))


def test_the_empty_neighborhood_has_nothing_to_estimate():
    assert theory.asymptotic_variance(TWELVE, 0, (12, 12)) == 0


@pytest.mark.parametrize(("field", "torus"), [(TWELVE, None), ("matern", (9, 9)), (TWELVE, (0, 3))])
def test_a_wrong_argument_is_named(field, torus):
    with pytest.raises(InputError):
        theory.asymptotic_variance(field, 1, torus)


@pytest.mark.parametrize("options", [{"rho": "a"}, {"rho": []}, {"rho": 1}, {"ndim": "2"}])
def test_a_wrong_option_is_named(options):
    with pytest.raises(InputError, match=next(iter(options))):
        theory.approximate(TWELVE, 1, **options)


def test_the_bound_of_the_assumptions_is_a_number():
    with pytest.raises(InputError, match="rho"):
        theory.assumptions(TWELVE, (9, 9), rho=None)


def test_the_examples_in_the_docstrings():
    failed, tried = doctest.testmod(theory)
    assert tried and not failed


def test_corollary_4_3():
    assert theory.assumptions(TWELVE, (12, 12)).h2
    field = plain.truth((12, 12), "torus", **TWELVE)
    best = gmrfselect.approximate(TWELVE, 2, torus=(12, 12), rho=2)
    fitted = Cls(order=2, rho=2)(Batch(plain.draw(field, 20), "torus")).value
    assert best.bias > 0.01
    split = best.bias + field.filtered_variance(fitted - best.theta)
    np.testing.assert_allclose(field.loss(fitted), split)


def test_the_assumptions_can_fail():
    stencil = [[-0.2, 0.3, -0.2], [0.3, 0, 0.3], [-0.2, 0.3, -0.2]]
    found = theory.assumptions({"model": "gmrf", "stencil": stencil}, (10, 10))
    assert found == pytest.approx((False, False, 3.0, 2.0))


def test_the_approximation_of_a_function_on_a_line_is_its_autoregression():
    best = gmrfselect.approximate(lambda distance: 0.6**distance, 2, ndim=1)
    weight = 0.6 / (1 + 0.36)
    np.testing.assert_allclose(best.theta, [0, weight, 0, weight, 0], atol=1e-9)
    assert (best.bias, best.sigma2) == pytest.approx((0, 0.64 / 1.36), abs=1e-9)


def test_the_approximation_keeps_to_the_valid_stencils():
    best = gmrfselect.approximate({"model": "exponential", "range": 3}, 1)
    assert best.theta[0, 1] == pytest.approx(0.25)
