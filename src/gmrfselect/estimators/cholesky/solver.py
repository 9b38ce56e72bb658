"""The exact minimiser of Zhu and Liu's objective (4), for many rows and penalties at once.

A row minimises ``T/2 log d + RSS(b) / (2 d) + lambda sum(w |b|)``. For fixed d that is a lasso
with penalty ``mu = lambda d``, so one lasso path serves every lambda. On a piece of the path
``b = u - mu v`` and ``RSS = R0 + q mu^2``, and ``d = RSS / T`` is a quadratic equation in mu.
"""

from typing import NamedTuple

import numpy as np

from gmrfselect.arrays import Array, blocks

# Where a row can be fitted perfectly the objective has no minimum. This many further
# observations, each with the row's own variance as its squared residual, give it one.
PSEUDO_OBSERVATIONS = 2


class LassoPaths(NamedTuple):
    """Piece k of problem i holds from ``knots[i, k]`` down to ``knots[i, k + 1]``."""

    knots: Array
    rss: Array  # R0
    curvature: Array  # q
    norm: Array  # the weighted l1 norm is norm - q mu
    lines: Array  # (2, pieces of all problems, predictors): u and v, zero off the active set
    first_line: Array  # piece k of problem i is line first_line[k] + i


class Solutions(NamedTuple):
    """For each problem and penalty, the variance d and where on the path the coefficients lie.

    The coefficients are many, so they are formed only on demand.
    """

    variances: Array
    paths: LassoPaths
    piece: Array
    mu: Array
    units: Array

    def coefficients(self, problems: Array) -> Array:
        """``(problems, penalties, predictors)``."""
        line = self.paths.first_line[self.piece[problems]] + problems[:, None]
        u, v = self.paths.lines.take(line, axis=1)
        return (u - self.mu[problems, :, None] * v) * self.units[problems, None]

    def residual_sums(self, gram: Array) -> Array:
        """Of each solution on other data, whose sums of products are ``gram``.

        On a piece of the path this is a quadratic in mu, and there are fewer pieces than penalties.
        """
        scale = np.insert(self.units, 0, 1, axis=1)
        gram = gram * scale[:, :, None] * scale[:, None]
        sums, pieces = np.empty(self.mu.shape), self.piece.max(axis=1) + 1
        for part in blocks(len(gram), 2 * int(pieces.max()) * gram.shape[1], budget=2**16):
            problems = np.arange(part.start, part.stop)[:, None]
            line = self.paths.first_line[: pieces[part].max()] + problems
            u, v = lines = self.paths.lines.take(line, axis=1, mode="clip")
            gu, gv = lines @ gram[part, 1:, 1:]
            yu, yv = (lines @ gram[part, 1:, :1])[..., 0]
            terms = [_dot(gu, u) - 2 * yu, 2 * (yv - _dot(gu, v)), _dot(gv, v)]
            constant, linear, square = np.array(terms)[:, problems - part.start, self.piece[part]]
            sums[part] = (
                gram[part, :1, 0] + constant + self.mu[part] * (linear + self.mu[part] * square)
            )
        return sums


def _dot(first: Array, second: Array) -> Array:
    return np.einsum("...k,...k->...", first, second)


def solve_rows(
    gram: Array, weights: Array, count: Array, saturated: Array, penalties: Array
) -> Solutions:
    """Solve each problem for rising penalties.

    ``gram`` holds sums of products over ``count`` observations, the response first. An infinite
    weight excludes a predictor. ``saturated`` marks rows with too few observations.
    """
    scale = np.sqrt(np.diagonal(gram, axis1=1, axis2=2))
    correlation = gram / (scale[:, :, None] * scale[:, None])
    units = scale[:, :1] / scale[:, 1:]
    floor = PSEUDO_OBSERVATIONS / count
    lowest = 1e-11 + saturated * penalties[0] * floor / (count + PSEUDO_OBSERVATIONS)
    paths = lasso_paths(correlation, weights * units, lowest)
    unbounded = saturated | (paths.rss[:, -1] < 1e-9)
    paths = paths._replace(rss=paths.rss + (unbounded * floor)[:, None])
    piece, mu, variance = _best_roots(paths, count + unbounded * PSEUDO_OBSERVATIONS, penalties)
    return Solutions(variance * scale[:, :1] ** 2, paths, piece, mu, units)


