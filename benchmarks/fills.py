"""The default fill on real rasters, beside `adaptive` and two splines.

    python -m benchmarks.fills RASTERS.npz

The file holds each raster as NAME, and each set of its gaps as NAME.KIND, true where hidden.
With no file, the rasters that come with the dependencies are used.
"""

import sys
import warnings

import numpy as np
import pandas as pd
import skgstat
from matplotlib import cbook
from scipy import ndimage
from scipy.stats import gmean, norm

import gmrfselect
from gmrfselect.estimators.interpolation.splines import harmonic, thin_plate

LAGS = (1, 4, 16)


def shipped():
    rasters = {
        "elevation": cbook.get_sample_data("jacksboro_fault_dem.npz")["elevation"][-150:, -150:],
        "topography": cbook.get_sample_data("topobathy.npz")["topo"],
        "pancake": skgstat.data.pancake_field()["sample"][150:300, 150:300],
    }
    rng, arrays = np.random.default_rng(0), dict(rasters)
    for name, raster in rasters.items():
        noise = ndimage.gaussian_filter(rng.normal(size=raster.shape), 5)
        arrays[f"{name}.scattered"] = rng.random(raster.shape) < 0.1
        arrays[f"{name}.clouds"] = noise > np.quantile(noise, 0.75)
        arrays[f"{name}.edge"] = np.indices(raster.shape)[1] < 15
        arrays[f"{name}.sparse"] = rng.random(raster.shape) < 0.9
    return arrays


def crps(errors, std):
    z = errors / std
    return np.mean(std * (z * (2 * norm.cdf(z) - 1) + 2 * norm.pdf(z) - np.pi**-0.5))


def semivariance(x, lag):
    return sum(np.nanmean((grid[lag:] - grid[:-lag]) ** 2) for grid in (x, x.T)) / 4


def scores(truth, hidden):
    x, scored = np.where(hidden, np.nan, truth), hidden & ~np.isnan(truth)

    def rmse(filled):
        return np.sqrt(np.mean((filled - truth)[scored] ** 2))

    fit = gmrfselect.fit(x)
    filled, std = fit.predict(x, return_std=True)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", gmrfselect.DataWarning)
        old, old_std = gmrfselect.fit(x, "adaptive").predict(x, return_std=True)
    rivals = {"adaptive": old, "harmonic": harmonic(x), "thin-plate": thin_plate(x)}
    errors, draw = (filled - truth)[scored], fit.sample(seed=1)
    return {
        "best": rmse(filled) / min(map(rmse, rivals.values())),
        **{name: rmse(filled) / rmse(rival) for name, rival in rivals.items()},
        "crps": crps(errors, std[scored]) / crps((old - truth)[scored], old_std[scored]),
        **{f"lag {lag}": semivariance(draw, lag) / semivariance(x, lag) for lag in LAGS},
        "coverage": np.mean(np.abs(errors) < 1.96 * std[scored]),
    }


def main(path=None):
    arrays = np.load(path) if path else shipped()
    cases = [tuple(key.split(".")) for key in arrays if "." in key]
    rows = [scores(arrays[name].astype(float), arrays[f"{name}.{kind}"]) for name, kind in cases]
    table = pd.DataFrame(rows, pd.MultiIndex.from_tuples(cases, names=["raster", "gaps"]))
    averages = dict.fromkeys(table, gmean) | {"coverage": "mean"}
    print("Our RMSE over each rival's, our CRPS over adaptive's, a sample's semivariance over the")
    print("data's, and the coverage of 95% intervals. Ratios are averaged geometrically.")
    for part in (table, table.groupby("gaps").agg(averages), table.agg(averages).to_frame("all").T):
        print(f"\n{part.to_string(float_format='{:.3f}'.format)}")


if __name__ == "__main__":
    main(*sys.argv[1:])
