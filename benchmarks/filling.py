"""Held-out error and interval coverage when filling gaps in three real rasters."""

import warnings

import numpy as np
import skgstat
from matplotlib import cbook
from scipy.interpolate import griddata

import gmrfselect
from benchmarks.common import show, timed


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


def by_kriging(x):
    known, wanted = np.argwhere(~np.isnan(x)).astype(float), np.argwhere(np.isnan(x)).astype(float)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        variogram = skgstat.Variogram(known, x[~np.isnan(x)], model="matern", maxlag=12, n_lags=24)
        kriging = skgstat.OrdinaryKriging(variogram, min_points=3, max_points=40)
        return kriging.transform(*wanted.T), np.sqrt(np.maximum(kriging.sigma, 0))


def by_griddata(x):
    known, wanted = np.argwhere(~np.isnan(x)), np.argwhere(np.isnan(x))
    cubic, nearest = (griddata(known, x[~np.isnan(x)], wanted, how) for how in ("cubic", "nearest"))
    return np.where(np.isnan(cubic), nearest, cubic), None


def main():
    rng = np.random.default_rng(0)
    masks = {
        "10% scattered": rng.random((64, 64)) < 0.1,
        "nine 6 x 6 holes": np.zeros((64, 64), bool),
    }
    for row, column in np.ndindex(3, 3):
        masks["nine 6 x 6 holes"][9 + 20 * row :, 9 + 20 * column :][:6, :6] = True
    methods = {"gmrfselect": by_gmrfselect, "scikit-gstat": by_kriging, "griddata": by_griddata}
    for name, truth in rasters().items():
        for pattern, gap in masks.items():
            print(f"{name}, {pattern}")
            for method, function in methods.items():
                seconds, (filled, std) = timed(function, np.where(gap, np.nan, truth), repeats=1)
                errors = np.abs(filled - truth[gap])
                text = f"RMSE {np.sqrt(np.nanmean(errors**2)):.3g}"
                text += "" if std is None else f", coverage {np.mean(errors < 1.96 * std):.0%}"
                unfilled = np.isnan(filled).sum()
                show(
                    f"  {method}",
                    f"{text}, {seconds:.2f} s" + f", {unfilled} unfilled" * bool(unfilled),
                )
