"""The model takes times as independent, about a fixed mean. Checks of that, and monthly means."""

from datetime import date
from statistics import median
from typing import Any, NamedTuple

import numpy as np

from gmrfselect.arrays import Array
from gmrfselect.errors import InputError
from gmrfselect.io.warning import warn

_STRONG_SEASONS = 0.25  # the share of a site's variance that lies between the months
_STRONG_DEPENDENCE = 0.5  # the correlation between one time and the next
_SWEEPS = 50


def months_of(X: Any) -> Array | None:
    """Each row's month from 0 to 11, if ``X`` is indexed by dates."""
    index: Any = getattr(X, "index", None)
    if not hasattr(index, "dtype") or not len(index):
        return None
    if hasattr(index, "month"):
        is_yearly = getattr(index, "freqstr", None) and index.freqstr.startswith("Y")
        return None if is_yearly or index.hasnans else np.asarray(index.month) - 1
    if index.dtype.kind != "O":
        return None
    try:
        days = [day if isinstance(day, date) else _iso_month(day) for day in index]
    except (TypeError, ValueError):
        return None
    return np.array([day.month - 1 for day in days])


def _iso_month(text: str) -> date:
    return date.fromisoformat(text[:7] + "-01")


def required_months(X: Any) -> Array:
    months = months_of(X)
    if months is None:
        raise InputError(
            "Monthly means need the date of each row. Give the times as dates such as 2020-01-31; "
            "in Python, as the index of a DataFrame."
        )
    return months


class MonthlyMeans(NamedTuple):
    """Each array is ``(12, sites)``."""

    departures: Array  # from the site's mean
    counts: Array  # of the values behind each; inf where the other sites stood in
    variances: Array  # of each for which the other sites stood in; otherwise 0

    def residuals(self, x: Array, months: Array) -> Array:
        """Of the values that these means came from, restored to the spread of true anomalies."""
        anomalies = x - self.departures[months]
        level = _mean(anomalies, axis=0)
        return level + (anomalies - level) / np.sqrt(1 - 1 / self.counts[months])

    def widened(self, variances: Array, months: Array) -> Array:
        """The variances of fills, with the error of the means."""
        return variances * (1 + 1 / self.counts[months]) + self.variances[months]


def monthly_means(x: Array, months: Array) -> MonthlyMeans:
    """Each site's mean in each calendar month, allowing for the times that it missed.

    Where a site has under two values in a month, the other sites' cycle stands in.
    """
    level = _mean(x, axis=0)
    scale = np.sqrt(_mean((x - level) ** 2, axis=0))
    scale[~(scale > 0)] = 1
    standard = (x - level) / scale
    counts = np.array([np.isfinite(x[months == month]).sum(axis=0) for month in range(12)])
    if np.median(counts[counts > 0]) < 3:
        raise InputError(
            "Monthly means need 3 or more values of a site in each calendar month, and most have "
            "fewer. Give longer series, or keep the monthly means."
        )
    table = np.array([_two_way(standard[months == month])[1] for month in range(12)])
    own = counts > 1
    cycle, offsets = _two_way(table)
    common = cycle[:, None] + np.nan_to_num(offsets)
    misfit = np.mean((table - common)[own] ** 2)
    return MonthlyMeans(
        departures=np.where(own, table, common) * scale,
        counts=np.where(own, counts, np.inf),
        variances=np.where(own, 0, misfit * scale**2),
    )


def _two_way(table: Array) -> tuple[Array, Array]:
    """Least squares for ``table = row effect + column effect``; the row effects average 0."""
    rows = np.zeros(len(table))
    for _ in range(_SWEEPS):
        rows = _mean(table - _mean(table - rows[:, None], axis=0), axis=1)
        rows -= _mean(rows, axis=0)
    return rows, _mean(table - rows[:, None], axis=0)


def _mean(values: Array, axis: int) -> Array:
    """As ``nanmean``, with no warning where there is nothing to average."""
    with np.errstate(invalid="ignore"):
        return np.nansum(values, axis=axis) / np.isfinite(values).sum(axis=axis)


def warn_of_time_structure(x: Array, months: Array | None) -> None:
    """Give ``months`` only if their means are still in ``x``."""
    known = np.isfinite(x)
    anomalies = np.where(known, x, 0)
    anomalies = (anomalies - anomalies.sum(axis=0) / known.sum(axis=0)) * known
    # Strongly correlated sites are no more evidence than one, so the bounds fall only with time.
    if months is not None:
        share = _seasonal_share(anomalies, known, months)
        if share > max(_STRONG_SEASONS, 20 / len(x)):
            warn(
                f"The season explains {share:.0%} of a typical site's variance, but the model "
                "takes each site's mean as fixed. Add --remove-monthly-means (in Python, "
                "remove_monthly_means=True)."
            )
            return
    lagged = _lag_correlation(anomalies, known)
    if lagged > max(_STRONG_DEPENDENCE, 3 / len(x) ** 0.5):
        warn(
            f"A typical site's values have a correlation of {lagged:.2f} from one time to the "
            "next, but the model takes times as independent. Standard deviations may be too small "
            "in long gaps. Remove any trend or cycle, or average over longer periods."
        )


def _seasonal_share(anomalies: Array, known: Array, months: Array) -> float:
    """The median over sites of the adjusted R^2 of the calendar month."""
    member = (months == np.arange(12)[:, None]).astype(float)
    counts, total = member @ known, (anomalies**2).sum(axis=0)
    within = total - ((member @ anomalies) ** 2 / np.maximum(counts, 1)).sum(axis=0)
    values = counts.sum(axis=0)
    freedom = values - np.count_nonzero(counts, axis=0)
    shares = 1 - within / np.maximum(freedom, 1) / (total / (values - 1))
    return float(np.median(np.where(freedom > 0, shares, 0)))


def _lag_correlation(anomalies: Array, known: Array) -> float:
    """The median over sites of the correlation between successive values."""
    pairs = np.maximum((known[1:] & known[:-1]).sum(axis=0), 1)
    products = (anomalies[1:] * anomalies[:-1]).sum(axis=0) / pairs
    variances = (anomalies**2).sum(axis=0) / known.sum(axis=0)
    return median((products / variances).tolist())
