"""Kriging a cell from the square around it, for a batch of correlation functions."""

from functools import lru_cache
from typing import Annotated

import numpy as np
from annotated_types import Ge, Le

from gmrfselect.arrays import Array
from gmrfselect.errors import InputError
from gmrfselect.estimators.geostatistics.covariance import JITTER
from gmrfselect.lattice import stencils

Side = Annotated[int, Ge(3), Le(21)]


class KrigingSquare:
    """Cells that symmetry makes alike form an orbit, and share a weight.

    Adding up the kriging equations of each orbit leaves 20 unknowns on an isotropic 11 x 11
    square, in place of 120. Orbit 0 is the centre, the cell that is predicted.
    """

    def __init__(self, side: int, ndim: int, isotropic: bool) -> None:
        if side % 2 == 0 or side**ndim > 500:
            raise InputError(f"'square' is {side}. Make it odd, with at most 500 cells in all.")
        self.shape = (side,) * ndim
        cells = stencils.offsets(self.shape).reshape(-1, ndim)
        _, self.orbit_of = _up_to_symmetry(cells, isotropic)
        self.sizes = np.bincount(self.orbit_of)
        lags, lag_of = _up_to_symmetry((cells[:, None] - cells).reshape(-1, ndim), isotropic)
        self.lags = lags[1:]  # all but zero
        # pair_counts[h, a, b]: how many pairs of a cell of orbit a and one of b are at lag h.
        self.pair_counts = np.zeros((len(lags), len(self.sizes), len(self.sizes)))
        pairs = lag_of.reshape(len(cells), len(cells)), self.orbit_of[:, None], self.orbit_of
        np.add.at(self.pair_counts, pairs, 1)

    def solve(self, correlations: Array, ordinary: bool) -> tuple[Array, Array]:
        """A stencil from each row of correlations at ``lags``; NaN where a row has NaN.

        Also whether each is singular: the jitter is over a tenth of its kriging variance.
        """
        known = np.isfinite(correlations).all(axis=1)
        by_lag = np.insert(correlations[known], 0, 1 + JITTER, axis=1)
        # The sum of the correlations between each two orbits. One product for each row, so that
        # its rounding does not depend on the batch.
        sums = by_lag[:, None] @ self.pair_counts.reshape(len(self.pair_counts), -1)
        system = sums.reshape(-1, *self.pair_counts.shape[1:])
        right = system[:, :, :1].copy()  # between each orbit and the centre
        # The centre has no weight, so its row and column are free for another equation.
        if ordinary:
            # [ 0      sizes'] [multiplier]   [1    ]    The first row says that
            # [ sizes  sums  ] [weights   ] = [right]    the weights add up to 1.
            system[:, 0, :] = system[:, :, 0] = self.sizes
            system[:, 0, 0], right[:, 0] = 0, 1
        else:
            # [ 1  0   ] [0      ]   [0    ]
            # [ 0  sums] [weights] = [right]
            system[:, 0, :] = system[:, :, 0] = 0
            system[:, 0, 0], right[:, 0] = 1, 0
        weights = np.full((len(correlations), len(self.sizes)), np.nan)
        weights[known] = np.linalg.solve(system, right)[..., 0]
        variance = np.full(len(correlations), np.nan)
        variance[known] = 1 + JITTER - np.vecdot(weights[known], right[..., 0])
        weights[:, 0] = 0
        singular = JITTER * (1 + weights**2 @ self.sizes) > variance / 10
        return weights[:, self.orbit_of].reshape(-1, *self.shape), singular


kriging_square = lru_cache(maxsize=8)(KrigingSquare)


def _up_to_symmetry(offsets: Array, isotropic: bool) -> tuple[Array, Array]:
    """One offset of each orbit, zero first, and the number of each offset's orbit."""
    if isotropic:  # neither the signs of the coordinates matter, nor which comes first
        standard = np.sort(np.abs(offsets), axis=1)
    else:  # only h and -h are alike: take the one whose first non-zero coordinate is positive
        leading = offsets[np.arange(len(offsets)), np.argmax(offsets != 0, axis=1)]
        standard = offsets * np.sign(leading)[:, None]
    # Read as the digits of one number, offsets sort much faster than as rows.
    base = 2 * np.abs(offsets).max() + 1
    numbers = standard @ base ** np.arange(offsets.shape[1])[::-1]
    _, first, orbit_of = np.unique(numbers, return_index=True, return_inverse=True)
    return standard[first], orbit_of
