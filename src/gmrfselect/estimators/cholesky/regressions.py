"""The data split for tuning, and the sums of products that regress each site on earlier ones."""

from typing import NamedTuple

import numpy as np

from gmrfselect.arrays import Array

FOLDS = 5


class Splits(NamedTuple):
    """Data to fit and to score on, as ``(batch, split, T, sites)``. Split 0 fits all the data."""

    fitted: Array
    held: Array
    fitted_count: Array
    held_count: Array
    freedom: Array

    def of(self, part: slice) -> "Splits":
        return self._replace(fitted=self.fitted[part], held=self.held[part])


def split(x: Array, *, centre: bool, holdout: Array | None, cross_validate: bool) -> Splits:
    fold = np.arange(x.shape[1]) * FOLDS // x.shape[1]
    used = fold != np.arange(-1, FOLDS if cross_validate else 0)[:, None]
    count = used.sum(axis=1)
    means = (used @ x / count[:, None])[:, :, None]
    if not centre:
        means[:] = 0
    centred = x[:, None] - means
    if cross_validate:
        held, held_count = centred * ~used[..., None], x.shape[1] - count
    else:
        held = centred if holdout is None else holdout[:, None] - means
        held_count = np.array([held.shape[2]])
    return Splits(centred * used[..., None], held, count, held_count, count - centre)


def scatter_splits(scatter: Array, count: int) -> Splits:
    """One split, of made-up data that have these sums of products over ``count`` times."""
    jitter = 1e-12 * np.diag(scatter.diagonal())  # for series that repeat each other
    data = np.linalg.cholesky(scatter + jitter).T[None, None]
    counts = np.array([count])
    return Splits(data, data, counts, counts, freedom=np.array([np.inf]))


class Regressions(NamedTuple):
    """Sums of products, fitted and held, of series scaled to a fitted length of 1.

    In each matrix, the columns ``responses`` are regressed on those before them.
    """

    correlation: Array
    held: Array
    responses: Array
    spread: Array  # (row, batch, split, 1): the length of the response
    units: Array  # (row, batch, split, predictors): of each coefficient


def nested_regressions(splits: Splits, rows: Array, size: int) -> Regressions:
    """Rows on all their predecessors, which share one matrix for each batch and split."""
    correlation, held, scale = _correlations(splits, slice(size + 1))
    spread = scale.transpose(2, 0, 1)[rows, ..., None]
    return Regressions(correlation, held, rows, spread, spread / scale[..., :-1])


def separate_regressions(splits: Splits, rows: Array, earlier: Array) -> Regressions:
    """Rows on the sites ``earlier[row, batch]``, with one matrix for each row, batch and split."""
    columns = np.concatenate([earlier, np.broadcast_to(rows, (*earlier.shape[:2], 1))], axis=-1)
    used = np.flatnonzero(np.bincount(columns.ravel()))
    correlation, held, scale = _correlations(splits, used)
    local = np.searchsorted(used, columns)[:, :, None]
    at = local + np.arange(0, scale.size, len(used)).reshape(*scale.shape[:2], 1)
    pairs = (at * len(used))[..., None] + local[..., None, :]
    spread, last = scale.take(at[..., -1:]), np.array([earlier.shape[-1]])
    units = spread / scale.take(at[..., :-1])
    return Regressions(correlation.take(pairs), held.take(pairs), last, spread, units)


def _correlations(splits: Splits, sites: Array | slice) -> tuple[Array, Array, Array]:
    """Products of some sites' series, fitted and held, over their fitted lengths; and those."""
    fitted, held = (data.mT @ data for data in (splits.fitted[..., sites], splits.held[..., sites]))
    # A series can be constant within a fold.
    diagonal = np.einsum("...ii->...i", fitted)
    scale = np.sqrt(np.maximum(diagonal, 1e-8 * diagonal[:, :1], out=diagonal))
    outer = scale[..., :, None] * scale[..., None, :]
    return fitted / outer, held / outer, scale
