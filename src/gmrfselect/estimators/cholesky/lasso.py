"""Whole lasso paths by the homotopy method, for many regressions at once.

Problems lie as ``(row, group)``. Those of a group share one correlation matrix: row i explains its
column ``responses[i]`` by all columns but the last, of which an infinite weight excludes any.
"""

from typing import NamedTuple

import numpy as np

from gmrfselect.arrays import Array

_BARRIER = 1e150
_END = 1e-100  # of every path: above the events that a barrier leaves, below all others
_NOISE = 1e-12  # a correlation or coefficient that is only rounding
_SPANNED = 1e-10  # the unexplained variance of a predictor in the span of the active ones


class LassoPaths(NamedTuple):
    """Piece k of problem i holds from the penalty ``knots[k, i]`` down to ``knots[k + 1, i]``.

    On it ``b = u - mu v`` and ``RSS = R0 + q mu^2``. The last piece ends at 0.
    """

    knots: Array
    rss: Array  # R0
    curvature: Array  # q
    norm: Array  # the weighted l1 norm is norm - q mu
    lines: Array  # (2, pieces of all problems, predictors): u and v, zero off the active set
    first_line: Array  # piece k of problem i is line first_line[k] + i; other lines are void
    responses: Array

    @np.errstate(all="ignore")
    def residual_quadratics(self, gram: Array) -> Array:
        """Each line's RSS on other data, as the terms in 1, mu and mu^2.

        ``gram`` holds each group's sums of products in those data.
        """
        groups, size = len(gram), self.lines.shape[-1]
        u, v = self.lines.reshape(2, -1, groups, size).swapaxes(1, 2)
        starts = self.first_line // groups
        line = np.arange(starts[-1])
        response = self.responses[line - starts[:-1].repeat(np.diff(starts))]
        terms = np.empty((3, len(line), groups))
        constant, linear, square = terms.swapaxes(1, 2)
        product = u @ gram[:, :size]
        constant[:] = (
            _dot(product, u) - 2 * product[:, line, response] + gram[:, response, response]
        )
        mixed = _dot(product, v)
        np.matmul(v, gram[:, :size], out=product)
        linear[:] = 2 * (product[:, line, response] - mixed)
        square[:] = _dot(product, v)
        return terms.reshape(3, -1)


def _dot(product: Array, vectors: Array) -> Array:
    return np.einsum("...k,...k->...", product[..., :-1], vectors)


