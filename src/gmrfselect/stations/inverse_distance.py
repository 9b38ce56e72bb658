"""The simplest way to predict a site: average the other sites' anomalies, the nearer the more."""

import numpy as np

from gmrfselect.arrays import Array


def inverse_distance(anomalies: Array, distances: Array, power: float) -> Array:
    """Each site from the others observed at that time; 0 where there are none."""
    weights = np.where(distances > 0, distances, np.inf) ** -power
    totals = np.isfinite(anomalies) @ weights
    return np.nan_to_num(anomalies) @ weights / np.where(totals > 0, totals, 1)
