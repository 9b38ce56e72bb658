"""Sparse Cholesky factorisation by nested dissection, for cells with coordinates.

SciPy has no sparse Cholesky, and its LU cannot give the diagonal of the inverse. This gives
solves, exact draws and exact variances from one factorisation.
"""

from typing import NamedTuple

import numpy as np

from gmrfselect.arrays import Array
from gmrfselect.errors import InputError

MAX_ENTRIES = 400_000_000  # of the factor: 3.2 GB
_LEAF = 96


class TooLargeError(InputError):
    """The factor would not fit in the memory allowed."""


class _Front(NamedTuple):
    """Unknowns that are eliminated together, and the later ones that they touch."""

    own: slice
    later: Array
    entries: Array  # indices into the matrix's values
    places: Array  # where those go in the front, flattened
    children: list[tuple[int, Array]]  # each with the places of its `later` in this front


class Dissection:
    """The elimination order for a symmetric pattern. ``rows`` and ``columns`` list both halves."""

    def __init__(self, coordinates: Array, rows: Array, columns: Array) -> None:
        farthest = coordinates.T.copy()
        for axis, along in enumerate(coordinates.T):
            np.maximum.at(farthest[axis], rows, along[columns])
        tree: list[tuple[Array, list[int]]] = []
        _split(np.arange(len(coordinates)), coordinates.T.copy(), farthest, tree)
        self.order = np.concatenate([cells for cells, _ in tree])
        rank = np.argsort(self.order)
        rows, columns = rank[rows], rank[columns]
        entries = np.flatnonzero(columns >= rows)
        entries = entries[np.argsort(rows[entries], kind="stable")]
        first_entry = np.searchsorted(rows[entries], np.arange(len(rank) + 1))
        self.fronts: list[_Front] = []
        start = size = 0
        for cells, children in tree:
            stop = start + len(cells)
            own = entries[first_entry[start] : first_entry[stop]]
            touched = [self.fronts[child].later for child in children]
            front = np.unique(np.concatenate([np.arange(start, stop), columns[own], *touched]))
            places = (rows[own] - start) * len(front) + np.searchsorted(front, columns[own])
            links = [(c, np.searchsorted(front, self.fronts[c].later)) for c in children]
            self.fronts.append(_Front(slice(start, stop), front[len(cells) :], own, places, links))
            start, size = stop, size + len(cells) * len(front)
        if size > MAX_ENTRIES:
            raise TooLargeError(
                f"Solving for these {len(rank):,} missing cells needs {size * 8e-9:.0f} GB, past "
                f"the limit of {MAX_ENTRIES * 8e-9:.1f} GB. Use the method 'multiscale', "
                "which works in tiles."
            )


def _split(cells: Array, along: Array, farthest: Array, tree: list[tuple[Array, list[int]]]) -> int:
    """Append a subtree in post-order, and return the position of its root."""
    children = []
    if len(cells) > _LEAF:
        position = along[:, cells]
        axis = int(np.argmax(np.ptp(position, axis=1)))
        cut = max(np.median(position[axis]), position[axis].min() + 1)
        beyond, reaching = position[axis] >= cut, farthest[axis, cells] >= cut
        halves = [half for half in (cells[~reaching], cells[beyond]) if len(half)]
        children = [_split(half, along, farthest, tree) for half in halves]
        cells = cells[reaching & ~beyond]
    tree.append((cells, children))
    return len(tree) - 1


class Cholesky:
    """The factorisation of a positive definite matrix Q with a dissection's pattern."""

    def __init__(self, dissection: Dissection, values: Array) -> None:
        self.order, self.fronts = dissection.order, dissection.fronts
        self.blocks: list[tuple[Array, Array]] = []  # inv(L11), and inv(Q11) Q12
        updates: dict[int, Array] = {}
        for index, front in enumerate(self.fronts):
            size = front.own.stop - front.own.start
            matrix = np.zeros((size + len(front.later),) * 2)  # only its upper half is read
            np.add.at(matrix.reshape(-1), front.places, values[front.entries])
            for child, places in front.children:
                flat = places[:, None] * len(matrix) + places  # several times faster than np.ix_
                np.add.at(matrix.reshape(-1), flat.ravel(), updates.pop(child).ravel())
            # SciPy's triangular inverse has its own BLAS, whose threads would fight NumPy's.
            whitener = np.linalg.inv(np.linalg.cholesky(matrix[:size, :size].T))
            coupling = whitener @ matrix[:size, size:]
            updates[index] = matrix[size:, size:] - coupling.T @ coupling
            self.blocks.append((whitener, whitener.T @ coupling))

    def solve(self, right: Array, noise: Array | float = 0.0) -> Array:
        """``inv(Q) right`` for each column, plus ``noise`` given the covariance ``inv(Q)``."""
        x, noise = right[self.order], np.broadcast_to(noise, right.shape)
        steps = list(zip(self.fronts, self.blocks, strict=True))
        for front, (_, regression) in steps:
            x[front.later] -= regression.T @ x[front.own]
        for front, (whitener, regression) in reversed(steps):
            white = whitener @ x[front.own] + noise[front.own]
            x[front.own] = whitener.T @ white - regression @ x[front.later]
        return x[np.argsort(self.order)]

    def variances(self) -> Array:
        """The diagonal of ``inv(Q)``, by Takahashi's recursion from the root down."""
        diagonal = np.empty(len(self.order))
        known = {len(self.fronts) - 1: np.zeros((0, 0))}
        for index in range(len(self.fronts) - 1, -1, -1):
            front, (whitener, regression) = self.fronts[index], self.blocks[index]
            later = known.pop(index)
            cross = -regression @ later
            own = whitener.T @ whitener - cross @ regression.T
            diagonal[self.order[front.own]] = np.diag(own)
            if front.children:
                covariance = np.vstack([np.hstack([own, cross]), np.hstack([cross.T, later])])
                for child, places in front.children:
                    known[child] = covariance.take(places, 0).take(places, 1)
        return diagonal