@np.errstate(all="ignore")
def lasso_paths(correlation: Array, responses: Array, weights: Array, lowest: Array) -> LassoPaths:
    """Follow every problem's path in step, from mu = infinity to its ``lowest``.

    Adding or dropping a predictor is a sweep of the Gram matrix. A sweep is a rank-one change,
    so only those changes are kept, and a column of the swept matrix is formed when needed.
    Finished rows at the end are left out of later steps, so put the longest first. Other finished
    problems go on being swept, which is quicker than masking them, and the results are ignored.
    """
    _, groups, size = weights.shape
    count, room = len(responses) * groups, _usual_steps(size)
    # Rounded data and repeated series make events tie, or be 0 / 0. Unequal nudges part them.
    weights = weights * (1 + 1e-10 * np.arange(2, size + 2) ** (1 / np.pi))
    lowest = np.maximum(lowest, _END)
    # c - mu e is an active predictor's coefficient, and an inactive one's residual correlation.
    # An inactive one's threshold is its weight. An active one's is 0, and it has a signed barrier.
    table = np.zeros((5, count + 1, size))  # the spare line takes the writes of void events
    c, e, threshold, barrier, active = table[:, :count]
    c[:] = correlation[:, responses, :size].swapaxes(0, 1).reshape(count, size)
    threshold[:] = weights.reshape(count, size)
    all_c, all_e, all_thresholds, all_barriers, all_active = table.reshape(5, -1)
    all_weights, slopes = weights.ravel(), table[:2, :count]
    # Less the identity, a swept column is its own rank-one change, whether it enters or leaves.
    gram = (correlation[:, :size, :size] - np.eye(size)).reshape(-1, size)
    # One block: the allocator keeps it between calls, where it hands several back to the system.
    space = np.empty((3, count * room, size))
    lines, changes = space[:2], space[2].reshape(count, room, size)
    record = np.zeros((4, room, count))  # of each step: c and e swept, the inverse pivot, the knot
    problems: Array = np.arange(count)
    starts, gram_starts = problems * size, problems % groups * size
    going: Array = np.ones(count, bool)
    first_line, live = [0], count
    for step in range(20 * size + 20):
        if step == changes.shape[1]:
            changes, lines, record = map(_doubled, (changes, lines, record))
        first_line.append(first_line[step] + live)
        np.multiply(slopes, active, out=lines[:, first_line[step] : first_line[-1]])
        # The mu at which each correlation reaches its threshold, or each coefficient 0.
        # The barrier sends it to nearly 0 for a coefficient that keeps its sign.
        events = barrier * c
        np.maximum(events, threshold, out=events)
        np.copysign(events, c, out=events)
        events += e
        np.divide(c, events, out=events)
        which = events.argmax(axis=1)
        at = starts + which
        knot = events.take(at)
        going &= knot > lowest
        np.copyto(record[3, step, :live], knot, where=going)
        if not np.count_nonzero(going[-groups:]):
            if not np.count_nonzero(going):
                break
            live -= int(going[::-1].argmax()) // groups * groups
            slopes, changes, lowest = slopes[:, :live], changes[:live], lowest[:live]
            c, e, threshold = c[:live], e[:live], threshold[:live]
            barrier, active, going = barrier[:live], active[:live], going[:live]
            problems, starts, gram_starts = problems[:live], starts[:live], gram_starts[:live]
            which, at = which[:live], at[:live]

        history = changes[problems, :step, which]
        history *= record[2, :step, :live].T
        column = gram.take(gram_starts + which, axis=0)
        column -= (history[:, None] @ changes[:, :step])[:, 0]
        changes[:, step] = column

        c_at, e_at, weight, leaving = all_c[at], all_e[at], all_weights[at], all_active[at]
        entering = 1.0 - leaving
        direction = entering - leaving
        pivot = column.take(at) + direction
        pull = np.copysign(weight, c_at)
        void = going & ((pivot * direction <= _SPANNED) | (np.abs(c_at) <= _NOISE))
        if np.count_nonzero(void):  # rounding made these events: clear it, and sweep nothing
            c[void[:, None] & (np.abs(c) <= _NOISE)] = all_c[at[void]] = 0
            pivot[void], at = np.inf, np.where(void, -1, at)
        all_e[at], all_thresholds[at] = e_at + pull, weight * leaving
        pull *= entering
        all_barriers[at], all_active[at] = pull * _BARRIER, entering
        swept = record[:3, step, :live]
        swept[0], swept[1] = c_at, e_at + pull
        slopes -= (swept[:2] * np.reciprocal(pivot, out=swept[2]))[..., None] * column
    else:
        raise np.linalg.LinAlgError("a lasso path did not end")
    return LassoPaths(
        *_totals(record[:, : step + 1]),
        lines[:, : first_line[-1]],
        np.array(first_line),
        responses,
    )


def _totals(record: Array) -> tuple[Array, Array, Array, Array]:
    """The knots, R0, q and norm of each piece, from the sweeps that led to it."""
    c, e, inverse_pivots, knots = record
    steps, count = knots.shape
    gains = np.array([c * c, e * e, c * e]) * inverse_pivots
    np.copyto(gains, 0, where=knots == 0)
    explained, curvature, norm = np.tri(steps, k=-1) @ gains
    # Rounding can put a knot above the one before it.
    knots = np.minimum.accumulate(np.concatenate([np.full((1, count), np.inf), knots]))
    return knots, np.maximum(1 - explained, 0), curvature, norm


def _usual_steps(size: int) -> int:
    return 2 * size + 8


def _doubled(values: Array) -> Array:
    return np.concatenate([values, np.zeros_like(values)], axis=1)
