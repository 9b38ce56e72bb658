"""The conditional distribution of a mesh's unknown nodes, given the others."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from gmrfselect.arrays import Array
from gmrfselect.lattice import stencils
from gmrfselect.lattice.dissection import Cholesky, Dissection
from gmrfselect.lattice.filling.mesh import MeshAxis


class Problem(NamedTuple):
    theta: Array
    axes: list[MeshAxis]
    values: Array  # (fields, *nodes), with NaN at the same unknown nodes in each field
    wanted: Array  # marks the unknown nodes that are asked for
    with_variance: bool


class Solution(NamedTuple):
    """At the wanted nodes, in row-major order."""

    mean: Array  # of each field
    variance: Array | None  # over sigma2


def solve(problem: Problem) -> Solution:
    theta, axes, values, wanted, with_variance = problem
    unknown = _linked_to(wanted, np.isnan(values[0]), axes)
    coordinates, places = np.argwhere(unknown), np.flatnonzero(unknown)
    number = np.full(unknown.shape, -1, np.int32)
    number[unknown] = np.arange(len(coordinates))
    # With padding, a node's neighbor at any offset lies a fixed step away in the flat array.
    number = _padded(number, axes, outside=-1)
    known = _padded(np.nan_to_num(values), axes, outside=0).reshape(len(values), -1)
    strides = np.array(number.strides) // number.itemsize
    own = (coordinates + [axis.band for axis in axes]) @ strides
    pull = np.zeros((len(values), len(coordinates)))
    rows, columns, entries = [], [], []
    for offset, everywhere in _couplings(stencils.residual_filter(theta, theta.ndim), axes):
        coupling, neighbors = np.take(everywhere, places), own + np.dot(offset, strides)
        pull -= coupling * np.take(known, neighbors, axis=1)
        linked = np.take(number, neighbors)
        kept = np.flatnonzero((linked >= 0) & (coupling != 0)).astype(np.int32)
        rows.append(kept)
        columns.append(linked[kept])
        entries.append(coupling[kept])
    dissection = Dissection(coordinates, np.concatenate(rows), np.concatenate(columns))
    factor = Cholesky(dissection, np.concatenate(entries))
    asked = wanted[unknown]
    variance = factor.variances()[asked] if with_variance else None
    return Solution(factor.solve(pull.T)[asked].T, variance)


def _padded(nodes: Array, axes: list[MeshAxis], outside: int) -> Array:
    for index, axis in enumerate(axes, start=nodes.ndim - len(axes)):
        widths = [(0, 0)] * nodes.ndim
        widths[index] = (axis.band, axis.band)
        if axis.periodic:
            nodes = np.pad(nodes, widths, "wrap")
        else:
            nodes = np.pad(nodes, widths, constant_values=outside)
    return np.ascontiguousarray(nodes)


def _couplings(
    weights: Array, axes: list[MeshAxis], offset: tuple[int, ...] = ()
) -> Iterator[tuple[tuple[int, ...], Array]]:
    """For each offset between nodes, the precision's entry at every node."""
    if not axes:
        yield offset, weights
        return
    for step in range(-axes[0].band, axes[0].band + 1):
        along = np.tensordot(weights, axes[0].overlaps[:, step + axes[0].band], (0, 0))
        yield from _couplings(along, axes[1:], (*offset, step))


def _linked_to(wanted: Array, unknown: Array, axes: list[MeshAxis]) -> Array:
    """The unknown nodes, less those that known ones cut off from every wanted one."""
    if any(axis.periodic for axis in axes):
        return unknown
    grown = ndimage.maximum_filter(unknown, [max(axis.band, 1) for axis in axes], mode="constant")
    labels, _ = ndimage.label(grown, np.ones((3,) * unknown.ndim))
    return unknown & np.isin(labels, np.unique(labels[wanted]))
