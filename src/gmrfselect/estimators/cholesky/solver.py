"""The exact minimiser of Zhu and Liu's objective (4), for many rows and penalties at once.

A row minimises ``T/2 log d + RSS(b) / (2 d) + lambda sum(w |b|)``. For fixed d that is a lasso
with penalty ``mu = lambda d``, so one lasso path serves every lambda. On a piece of the path
``b = u - mu v`` and ``RSS = R0 + q mu^2``, and ``d = RSS / T`` is a quadratic equation in mu.
"""

from typing import NamedTuple

import numpy as np

from gmrfselect.arrays import Array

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


def solve_rows(
    gram: Array, weights: Array, count: Array, saturated: Array, penalties: Array
) -> tuple[Array, Array]:
    """Coefficients ``(problems, penalties, predictors)`` and variances d, for rising penalties.

    ``gram`` holds sums of products over ``count`` observations, the response first. An infinite
    weight excludes a predictor. ``saturated`` marks rows with too few observations.
    """
    scale = np.sqrt(np.diagonal(gram, axis1=1, axis2=2))
    correlation = gram / (scale[:, :, None] * scale[:, None])
    units = scale[:, :1] / scale[:, 1:]
    floor = PSEUDO_OBSERVATIONS / count
    lowest = np.where(saturated, penalties[0] * floor / (count + PSEUDO_OBSERVATIONS), 0)
    paths = lasso_paths(correlation, weights * units, lowest)
    unbounded = saturated | (paths.rss[:, -1] < 1e-9)
    paths = paths._replace(rss=paths.rss + (unbounded * floor)[:, None])
    piece, mu, variance = _best_roots(paths, count + unbounded * PSEUDO_OBSERVATIONS, penalties)
    coefficients, fall = np.take(
        paths.lines, paths.first_line[piece] + np.arange(len(gram))[:, None], 1
    )
    fall *= mu[..., None]
    coefficients -= fall
    coefficients *= units[:, None]
    return coefficients, variance * scale[:, :1] ** 2


def lasso_paths(correlation: Array, weights: Array, lowest: Array) -> LassoPaths:
    """Follow every problem's path in step, by the homotopy method, from mu = infinity.

    Adding or dropping a predictor is a sweep of the Gram matrix. A sweep is a rank-one change,
    so only those changes are kept, and a column of the swept matrix is formed when needed.
    Finished problems at the end are left out of later steps, so put the longest first.
    """
    count, size = weights.shape
    gram = correlation[:, 1:, 1:].reshape(-1, size)
    # c - mu e is an active predictor's coefficient, and an inactive one's residual correlation.
    c, e = correlation[:, 0, 1:].copy(), np.zeros((count, size))
    pull, threshold = (
        np.zeros((count, size)),
        weights.copy(),
    )  # pull is sign times weight, if active
    most = 20 * size + 20
    changes, inverse_pivots = np.empty((count, 2 * size + 8, size)), np.zeros((count, most))
    knots, swept = np.zeros((most + 1, count)), np.zeros((2, most, count))
    rows: Array = np.arange(count)
    knots[0], lines = np.inf, []
    for step in range(most):
        active = pull != 0
        lines.append((c * active, e * active))
        knot, which = _next_events(c, e, pull, threshold)
        going = knot > lowest[: len(c)]
        if not going.any():
            break
        live = slice(len(c) - np.argmax(going[::-1]))
        c, e, pull, threshold = c[live], e[live], pull[live], threshold[live]
        rows, which, going = rows[live], which[live], going[live]
        knots[step + 1, live] = np.minimum(knot[live], knots[step, live]) * going
        if step == changes.shape[1]:
            changes = np.concatenate([changes[live], changes[live]], axis=1)

        at = rows * size + which
        history = changes[rows, :step, which] * inverse_pivots[live, :step]
        column = gram.take(at, axis=0) - (history[:, None] @ changes[live, :step])[:, 0]
        held, weight, c_at = pull.take(at), weights.take(at), c.take(at)
        leaving = going & (held != 0)
        pivot = column.take(at) - 2 * leaving
        entering = going & (pivot > 1e-10)  # a predictor in the span of the active ones cannot
        np.divide(1, pivot, out=inverse_pivots[live, step], where=entering | leaving)
        column.put(at, pivot + (2 * leaving - 1))
        changes[live, step] = column

        gained = np.where(entering, np.copysign(weight, c_at), 0)
        e_at = e.take(at) + gained
        e.put(at, e_at - held * leaving)
        c -= (c_at * inverse_pivots[live, step])[:, None] * column
        e -= (e_at * inverse_pivots[live, step])[:, None] * column
        swept[0, step, live], swept[1, step, live] = c_at, e_at
        pull.put(at, np.where(going, gained, held))
        threshold.put(at, np.where(leaving, weight, np.where(entering | (held != 0), 0, np.inf)))
    else:
        raise np.linalg.LinAlgError("a lasso path did not end")
    c_at, e_at = swept[:, :step].mT
    explained, curvature, norm = (
        np.insert(np.cumsum(product * inverse_pivots[:, :step], axis=1), 0, 0, axis=1)
        for product in (c_at * c_at, e_at * e_at, c_at * e_at)
    )
    first_line = np.cumsum([0, *(len(u) for u, _ in lines)])
    stacked = np.concatenate([pair[k] for k in (0, 1) for pair in lines]).reshape(2, -1, size)
    return LassoPaths(
        knots[: step + 2].T, np.maximum(1 - explained, 0), curvature, norm, stacked, first_line
    )


