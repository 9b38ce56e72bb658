"""A fit to a whole network: the sites are put in order, and each kind of data goes its way."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from gmrfselect.arrays import Array
from gmrfselect.estimators.cholesky.conditional import invert
from gmrfselect.estimators.cholesky.em import Gaussian
from gmrfselect.estimators.cholesky.geometry import Sites
from gmrfselect.estimators.cholesky.ordering import order_sites
from gmrfselect.estimators.cholesky.search import GAP_PREDECESSORS, tune
from gmrfselect.estimators.cholesky.tuning import CholeskyOptions
from gmrfselect.stations.thin_sites import with_thin_sites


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
    whole = with_thin_sites(Gaussian(fit.mean, fit.precision), x, fitted, sites.distances, centre)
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
