"""How well sites are predicted: beside rivals at times held out, and where values are hidden."""

import logging
import warnings

import numpy as np
import pandas as pd
from sklearn.base import clone

from gmrfselect.arrays import Array
from gmrfselect.errors import DataWarning, InputError
from gmrfselect.estimators.cholesky.conditional import krige_each
from gmrfselect.estimators.cholesky.geometry import Sites
from gmrfselect.estimators.cholesky.regressions import FOLDS
from gmrfselect.estimators.cholesky.stationary import has_enough
from gmrfselect.estimators.cholesky.tuning import CholeskyOptions
from gmrfselect.estimators.rivals import covariances
from gmrfselect.normal import Z
from gmrfselect.normality import transformed
from gmrfselect.stations import seasons
from gmrfselect.stations.estimator import SpatialCholeskyLasso
from gmrfselect.stations.labels import like, sites_for
from gmrfselect.stations.network import LEAST_VALUES, fittable_sites
from gmrfselect.stations.suitability import warn_of_values

SHARE = 0.1  # of each site's known values, which a check hides
METHODS = [
    "cholesky-lasso",
    "sample-covariance",
    "exponential",
    "inverse-distance",
    "shrunk-to-stationary",
]

_log = logging.getLogger(__name__)


def compare(
    model: SpatialCholeskyLasso, data: pd.DataFrame, folds: int | None = None
) -> pd.DataFrame:
    """Each site's mean squared prediction error (rows) under each method (columns).

    This is Table 4 of Zhu and Liu (2009). The times are cut into ``folds`` stretches; by default
    each time is one. Means, covariances and penalties all come from the other times alone. Every
    method is scored on the same values: those of sites that can be fitted without them. The sample
    covariance is NaN where too few times are complete for it to have an inverse. With a transform,
    the errors are on its scale.
    """
    data = data.dropna(how="all")
    folds = folds or len(data)
    if folds > len(data):
        raise InputError(f"There are only {len(data)} times, so give at most that many folds.")
    fold = np.arange(len(data)) * folds // len(data)
    if len(data) - np.bincount(fold, minlength=1).max() < FOLDS:
        raise InputError(
            f"The comparison needs more than {FOLDS} times, so that {FOLDS} are left when some are "
            f"held out; there are {len(data)}."
        )
    CholeskyOptions(shrink_to="stationary").check_size(data.shape[1], len(data))
    warn_of_values(data.to_numpy(float), model.transform, data.index, data.columns)
    x = transformed(data.to_numpy(float), model.transform)
    data, model = like(data, x), clone(model).set_params(transform=None)
    sites = sites_for(model.locations, data, model.metric)
    _warn_once(model, data)
    squares = np.zeros((len(METHODS), *x.shape))
    scored = np.zeros(x.shape, bool)
    for number in range(folds):
        _log.info("holding times out", extra={"count": (number, folds)})
        held = fold == number
        usable = has_enough(x[~held], LEAST_VALUES)
        if usable.sum() > 1:
            part, where = data.loc[:, usable], np.ix_(held, usable)
            near = Sites(sites.locations[usable], model.metric)
            with warnings.catch_warnings(action="ignore", category=DataWarning):  # said once above
                errors = _errors(model, near, fitted=part[~held], held=part[held])
            for method, error in zip(squares, errors, strict=True):
                method[where] = error**2
            scored[where] = np.isfinite(errors[0])
    if not scored.any():
        raise InputError("No site has enough values left in any fold. Give more folds or times.")
    with np.errstate(invalid="ignore"):
        means = np.where(scored, squares, 0).sum(axis=1) / scored.sum(axis=0)
    return pd.DataFrame(means.T, data.columns, METHODS)


def inverse_distance(anomalies: Array, distances: Array, power: float) -> Array:
    """Each site as a weighted average of the others at that time; 0 where there are none."""
    weights = np.where(distances > 0, distances, np.inf) ** -power
    totals = np.isfinite(anomalies) @ weights
    return np.nan_to_num(anomalies) @ weights / np.where(totals > 0, totals, 1)


