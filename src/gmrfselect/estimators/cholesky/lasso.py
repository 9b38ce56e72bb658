"""Whole lasso paths by the homotopy method, for many regressions at once.

A problem minimises ``RSS(b) / 2 + mu sum(w |b|)``, for every mu from infinity down. Predictors
whose coefficient is not zero are *active*. While the active set stays the same, each predictor
has one number ``c - mu e`` that is linear in mu:

- if it is active, its coefficient. It leaves when that reaches 0, at ``mu = c / e``.
- if not, its correlation with the residual. It enters when that reaches ``mu w`` in size, at
  ``mu = c / (e + sign(c) w)``.

Each step takes the event with the largest mu, and updates c and e by a *sweep* of the Gram matrix
on that predictor, which is one step of Gaussian elimination.

Problems lie as ``(row, group)``. Those of a group share one correlation matrix: row i explains its
column ``responses[i]`` by all columns but the last, of which an infinite weight excludes any.
"""

import numpy as np

from gmrfselect.arrays import Array
from gmrfselect.estimators.cholesky.paths import LassoPaths

_BARRIER = 1e150  # stands in for the weight of a coefficient that never reaches 0
_END = 1e-100  # of every path: above the events that a barrier leaves, below all others
_NOISE = 1e-12  # a correlation or coefficient that is only rounding
_SPANNED = 1e-10  # the unexplained variance of a predictor in the span of the active ones


@np.errstate(all="ignore")
def lasso_paths(correlation: Array, responses: Array, weights: Array, lowest: Array) -> LassoPaths:
    """Follow every problem's path in step, from mu = infinity to its ``lowest``.

    Finished rows at the end are left out of later steps, so put the longest first. Other finished
    problems go on being swept, which is quicker than masking them, and the results are ignored.
    """
    _, groups, size = weights.shape
    state = _State(correlation, responses, weights)
    history = _History(correlation, problems=len(responses) * groups)
    lowest = np.maximum(lowest, _END)
    going: Array = np.ones(len(lowest), bool)
    for _ in range(20 * size + 20):
        history.start_piece(state)
        predictor, knot = state.next_events()
        going &= knot > lowest
        history.end_piece(knot, going)
        if not np.count_nonzero(going[-groups:]):
            if not np.count_nonzero(going):
                return history.paths(responses)
            finished_rows = int(going[::-1].argmax()) // groups
            live = len(going) - finished_rows * groups
            predictor, going, lowest = predictor[:live], going[:live], lowest[:live]
            state.keep(live)
        column = history.swept_column(predictor)
        state.sweep(predictor, column, going, record=history.last_sweep(len(going)))
    raise np.linalg.LinAlgError("a lasso path did not end")


class _State:
    """Where each path stands. Each attribute is ``(problem, predictor)``."""

    def __init__(self, correlation: Array, responses: Array, weights: Array) -> None:
        size = weights.shape[-1]
        problems = weights.size // size
        # Rounded data and repeated series make events tie, or be 0 / 0. Unequal nudges part them.
        nudges = 1 + 1e-10 * np.arange(2, size + 2) ** (1 / np.pi)
        self._weights = (weights * nudges).ravel()
        self._table = np.zeros((5, problems + 1, size))  # a spare line takes void events' writes
        self._flat = tuple(self._table.reshape(5, -1))  # for one entry of each problem
        self._starts: Array = np.arange(problems) * size
        self.keep(problems)
        self.c[:] = correlation[:, responses, :size].swapaxes(0, 1).reshape(problems, size)
        self.threshold[:] = self._weights.reshape(problems, size)

    def keep(self, problems: int) -> None:
        """Go on with only the first so many problems."""
        table, self._starts = self._table[:, :problems], self._starts[:problems]
        self.c_and_e = table[:2]
        self.c, self.e = self.c_and_e
        self.threshold = table[2]  # an inactive predictor's weight; 0 for an active one
        self.barrier = table[3]  # huge, with the sign of an active coefficient; otherwise 0
        self.active = table[4]  # 1 or 0

    def next_events(self) -> tuple[Array, Array]:
        """In each problem, the predictor that enters or leaves next, and the mu of that."""
        # One formula serves both kinds: mu = c / (e + sign(c) limit). The limit is the weight of
        # an inactive predictor, 0 for a coefficient that heads for 0, and huge for any other.
        events = self.barrier * self.c
        np.maximum(events, self.threshold, out=events)
        np.copysign(events, self.c, out=events)
        events += self.e
        np.divide(self.c, events, out=events)
        predictor = events.argmax(axis=1)
        return predictor, events.take(self._starts + predictor)

    def sweep(self, predictor: Array, column: Array, going: Array, record: Array) -> None:
        """Move ``predictor`` into or out of the active set.

        ``record`` receives its c, its e and the inverse of the pivot.
        """
        all_c, all_e, all_thresholds, all_barriers, all_active = self._flat
        at = self._starts + predictor
        c, e, weight, leaving = all_c[at], all_e[at], self._weights[at], all_active[at]
        entering = 1.0 - leaving
        direction = entering - leaving
        pivot = column.take(at) + direction
        pull = np.copysign(weight, c)  # of the penalty, which starts or stops acting on it

        void = going & ((pivot * direction <= _SPANNED) | (np.abs(c) <= _NOISE))
        if np.count_nonzero(void):  # rounding made these events: clear it, and sweep nothing
            self.c[void[:, None] & (np.abs(self.c) <= _NOISE)] = 0
            all_c[at[void]] = 0
            pivot[void] = np.inf
            at = np.where(void, -1, at)

        all_e[at] = e + pull
        all_thresholds[at] = weight * leaving
        pull *= entering  # one that leaves is swept while the penalty still acts on it
        all_barriers[at] = pull * _BARRIER
        all_active[at] = entering
        record[0], record[1] = c, e + pull
        inverse_pivot = np.reciprocal(pivot, out=record[2])
        self.c_and_e -= (record[:2] * inverse_pivot)[..., None] * column


