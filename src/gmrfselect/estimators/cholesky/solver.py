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

    def coefficients(self, problems: Array) -> Array:
        """``(problems, penalties, predictors)``."""
        line = self.paths.first_line[self.piece[problems]] + problems[:, None]
        u, v = self.paths.lines.take(line, axis=1)
        return u - self.mu[problems, :, None] * v

    def residual_sums(self, gram: Array, widths: Array) -> Array:
        """Of each solution on other data, whose sums of products are ``gram``.

        On a piece of the path this is a quadratic in mu, and there are fewer pieces than penalties.
        Problem i uses only its first ``widths[i]`` predictors.
        """
        pieces = self.piece.max(axis=1) + 1
        terms = np.empty((3, len(gram), pieces.max()))
        for part in blocks(len(gram), 2 * terms.shape[2] * gram.shape[1], budget=2**16):
            width, length = widths[part].max(), pieces[part].max()
            line = self.paths.first_line[:length] + np.arange(part.start, part.stop)[:, None]
            line = np.minimum(line, self.paths.first_line[-1] - 1)  # beyond a path, any will do
            u, v = lines = self.paths.lines.take(line, axis=1)[..., :width]
            gu, gv = lines @ gram[part, 1 : width + 1, : width + 1]
            terms[0, part, :length] = gram[part, :1, 0] - 2 * gu[..., 0] + _dot(gu[..., 1:], u)
            terms[1, part, :length] = 2 * (gv[..., 0] - _dot(gu[..., 1:], v))
            terms[2, part, :length] = _dot(gv[..., 1:], v)
        at = self.piece + np.arange(len(gram))[:, None] * terms.shape[2]
        constant, linear, square = terms.reshape(3, -1).take(at, axis=1)
        return constant + self.mu * (linear + self.mu * square)


def _dot(first: Array, second: Array) -> Array:
    return np.einsum("...k,...k->...", first, second)


def solve_rows(
    correlation: Array, weights: Array, count: Array, saturated: Array, penalties: Array
) -> Solutions:
    """Solve each problem for rising penalties.

    ``correlation`` is over ``count`` observations, the response first, and the results are for
    columns of unit length. An infinite weight excludes a predictor. ``saturated`` marks rows with
    too few observations.
    """
    floor = PSEUDO_OBSERVATIONS / count
    lowest = 1e-11 + saturated * penalties[0] * floor / (count + PSEUDO_OBSERVATIONS)
    paths = lasso_paths(correlation, weights, lowest)
    unbounded = saturated | (paths.rss[:, -1] < 1e-9)
    paths = paths._replace(rss=paths.rss + (unbounded * floor)[:, None])
    piece, mu, variance = _best_roots(paths, count + unbounded * PSEUDO_OBSERVATIONS, penalties)
    return Solutions(variance, paths, piece, mu)


