"""How good a fill is: hide known values, fill them, and compare."""

import logging
import warnings

import numpy as np
import pandas as pd
from sklearn.base import clone

from gmrfselect.arrays import Array
from gmrfselect.errors import DataWarning, InputError
from gmrfselect.normal import Z
from gmrfselect.stations.comparison import inverse_distance, seasonal_means
from gmrfselect.stations.estimator import SpatialCholeskyLasso
from gmrfselect.stations.labels import sites_for
from gmrfselect.stations.thin_sites import LEAST_VALUES

SHARE = 0.1  # of each site's known values

_log = logging.getLogger(__name__)


def hide(known: Array, in_runs: bool, rng: np.random.Generator) -> Array:
    """A tenth of each site's known values, at random or as one unbroken run of them."""
    hidden = np.zeros(known.shape, bool)
    for site, column in enumerate(known.T):
        times = np.flatnonzero(column)
        count = min(max(round(SHARE * len(times)), 1), len(times) - LEAST_VALUES)
        if count > 0 and in_runs:
            start = rng.integers(len(times) - count + 1)
            hidden[times[start : start + count], site] = True
        elif count > 0:
            hidden[rng.choice(times, count, replace=False), site] = True
    return hidden


def check_fill(model: SpatialCholeskyLasso, data: pd.DataFrame, seed: int) -> pd.DataFrame:
    """A row for each way of hiding values. The model is fitted and tuned anew without them."""
    rng, x = np.random.default_rng(seed), data.to_numpy(float)
    distances = sites_for(model.locations, data, model.metric).distances
    rows = {}
    for done, kind in enumerate(("scattered", "runs")):
        _log.info("hiding values", extra={"count": (done, 2)})
        hidden = hide(np.isfinite(x), in_runs=kind == "runs", rng=rng)
        if not hidden.any():
            raise InputError(
                f"No site has over {LEAST_VALUES} values, so none can be hidden. Leave out --check."
            )
        shown = data.mask(hidden)
        with warnings.catch_warnings(action="ignore", category=DataWarning):  # the fit gave them
            filled, std = clone(model).fit(shown).fill(shown, return_std=True)
        means = seasonal_means(model, shown)[0]
        plain = means + inverse_distance(shown.to_numpy(float) - means, distances, power=2)
        errors = (filled.to_numpy() - x)[hidden]
        rows[kind] = {
            "values": hidden.sum(),
            "rmse": np.sqrt(np.mean(errors**2)),
            "coverage": np.mean(np.abs(errors) <= Z * std.to_numpy()[hidden]),
            "inverse_distance_rmse": np.sqrt(np.mean((plain - x)[hidden] ** 2)),
        }
    return pd.DataFrame.from_dict(rows, orient="index")
