"""The Gaussian likelihood of a stationary field, on a small window or at scattered sites.

The data are cut into independent parts. The covariance matrix of a part is read from one vector,
the covariance at each lag. The sill and the coefficients of the mean have closed forms, and are
profiled out.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from math import prod
from typing import NamedTuple

import numpy as np

from gmrfselect.arrays import Array, Shape
from gmrfselect.estimators.geostatistics.covariance import JITTER, Covariance
from gmrfselect.lattice import stencils

_KEPT_PARTS = 2  # the matrices of any others are computed again, to bound the memory


class Part(NamedTuple):
    """Independent vectors, on the last axis of ``data``, that share a covariance matrix.

    That matrix is a signed sum of terms, each a matrix of indices into the distinct lags.
    """

    data: Array
    terms: list[tuple[int, Array]]

    def matrix(self, by_lag: Array) -> Array:
        """In Fortran's order, so that LAPACK can work in place."""
        total = by_lag.take(self.terms[0][1])
        for sign, lag_of in self.terms[1:]:
            total += (sign * by_lag).take(lag_of)
        return total.T

    def root(self, by_lag: Array) -> Array | None:
        """The lower Cholesky factor, if there is one."""
        from scipy.linalg import lapack

        root, failed = lapack.dpotrf(self.matrix(by_lag), lower=True, overwrite_a=True)
        return None if failed else root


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


def _observed_cells(columns: Array) -> list[Part]:
    lag_of = _lag_of_pairs(columns.shape[2:]).astype(np.int16)  # each observation holds a copy
    parts = []
    for observation in columns.reshape(*columns.shape[:2], -1).swapaxes(0, 1):
        seen = np.flatnonzero(~np.isnan(observation[-1]))
        if len(seen):
            parts.append(Part(observation[:, None, seen], [(1, lag_of[seen][:, seen])]))
    return parts


