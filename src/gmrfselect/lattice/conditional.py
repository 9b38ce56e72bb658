"""The distribution of a GMRF's missing cells, given the observed ones."""

import numpy as np
from scipy import ndimage

from gmrfselect.arrays import Array
from gmrfselect.errors import InputError
from gmrfselect.lattice import stencils
from gmrfselect.lattice.dissection import Cholesky, Dissection

# Keeps the system positive definite when the stencil lies on the boundary of validity.
_RIDGE = 1e-10


class Gaps:
    """The unknown cells of a centred grid, and how ``offsets`` link them.

    A window is part of a larger field, so a margin around it is unknown too. Beyond the margin
    the nearest observed value stands in: zeros there would pull a smooth field towards its mean.
    With ``near_only``, the same holds for missing cells far from every observed one.
    """

    def __init__(self, x: Array, offsets: Array, torus: bool, near_only: bool = False) -> None:
        reach = int(np.abs(offsets).max(initial=0))
        margin = max(3 * reach, 8) if x.ndim < 3 else reach + 1  # a thick shell would dominate
        missing = np.isnan(x)
        core = missing[tuple(slice(reach, side - reach) for side in x.shape)]
        padded = not torus and (near_only or core.sum() < missing.sum())
        width = margin + reach if padded else 0
        self.window = tuple(slice(width, width + side) for side in x.shape)
        self.values = np.pad(x, width, constant_values=np.nan)
        self.observed = ~np.isnan(self.values)
        unknown = ~self.observed
        if padded:
            distance, nearest = ndimage.distance_transform_edt(unknown, return_indices=True)
            self.values = np.nan_to_num(self.values[tuple(nearest)])
            unknown &= np.pad(np.ones([side + 2 * margin for side in x.shape], bool), reach)
            if near_only:
                unknown &= distance <= margin
        self.cells = np.flatnonzero(unknown)
        self.values.flat[self.cells] = 0
        self.offsets = offsets
        self._coordinates = np.argwhere(unknown)
        number = np.full(unknown.size, -1, np.int32)
        number[self.cells] = np.arange(len(self.cells))
        rows, columns = [np.arange(len(self.cells))], [number[self.cells]]
        for offset in offsets:
            linked = number[self._neighbors(offset)]
            rows.append(np.flatnonzero(linked >= 0))
            columns.append(linked[rows[-1]])
        self._links = [len(part) for part in rows]
        self._dissection = Dissection(
            self._coordinates, np.concatenate(rows), np.concatenate(columns)
        )

    def _neighbors(self, offset: Array) -> Array:
        return np.ravel_multi_index(
            tuple((self._coordinates + offset).T), self.values.shape, "wrap"
        )

    def condition(self, weights: Array) -> tuple[Cholesky, Array]:
        """For theta at ``offsets``: the unknowns' precision times sigma^2, and the pull on them."""
        pull = np.zeros(len(self.cells))
        for offset, weight in zip(self.offsets, weights, strict=True):
            pull += weight * np.take(self.values, self._neighbors(offset))
        values = np.repeat(np.append(1 + _RIDGE, -weights), self._links)
        return Cholesky(self._dissection, values), pull[:, None]

    def filled(self, unknowns: Array) -> Array:
        """One padded grid for each column of values of the unknown cells."""
        grids = np.repeat(self.values[None], unknowns.shape[1], axis=0)
        grids.reshape(len(grids), -1)[:, self.cells] = unknowns.T
        return grids


def fill(centred: Array, theta: Array, torus: bool, with_std: bool) -> tuple[Array, Array]:
    """The conditional mean of every cell of a grid, and its standard deviation over sigma."""
    std = np.zeros(centred.shape)
    if not np.isnan(centred).any():
        return centred, std
    if np.isnan(centred).all():
        raise InputError("An observation has no observed cell to predict from. Remove it.")
    gaps = Gaps(centred, stencils.offsets(theta.shape)[theta != 0], torus)
    try:
        factor, pull = gaps.condition(theta[theta != 0])
    except np.linalg.LinAlgError:
        raise InputError("This fit is not a valid GMRF on a grid of this shape.") from None
    if with_std:
        std = np.zeros(gaps.values.shape)
        std.flat[gaps.cells] = np.sqrt(factor.variances())
        std = std[gaps.window]
    return gaps.filled(factor.solve(pull))[0][gaps.window], std
