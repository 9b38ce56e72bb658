import numpy as np
import plain
import pytest

from gmrfselect import InputError
from gmrfselect.lattice import dissection
from gmrfselect.lattice.conditional import Gaps
from gmrfselect.lattice.neighborhoods import nested


@pytest.mark.parametrize("shape", [(600,), (25, 30), (8, 9, 10)])
@pytest.mark.parametrize("share", [0.2, 0.9])
def test_means_variances_and_draws_against_dense_algebra(rng, shape, share):
    models = nested(len(shape), False, 9, shape)
    coefficients = rng.uniform(-1, 1, len(models.basis)) / models.orbit_sizes.sum()
    x = rng.normal(size=shape)
    missing = rng.random(x.size) < share
    x.flat[missing] = np.nan
    gaps = Gaps(x, models.offsets[1:], torus=True)
    factor, pull = gaps.condition(coefficients @ models.pooling[1:, 1:])

    q = np.eye(x.size) - plain.dense_c(models.stencils(coefficients), shape, torus=True)
    covariance = np.linalg.inv(q[np.ix_(missing, missing)])
    mean = -covariance @ q[np.ix_(missing, ~missing)] @ x.flat[~missing]
    np.testing.assert_allclose(factor.solve(pull)[:, 0], mean, atol=1e-8)
    np.testing.assert_allclose(factor.variances(), np.diag(covariance), atol=1e-8)
    root = factor.solve(np.zeros(covariance.shape), np.eye(len(covariance)))
    np.testing.assert_allclose(root @ root.T, covariance, atol=1e-8)


def test_too_large_a_system_is_refused_before_it_is_factorised(monkeypatch):
    monkeypatch.setattr(dissection, "MAX_ENTRIES", 1000)
    with pytest.raises(InputError, match="past the limit"):
        Gaps(np.full((30, 30), np.nan), nested(2, True, 2).offsets[1:], torus=True)
