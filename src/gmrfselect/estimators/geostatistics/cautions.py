"""When a fitted covariance is the solver's answer and not the data's, as ``Estimate.cautions``."""

from gmrfselect.arrays import Array

AT_START = "stopped at the start of the search"
UNCONVERGED = "stopped before the search had converged"
SINGULAR = "had a covariance that is singular in double precision"
KRIGED_SINGULAR = "kriged with a covariance that is singular in double precision"
SHORTEST_RANGE = "stopped at the lower bound of range"


def at_bounds(
    points: Array, low: Array, high: Array, names: tuple[str, ...], near: float = 1e-4
) -> dict[str, Array]:
    """The coordinates on the last axis have these ``names``. Equal bounds hold one fixed.

    Each is a logarithm, but for the nugget's share, whose 0 is the model's bound, not the solver's.
    """
    noted = {}
    for k, name in enumerate(names):
        values, free = points[..., k], low[k] < high[k]
        noted[f"stopped at the upper bound of {name}"] = free & (values >= high[k] - near)
        if name != "nugget":
            noted[f"stopped at the lower bound of {name}"] = free & (values <= low[k] + near)
    return noted