class _History:
    """The pieces so far, and the sweeps between them.

    A sweep is a rank-one change of the Gram matrix. Only those changes are kept, and a column of
    the swept matrix is formed when it is needed.
    """

    def __init__(self, correlation: Array, problems: int) -> None:
        groups, size = len(correlation), correlation.shape[-1] - 1
        room = _usual_steps(size)
        # Less the identity, a swept column is its own rank-one change, whether it enters or leaves.
        self._gram = (correlation[:, :size, :size] - np.eye(size)).reshape(-1, size)
        self._problems = np.arange(problems)
        self._gram_starts = self._problems % groups * size
        # One block: the allocator keeps it between calls, but hands several back to the system.
        space = np.empty((3, problems * room, size))
        self._lines = space[:2]
        self._changes = space[2].reshape(problems, room, size)
        self._sweeps = np.zeros((3, room, problems))  # c, e and the inverse pivot of each step
        self._knots = np.zeros((1, room, problems))
        self._first_line = [0]
        self._step = -1

    def start_piece(self, state: _State) -> None:
        self._step += 1
        if self._step == self._changes.shape[1]:
            self._lines, self._changes = _doubled(self._lines), _doubled(self._changes)
            self._sweeps, self._knots = _doubled(self._sweeps), _doubled(self._knots)
        start = self._first_line[-1]
        stop = start + len(state.c)
        self._first_line.append(stop)
        np.multiply(state.c_and_e, state.active, out=self._lines[:, start:stop])

    def end_piece(self, knot: Array, going: Array) -> None:
        """A finished path keeps its knot at 0."""
        np.copyto(self._knots[0, self._step, : len(knot)], knot, where=going)

    def swept_column(self, predictor: Array) -> Array:
        """Each problem's column for its predictor, after all earlier sweeps."""
        step, live = self._step, len(predictor)
        multipliers = self._changes[self._problems[:live], :step, predictor]
        multipliers *= self._sweeps[2, :step, :live].T
        column = self._gram.take(self._gram_starts[:live] + predictor, axis=0)
        column -= (multipliers[:, None] @ self._changes[:live, :step])[:, 0]
        self._changes[:live, step] = column
        return column

    def last_sweep(self, live: int) -> Array:
        return self._sweeps[:, self._step, :live]

    def paths(self, responses: Array) -> LassoPaths:
        pieces = self._step + 1
        c, e, inverse_pivots = self._sweeps[:, :pieces]
        knots = self._knots[0, :pieces]
        # Each sweep adds to the explained sum of squares, to q and to the norm of later pieces.
        gains = np.array([c * c, e * e, c * e]) * inverse_pivots
        np.copyto(gains, 0, where=knots == 0)
        explained, curvature, norm = np.tri(pieces, k=-1) @ gains
        knots = np.concatenate([np.full((1, knots.shape[1]), np.inf), knots])
        return LassoPaths(
            knots=np.minimum.accumulate(knots),  # rounding can put one above the one before it
            rss=np.maximum(1 - explained, 0),
            curvature=curvature,
            norm=norm,
            lines=self._lines[:, : self._first_line[-1]],
            first_line=np.array(self._first_line),
            responses=responses,
        )


def _usual_steps(size: int) -> int:
    return 2 * size + 8


def _doubled(values: Array) -> Array:
    return np.concatenate([values, np.zeros_like(values)], axis=1)
