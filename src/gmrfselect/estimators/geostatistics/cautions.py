"""When a fitted covariance is the solver's answer and not the data's, as ``Estimate.cautions``."""

import numpy as np

from gmrfselect.arrays import Array

AT_START = "stopped at the start of the search"
UNCONVERGED = "stopped before the search had converged"
SINGULAR = "had a covariance that is singular in double precision"
_NEAR = 1.01  # a grid's last point is this close to a bound


def at_bounds(
    name: str, values: Array, low: Array | float, high: Array | float
) -> dict[str, Array]:
    """For a positive parameter. One that is held fixed, by equal bounds, is at neither."""
    free = np.less(low, high)
    return {
        f"stopped at the lower bound of {name}": free & (values <= low * _NEAR),
        f"stopped at the upper bound of {name}": free & (values >= high / _NEAR),
    }
