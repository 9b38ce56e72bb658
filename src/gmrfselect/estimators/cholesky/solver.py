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
    lines: Array  # (problems, pieces, 2, predictors): u and v, zero off the active set
    rss: Array  # R0
    curvature: Array  # q
    norm: Array  # the weighted l1 norm is norm - q mu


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
    lines = paths.lines[np.arange(len(gram))[:, None], piece]
    coefficients = (lines[:, :, 0] - mu[..., None] * lines[:, :, 1]) * units[:, None]
    return coefficients, variance * scale[:, :1] ** 2


def lasso_paths(correlation: Array, weights: Array, lowest: Array) -> LassoPaths:
    """Follow every problem's path in step, by the homotopy method, from mu = infinity.

    Adding or dropping a predictor is a sweep of the Gram matrix. A sweep is a rank-one change,
    so only those changes are kept, and a column of the swept matrix is formed when needed.
    """
    count, size = weights.shape
    rows, gram = np.arange(count), correlation[:, 1:, 1:]
    # c - mu e is an active predictor's coefficient, and an inactive one's residual correlation.
    state = np.stack([correlation[:, 0, 1:], np.zeros((count, size))], axis=1)
    c, e = state[:, 0], state[:, 1]
    pull, threshold = np.zeros((count, size)), weights.copy()  # sign times weight, if active
    changes, inverse_pivots = np.zeros((count, size + 8, size)), np.zeros((count, size + 8))
    knots, lines, pulls = [np.full(count, np.inf)], [], []
    for step in range(20 * size + 20):
        lines.append(state * (pull != 0)[:, None])
        pulls.append(pull.copy())
        sign = np.sign(c)
        with np.errstate(divide="ignore", invalid="ignore"):
            events = c / (e + sign * threshold)
        events[~(events > 1e-11) | (pull * sign > 0)] = 0
        which = np.argmax(events, axis=1)
        knot = np.minimum(events[rows, which], knots[-1])
        going = knot > lowest
        knots.append(np.where(going, knot, 0))
        if not going.any():
            break
        if step == changes.shape[1]:
            changes = np.concatenate([changes, np.zeros_like(changes)], axis=1)
            inverse_pivots = np.concatenate([inverse_pivots, np.zeros_like(inverse_pivots)], axis=1)
        at = rows, which
        leaving = pull[at] != 0
        history = changes[rows, :step, which] * inverse_pivots[:, :step]
        column = gram[at] - (history[:, None] @ changes[:, :step])[:, 0]
        pivot = column[at] - 2 * leaving
        # A predictor in the span of the active ones can add nothing.
        sweeping = going & (leaving | (pivot > 1e-10))
        entering = sweeping & ~leaving
        column[at] = pivot + np.where(leaving, 1, -1)
        changes[:, step] = column
        np.divide(1, pivot, out=inverse_pivots[:, step], where=sweeping)
        gained = np.where(entering, np.copysign(weights[at], c[at]), 0)
        e[at] += gained
        state -= (state[rows, :, which] * inverse_pivots[:, step, None])[..., None] * column[
            :, None
        ]
        left = sweeping & leaving
        e[at] -= pull[at] * left
        pull[at] = np.where(sweeping, gained, pull[at])
        threshold[at] = np.where(left, weights[at], np.where(pull[at] != 0, 0, np.inf))
    else:
        raise np.linalg.LinAlgError("a lasso path did not end")
    path = np.stack(lines, axis=1)
    norm, curvature = np.moveaxis((path @ np.stack(pulls, axis=1)[..., None])[..., 0], -1, 0)
    rss = np.maximum(1 - (path[:, :, 0] @ correlation[:, 1:, :1])[..., 0], 0)
    return LassoPaths(np.stack(knots, axis=1), path, rss, curvature, norm)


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
    lam, t, r, q = penalties[penalty], count[problem, 0], rss.flat[flat], q.flat[flat]
    variance = 2 * r / (t + np.sqrt(np.maximum(t**2 - 4 * lam**2 * q * r, 0)))
    objective = t / 2 * np.log(variance) + lam * (paths.norm.flat[flat] - q * lam * variance)
    cell = problem * len(penalties) + penalty
    least = np.full(len(rss) * len(penalties), np.inf)
    np.minimum.at(least, cell, objective)
    best: Array = np.zeros(len(least), int)
    winners = np.flatnonzero(objective == least[cell])
    best[cell[winners]] = winners
    best = best.reshape(len(rss), -1)
    return piece[best], (lam * variance)[best], variance[best]
