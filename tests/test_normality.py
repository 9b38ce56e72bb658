import numpy as np
import pytest
from scipy import stats

from gmrfselect import normality
from gmrfselect.errors import InputError


@pytest.mark.parametrize("transform", normality.TRANSFORMS)
@pytest.mark.parametrize(("mean", "std"), [(3, 0.5), (0.2, 1), (-1, 0.7), (0, 0.3)])
def test_moments_are_those_of_the_untransformed_normal(transform, mean, std):
    z = np.linspace(mean - 12 * std, mean + 12 * std, 200_001)
    weights, y = stats.norm.pdf(z, mean, std), normality.untransformed(z, transform)
    level = np.average(y, weights=weights)
    spread = np.average((y - level) ** 2, weights=weights) ** 0.5
    found = normality.untransformed_moments(np.array([mean]), np.array([std]), transform)
    assert np.ravel(found) == pytest.approx([level, spread], rel=1e-6)


def test_roots_that_are_certain_or_nearly_so_keep_their_digits():
    mean, std = np.array([0, 2, -2, 1e4, np.nan]), np.array([0, 0, 0, 1e-6, np.nan])
    level, spread = normality.untransformed_moments(mean, std, "sqrt")
    np.testing.assert_allclose(level, [0, 4, 0, 1e8, np.nan])
    np.testing.assert_allclose(spread, [0, 0, 0, 0.02, np.nan])


def test_values_outside_a_transforms_domain_are_refused():
    with pytest.raises(InputError, match="Use 'sqrt'"):
        normality.transformed(np.array([0.0, 1]), "log")
    with pytest.raises(InputError, match="down to -1"):
        normality.transformed(np.array([-1.0, 1, np.nan]), "sqrt")


def test_skew_and_zeros_name_their_transform():
    z = np.random.default_rng(0).normal(size=2000)
    assert "--transform log" in normality.skew_warning(np.exp(z))
    assert "--transform sqrt" in normality.skew_warning(np.maximum(z, 0) ** 2)
    for ordinary in (z, z + 10, np.exp(z / 4), 1000 + np.exp(z)):
        assert normality.skew_warning(ordinary) is None


@pytest.mark.parametrize(("turn", "start"), [(360, 0), (360, -180), (2 * np.pi, 0)])
def test_angles_are_noticed_only_where_they_cross_the_cut(turn, start):
    rng = np.random.default_rng(0)
    wobble = turn / 30 * rng.normal(size=300)
    assert "angles" in normality.angle_warning(start + wobble % turn, (0,))
    assert normality.angle_warning(start + turn / 2 + wobble, (0,)) is None
    assert normality.angle_warning(start + rng.uniform(0, turn, 300), (0,)) is None


def test_wild_residuals_are_told_from_a_heavy_tail():
    residuals = np.random.default_rng(0).standard_t(4, size=3000)
    assert not normality.wild(residuals).any()
    residuals[[5, 70]], residuals[9] = (90, -200), np.nan
    assert np.flatnonzero(normality.wild(residuals)).tolist() == [5, 70]