def seasonal_means(
    model: SpatialCholeskyLasso, fitted: pd.DataFrame, *others: pd.DataFrame
) -> list[Array]:
    """Each site's plain mean, with its season if ``model`` removes that, for each table given."""
    if not model.remove_monthly_means:
        return [np.broadcast_to(fitted.mean(), table.shape) for table in (fitted, *others)]
    months = seasons.required_months(fitted)
    departures = seasons.monthly_means(fitted.to_numpy(float), months).departures
    level = (fitted - departures[months]).mean().to_numpy()
    return [level + departures[seasons.required_months(table)] for table in (fitted, *others)]


def _warn_once(model: SpatialCholeskyLasso, data: pd.DataFrame) -> None:
    """Say of the whole data what each fold's fit would say of its part."""
    x, months = data.to_numpy(float), seasons.months_of(data)
    usable = fittable_sites(x, data.columns, centre=True)
    if model.remove_monthly_means:
        x, months = x - seasonal_means(model, data)[0], None
    seasons.warn_of_time_structure(x[:, usable], months)


def _errors(
    model: SpatialCholeskyLasso, sites: Sites, *, fitted: pd.DataFrame, held: pd.DataFrame
) -> list[Array]:
    """At the held times, for each of ``METHODS``."""
    lasso = clone(model).set_params(locations=sites.locations, shrink_to="independence")
    blend = SpatialCholeskyLasso(
        sites.locations,
        metric=model.metric,
        shrink_to="stationary",
        remove_monthly_means=model.remove_monthly_means,
    )
    fitted_means, held_means = seasonal_means(model, fitted, held)
    centred, values = fitted.to_numpy(float) - fitted_means, held.to_numpy(float)
    anomalies = values - held_means

    def kriging_error(precision: Array) -> Array:
        if np.isnan(precision).any():
            return np.full(anomalies.shape, np.nan)
        return krige_each(precision, anomalies)[0] - anomalies

    return [
        lasso.fit(fitted).krige(held) - values,
        kriging_error(covariances.complete_times_precision(centred)),
        kriging_error(covariances.exponential_precision_with_gaps(centred, sites.distances)),
        inverse_distance(anomalies, sites.distances, power=1) - anomalies,
        blend.fit(fitted).krige(held) - values,
    ]


def hide(known: Array, in_runs: bool, rng: np.random.Generator) -> Array:
    """A tenth of each site's known values, at random or as one unbroken run of them."""
    hidden = np.zeros(known.shape, bool)
    for site, column in enumerate(known.T):
        times = np.flatnonzero(column)
        count = min(max(round(SHARE * len(times)), 1), len(times) - LEAST_VALUES)
        if count > 0 and in_runs:
            start = rng.integers(len(times) - count + 1)
            hidden[times[start : start + count], site] = True
        elif count > 0:
            hidden[rng.choice(times, count, replace=False), site] = True
    return hidden


def check_fill(model: SpatialCholeskyLasso, data: pd.DataFrame, seed: int) -> pd.DataFrame:
    """A row for each way of hiding values. The model is fitted and tuned anew without them."""
    rng, x = np.random.default_rng(seed), data.to_numpy(float)
    distances = sites_for(model.locations, data, model.metric).distances
    rows = {}
    for done, kind in enumerate(("scattered", "runs")):
        _log.info("hiding values", extra={"count": (done, 2)})
        hidden = hide(np.isfinite(x), in_runs=kind == "runs", rng=rng)
        if not hidden.any():
            raise InputError(
                f"No site has over {LEAST_VALUES} values, so none can be hidden. Leave out --check."
            )
        shown = data.mask(hidden)
        with warnings.catch_warnings(action="ignore", category=DataWarning):  # the fit gave them
            filled, std = clone(model).fit(shown).fill(shown, return_std=True)
        means = seasonal_means(model, shown)[0]
        plain = means + inverse_distance(shown.to_numpy(float) - means, distances, power=2)
        errors = (filled.to_numpy() - x)[hidden]
        rows[kind] = {
            "values": hidden.sum(),
            "rmse": np.sqrt(np.mean(errors**2)),
            "coverage": np.mean(np.abs(errors) <= Z * std.to_numpy()[hidden]),
            "inverse_distance_rmse": np.sqrt(np.mean((plain - x)[hidden] ** 2)),
        }
    return pd.DataFrame.from_dict(rows, orient="index")
