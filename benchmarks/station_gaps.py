"""How well gaps in station series are filled: hide a tenth of the known values, and score.

    python -m benchmarks.station_gaps                      # simulated networks
    python -m benchmarks.station_gaps DATA SITES           # a real one

Times are CPU seconds for one tuned fit and one fill.
"""

import argparse
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist
from threadpoolctl import threadpool_limits

from gmrfselect import DataWarning, SpatialCholeskyLasso
from gmrfselect.estimators.cholesky.conditional import complete, fill_variances
from gmrfselect.estimators.cholesky.em import fit_blend
from gmrfselect.estimators.cholesky.geometry import Sites
from gmrfselect.estimators.cholesky.stationary import fit_stationary
from gmrfselect.io.grid_file import ReadOptions
from gmrfselect.io.stations.files import read_stations
from gmrfselect.normal import Z
from gmrfselect.stations.comparison import hide, inverse_distance

ALL_THE_WEIGHT = 1e12


def fills(locations, metric, with_lasso):
    """Functions that take series with gaps, and give fills and standard deviations."""
    distances = Sites(locations, metric).distances

    def model(**options):
        unfitted = SpatialCholeskyLasso(locations, metric=metric, **options)
        return lambda x: unfitted.fit(x).fill(x, return_std=True)

    def stationary(x):
        ones = np.ones(len(distances))
        covariance = fit_stationary(x, distances, ones, True).covariance(distances, ones)
        mean, precision, _ = fit_blend(x, covariance, weight=ALL_THE_WEIGHT, centre=True)
        return mean + complete(x - mean, precision).filled, fill_variances(x, precision) ** 0.5

    def nearby(x):
        mean = np.nanmean(x, axis=0)
        return mean + inverse_distance(x - mean, distances, power=2), None

    methods = {
        "inverse distance": nearby,
        "stationary": stationary,
        "stationary, own variances": model(shrink_to="stationary", penalty=ALL_THE_WEIGHT),
        "shrunk to stationary": model(shrink_to="stationary"),
    }
    return methods | ({"lasso": model()} if with_lasso else {})


def scores(x, methods, in_runs, rng):
    hidden = hide(np.isfinite(x), in_runs, rng)
    rows = {}
    for name, fill in methods.items():
        start = time.process_time()
        filled, std = fill(np.where(hidden, np.nan, x))
        errors = (filled - x)[hidden]
        rows[name] = {
            "rmse": np.sqrt(np.mean(errors**2)),
            "coverage": np.nan if std is None else np.mean(np.abs(errors) <= Z * std[hidden]),
            "seconds": time.process_time() - start,
        }
    return pd.DataFrame(rows).T


def simulated(hilly, rng, sites=40, times=60):
    """Records that start and end at random. In hills, sites are alike by height as well."""
    places = rng.random((sites, 2))
    if hilly:
        with_height = np.column_stack([places, 0.25 * rng.normal(size=sites)])
        apart = cdist(with_height, with_height) / 0.4
        noise = 0.06 * np.exp(0.7 * rng.normal(size=sites))
        covariance = (1 + apart) * np.exp(-apart) + np.diag(noise)
    else:
        covariance = 0.9 * np.exp(-cdist(places, places) / 0.6) + 0.1 * np.eye(sites)
    x = rng.multivariate_normal(5 * rng.normal(size=sites), covariance, times, method="cholesky")
    lengths = rng.integers(times // 4, times + 1, sites)
    age = np.arange(times)[:, None] - rng.integers(times - lengths + 1)
    return places, np.where((age >= 0) & (age < lengths), x, np.nan)


def show(title, table):
    print(f"\n{title}\n{table.to_string(float_format='{:.3f}'.format, na_rep='')}", flush=True)


def main(arguments=()):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", type=Path, metavar="DATA SITES")
    parser.add_argument("--least", type=int, default=15, help="drop sites with fewer values")
    parser.add_argument("--lasso", action="store_true", help="add the lasso on real data; slow")
    parser.add_argument("--networks", type=int, default=10, help="simulated, of each kind")
    options = parser.parse_args(arguments)
    warnings.simplefilter("ignore", DataWarning)
    if not options.files:
        for hilly in (False, True):
            tables = []
            for rng in np.random.default_rng(0).spawn(options.networks):
                places, x = simulated(hilly, rng)
                tables.append(scores(x, fills(places, "euclidean", True), False, rng))
            show("Hilly" if hilly else "Stationary", sum(tables) / len(tables))
        return
    stations = read_stations(*options.files, ReadOptions())
    kept = (stations.series.count() >= options.least).to_numpy()
    x = stations.series.to_numpy()[:, kept]
    print(f"{len(x)} times at {kept.sum()} sites, {np.isnan(x).mean():.0%} missing")
    metric = "great-circle" if stations.geographic else "euclidean"
    methods = fills(stations.locations[kept], metric, options.lasso)
    for in_runs in (False, True):
        table = scores(x, methods, in_runs, np.random.default_rng(0))
        show("Hidden in runs" if in_runs else "Hidden at random", table)


if __name__ == "__main__":
    import sys

    with threadpool_limits(1):
        main(sys.argv[1:])
