"""Real rasters that come with the dependencies, as data for a study."""

from functools import cache

import numpy as np


@cache
def _raster(name):
    if name == "pancake":  # a photograph by Mirko Mälicke, from scikit-gstat
        import skgstat

        return skgstat.data.pancake_field()["sample"]
    from matplotlib import cbook

    file, key = {
        "elevation": ("jacksboro_fault_dem.npz", "elevation"),
        "topography": ("topobathy.npz", "topo"),
    }[name]
    with cbook.get_sample_data(file) as arrays:
        return arrays[key]


def window(shape, rng, raster):
    """A window at a random place in the raster `elevation`, `topography` or `pancake`."""
    whole = _raster(raster)
    top, left = rng.integers(np.subtract(whole.shape, shape) + 1)
    return whole[top : top + shape[0], left : left + shape[1]].astype(float)
