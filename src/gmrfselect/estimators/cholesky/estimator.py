"""Zhu and Liu's estimator for station data, in the style of ``sklearn.covariance``."""

import warnings
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from scipy import linalg, sparse
from sklearn.covariance import EmpiricalCovariance
from sklearn.utils.validation import check_is_fitted, validate_data

from gmrfselect.arrays import Array
from gmrfselect.errors import DataWarning, InputError
from gmrfselect.estimators.cholesky.baselines import krige_each
from gmrfselect.estimators.cholesky.geometry import Sites
from gmrfselect.estimators.cholesky.ordering import order_sites
from gmrfselect.estimators.cholesky.tuning import CholeskyOptions
from gmrfselect.options import checked, option_names

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class SpatialCholeskyLasso(EmpiricalCovariance):
    """A sparse precision matrix for repeated observations at fixed sites (Zhu and Liu 2009).

    With the sites in order, ``precision_ = (I - B)' inv(D) (I - B)`` for a lower triangular B
    that minimises the negative log-likelihood plus ``penalty * sum(w_ij |b_ij|)``.

    Parameters
    ----------
    locations : one row of coordinates for each site.
    penalty : lambda of the paper's equation (4); chosen by ``tuning`` if None.
    ordering : "natural", "default" (as given), "minimum-degree", "minimum-degree-plain", "random".
    weights : "distance" (raised to ``power``), "constant" or "adaptive".
    assume_centered : whether the mean is known to be zero.
    tuning : "cv" (5 contiguous folds), "validation" (``X_validation`` of ``fit``), "aic", "bic".
    max_predecessors : regress each site on only this many earlier ones, the nearest.
    metric : "euclidean", or "great-circle" for longitude and latitude in degrees.
    random_state : the seed of the random ordering.

    Attributes
    ----------
    precision_, covariance_, sparse_precision_, location_ : in the caller's order of sites.
    neighbors_ : for each site, those on which it depends given all others.
    order_, penalty_, penalties_, scores_ : the order of the sites, and the search for lambda.
    """

    store_precision = True

    def __init__(
        self,
        locations: Any,
        penalty: float | None = None,
        ordering: str = "natural",
        weights: str = "distance",
        assume_centered: bool = False,
        *,
        power: float = 1.0,
        tuning: str = "cv",
        max_predecessors: int | None = None,
        metric: str = "euclidean",
        random_state: int | None = None,
    ) -> None:
        self.locations = locations
        self.penalty = penalty
        self.ordering = ordering
        self.weights = weights
        self.assume_centered = assume_centered
        self.power = power
        self.tuning = tuning
        self.max_predecessors = max_predecessors
        self.metric = metric
        self.random_state = random_state

    def fit(self, X: Any, y: None = None, X_validation: Any = None) -> Self:
        """``X`` has one row for each replicate and one column for each site."""
        options = checked(
            CholeskyOptions, {name: getattr(self, name) for name in option_names(CholeskyOptions)}
        )
        sites = Sites(self.locations, self.metric)
        x = _series(X, len(sites))
        options.check_size(len(sites), len(x))
        _require_variation(x, getattr(X, "columns", range(len(sites))))
        if self.penalty is None and (self.tuning == "validation") != (X_validation is not None):
            raise InputError(
                "tuning='validation' and X_validation go together. Give both or neither."
            )
        most = options.most_predecessors(len(sites))
        if self.penalty is None and self.tuning in ("aic", "bic") and len(x) < 2 * most:
            warnings.warn(
                f"With {len(x)} replicates for up to {most} predecessors, "
                f"{self.tuning.upper()} can "
                "choose a nearly singular fit. Tune by 'cv', or set max_predecessors.",
                DataWarning,
                stacklevel=2,
            )
        self.n_features_in_ = len(sites)
        if hasattr(X, "columns") or hasattr(self, "feature_names_in_"):
            validate_data(self, X, skip_check_array=True)  # records the sites' names
        order = order_sites(sites, self.ordering, self.random_state)
        holdout = (
            None if X_validation is None else _series(X_validation, len(sites))[None][..., order]
        )
        distances = sites.distances[np.ix_(order, order)]
        factors = options.factorise(
            x[None][..., order], distances[None], not self.assume_centered, holdout
        )
        best = factors.choice[0]
        self.order_, self.penalty_ = order, float(factors.penalties[best])
        self.penalties_, self.scores_ = factors.penalties, factors.scores[0]
        self.location_ = np.zeros(len(sites)) if self.assume_centered else x.mean(axis=0)
        self._assemble(
            factors.predecessors[0], factors.coefficients[0, best], factors.variances[0, best]
        )
        return self

    def _assemble(self, predecessors: Array, coefficients: Array, variances: Array) -> None:
        root = np.eye(len(variances))
        rows, columns = np.nonzero(coefficients)
        root[rows, predecessors[rows, columns]] = -coefficients[rows, columns]
        root /= np.sqrt(variances)[:, None]
        position = np.argsort(self.order_)
        inverse = linalg.lapack.dtrtri(root, lower=True)[0][position]
        self.covariance_ = inverse @ inverse.T
        factor = root[:, position]
        self.precision_ = factor.T @ factor

    @property
    def sparse_precision_(self) -> sparse.csr_array:
        return sparse.csr_array(self.precision_)

    @property
    def neighbors_(self) -> list[Array]:
        linked = (self.precision_ != 0) & ~np.eye(len(self.precision_), dtype=bool)
        return [np.flatnonzero(row) for row in linked]

    def krige(self, X: Any, site: int | None = None) -> Array:
        """Predict each site, or only ``site``, from the others in the same row of ``X``.

        The prediction's variance is ``1 / precision_[site, site]``.
        """
        check_is_fitted(self)
        x = _series(X, len(self.precision_), ignored=site)
        predicted = self.location_ + krige_each(self.precision_, x - self.location_)
        return predicted if site is None else predicted[:, site]

    def plot(self, site: int | None = None) -> "Figure":
        """A map that joins neighbors, weighted by partial correlation; or one site's only."""
        from gmrfselect.plots.stations import neighbor_map

        check_is_fitted(self)
        points = Sites(self.locations, self.metric).locations
        names = getattr(self, "feature_names_in_", None)
        return neighbor_map(points, self.precision_, names, site, self.metric == "great-circle")


def _series(X: Any, sites: int, ignored: int | None = None) -> Array:
    try:
        x: Array = np.ma.filled(np.ma.array(X, dtype=float, copy=True), np.nan)
    except (TypeError, ValueError):
        raise InputError("X must hold only numbers. Move dates or labels to its index.") from None
    if x.ndim != 2 or x.shape[1] != sites:
        raise InputError(
            f"X has shape {x.shape}, but there are {sites} locations. Give one row for each "
            "replicate and one column for each site."
        )
    if ignored is not None:
        if not -sites <= ignored < sites:
            raise InputError(f"There is no site {ignored}. Give a position from 0 to {sites - 1}.")
        x[:, ignored] = 0
    bad = ~np.isfinite(x)
    if bad.any():
        row, site = np.argwhere(bad)[0]
        name = getattr(X, "columns", range(sites))[site]
        raise InputError(
            f"{bad.sum()} values are missing or infinite, the first in row {row} of site {name}. "
            f"Drop the {bad.any(axis=1).sum()} rows or the {bad.any(axis=0).sum()} sites that "
            "have them."
        )
    return x


def _require_variation(x: Array, names: Any) -> None:
    constant = np.ptp(x, axis=0) == 0
    if constant.any():
        raise InputError(
            f"The series of site {names[np.argmax(constant)]} is constant. Drop that site."
        )
