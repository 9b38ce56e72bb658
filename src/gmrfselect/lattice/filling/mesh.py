"""One axis of a mesh that has every cell of an interval, and ever fewer nodes beyond it.

The field beyond is a spline, whose coefficients are the nodes. A dozen of them reach thousands
of cells, so a fill sees far data, and is not held fixed just outside the grid's edge.
"""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from scipy import sparse

from gmrfselect.arrays import Array


@dataclass(frozen=True, eq=False)
class MeshAxis:
    """``overlaps[h, d, i]`` is the product of node i's function with node i + d's, shifted by h.

    The shift h runs over a stencil's side, and d over a centred band.
    """

    positions: Array  # the cell at the centre of each node's function
    overlaps: Array
    periodic: bool
    taps: Array  # (3, nodes): cells, counted from that centre, that give a node's coefficient
    tap_weights: Array

    @property
    def band(self) -> int:
        return self.overlaps.shape[1] // 2

    def coefficients(self, values: Array, axis: int, torus: bool, scattered: bool) -> Array:
        """Put this mesh's nodes in place of the cells along one axis; NaN where a tap is a gap.

        Among ``scattered`` data few nodes would have all their taps, so the centre must do.
        """

        def at(cells: Array) -> Array:
            taken = np.moveaxis(values.take(cells, axis, mode="wrap"), axis, -1)
            return np.where(torus | ((cells >= 0) & (cells < values.shape[axis])), taken, np.nan)

        if scattered:
            return np.moveaxis(at(self.positions), -1, axis)
        pairs = zip(self.taps, self.tap_weights, strict=True)
        terms = [weights * at(self.positions + taps) for taps, weights in pairs]
        return np.moveaxis(np.sum(terms, axis=0), -1, axis)


def ring(side: int, reach: int) -> MeshAxis:
    """The whole axis of a torus."""
    overlaps = np.broadcast_to(np.eye(2 * reach + 1)[:, :, None], (2 * reach + 1,) * 2 + (side,))
    return MeshAxis(np.arange(side), overlaps, True, *_taps(np.zeros(side), np.zeros(side)))


def graded(cells: slice, reach: int, extent: int, growth: float) -> MeshAxis:
    """``cells``, and splines out to ``extent`` on either side. Beyond that the field is 0."""
    axis = _graded(cells.stop - cells.start, reach, extent, growth)
    return replace(axis, positions=axis.positions + cells.start)


@lru_cache(maxsize=8)
def _graded(length: int, reach: int, extent: int, growth: float) -> MeshAxis:
    outer = sparse.csr_array(_splines(min(max(reach, 1), 3), extent, growth))
    functions = sparse.block_diag([outer[::-1, ::-1], sparse.eye_array(length), outer], "csr")
    count, cells = functions.shape
    along, mass = np.arange(cells) - outer.shape[1], functions.sum(axis=1)
    centres = functions @ along / mass
    variances = functions @ along**2 / mass - centres**2
    positions = np.rint(centres).astype(int)
    shifts = (sparse.eye_array(cells, k=h) for h in range(-reach, reach + 1))
    products = [(functions @ shift @ functions.T).tocoo() for shift in shifts]
    band = max(int(np.abs(product.col - product.row).max()) for product in products)
    overlaps = np.zeros((len(products), 2 * band + 1, count))
    for table, product in zip(overlaps, products, strict=True):
        table[product.col - product.row + band, product.row] = product.data
    return MeshAxis(positions, overlaps, False, *_taps(centres - positions, variances))


def _taps(off_centre: Array, variances: Array) -> tuple[Array, Array]:
    """Three cells whose weighted sum is a spline's coefficient, if the field is a parabola there.

    A spline blurs its coefficients, so each is the field less half its variance times the bend.
    """
    step = np.rint(1.5 * np.sqrt(np.abs(variances))).astype(int)
    slope = off_centre / np.maximum(step, 1) / 2
    bend = (off_centre**2 - variances) / np.maximum(step, 1) ** 2 / 2
    return np.array([-step, 0 * step, step]), np.array([bend - slope, 1 - 2 * bend, bend + slope])


def _splines(degree: int, extent: int, growth: float) -> Array:
    """Discrete B-splines on knots that spread out, as ``(functions, cells)``.

    Where the knots are adjacent cells, each of these is a single cell. So they join the cells of
    the interval with no kink, which a smooth field would resist.
    """
    widths = [1.0] * (degree + 1)
    while sum(widths[:-degree]) < extent:
        widths.append(widths[-1] * growth)
    knots = np.append(0, np.cumsum(np.rint(widths))).astype(int)
    cells = np.arange(knots[-1])
    functions = ((cells >= knots[:-1, None]) & (cells < knots[1:, None])).astype(float)
    for _ in range(degree):
        cumulative = np.cumsum(functions, axis=1)
        cumulative /= cumulative[:, -1:]
        functions = cumulative[:-1] - cumulative[1:]
    return functions
