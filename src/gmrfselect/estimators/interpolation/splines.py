"""The smoothest surfaces through the observed cells of a grid.

Both are built on the lattice's Laplacian L: ``(L x)[s]`` is the sum of ``x[s] - x[t]`` over the
cells t next to s. A cell on an edge has fewer of them, so nothing is assumed beyond the edge.
"""

from contextlib import suppress
from typing import Literal

import numpy as np
from scipy import sparse

from gmrfselect.arrays import Array, Shape
from gmrfselect.errors import InputError
from gmrfselect.lattice.dissection import Cholesky, Dissection


def harmonic(x: Array, *, torus: bool = False) -> Array:
    """A copy of the grid ``x`` in which each NaN is the mean of the cells next to it.

    This minimises ``x' L x``, the sum of squared steps between adjacent cells. It never leaves
    the range of the data.
    """
    return _smoothest(x, torus, thin_plate=False)


def thin_plate(x: Array, *, torus: bool = False) -> Array:
    """A copy of the grid ``x`` whose NaNs minimise ``|L x|^2``, the sum of squared curvatures.

    Slopes carry on into a gap, so the fill can leave the range of the data.
    """
    return _smoothest(x, torus, thin_plate=True)


def _smoothest(x: Array, torus: bool, thin_plate: bool) -> Array:
    filled = np.array(x, float, order="C")
    missing = np.isnan(filled)
    if not missing.any():
        return filled
    if missing.all():
        raise InputError("An observation has no observed cell to predict from. Remove it.")
    level = filled.mean(where=~missing)  # taken out, so that rounding does not grow with it
    known = np.where(missing, 0, filled - level).ravel()
    gaps = np.flatnonzero(missing)
    rows = _laplacian_rows(gaps, filled.shape, torus)
    if thin_plate:
        touched = np.unique(rows.indices)
        rows = rows[:, touched] @ _laplacian_rows(touched, filled.shape, torus)
    # At the minimum, these rows of L (or of L L) times the filled grid are zero.
    filled[missing] = level + _solve(rows[:, gaps].tocoo(), -(rows @ known), np.argwhere(missing))
    return filled


def _solve(system: sparse.coo_array, right: Array, coordinates: Array) -> Array:
    """Refuses where rounding swamps the answer: it grows as the fourth power of a gap's length."""
    with suppress(np.linalg.LinAlgError):
        factor = Cholesky(Dissection(coordinates, system.row, system.col), system.data)
        solution = factor.solve(right[:, None])
        error = factor.solve(system @ solution - right[:, None])
        if np.abs(error).max() <= 1e-3 * np.abs(solution).max():
            return solution[:, 0]
    raise InputError("A gap is too long for a spline to span it accurately. Cut the grid at it.")


def _laplacian_rows(cells: Array, shape: Shape, torus: bool) -> sparse.csr_array:
    """The rows of L for some cells, given by their flat indices."""
    coordinates = np.array(np.unravel_index(cells, shape))
    steps = np.vstack([np.eye(len(shape), dtype=int), -np.eye(len(shape), dtype=int)])
    # Clipped at an edge, a cell is its own neighbor, and the step to it counts for nothing.
    mode: Literal["wrap", "clip"] = "wrap" if torus else "clip"
    adjacent = [np.ravel_multi_index(coordinates + step[:, None], shape, mode) for step in steps]
    values = np.repeat([len(steps), *[-1.0] * len(steps)], len(cells))
    rows = np.tile(np.arange(len(cells)), 1 + len(steps))
    columns = np.concatenate([cells, *adjacent])
    return sparse.csr_array((values, (rows, columns)), shape=(len(cells), np.prod(shape)))
