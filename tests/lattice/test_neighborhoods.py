import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gmrfselect import InputError
from gmrfselect.lattice import stencils
from gmrfselect.lattice.neighborhoods import for_lattice, nested


def test_dimensions_are_those_of_the_paper():
    assert nested(2, True, 21).dimensions.tolist() == [*range(13), *range(14, 22)]
    assert nested(2, False, 18).dimensions.tolist() == [0, 2, 4, 6, 10, 12, 14, 18]
    assert nested(1, False, 3).dimensions.tolist() == [0, 1, 2, 3]
    assert nested(3, False, 16).dimensions.tolist() == [0, 3, 9, 13, 16]


@given(st.integers(1, 3), st.booleans(), st.integers(0, 25))
def test_each_model_is_a_ball(ndim, isotropic, max_dim):
    models = nested(ndim, isotropic, max_dim)
    squared = (stencils.offsets(models.stencil_shape) ** 2).sum(axis=-1)
    for dimension, radius in zip(models.dimensions, np.unique(squared), strict=False):
        ball = (squared > 0) & (squared <= radius)
        assert np.array_equal(models.basis[:dimension].sum(axis=0), ball)


@given(st.lists(st.integers(2, 6), min_size=1, max_size=3).map(tuple), st.booleans())
def test_on_a_small_torus_each_node_counts_once(torus, isotropic):
    models = nested(len(torus), isotropic, 200, torus)
    covered = stencils.wrap(models.basis.sum(axis=0), torus).ravel()
    assert covered.tolist() == [0] + [1] * (covered.size - 1)
    assert all(stencils.is_symmetric(orbit) for orbit in models.basis)


@pytest.mark.parametrize(
    ("shape", "isotropic", "dimension"),
    [((20, 20), True, 18), ((20, 25), False, 24), ((10, 10), False, 12), ((5, 5), False, 4)],
)
def test_the_default_keeps_a_quarter_of_the_cells(shape, isotropic, dimension):
    assert for_lattice(shape, "window", isotropic).dimensions[-1] == dimension


def test_too_large_a_neighborhood_names_the_largest_that_fits():
    with pytest.raises(InputError, match="Set max_dim to 12 or less"):
        for_lattice((8, 8), "window", False, max_dim=24)
