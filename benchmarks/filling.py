"""Held-out error and interval coverage when filling gaps in three real rasters."""

import warnings

import numpy as np
import skgstat
from matplotlib import cbook
from scipy.interpolate import griddata

import gmrfselect
from benchmarks.common import show, timed

VARIOGRAMS = [("exponential", False), ("stable", False), ("stable", True), ("matern", False)]


def rasters():
    """Corners small enough for scikit-gstat, which holds every pair of cells."""
    found = {
        "elevation": cbook.get_sample_data("jacksboro_fault_dem.npz")["elevation"],
        "topography and bathymetry": cbook.get_sample_data("topobathy.npz")["topo"],
        "pancake photograph": skgstat.data.pancake_field()["sample"][200:, 200:],
    }
    return {name: np.array(values[:64, :64], float) for name, values in found.items()}


def by_gmrfselect(x):
    filled, std = gmrfselect.fit(x).predict(x, return_std=True)
    return filled[np.isnan(x)], std[np.isnan(x)]


def by_kriging(x, model, nugget):
    known, wanted = np.argwhere(~np.isnan(x)).astype(float), np.argwhere(np.isnan(x)).astype(float)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        variogram = skgstat.Variogram(
            known, x[~np.isnan(x)], model=model, use_nugget=nugget, maxlag=12, n_lags=24
        )
        kriging = skgstat.OrdinaryKriging(variogram, min_points=3, max_points=40)
        return kriging.transform(*wanted.T), np.sqrt(np.maximum(kriging.sigma, 0))


def by_griddata(x):
    known, wanted = np.argwhere(~np.isnan(x)), np.argwhere(np.isnan(x))
    cubic, nearest = (griddata(known, x[~np.isnan(x)], wanted, how) for how in ("cubic", "nearest"))
    return np.where(np.isnan(cubic), nearest, cubic), None


def judged(method, truth, gap, *options):
    seconds, (filled, std) = timed(method, np.where(gap, np.nan, truth), *options, repeats=1)
    errors = np.abs(filled - truth[gap])
    rmse = np.nan_to_num(np.sqrt(np.mean(errors**2)), nan=np.inf)
    coverage = "" if std is None else f", coverage {np.mean(errors < 1.96 * std):.0%}"
    return rmse, f"RMSE {rmse:.3g}{coverage}, {seconds:.2f} s"


def main():
    rng = np.random.default_rng(0)
    masks = {
        "10% scattered": rng.random((64, 64)) < 0.1,
        "nine 6 x 6 holes": np.zeros((64, 64), bool),
    }
    for row, column in np.ndindex(3, 3):
        masks["nine 6 x 6 holes"][9 + 20 * row :, 9 + 20 * column :][:6, :6] = True
    for name, truth in rasters().items():
        for pattern, gap in masks.items():
            print(f"{name}, {pattern}")
            show("  gmrfselect", judged(by_gmrfselect, truth, gap)[1])
            show("  griddata", judged(by_griddata, truth, gap)[1])
            # Choosing its variogram by the held-out error favours scikit-gstat.
            tried = {choice: judged(by_kriging, truth, gap, *choice) for choice in VARIOGRAMS}
            best = min(tried, key=tried.get)
            show(
                f"  scikit-gstat, best of {len(tried)}: {best[0]}" + ", nugget" * best[1],
                tried[best][1],
            )
