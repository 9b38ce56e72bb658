"""Measures of normal forecasts of the hidden cells (Gneiting and Raftery, 2007)."""

from collections.abc import Callable
from functools import partial

import numpy as np

from gmrfselect.arrays import Array
from gmrfselect.normal import critical_value
from gmrfselect.study.metrics.metric import FittedBatch


def rmse(fitted: FittedBatch) -> Array | None:
    squares = _mean_over_hidden(fitted, np.square, fitted.estimate.mean)
    if squares is None:
        return None
    return np.ma.masked_array(np.sqrt(squares.data), squares.mask)  # np.ma.sqrt would mask a NaN


def mae(fitted: FittedBatch) -> Array | None:
    return _mean_over_hidden(fitted, np.abs, fitted.estimate.mean)


def crps(fitted: FittedBatch) -> Array | None:
    return _mean_over_hidden(fitted, _normal_crps, fitted.estimate.mean, fitted.estimate.std)


def interval_score(fitted: FittedBatch) -> Array | None:
    score = partial(_interval_score, fitted.level)
    return _mean_over_hidden(fitted, score, fitted.estimate.mean, fitted.estimate.std)


def coverage(fitted: FittedBatch) -> Array | None:
    score = partial(_covers, fitted.level)
    return _mean_over_hidden(fitted, score, fitted.estimate.mean, fitted.estimate.std)


def _covers(level: float, error: Array, std: Array) -> Array:
    """1 within the interval, 0 outside, and NaN where there is no interval."""
    inside = np.abs(error) <= critical_value(level) * std
    return np.where(np.isfinite(error) & ~np.isnan(std), inside, np.nan)


def _normal_crps(error: Array, std: Array) -> Array:
    from scipy.special import erf

    z = error / np.where(std == 0, 1, std)
    spread = np.sqrt(2 / np.pi) * np.exp(-(z**2) / 2) - 1 / np.sqrt(np.pi)
    return np.where(std == 0, np.abs(error), error * erf(z / np.sqrt(2)) + std * spread)


def _interval_score(level: float, error: Array, std: Array) -> Array:
    half = critical_value(level) * std
    return 2 * half + 2 / (1 - level) * np.maximum(np.abs(error) - half, 0)


def _mean_over_hidden(
    fitted: FittedBatch, score: Callable[..., Array], mean: Array | None, *spread: Array | None
) -> np.ma.MaskedArray | None:
    """The mean of ``score(error, *spread)`` in each replicate; masked where nothing is hidden."""
    given = [part for part in spread if part is not None]
    if mean is None or len(given) < len(spread):
        return None
    hidden = fitted.drawn.hidden
    scores = score(mean[hidden] - fitted.drawn.clean[hidden], *(part[hidden] for part in given))
    counts = hidden.reshape(len(hidden), -1).sum(axis=1)
    totals = np.bincount(np.repeat(np.arange(len(hidden)), counts), scores, len(hidden))
    return np.ma.masked_array(totals / np.maximum(counts, 1), counts == 0)
