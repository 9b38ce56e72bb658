import numpy as np
import plain
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gmrfselect.estimators.neighborhood.gaps import complete_neighborhoods
from gmrfselect.lattice import moments, regression, spectra
from gmrfselect.lattice.autocovariance import lagged_products
from gmrfselect.lattice.neighborhoods import nested


def assert_matches_direct_sums(found, x, torus):
    for order, dimension in enumerate(found.models.dimensions):
        rows = plain.regression_rows(x, found.models.basis[:dimension], torus)
        gram = found.grams[min(k for k in found.grams if k >= order)][0]
        assert found.nodes[order] == len(rows)
        block = gram[: dimension + 1, : dimension + 1]
        np.testing.assert_allclose(block, rows.T @ rows / len(rows), atol=1e-11)


@given(
    st.sampled_from([(15,), (7, 9), (8, 8), (5, 6, 5)]),
    st.booleans(),
    st.booleans(),
    st.integers(1, 2),
)
def test_moments_equal_the_direct_sums(shape, torus, isotropic, n):
    x = np.random.default_rng(n).normal(size=(n, *shape))
    models = nested(len(shape), isotropic, 4, shape if torus else None)
    assert_matches_direct_sums(moments.moments(models, x[None]), x, torus)


def test_the_fft_criterion_is_equation_6_where_offsets_coincide(rng):
    x = rng.normal(size=(2, 4, 6))
    models = nested(2, False, 12, (4, 6))
    path = regression.valid_path(moments.moments(models, x[None]))
    for coefficients, criterion in zip(path.coefficients[0], path.criteria[0], strict=True):
        c = plain.dense_c(models.stencils(coefficients), (4, 6), torus=True)
        assert criterion == pytest.approx(np.mean((x.reshape(2, -1) @ (np.eye(24) - c)) ** 2))


@pytest.mark.parametrize("share", [0, 0.01])
def test_a_large_window_goes_through_the_fft_and_gets_the_same(rng, share):
    x = rng.normal(size=(1, 50, 61))
    x[rng.random(x.shape) < share] = np.nan
    assert_matches_direct_sums(complete_neighborhoods(nested(2, False, 6), x), x, False)


def test_observations_may_have_different_gaps(rng):
    x = rng.normal(size=(3, 9, 10))
    x[rng.random(x.shape) < 0.05] = np.nan
    assert_matches_direct_sums(complete_neighborhoods(nested(2, False, 6), x), x, False)


def test_lagged_products_across_several_strips(rng):
    x = rng.normal(size=(300, 4100))
    found = lagged_products(x[None, None], (5, 3))[0]
    for index in np.ndindex(5, 3):
        shifted = np.roll(x, (2 - index[0], 1 - index[1]), (0, 1))
        assert found[index] == pytest.approx(np.vdot(x, shifted), abs=1e-6)


def test_the_response_gives_the_eigenvalues_of_the_dense_matrix(rng):
    models = nested(2, False, 10)
    theta = models.stencils(rng.normal(size=10))
    dense = np.linalg.eigvalsh(plain.dense_c(theta, (6, 7), torus=True))
    distance = np.abs(spectra.response(theta, (6, 7)).reshape(-1, 1) - dense)
    assert max(distance.min(axis=0).max(), distance.min(axis=1).max()) < 1e-10