@lru_cache(maxsize=1)
def _pair_numbers(count: int) -> Array:
    """0 on the diagonal, and 1, 2, ... for the pairs in the order of ``pdist``."""
    numbers = np.zeros((count, count), np.intp)
    numbers[np.triu_indices(count, 1)] = np.arange(count * (count - 1) // 2) + 1
    return numbers + numbers.T


class Density:
    """The likelihood of one data set, as a function of the covariance.

    The first axis of each part's data holds the p columns of the mean's design, then the values.
    Lag 0 pairs a value with itself. If ``restricted``, it is the likelihood of the contrasts that
    do not depend on the mean (REML).
    """

    def __init__(self, lags: Array, parts: list[Part], restricted: bool) -> None:
        self.lags, self.parts = lags, parts
        self.lost = len(parts[0].data) - 1 if restricted else 0  # degrees of freedom
        self.count = sum(part.data[0].size for part in parts) - self.lost

    @classmethod
    def on_lattice(cls, columns: Array, restricted: bool = False) -> "Density":
        """``columns`` is ``(p + 1, n, *shape)``, with NaN for the values that are missing."""
        shape = columns.shape[2:]
        parts = _observed_cells(columns) if np.isnan(columns).any() else halves(columns, shape)
        return cls(distinct_lags(shape), parts, restricted)

    @classmethod
    def at_sites(cls, columns: Array, lags: Array, restricted: bool) -> "Density":
        """``columns`` is ``(p + 1, sites)``. Each pair has a lag, in the order of ``pdist``."""
        part = Part(columns[:, None], [(1, _pair_numbers(columns.shape[1]))])
        return cls(np.concatenate([np.zeros_like(lags[:1]), lags]), [part], restricted)

    def by_lag(self, covariance: Covariance) -> Array:
        values = covariance.at_lag(self.lags)
        values[0] = covariance.diagonal
        return values

    def slope(self, covariance: Covariance, name: str) -> Array:
        """The derivative of ``by_lag`` by a parameter."""
        if name == "variance":
            return self.by_lag(replace(covariance, variance=1, nugget=0))
        if name == "nugget":
            return np.eye(1, len(self.lags))[0]
        value = getattr(covariance, name)
        step = 0.01 if name == "angle" else 1e-4 * value
        above, below = (replace(covariance, **{name: value + s}) for s in (step, -step))
        return (self.by_lag(above) - self.by_lag(below)) / (2 * step)


class Profile:
    """The likelihood at the best multiple of the covariance ``by_lag``, and at the best mean.

    ``deviance`` is -2 times its logarithm, up to a constant; infinite if the covariance is not
    positive definite. ``multiple`` is that multiple. Below, C is the covariance matrix, and each
    of the ``slopes`` is a derivative of ``by_lag``, whose matrix is dC.
    """

    def __init__(self, density: Density, by_lag: Array) -> None:
        from scipy.linalg import lapack

        self.density, self.by_lag, self.deviance = density, by_lag, np.inf
        self._roots: dict[int, Array] = {}
        self._inverses: dict[int, Array] = {}
        white, log_det = [], 0.0
        for k, part in enumerate(density.parts):
            if (root := part.root(by_lag)) is None:
                return
            solved = lapack.dtrtrs(root, part.data.reshape(-1, len(root)).T, lower=True)[0]
            white.append(solved.T.reshape(len(part.data), -1))
            log_det += 2 * part.data.shape[1] * np.log(root.diagonal()).sum()
            if k < _KEPT_PARTS:
                self._roots[k] = root
        # The triangle of a QR factorisation. Its squared diagonal ends with the generalised sum of
        # squared residuals, and the rest multiplies to det(X' inv(C) X).
        self.triangle = lapack.dgeqrf(np.concatenate(white, axis=1).T)[0][: len(white[0])]
        squares = self.triangle.diagonal() ** 2
        logs = np.log(squares)
        self.deviance = log_det + density.count * logs[-1] + logs[: density.lost].sum()
        self.multiple = squares[-1] / density.count

    def inverses(self) -> Iterator[tuple[Part, Array]]:
        """Each part, with its inv(C)."""
        from scipy.linalg import lapack

        for k, part in enumerate(self.density.parts):
            inverse = self._inverses.get(k)
            if inverse is None:
                root = self._roots.pop(k) if k < _KEPT_PARTS else part.root(self.by_lag)
                lower = lapack.dpotri(root, lower=True, overwrite_c=True)[0]
                inverse = np.add(lower, lower.T, order="C")
                inverse.flat[:: len(inverse) + 1] = lower.diagonal()
                if k < _KEPT_PARTS:
                    self._inverses[k] = inverse
            yield part, inverse

    def derivatives(self, slopes: list[Array]) -> tuple[Array, Array]:
        """The deviance's gradient, and an approximation of its second derivatives.

        That is the average of the observed and the expected information, which needs no product
        of two matrices (Gilmour, Thompson and Cullis, 1995).
        """
        count, lost = self.density.count, self.density.lost
        traces, first, second = self._moments(slopes)
        gradient = traces - count * first[:, -1, -1] - first[:, :lost, :lost].trace(0, 1, 2)
        return gradient, count * (second[-1] - first[:, -1] @ first[:, -1].T)

    def information(self, slopes: list[Array]) -> Array:
        """Fisher's, ``tr(P dC_j P dC_k) / 2``. P is inv(C), less the mean's part if restricted."""
        doubled = np.zeros((len(slopes), len(slopes)))
        for part, inverse in self.inverses():
            products = [inverse @ part.matrix(slope).T for slope in slopes]
            for j, product in enumerate(products):
                transposed = product.T.copy()
                doubled[j] += [
                    part.data.shape[1] * np.vdot(transposed, other) for other in products
                ]
        if lost := self.density.lost:
            _, first, second = self._moments(slopes)
            of_mean = first[:, :lost, :lost].reshape(len(slopes), -1)
            doubled += of_mean @ of_mean.T - 2 * second[:lost].sum(axis=0)
        return doubled / 2

    def standard_errors(self, names: list[str], covariance: Covariance) -> dict[str, float]:
        """Of the parameters ``names``, all unknown, of a multiple of this profile's covariance.

        A parameter that does not move the covariance, such as a spherical range below one cell,
        gets infinity.
        """
        ratio = self.by_lag[0] / covariance.diagonal
        slopes = [ratio * self.density.slope(covariance, name) for name in names]
        information = self.information(slopes)
        scale = np.sqrt(np.maximum(np.diag(information), 0))
        moves = scale > 0
        unit = information[moves][:, moves] / np.outer(scale[moves], scale[moves])
        eigenvalues, vectors = np.linalg.eigh(unit)
        errors = np.full(len(names), np.inf)
        errors[moves] = np.sqrt(vectors**2 @ (1 / np.maximum(eigenvalues, 1e-15))) / scale[moves]
        return dict(zip(names, errors.tolist(), strict=True))

    @property
    def is_singular(self) -> bool:
        """Whether the jitter is most of the variance in some direction, or some of it in many."""
        return (
            JITTER * self.by_lag[0] * sum(inverse.trace() for _, inverse in self.inverses()) > 0.5
        )

    def _moments(self, slopes: list[Array]) -> tuple[Array, Array, Array]:
        """``tr(inv(C) dC_j)``; ``z_a' dC_j z_b`` as [j, a, b]; ``z_a' dC_j inv(C) dC_k z_a``.

        The last is [a, j, k]. The z are inv(C) times the columns, once these have been made
        orthonormal under inv(C). So the last z is a multiple of inv(C) times the residuals.
        """
        from scipy.linalg import lapack

        size, count = len(self.triangle), len(slopes)
        traces, first = np.zeros(count), np.zeros((count, size, size))
        second = np.zeros((size, count, count))
        for part, inverse in self.inverses():
            basis = lapack.dtrtrs(self.triangle, part.data.reshape(size, -1), trans=1)[0]
            z = basis.reshape(-1, len(inverse)) @ inverse
            moved = np.empty((count, *z.shape))
            for j, slope in enumerate(slopes):
                matrix = part.matrix(slope).T
                traces[j] += part.data.shape[1] * np.vdot(inverse, matrix)
                moved[j] = z @ matrix
            solved = (moved @ inverse).reshape(count, size, -1)
            moved = moved.reshape(count, size, -1)
            first += moved @ z.reshape(size, -1).T
            second += moved.swapaxes(0, 1) @ solved.transpose(1, 2, 0)
        return traces, first, second