def _next_events(c: Array, e: Array, pull: Array, threshold: Array) -> tuple[Array, Array]:
    """The largest mu at which a coefficient reaches 0 or a correlation its threshold, and whose."""
    with np.errstate(divide="ignore", invalid="ignore"):
        events = c / (e + np.copysign(threshold, c))
    events = np.where((events > 1e-11) & (pull * c <= 0), events, 0)
    which = np.argmax(events, axis=1)
    return events[np.arange(len(c)), which], which


def _best_roots(paths: LassoPaths, count: Array, penalties: Array) -> tuple[Array, Array, Array]:
    """For each problem and penalty: the piece, mu and d of the least local minimum.

    Local minima lie where ``lambda = T mu / RSS`` rises with mu, which on a piece is an interval.
    """
    high, low = paths.knots[:, :-1], paths.knots[:, 1:]
    rss, q, count = paths.rss, np.maximum(paths.curvature, 1e-300), count[:, None]
    top = np.minimum(high, np.sqrt(rss / q))
    first = np.searchsorted(penalties, count * low / (rss + q * low**2) * (1 - 1e-9))
    last = np.searchsorted(penalties, count * top / (rss + q * top**2) * (1 + 1e-9), "right")
    number = (np.maximum(last - first, 0) * (top >= low) * (high > 0)).ravel()
    flat = np.repeat(np.arange(len(number)), number)
    penalty = np.arange(len(flat)) + (first.ravel() - np.cumsum(number) + number)[flat]
    problem, piece = np.divmod(flat, rss.shape[1])
    lam, t, r, q = penalties[penalty], count[problem, 0], rss.take(flat), q.take(flat)
    variance = 2 * r / (t + np.sqrt(np.maximum(t**2 - 4 * lam**2 * q * r, 0)))
    objective = t / 2 * np.log(variance) + lam * (paths.norm.take(flat) - q * lam * variance)
    cell = problem * len(penalties) + penalty
    least = np.full(len(rss) * len(penalties), np.inf)
    np.minimum.at(least, cell, objective)
    best: Array = np.zeros(len(least), int)
    winners = np.flatnonzero(objective == least[cell])
    best[cell[winners]] = winners
    best = best.reshape(len(rss), -1)
    return piece[best], (lam * variance)[best], variance[best]
