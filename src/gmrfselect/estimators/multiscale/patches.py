"""A bounded sample of a large grid, in pieces that each hold many scales."""

from itertools import product

import numpy as np

from gmrfselect.arrays import Array

_LONGEST_SIDE = {1: 1024, 2: 320, 3: 32}
_MOST_OBSERVED = 1_000_000
_MOST_CELLS = 16_000_000


def patches(x: Array) -> Array:
    """``(n, *shape)`` cut into observations of a bounded shape, and not too many of them."""
    x = _trimmed(x)
    counts = [-(-side // _LONGEST_SIDE[x.ndim - 1]) for side in x.shape[1:]]
    cuts = [
        [slice(k * (side // count), (k + 1) * (side // count)) for k in range(count)]
        for side, count in zip(x.shape[1:], counts, strict=True)
    ]
    pieces = [grid[where] for grid in x for where in product(*cuts)]
    observed = np.array([np.count_nonzero(~np.isnan(piece)) for piece in pieces])
    kept = np.flatnonzero(observed)
    room = int(min(_MOST_OBSERVED / observed[kept].mean(), _MOST_CELLS / pieces[0].size))
    if len(kept) > room:
        # From the calmest to the most varied, so that a few pieces stand for the whole.
        kept = kept[np.argsort([np.nanvar(pieces[k]) for k in kept], kind="stable")]
        kept = kept[((np.arange(room) + 0.5) * len(kept) / room).astype(int)]
    return np.stack([pieces[k] for k in kept])


def _trimmed(x: Array) -> Array:
    """Without the empty rows and columns around the data."""
    observed, box = ~np.isnan(x), [slice(None)]
    for axis in range(1, x.ndim):
        used = np.flatnonzero(observed.any(axis=tuple(k for k in range(x.ndim) if k != axis)))
        box.append(slice(used[0], used[-1] + 1))
    return x[tuple(box)]
