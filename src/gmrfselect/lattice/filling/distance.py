"""How far each gap is from the data."""

import numpy as np
from scipy import ndimage

from gmrfselect.arrays import Array


def distance_to_data(observed: Array, torus: bool) -> Array:
    """From each cell to the nearest observed one, in cells."""
    if not torus:
        return ndimage.distance_transform_edt(~observed)
    halves = [min(side // 2, 256) for side in observed.shape]
    wrapped = np.pad(~observed, [(half, half) for half in halves], "wrap")
    own = tuple(slice(half, half + side) for half, side in zip(halves, observed.shape, strict=True))
    return ndimage.distance_transform_edt(wrapped)[own]
