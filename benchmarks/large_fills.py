"""The time of the default fit and fill, from a small grid to one the size of an SRTM tile.

Unlike the other benchmarks, a fill here uses every core. Memory is that of all its processes.
"""

import numpy as np
import scipy.fft

import gmrfselect
from benchmarks.common import fields, show, timed, timed_each, with_peak_memory


def filtered_noise(side, amplitude, rng):
    frequencies = 2 * np.pi * np.fft.fftfreq(side)
    squared = frequencies[:, None] ** 2 + frequencies[: side // 2 + 1] ** 2
    noise = scipy.fft.rfft2(rng.normal(size=(side, side)))
    return scipy.fft.irfft2(noise * amplitude(squared), (side, side))


def cloudy_terrain(side, cloud_scale):
    """A field like terrain, with a quarter under clouds some five times ``cloud_scale`` across."""
    rng = np.random.default_rng(0)
    truth = filtered_noise(side, lambda squared: (squared + 1e-4) ** -0.9, rng)
    clouds = filtered_noise(side, lambda squared: np.exp(-squared * cloud_scale**2 / 2), rng)
    return truth, clouds > np.quantile(clouds, 0.75)


def large(side, cloud_scale):
    from rasterio.fill import fillnodata

    truth, hidden = cloudy_terrain(side, cloud_scale)
    x, truth = np.where(hidden, np.nan, truth), truth[hidden]
    seconds, memory, (filled, std) = with_peak_memory(lambda: gmrfselect.fit(x).predict(x, True))
    errors = filled[hidden] - truth
    coverage = np.mean(np.abs(errors) < 1.96 * std[hidden])
    show(
        f"{side} x {side}, clouds of scale {cloud_scale}",
        f"{seconds:.1f} s, {memory:.2f} GB, coverage {coverage:.3f}",
    )
    gdal, theirs = timed(
        fillnodata, x.astype(np.float32), ~hidden, max_search_distance=side, repeats=1
    )
    ratio = np.sqrt(np.mean((theirs[hidden] - truth) ** 2) / np.mean(errors**2))
    show(
        "  GDAL's fillnodata",
        f"{gdal:.2f} s, 1/{seconds / gdal:.0f}, with {ratio:.2f} times the RMSE",
    )


def main():
    for name, field in (("rough", {"kappa": 0.5}), ("smooth", {"kappa": 3})):
        small = fields(20, model="matern", range=3, **field)[:, 0]
        show(f"fit of 20 x 20, {name}", f"{timed_each(gmrfselect.fit, small)[0]:.3f} s")
    truth, _ = cloudy_terrain(160, 1)
    sparse = np.where(np.random.default_rng(1).random(truth.shape) < 0.9, np.nan, truth)
    show("fit of 160 x 160", f"{timed(gmrfselect.fit, truth)[0]:.2f} s")
    show("fit of 160 x 160 with 90% missing", f"{timed(gmrfselect.fit, sparse)[0]:.2f} s")
    for side, cloud_scale in ((1139, 12), (3601, 12), (3601, 100)):
        large(side, cloud_scale)
