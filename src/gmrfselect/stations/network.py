"""A fit to a whole network: the sites are put in order, and each kind of data goes its way.

Sites with too little data to be fitted are tied to the others by the stationary model.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from gmrfselect.arrays import Array
from gmrfselect.errors import InputError
from gmrfselect.estimators.cholesky.conditional import complete, invert
from gmrfselect.estimators.cholesky.em import Gaussian
from gmrfselect.estimators.cholesky.geometry import Sites
from gmrfselect.estimators.cholesky.ordering import order_sites
from gmrfselect.estimators.cholesky.search import GAP_PREDECESSORS, tune
from gmrfselect.estimators.cholesky.stationary import fit_stationary, has_enough, site_scales
from gmrfselect.estimators.cholesky.tuning import CholeskyOptions
from gmrfselect.io.warning import warn
from gmrfselect.stations.labels import named_sites

LEAST_VALUES = 5
_NEAREST = 10


class NetworkFit(NamedTuple):
    """The mean and the matrices have the sites as the caller gave them."""

    mean: Array
    precision: Array
    covariance: Array
    sequence: Array  # the sites as the ordering puts them
    penalty: float
    penalties: Array
    scores: Array
    inflation: float = 1.0


def fit_network(
    x: Array,
    sites: Sites,
    options: CholeskyOptions,
    *,
    fittable: Array,
    centre: bool,
    holdout: Array | None,
    seed: int | None,
) -> NetworkFit:
    """``fittable`` marks the sites that have enough data."""
    if fittable.all():
        return _fit(x, sites, options, centre=centre, holdout=holdout, seed=seed)
    fitted, thin = np.flatnonzero(fittable), np.flatnonzero(~fittable)
    fit = _fit(
        x[:, fitted],
        Sites(sites.locations[fitted], sites.metric),
        options,
        centre=centre,
        holdout=None if holdout is None else holdout[:, fitted],
        seed=seed,
    )
    whole = _with_thin_sites(Gaussian(fit.mean, fit.precision), x, fitted, sites.distances, centre)
    return fit._replace(
        mean=whole.mean,
        precision=whole.precision,
        covariance=invert(whole.precision)[0],
        sequence=np.concatenate([fitted[fit.sequence], thin]),
    )


def _fit(
    x: Array,
    sites: Sites,
    options: CholeskyOptions,
    *,
    centre: bool,
    holdout: Array | None,
    seed: int | None,
) -> NetworkFit:
    if np.isnan(x).any():
        x = x[np.isfinite(x).any(axis=1)]
    gaps = np.isnan(x).any() or (holdout is not None and np.isnan(holdout).any())
    if gaps and options.max_predecessors is None:
        options = replace(options, max_predecessors=GAP_PREDECESSORS)
    options.check_size(len(sites), len(x), gaps=bool(gaps))
    sequence = order_sites(sites, options.ordering, seed)
    position = np.argsort(sequence)
    distances = sites.distances[np.ix_(sequence, sequence)]
    ordered = x[:, sequence]
    holdout = None if holdout is None else holdout[:, sequence]

    if gaps or options.shrink_to == "stationary":
        tuned = tune(ordered, distances, options, centre=centre, holdout=holdout)
        precision = tuned.model.precision[np.ix_(position, position)]
        return NetworkFit(
            mean=tuned.model.mean[position],
            precision=precision,
            covariance=invert(precision)[0],
            sequence=sequence,
            penalty=tuned.penalty,
            penalties=np.array(sorted(tuned.scores)),
            scores=np.array([tuned.scores[penalty] for penalty in sorted(tuned.scores)]),
            inflation=tuned.inflation,
        )

    factors = options.factorise(
        ordered[None], distances[None], centre, None if holdout is None else holdout[None]
    )
    root = factors.root()
    factor, inverse = root[:, position], lapack.dtrtri(root, lower=True)[0][position]
    return NetworkFit(
        mean=x.mean(axis=0) if centre else np.zeros(len(sites)),
        precision=factor.T @ factor,
        covariance=inverse @ inverse.T,
        sequence=sequence,
        penalty=float(factors.penalties[factors.choice[0]]),
        penalties=factors.penalties,
        scores=factors.scores[0],
    )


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


def _with_thin_sites(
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