@np.errstate(divide="ignore", invalid="ignore")
def lasso_paths(correlation: Array, weights: Array, lowest: Array) -> LassoPaths:
    """Follow every problem's path in step, by the homotopy method, from mu = infinity.

    Adding or dropping a predictor is a sweep of the Gram matrix. A sweep is a rank-one change,
    so only those changes are kept, and a column of the swept matrix is formed when needed.
    Finished problems at the end are left out of later steps, so put the longest first.
    """
    count, size = weights.shape
    gram = correlation[:, 1:, 1:].reshape(-1, size)
    # c - mu e is an active predictor's coefficient, and an inactive one's residual correlation.
    # An active one has a pull, its sign times its weight, and a threshold of 0.
    table = np.zeros((5, count, size))
    table[0], table[3:] = correlation[:, 0, 1:], weights
    entries, most = table.reshape(5, -1), 20 * size + 20
    changes = np.empty((count, size + 16, size))
    knots, inverse_pivots = np.zeros((most + 1, count)), np.zeros((most, count))
    swept = np.zeros((2, most, count))  # c and e of the predictor that each step sweeps
    rows: Array = np.arange(count)
    going: Array = np.ones(count, bool)
    knots[0], lines = np.inf, []
    for step in range(most):
        c, e, pull, threshold, _ = table
        lines.append(table[:2] * (pull != 0))
        # The mu at which each coefficient reaches 0, or each correlation its threshold.
        events = np.copysign(threshold, c)
        events += e
        np.divide(c, events, out=events)
        events *= pull * c <= 0
        which = events.argmax(axis=1)
        at = rows * size + which
        knot = events.take(at)
        going &= knot > lowest
        if not going[-1]:
            live = slice(len(rows) - int(going[::-1].argmax()))
            if live.stop == len(rows):
                break
            table, changes, lowest = table[:, live], changes[live], lowest[live]
            rows, which, at = rows[live], which[live], at[live]
            knot, going = knot[live], going[live]
        live = slice(len(rows))
        np.minimum(knot, knots[step, live], out=knots[step + 1, live], where=going)
        if step == changes.shape[1]:
            changes = np.concatenate([changes, changes], axis=1)

        history = changes[rows, :step, which] * inverse_pivots[:step, live].T
        column = gram.take(at, axis=0) - (history[:, None] @ changes[:, :step])[:, 0]
        c_at, e_at, held, _, weight = entry = entries.take(at, axis=1)
        leaving, pivot = going & (held != 0), column.take(at)
        pivot[leaving] -= 2
        entering = going & (pivot > 1e-10)  # a predictor in the span of the active ones cannot
        inverse = np.divide(1, pivot, out=inverse_pivots[step, live], where=entering | leaving)
        column.put(at, pivot - np.sign(pivot))
        changes[:, step] = column

        gained = np.where(entering, np.copysign(weight, c_at), 0)
        e_at += gained
        swept[:, step, live] = entry[:2]
        entries[1].put(at, e_at - held)
        entries[2].put(at, gained)
        # The threshold of one that could not enter becomes infinite.
        entries[3].put(at, np.where(entering, 0, weight / leaving))
        table[:2] -= (entry[:2] * inverse)[..., None] * column
    else:
        raise np.linalg.LinAlgError("a lasso path did not end")
    c_at, e_at = swept[:, :step]
    totals = np.zeros((3, step + 1, count))
    products = np.array([c_at * c_at, e_at * e_at, c_at * e_at]) * inverse_pivots[:step]
    np.cumsum(products, axis=1, out=totals[:, 1:])
    explained, curvature, norm = np.ascontiguousarray(totals.mT)
    first_line = np.cumsum([0, *(piece.shape[1] for piece in lines)])
    rss = np.maximum(1 - explained, 0)
    return LassoPaths(
        knots[: step + 2].T, rss, curvature, norm, np.concatenate(lines, 1), first_line
    )


def _best_roots(paths: LassoPaths, count: Array, penalties: Array) -> tuple[Array, Array, Array]:
    """For each problem and penalty: the piece, mu and d of the least local minimum.

    Local minima lie where ``lambda = T mu / RSS`` rises with mu, which on a piece is an interval.
    """
    problem, piece = np.nonzero(paths.knots[:, :-1] > 0)
    high, low, t = paths.knots[problem, piece], paths.knots[problem, piece + 1], count[problem]
    r, q = paths.rss[problem, piece], np.maximum(paths.curvature[problem, piece], 1e-300)
    top = np.minimum(high, np.sqrt(r / q))
    first = np.searchsorted(penalties, t * low / (r + q * low**2) * (1 - 1e-9))
    last = np.searchsorted(penalties, t * top / (r + q * top**2) * (1 + 1e-9), "right")
    number = np.maximum(last - first, 0) * (top >= low)
    penalty = np.arange(number.sum()) + np.repeat(first - np.cumsum(number) + number, number)
    per_piece = problem, piece, t, r, q, paths.norm[problem, piece]
    problem, piece, t, r, q, norm = (values.repeat(number) for values in per_piece)
    lam = penalties[penalty]
    variance = 2 * r / (t + np.sqrt(np.maximum(t**2 - 4 * lam**2 * q * r, 0)))
    objective = t / 2 * np.log(variance) + lam * (norm - q * lam * variance)
    cell = problem * len(penalties) + penalty
    least = np.full(len(count) * len(penalties), np.inf)
    np.minimum.at(least, cell, objective)
    best: Array = np.zeros(len(least), int)
    winners = np.flatnonzero(objective == least[cell])
    best[cell[winners]] = winners
    best = best.reshape(len(count), -1)
    return piece[best], (lam * variance)[best], variance[best]
