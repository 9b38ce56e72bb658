"""The slope heuristic of Verzelen (2009), Algorithms 4.1, 4.2 and 5.1, for a batch.

Every function takes ``criteria`` as ``(batch, models)`` and the penalty shape of each model.
"""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from gmrfselect.arrays import Array


class SlopePath(NamedTuple):
    """Model ``orders[:, j]`` is selected from ``constants[:, j]`` until the next constant.

    Rows that reach the empty model early are padded with it, at infinity.
    """

    constants: Array
    orders: Array


def slope_path(criteria: Array, shapes: Array) -> SlopePath:
    """The exact breakpoints of ``argmin(criterion + N shape)`` as N grows from 0."""
    rows = np.arange(len(criteria))
    orders, constants = [np.argmin(criteria, axis=1)], [np.zeros(len(criteria))]
    while orders[-1].any():
        current = orders[-1]
        saved = shapes[current, None] - shapes
        lost = criteria - criteria[rows, current, None]
        crossing = np.divide(lost, saved, out=np.full(criteria.shape, np.inf), where=saved > 0)
        orders.append(np.argmin(crossing, axis=1))
        constants.append(crossing[rows, orders[-1]])
    return SlopePath(np.stack(constants, axis=1), np.stack(orders, axis=1))


def largest_jump(path: SlopePath, dimensions: Array, ties: str = "first") -> Array:
    """The constant at which the selected dimension falls most; 0 where it never falls."""
    selected = dimensions[path.orders]
    falls = -np.diff(selected, axis=1, prepend=selected[:, :1])
    step = np.argmax(falls, axis=1)
    if ties == "last":
        steps_from_the_end = np.argmax(falls[:, ::-1], axis=1)
        step = np.where(falls.any(axis=1), falls.shape[1] - 1 - steps_from_the_end, 0)
    return path.constants[np.arange(len(step)), step]


def robust_slope(criteria: Array, shapes: Array) -> Array:
    """Minus the Theil-Sen slope of criterion against shape, over the larger half of the models."""
    if len(shapes) < 2:
        return np.zeros(len(criteria))
    larger_half = range((len(shapes) - 1) // 2, len(shapes))
    small, large = np.transpose(list(combinations(larger_half, 2)))
    slopes = (criteria[:, small] - criteria[:, large]) / (shapes[large] - shapes[small])
    return np.maximum(np.median(slopes, axis=1), 0)


def select(criteria: Array, shapes: Array, constant: Array) -> Array:
    """The model of least penalised criterion, with one constant for each data set."""
    return np.argmin(criteria + constant[:, None] * shapes, axis=1)
