"""A polynomial mean, fitted by least squares and shared by all observations."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gmrfselect.arrays import Array, Shape

DEGREES = {"none": -1, "mean": 0, "linear": 1, "quadratic": 2}


@dataclass(frozen=True)
class Polynomial:
    """``coefficients[a, b]`` multiplies ``u^a v^b``, where u and v span [-1, 1] over ``shape``."""

    kind: str
    coefficients: Array
    shape: Shape

    def on(self, shape: Shape, start: Sequence[float] = ()) -> Array:
        """The mean on a grid whose first cell is at ``start``, in an array that broadcasts."""
        if self.coefficients.size == 1:
            return self.coefficients
        powers = _powers(shape, self.shape, DEGREES[self.kind], start)
        return _contract(self.coefficients, [axis.T for axis in powers])


def fit_trend(x: Array, kind: str) -> Polynomial:
    shape, degree = x.shape[1:], DEGREES[kind]
    mean = 0.0 if kind == "none" else x.mean()
    mean = np.nanmean(x) if np.isnan(mean) else mean
    coefficients = np.zeros((max(degree, 0) + 1,) * len(shape))
    if degree > 0:
        powers = _powers(shape, shape, 2 * degree)
        terms = np.argwhere(np.indices(coefficients.shape).sum(axis=0) <= degree)
        sums = _contract((~np.isnan(x)).sum(axis=0, dtype=float), powers)
        normal = sums[tuple(np.moveaxis(terms[:, None] + terms, -1, 0))]
        right = _contract(np.nansum(x - mean, axis=0), powers)[tuple(terms.T)]
        coefficients[tuple(terms.T)] = np.linalg.lstsq(normal, right)[0]
    coefficients.flat[0] += mean
    return Polynomial(kind, coefficients, shape)


def _powers(shape: Shape, fitted: Shape, degree: int, start: Sequence[float] = ()) -> list[Array]:
    return [
        np.vander(2 * (first + np.arange(side)) / max(span - 1, 1) - 1, degree + 1, increasing=True)
        for side, span, first in zip(shape, fitted, start or [0] * len(shape), strict=True)
    ]


def _contract(values: Array, matrices: list[Array]) -> Array:
    for matrix in matrices:
        values = np.tensordot(values, matrix, (0, 0))
    return values
