"""Grids that another library has read mean what their files mean."""

import numpy as np
import pandas as pd
import pytest
import xarray

from gmrfselect import DataWarning, InputError
from gmrfselect.grids.inputs import as_grid

GRID = np.random.default_rng(0).integers(-90, 90, (60, 4))


@pytest.mark.parametrize("key", ["_FillValue", "missing_value"])
def test_an_unmasked_array_keeps_its_code(key):
    array = xarray.DataArray(GRID, attrs={key: GRID[0, 0]})
    np.testing.assert_array_equal(np.isnan(as_grid(array, 2).observations[0]), GRID[0, 0] == GRID)


def test_a_valid_range_that_xarray_did_not_apply():
    array = xarray.DataArray(GRID, attrs={"valid_range": [-90, 0]})
    with pytest.warns(DataWarning, match=f"^{np.sum(GRID > 0)} cells are outside"):
        as_grid(array, 2)


def test_records_with_no_header_are_not_a_matrix():
    assert as_grid(pd.DataFrame(GRID), 2).observations.shape == (1, 60, 4)
    with pytest.raises(InputError, match="one row for each cell"):
        as_grid(pd.DataFrame(GRID + np.array([0, 900, 0, 0])), 2)