@np.errstate(divide="ignore", invalid="ignore")
def lasso_paths(correlation: Array, weights: Array, lowest: Array) -> LassoPaths:
    """Follow every problem's path in step, by the homotopy method, from mu = infinity.

    Adding or dropping a predictor is a sweep of the Gram matrix. A sweep is a rank-one change,
    so only those changes are kept, and a column of the swept matrix is formed when needed.
    Finished problems at the end are left out of later steps, so put the longest first.
    """
    count, size = weights.shape
    # c - mu e is an active predictor's coefficient, and an inactive one's residual correlation.
    # An active one has a pull, its sign times its weight, and a threshold of 0.
    table = np.zeros((6, count, size))
    c, e, pull, threshold, _, active = table
    c[:], table[3:5] = correlation[:, 0, 1:], weights
    gram, entries, room = correlation[:, 1:, 1:], table.reshape(6, -1), _usual_steps(size)
    # One block: the allocator keeps it between calls, where it hands several back to the system.
    space = np.empty((3, count * room, size))
    lines, changes = space[:2], space[2].reshape(count, room, size)
    record = np.zeros((4, room, count))  # of each step: c and e swept, the inverse pivot, the knot
    rows: Array = np.arange(count)
    going: Array = np.ones(count, bool)
    first_line, live, starts, previous = [0], count, rows * size, np.full(count, np.inf)
    for step in range(20 * size + 20):
        if step == changes.shape[1]:
            changes, lines, record = map(_doubled, (changes, lines, record))
        first_line.append(first_line[step] + live)
        np.multiply(table[:2], active, out=lines[:, first_line[step] : first_line[-1]])
        # The mu at which each coefficient reaches 0, or each correlation its threshold.
        events = np.copysign(threshold, c)
        events += e
        np.divide(c, events, out=events)
        events *= pull * c <= 0
        which = events.argmax(axis=1)
        at = starts + which
        knot = events.take(at)
        going &= knot > lowest
        previous = np.minimum(knot, previous, out=record[3, step, :live], where=going)
        if not going[-1]:
            if not going.any():
                break
            live -= int(going[::-1].argmax())
            c, e, pull, threshold, _, active = table = table[:, :live]
            changes, rows, starts = changes[:live], rows[:live], starts[:live]
            which, at, going = which[:live], at[:live], going[:live]
            previous, lowest = previous[:live], lowest[:live]

        history = changes[rows, :step, which] * record[2, :step, :live].T
        column = gram[rows, which] - (history[:, None] @ changes[:, :step])[:, 0]
        c_at, e_at, held, _, weight, was_active = entry = entries.take(at, axis=1)
        leaving = was_active * going
        pivot = column.take(at) - 2 * leaving
        entering = going & (pivot > 1e-10)  # a predictor in the span of the active ones cannot
        inverse = np.divide(1, pivot, out=record[2, step, :live], where=entering | (leaving > 0))
        column.put(at, pivot - np.sign(pivot))
        changes[:, step] = column

        gained = np.where(entering, np.copysign(weight, c_at), 0)
        e_at += gained
        record[:2, step, :live] = entry[:2]
        entries[1].put(at, e_at - held)
        entries[2].put(at, gained)
        # The threshold of one that could not enter becomes infinite.
        entries[3].put(at, np.where(entering, 0, weight / leaving))
        entries[5].put(at, entering)
        table[:2] -= (entry[:2] * inverse)[..., None] * column
    else:
        raise np.linalg.LinAlgError("a lasso path did not end")
    c_at, e_at, inverse_pivots, _ = record[:, :step]
    totals = np.zeros((3, step + 1, count))
    products = np.array([c_at * c_at, e_at * e_at, c_at * e_at]) * inverse_pivots
    np.cumsum(products, axis=1, out=totals[:, 1:])
    explained, curvature, norm = np.ascontiguousarray(totals.mT)
    knots = np.concatenate([np.full((1, count), np.inf), record[3, : step + 1]]).T
    rss = np.maximum(1 - explained, 0)
    return LassoPaths(knots, rss, curvature, norm, lines, np.array(first_line))


def _usual_steps(size: int) -> int:
    return 2 * size + 8


def _doubled(values: Array) -> Array:
    return np.concatenate([values, np.zeros_like(values)], axis=1)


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
    per_piece = problem * len(penalties), piece, t / 2, r, q, paths.norm[problem, piece]
    cell, pieces, half, r, q, norm = (values.repeat(number) for values in per_piece)
    cell += penalty
    lam = penalties[penalty]
    slope = q * lam
    variance = r / (half + np.sqrt(np.maximum(half**2 - lam * slope * r, 0)))
    objective = half * np.log(variance) + lam * (norm - slope * variance)
    least = np.full(len(count) * len(penalties), np.inf)
    np.minimum.at(least, cell, objective)
    best: Array = np.zeros(len(least), int)
    winners = np.flatnonzero(objective == least[cell])
    best[cell[winners]] = winners
    best = best.reshape(len(count), -1)
    return pieces[best], (lam * variance)[best], variance[best]
