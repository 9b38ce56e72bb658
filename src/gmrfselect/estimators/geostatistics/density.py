"""The Gaussian likelihood of a stationary field on a small window, with or without gaps.

The data are cut into independent parts. The covariance matrix of a part is read from one vector,
the covariance at ``distinct_lags``. The sill has a closed form, and is profiled out.
"""

from dataclasses import replace
from functools import lru_cache
from math import prod
from typing import NamedTuple

import numpy as np

from gmrfselect.arrays import Array, Shape
from gmrfselect.estimators.geostatistics.covariance import Covariance
from gmrfselect.lattice import stencils


class Part(NamedTuple):
    """Independent vectors, the rows of ``data``, that share a covariance matrix.

    That matrix is a signed sum of terms, each a matrix of indices into the distinct lags.
    """

    data: Array
    terms: list[tuple[int, Array]]

    def matrix(self, by_lag: Array) -> Array:
        """In Fortran's order, so that LAPACK can work in place."""
        total = np.take(by_lag, self.terms[0][1])
        for sign, lag_of in self.terms[1:]:
            total += np.take(sign * by_lag, lag_of)
        return total.T

    def root(self, by_lag: Array) -> Array:
        """The lower Cholesky factor. Raises ``LinAlgError`` if there is none."""
        from scipy.linalg import cholesky

        return cholesky(self.matrix(by_lag), lower=True, overwrite_a=True, check_finite=False)

    def sum_by_lag(self, matrix: Array, lags: int) -> Array:
        """The gradient by the covariance at each lag, from a gradient by the matrix."""
        entries = matrix.ravel(order="K")  # either order will do: the terms are symmetric
        sums = [sign * np.bincount(lag_of.ravel(), entries, lags) for sign, lag_of in self.terms]
        return np.sum(sums, axis=0)


def distinct_lags(shape: Shape) -> Array:
    """Zero, then one of each pair of lags ``±h`` between the cells of a window."""
    table = stencils.lag_shape(shape)
    return stencils.offsets(table).reshape(-1, len(shape))[prod(table) // 2 :]


@lru_cache(maxsize=2)
def _lag_of_pairs(shape: Shape) -> Array:
    table = stencils.lag_shape(shape)
    index = np.abs(np.arange(prod(table)) - prod(table) // 2).reshape(table)
    return stencils.pair_matrix(index, np.indices(shape).reshape(len(shape), -1).T)


def halves(x: Array, shape: Shape) -> list[Part]:
    """The sums and the differences of opposite cells, for complete windows on the last axes.

    Reversing the window leaves its covariance unchanged, so the two are independent, and two
    factorisations of half the size take a quarter of the time.
    """
    cells, lag_of = prod(shape), _lag_of_pairs(shape)
    flat = x.reshape(*x.shape[: -len(shape)], cells)
    parts = []
    for sign, size in ((1, (cells + 1) // 2), (-1, cells // 2)):
        data = (flat + sign * flat[..., ::-1])[..., :size] / np.sqrt(2)
        direct, opposite = lag_of[:size, :size].copy(), lag_of[:size, ::-1][:, :size].copy()
        parts.append(Part(data, [(1, direct), (sign, opposite)]))
    return parts


def _observed_cells(x: Array) -> list[Part]:
    lag_of = _lag_of_pairs(x.shape[1:]).astype(np.int16)  # each observation holds a copy
    parts = []
    for observation in x.reshape(len(x), -1):
        seen = np.flatnonzero(~np.isnan(observation))
        if len(seen):
            parts.append(Part(observation[None, seen], [(1, lag_of[seen][:, seen])]))
    return parts


class Density:
    """The likelihood of one data set, shaped ``(n, *shape)``, as a function of the covariance."""

    def __init__(self, x: Array) -> None:
        self.lags = distinct_lags(x.shape[1:])
        self.parts = _observed_cells(x) if np.isnan(x).any() else halves(x, x.shape[1:])
        self.count = sum(part.data.size for part in self.parts)

    def profile(self, by_lag: Array) -> tuple[float, float]:
        """-2 log-likelihood up to a constant, at the best multiple of ``by_lag``; that multiple."""
        from scipy.linalg import solve_triangular

        log_det = squares = 0.0
        for part in self.parts:
            root = part.root(by_lag)
            log_det += 2 * len(part.data) * np.log(np.diag(root)).sum()
            white = solve_triangular(root, part.data.T, lower=True, check_finite=False)
            squares += np.vdot(white, white)
        return log_det + self.count * np.log(squares), squares / self.count

    def profile_with_gradient(self, by_lag: Array) -> tuple[float, Array]:
        """The same deviance, and its derivative by the covariance at each lag."""
        from scipy.linalg import lapack

        log_det = squares = 0.0
        log_det_gradient, squares_gradient = np.zeros((2, len(by_lag)))
        for part in self.parts:
            root = part.root(by_lag)
            log_det += 2 * len(part.data) * np.log(np.diag(root)).sum()
            solved = lapack.dpotrs(root, part.data.T, lower=True)[0]
            squares += np.vdot(solved, part.data.T)
            squares_gradient -= part.sum_by_lag(solved @ solved.T, len(by_lag))
            # LAPACK gives the lower half of the inverse: what is off the diagonal counts twice.
            inverse = lapack.dpotri(root, lower=True, overwrite_c=True)[0]
            np.fill_diagonal(inverse, np.diag(inverse) / 2)
            log_det_gradient += 2 * len(part.data) * part.sum_by_lag(inverse, len(by_lag))
        deviance = log_det + self.count * np.log(squares)
        return deviance, log_det_gradient + self.count * squares_gradient / squares

    def standard_errors(self, covariance: Covariance, names: list[str]) -> dict[str, float]:
        """From Fisher's expected information, with the parameters ``names`` all unknown.

        A parameter that does not move the covariance, such as a spherical range below one cell,
        gets infinity.
        """
        information = self._information(covariance, names)
        scale = np.sqrt(np.diag(information))
        moves = scale > 0
        unit = information[np.ix_(moves, moves)] / np.outer(scale[moves], scale[moves])
        eigenvalues, vectors = np.linalg.eigh(unit)
        errors = np.full(len(names), np.inf)
        errors[moves] = np.sqrt(vectors**2 @ (1 / np.maximum(eigenvalues, 1e-15))) / scale[moves]
        return dict(zip(names, errors.tolist(), strict=True))

    def _information(self, covariance: Covariance, names: list[str]) -> Array:
        """``tr(inv(C) dC_j inv(C) dC_k) / 2``, summed over the independent vectors."""
        from scipy.linalg import lapack

        by_lag = covariance.at(self.lags)
        slopes = [self._slope(covariance, name) for name in names]
        information = np.zeros((len(names), len(names)))
        for part in self.parts:
            root = part.root(by_lag)
            # The lower half of inv(root) dC inv(root)', for each parameter.
            lower = np.array(
                [np.tril(lapack.dsygst(part.matrix(s), root, lower=True)[0]) for s in slopes]
            )
            entries, diagonals = lower.reshape(len(names), -1), np.diagonal(lower, 0, 1, 2)
            information += len(part.data) * (entries @ entries.T - diagonals @ diagonals.T / 2)
        return information

    def _slope(self, covariance: Covariance, name: str) -> Array:
        value = getattr(covariance, name)
        step = {"nugget": covariance.sill, "angle": 0.01}.get(name, 1e-4 * value)
        above, below = (replace(covariance, **{name: value + s}) for s in (step, -step))
        return (above.at(self.lags) - below.at(self.lags)) / (2 * step)
