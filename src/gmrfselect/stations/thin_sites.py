"""Sites with too little data to be fitted. The stationary model ties each to the others."""

from collections.abc import Sequence

import numpy as np

from gmrfselect.arrays import Array
from gmrfselect.errors import InputError
from gmrfselect.estimators.cholesky.conditional import complete
from gmrfselect.estimators.cholesky.em import Gaussian
from gmrfselect.estimators.cholesky.stationary import fit_stationary, has_enough, site_scales
from gmrfselect.io.warning import warn
from gmrfselect.stations.labels import named_sites

LEAST_VALUES = 5
_NEAREST = 10


def fittable_sites(x: Array, names: Sequence[object], centre: bool) -> Array:
    """Which sites have enough data. The others are named in a warning."""
    counts = np.isfinite(x).sum(axis=0)
    if (counts == len(x)).all():
        constant = np.ptp(x, axis=0) == 0
        if constant.any():
            raise InputError(
                f"The series of site {names[int(np.argmax(constant))]} is constant. Drop that site."
            )
        return ~constant
    enough = has_enough(x, LEAST_VALUES)
    if enough.sum() < 2:
        raise InputError(
            f"A fit needs two sites with {LEAST_VALUES} or more values that vary, and there "
            f"{'is one' if enough.any() else 'are none'}. Give longer series."
        )
    empty = (counts == 0) & centre
    borrowed = "The stationary model stands in for a fit there, so those fills are less sure."
    for sites, problem, outcome in (
        (empty, "There are no values", "With no mean to go by, those gaps are not filled."),
        (~empty & (counts < LEAST_VALUES), f"There are under {LEAST_VALUES} values", borrowed),
        (~enough & (counts >= LEAST_VALUES), "The values never vary", borrowed),
    ):
        if sites.any():
            where = named_sites([names[site] for site in np.flatnonzero(sites).tolist()])
            warn(f"{problem} at the {where}. {outcome}")
    return enough


def with_thin_sites(
    fit: Gaussian, x: Array, fitted: Array, distances: Array, centre: bool
) -> Gaussian:
    """Extend a fit of the sites ``fitted`` to all, by one row of ``I - B`` for each other site."""
    sites = x.shape[1]
    scales = site_scales(x, centre)
    stationary = fit_stationary(
        x[:, fitted], distances[np.ix_(fitted, fitted)], scales[fitted], centre
    )
    covariance = stationary.covariance(distances, scales)
    anomalies = complete(x[:, fitted] - fit.mean, fit.precision).filled
    mean, precision = np.zeros(sites), np.zeros((sites, sites))
    mean[fitted], precision[np.ix_(fitted, fitted)] = fit.mean, fit.precision
    for site in np.setdiff1d(np.arange(sites), fitted):
        nearest = np.argsort(distances[site, fitted], kind="stable")[:_NEAREST]
        near = fitted[nearest]
        slopes = np.linalg.solve(covariance[np.ix_(near, near)], covariance[near, site])
        variance = covariance[site, site] - slopes @ covariance[near, site]
        residuals = x[:, site] - anomalies[:, nearest] @ slopes
        residuals = residuals[np.isfinite(residuals)]
        if centre and len(residuals):
            mean[site] = residuals.mean()
            variance *= 1 + 1 / len(residuals)  # for the error of that mean
        elif centre:
            mean[site] = np.nan
        row, linked = np.append(-slopes, 1), np.append(near, site)
        precision[np.ix_(linked, linked)] += np.outer(row, row) / variance
    return Gaussian(mean, precision)
