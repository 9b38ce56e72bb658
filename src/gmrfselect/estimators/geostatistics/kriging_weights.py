"""Kriging a cell from the square around it, for a batch of correlation functions."""

from functools import lru_cache
from typing import Annotated

import numpy as np
from annotated_types import Ge, Le

from gmrfselect.arrays import Array
from gmrfselect.errors import InputError
from gmrfselect.lattice import stencils

Side = Annotated[int, Ge(3), Le(21)]
_JITTER = 1e-10  # smooth models are numerically singular without it


class KrigingSquare:
    """Cells that symmetry makes alike share a weight: 20 unknowns on an isotropic 11 x 11."""

    def __init__(self, side: int, ndim: int, isotropic: bool) -> None:
        if side % 2 == 0 or side**ndim > 500:
            raise InputError(f"'square' is {side}. Make it odd, with at most 500 cells in all.")
        self.shape = (side,) * ndim
        points = stencils.offsets(self.shape).reshape(-1, ndim)
        _, self.orbit = _classes(points, isotropic)
        differences = (points[:, None] - points).reshape(-1, ndim)
        lags, lag_of = _classes(differences, isotropic)
        self.lags = lags[1:]  # all but zero
        self.sizes = np.bincount(self.orbit)
        self.pooling = np.zeros((len(lags), len(self.sizes), len(self.sizes)))
        np.add.at(
            self.pooling, (lag_of.reshape(len(points), -1), self.orbit[:, None], self.orbit), 1
        )

    def stencils(self, correlations: Array, ordinary: bool) -> Array:
        """Weights from each row of correlations at ``lags``; NaN where a row has NaN."""
        known = np.isfinite(correlations).all(axis=1)
        values = np.insert(correlations[known], 0, 1 + _JITTER, axis=1)
        pooled = values[:, None] @ self.pooling.reshape(len(self.pooling), -1)
        system = pooled.reshape(-1, *self.pooling.shape[1:])
        right = system[:, :, :1].copy()
        # The centre's row and column become the constraint that the weights sum to 1, or vanish.
        system[:, 0] = system[:, :, 0] = self.sizes * ordinary
        system[:, 0, 0], right[:, 0] = not ordinary, ordinary
        weights = np.full((len(correlations), len(self.sizes)), np.nan)
        weights[known] = np.linalg.solve(system, right)[..., 0]
        weights[:, 0] = 0
        return weights[:, self.orbit].reshape(-1, *self.shape)


kriging_square = lru_cache(maxsize=8)(KrigingSquare)


def _classes(points: Array, isotropic: bool) -> tuple[Array, Array]:
    """The distinct points up to symmetry, the origin first, and the class of each point."""
    if isotropic:
        names = np.sort(np.abs(points), axis=1)
    else:
        names = (
            points
            * np.sign(points[np.arange(len(points)), np.argmax(points != 0, axis=1)])[:, None]
        )
    code = names @ (2 * np.abs(points).max() + 1) ** np.arange(points.shape[1])[::-1]
    _, first, classes = np.unique(code, return_index=True, return_inverse=True)
    return names[first], classes
