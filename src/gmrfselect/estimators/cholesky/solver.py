"""The exact minimiser of Zhu and Liu's objective (4), for many rows and penalties at once.

A row minimises ``T/2 log d + RSS(b) / (2 d) + lambda sum(w |b|)``. For fixed d that is a lasso
with penalty ``mu = lambda d``, so one lasso path serves every lambda. On a piece of the path
``b = u - mu v`` and ``RSS = R0 + q mu^2``, and ``d = RSS / T`` is a quadratic equation in mu.
"""

from typing import NamedTuple

import numpy as np

from gmrfselect.arrays import Array
from gmrfselect.estimators.cholesky.lasso import lasso_paths
from gmrfselect.estimators.cholesky.paths import LassoPaths

# Where a row can be fitted perfectly the objective has no minimum. This many further
# observations, each with the row's own variance as its squared residual, give it one.
PSEUDO_OBSERVATIONS = 2


class Solutions(NamedTuple):
    """For each row, group and penalty, the variance d and where on the path the coefficients lie.

    The coefficients are many, so they are formed only on demand.
    """

    variances: Array
    paths: LassoPaths
    line: Array
    mu: Array

    def coefficients(self, groups: slice) -> Array:
        """``(rows, groups, penalties, predictors)``."""
        u, v = self.paths.lines.take(self.line[:, groups], axis=1)
        v *= self.mu[:, groups, :, None]
        return np.subtract(u, v, out=u)

    def residual_sums(self, gram: Array) -> Array:
        """Of each solution on other data, whose sums of products are ``gram``."""
        constant, linear, square = self.paths.residual_quadratics(gram).take(self.line, axis=1)
        return constant + self.mu * (linear + self.mu * square)


def solve_rows(
    correlation: Array,
    responses: Array,
    weights: Array,
    count: Array,
    saturated: Array,
    penalties: Array,
) -> Solutions:
    """Solve each problem, laid out as for ``lasso_paths``, for rising penalties.

    ``correlation`` is over ``count`` observations, and the results are for columns of unit length.
    ``saturated`` marks problems with too few observations.
    """
    shape = (*saturated.shape, len(penalties))
    count, saturated = count.ravel(), saturated.ravel()
    floor = PSEUDO_OBSERVATIONS / count
    lowest = np.where(saturated, penalties[0] * floor / (count + PSEUDO_OBSERVATIONS), 0)
    paths = lasso_paths(correlation, responses, weights, lowest)
    unbounded = saturated | (paths.rss.min(axis=0) < 1e-9)
    paths = paths._replace(rss=paths.rss + unbounded * floor)
    line, mu, variance = _best_roots(paths, count + unbounded * PSEUDO_OBSERVATIONS, penalties)
    return Solutions(variance.reshape(shape), paths, line.reshape(shape), mu.reshape(shape))


def _best_roots(paths: LassoPaths, count: Array, penalties: Array) -> tuple[Array, Array, Array]:
    """For each problem and penalty: the line, mu and d of the least local minimum.

    Local minima lie where ``lambda = T mu / RSS`` rises with mu, which on a piece is an interval.
    """
    problem, piece = np.nonzero(paths.knots[:-1].T > 0)
    at = piece * len(count) + problem
    high, low, t = paths.knots.take(at), paths.knots.take(at + len(count)), count[problem]
    r, q = paths.rss.take(at), np.maximum(paths.curvature.take(at), 1e-300)
    top = np.minimum(high, np.sqrt(r / q))
    first = np.searchsorted(penalties, t * low / (r + q * low**2) * (1 - 1e-9))
    last = np.searchsorted(penalties, t * top / (r + q * top**2) * (1 + 1e-9), "right")
    number = np.maximum(last - first, 0) * (top >= low)
    # Each root, with the piece that it lies on and its slot in the result.
    source = np.arange(len(at)).repeat(number)
    slot = (problem * len(penalties) + first - np.cumsum(number) + number)[source]
    slot += np.arange(len(slot))
    lam = np.tile(penalties, len(count))
    half, product = t / 2, q * r

    def variances(pieces: Array, lam: Array) -> Array:
        middle = half[pieces]
        return r[pieces] / (middle + np.sqrt(np.maximum(middle**2 - lam**2 * product[pieces], 0)))

    best: Array = np.zeros(len(lam), int)
    best[slot] = source
    # Most slots have one root, and need no objective.
    contested = np.flatnonzero(np.bincount(slot)[slot] > 1)
    if len(contested):
        slot, rivals = slot[contested], source[contested]
        d, penalty = variances(rivals, lam[slot]), lam[slot]
        norm = paths.norm.take(at[rivals]) - q[rivals] * penalty * d
        objective = half[rivals] * np.log(d) + penalty * norm
        least = np.full(len(lam), np.inf)
        np.minimum.at(least, slot, objective)
        winners = objective == least[slot]
        best[slot[winners]] = rivals[winners]
    d = variances(best, lam)
    return (paths.first_line[piece] + problem)[best], lam * d, d
