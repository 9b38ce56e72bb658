"""Zhu and Liu's estimator for station data, in the style of ``sklearn.covariance``."""

from typing import TYPE_CHECKING, Any, Self

import numpy as np
from scipy import sparse
from sklearn.covariance import EmpiricalCovariance
from sklearn.utils.validation import check_is_fitted, validate_data

from gmrfselect.arrays import Array
from gmrfselect.errors import InputError, require_flags
from gmrfselect.estimators.cholesky.conditional import complete, fill_variances, krige_each
from gmrfselect.estimators.cholesky.tuning import CholeskyOptions
from gmrfselect.io.warning import warn
from gmrfselect.normality import transformed, untransformed_moments
from gmrfselect.options import checked, option_names
from gmrfselect.stations import labels, seasons
from gmrfselect.stations.network import fit_network, fittable_sites
from gmrfselect.stations.suitability import warn_of_values

if TYPE_CHECKING:
    from matplotlib.figure import Figure

WEAKEST_LINK = 0.1  # the partial correlation that makes neighbors, where none is exactly 0


class SpatialCholeskyLasso(EmpiricalCovariance):
    r"""The covariance of repeated observations at fixed sites, and the filling of their gaps.

    With the sites in order, the precision matrix is :math:`(I - B)' D^{-1} (I - B)`, where row i
    of the lower triangular B regresses site i on the earlier sites. Over T times, B and the
    diagonal D minimise

    .. math:: \sum_i \frac{T}{2} \log d_i + \frac{RSS_i}{2 d_i} + \lambda \sum_j w_{ij} |b_{ij}|.

    Here :math:`RSS_i` is the residual sum of squares of site i, and w weighs the penalty.

    With ``shrink_to="stationary"`` the covariance is instead :math:`(T S + k S_0) / (T + k)`, for
    the sample covariance S and a fitted exponential model :math:`S_0` with a nugget.

    Parameters
    ----------
    locations : array-like or DataFrame of shape (sites, 1 to 3)
        Coordinates. A DataFrame's index is matched to the columns of the series.
    penalty : float, default=None
        Lambda, or k when shrinking to the stationary model. If None, ``tuning`` chooses it.
    ordering : {"natural", "default", "minimum-degree", "minimum-degree-plain", "random"}
        The order of the sites. By default "natural", which sweeps across the map. "default" keeps
        them as given. "minimum-degree" aims at a sparse B, and its plain form is not reversed.
    weights : {"distance", "constant", "adaptive"}, default="distance"
        The weights w: distance to the ``power``, 1, or 1 / abs(b) from least squares.
    assume_centered : bool, default=False
        Whether every site's mean is known to be zero.
    power : float, default=1.0
        Of the distance weights.
    tuning : {"cv", "validation", "aic", "bic"}, default="cv"
        The likelihood of held-out times, that of ``X_validation``, or an information criterion.
    max_predecessors : int, default=None
        Regress each site on only this many earlier ones, the nearest. None means all, or 30 if
        there are gaps.
    metric : {"euclidean", "great-circle"}, default="euclidean"
        "great-circle" takes longitude and latitude in degrees.
    random_state : int, default=None
        The seed of the random ordering.
    shrink_to : {"independence", "stationary"}, default="independence"
        "independence" gives a sparse precision matrix. "stationary" gives a dense one, which is
        the better for filling gaps, and has no use for the weights or the ordering.
    remove_monthly_means : bool, default=False
        Model each site's departures from its monthly means. The series must be indexed by dates.
    transform : {"log", "sqrt"}, default=None
        Model skewed data on this scale. ``fill`` and ``krige`` answer in the data's own units.
        The attributes, ``score`` and ``mahalanobis`` are those of the transformed values.

    Attributes
    ----------
    location_ : ndarray of shape (sites,)
        The means, in the order of the fitted columns. NaN for a site with no values.
    covariance_, precision_ : ndarray of shape (sites, sites)
        Between the sites.
    sparse_precision_ : scipy.sparse.csr_array
        The same precision matrix, without its zeros.
    neighbors_ : list of ndarray
        For each site, those on which it depends given all others. When shrinking to the
        stationary model, those with a partial correlation of 0.1 or more in size.
    order_ : ndarray of shape (sites,)
        The sites, as ``ordering`` puts them.
    penalty_ : float
        The one that was used.
    penalties_, scores_ : ndarray
        The penalties that were tried, and their scores. The lowest wins.
    inflation_ : float
        The factor by which the covariance was scaled to match the errors on held-out times.
        It is 1 for a given penalty, and when shrinking to independence.

    References
    ----------
    Zhu, Z. and Liu, Y. (2009). Estimating spatial covariance using penalised likelihood with
    weighted L1 penalty. Journal of Nonparametric Statistics 21, 925-942.

    Examples
    --------
    A random walk along a line links each site to the next:

    >>> import numpy as np
    >>> from gmrfselect import SpatialCholeskyLasso
    >>> steps = np.random.default_rng(0).normal(size=(200, 5))
    >>> model = SpatialCholeskyLasso([0, 1, 2, 3, 4], penalty=20).fit(steps.cumsum(axis=1))
    >>> model.neighbors_[2].tolist()
    [1, 3]
    """

    store_precision = True
    transform: str | None = None  # for models that were pickled without it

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
        shrink_to: str = "independence",
        remove_monthly_means: bool = False,
        transform: str | None = None,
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
        self.shrink_to = shrink_to
        self.remove_monthly_means = remove_monthly_means
        self.transform = transform

    def fit(self, X: Any, y: None = None, X_validation: Any = None) -> Self:
        """Estimate the means and the covariance from every observed value.

        Parameters
        ----------
        X : array-like or DataFrame of shape (times, sites)
            NaN marks a gap.
        y : None
            Ignored.
        X_validation : array-like or DataFrame of shape (other times, sites), default=None
            For ``tuning="validation"``.

        Returns
        -------
        self

        Raises
        ------
        InputError
            For a wrong option, too few times, labels that do not match, or two sites in one place.

        Warns
        -----
        DataWarning
            Of sites with too little data, no-data codes, angles, skew, wild values, strong seasons,
            and strong dependence over time.

        Examples
        --------
        >>> series = 10 + np.random.default_rng(0).normal(size=(200, 3)).cumsum(axis=1)
        >>> series[:50, 1] = np.nan
        >>> SpatialCholeskyLasso([0, 1, 2]).fit(series).location_.round().tolist()
        [10.0, 10.0, 10.0]
        """
        options = checked(
            CholeskyOptions, {name: getattr(self, name) for name in option_names(CholeskyOptions)}
        )
        x = labels.as_series(X)
        self._check_options(options, x, validated=X_validation is not None)
        sites = labels.sites_for(self.locations, X, self.metric)
        labels.require_sites(x, len(sites))
        names = labels.site_labels(X) or range(len(sites))
        warn_of_values(x, self.transform, X.index if hasattr(X, "iloc") else range(len(x)), names)
        x = transformed(x, self.transform)
        self.n_features_in_, self._points = len(sites), sites.locations
        self._labels = labels.column_names(X)
        if hasattr(X, "columns") or hasattr(self, "feature_names_in_"):
            validate_data(self, X, skip_check_array=True)  # records the sites' names
        centre = not self.assume_centered
        fittable = fittable_sites(x, names, centre)
        self._monthly = None
        if self.remove_monthly_means:
            months = seasons.required_months(X)
            self._monthly = seasons.monthly_means(x, months)
            x = self._monthly.residuals(x, months)
        seasons.warn_of_time_structure(
            x[:, fittable], None if self._monthly else seasons.months_of(X)
        )
        holdout = None
        if X_validation is not None and self.penalty is None:
            holdout = self._read(X_validation)[0] - self._season(X_validation)
        fit = fit_network(
            x,
            sites,
            options,
            fittable=fittable,
            centre=centre,
            holdout=holdout,
            seed=self.random_state,
        )
        self.location_, self.precision_, self.covariance_ = fit.mean, fit.precision, fit.covariance
        self.order_, self.penalty_, self.inflation_ = fit.sequence, fit.penalty, fit.inflation
        self.penalties_, self.scores_ = fit.penalties, fit.scores
        return self

    def fill(self, X: Any, return_std: bool = False) -> Any:
        """Give each gap its conditional mean, given the sites observed at the same time.

        Fit with ``shrink_to="stationary"`` for this. The lasso's standard deviations are too
        small where there are few times for the number of sites.

        Parameters
        ----------
        X : array-like or DataFrame of shape (times, sites)
            The fitted series, or others from the same sites. NaN marks a gap.
        return_std : bool, default=False
            Whether to return the conditional standard deviations too.

        Returns
        -------
        filled : ndarray or DataFrame
            Laid out as ``X``, whose observed values it keeps. A site that had no values to fit
            keeps its gaps.
        std : ndarray or DataFrame
            0 where a value was observed. Only with ``return_std``.

        Examples
        --------
        >>> series = np.random.default_rng(0).normal(size=(500, 3)).cumsum(axis=1)
        >>> model = SpatialCholeskyLasso([0, 1, 2], shrink_to="stationary").fit(series)
        >>> filled, std = model.fill([[1.0, np.nan, 3.0]], return_std=True)
        >>> filled.round().tolist(), std.round(1).tolist()
        ([[1.0, 2.0, 3.0]], [[0.0, 0.7, 0.0]])
        """
        check_is_fitted(self)
        require_flags(return_std=return_std)
        x, given = self._read(X)
        mean = self.location_ + self._season(X)
        fills, std = self._in_own_units(
            X,
            mean + complete(x - mean, self.precision_).filled,
            fill_variances(x - mean, self.precision_),
        )
        observed = labels.as_series(X)
        filled = np.where(np.isnan(observed), fills[:, given], observed)
        std = np.where(np.isnan(observed), std[:, given], 0)
        std[np.isnan(filled)] = np.nan
        if not return_std:
            return labels.like(X, filled)
        return labels.like(X, filled), labels.like(X, std)

    def krige(self, X: Any, site: int | str | None = None) -> Array:
        """Predict each site from the other sites observed at the same time.

        With all the others observed, the variance is ``1 / precision_[site, site]``.

        Parameters
        ----------
        X : array-like or DataFrame of shape (times, sites)
        site : int or str, default=None
            Predict only this column of ``X``, given by position or by label.

        Returns
        -------
        ndarray of shape (times, sites), or (times,) for one site
            Its columns are in the order of those of ``X``.

        Examples
        --------
        >>> series = np.random.default_rng(0).normal(size=(500, 3)).cumsum(axis=1)
        >>> SpatialCholeskyLasso([0, 1, 2]).fit(series).krige([[1, 9, 3]], site=1).round()
        array([2.])
        """
        check_is_fitted(self)
        if site is not None:
            names = labels.site_labels(X) or self._labels
            site = labels.position_of(site, names, self.n_features_in_)
        x, given = self._read(X, ignored=site)
        mean = self.location_ + self._season(X)
        anomalies, variances = krige_each(self.precision_, x - mean)
        predicted = self._in_own_units(X, mean + anomalies, variances)[0][:, given]
        return predicted if site is None else predicted[:, site]

    def score(self, X_test: Any, y: None = None) -> float:
        """The log-likelihood of the observed values, averaged over the times.

        Parameters
        ----------
        X_test : array-like or DataFrame of shape (times, sites)
        y : None
            Ignored.

        Returns
        -------
        float

        Examples
        --------
        >>> model = SpatialCholeskyLasso([0, 1], penalty=0).fit([[1, 1], [1, -1], [-2, 0]])
        >>> round(model.score([[0, np.nan]]), 3)  # the log density of N(0, 2) at 0
        -1.266
        """
        anomalies = self._anomalies(X_test)
        constant = np.isfinite(anomalies).sum() * np.log(2 * np.pi)
        deviance = complete(anomalies, self.precision_).deviance
        return float(-(deviance + constant) / (2 * len(anomalies)))

    def mahalanobis(self, X: Any) -> Array:
        """The squared Mahalanobis distance of each time's observed values from their means.

        Parameters
        ----------
        X : array-like or DataFrame of shape (times, sites)

        Returns
        -------
        ndarray of shape (times,)

        Examples
        --------
        >>> model = SpatialCholeskyLasso([0, 1], penalty=0).fit([[1, 1], [1, -1], [-2, 0]])
        >>> model.mahalanobis([[4, np.nan]]).round(3)
        array([8.])
        """
        filled = complete(self._anomalies(X), self.precision_).filled
        return (filled @ self.precision_ * filled).sum(axis=1)

    def plot(self, site: int | str | None = None) -> "Figure":
        """A map that joins neighbors, with widths by partial correlation.

        Parameters
        ----------
        site : int or str, default=None
            Show only the links of this site, given by position or by label.

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> series = np.random.default_rng(0).normal(size=(50, 3)).cumsum(axis=1)
        >>> figure = SpatialCholeskyLasso([[0, 0], [1, 0], [1, 1]]).fit(series).plot()
        """
        from gmrfselect.stations.map import neighbor_map

        check_is_fitted(self)
        if site is not None:
            site = labels.position_of(site, self._labels, self.n_features_in_)
        return neighbor_map(
            self._points,
            self._links(),
            names=self._labels or [str(position) for position in range(self.n_features_in_)],
            site=site,
            geographic=self.metric == "great-circle",
        )

    @property
    def sparse_precision_(self) -> sparse.csr_array:
        return sparse.csr_array(self.precision_)

    @property
    def neighbors_(self) -> list[Array]:
        return [np.flatnonzero(row) for row in self._links()]

    def _links(self) -> Array:
        """The partial correlations of neighbors, and 0 for other pairs."""
        scale = np.sqrt(self.precision_.diagonal())
        partial = -self.precision_ / scale / scale[:, None]
        np.fill_diagonal(partial, 0)
        if self.shrink_to == "stationary":
            partial[np.abs(partial) < WEAKEST_LINK] = 0
        return partial

    def _read(self, X: Any, ignored: int | None = None) -> tuple[Array, Array]:
        """``X`` as it is modelled, and the index that puts its columns back as given."""
        columns = labels.columns_of(X, self._labels, self.n_features_in_)
        x = labels.as_series(X, ignored)
        labels.require_sites(x, len(columns))
        return transformed(x[:, columns], self.transform), np.argsort(columns)

    def _in_own_units(self, X: Any, means: Array, variances: Array) -> tuple[Array, Array]:
        """The means and standard deviations of predictions at the times of ``X``."""
        if self._monthly:
            variances = self._monthly.widened(variances, seasons.required_months(X))
        return untransformed_moments(means, np.sqrt(variances), self.transform)

    def _season(self, X: Any) -> Array | float:
        return self._monthly.departures[seasons.required_months(X)] if self._monthly else 0.0

    def _anomalies(self, X: Any) -> Array:
        check_is_fitted(self)
        return self._read(X)[0] - self.location_ - self._season(X)

    def _check_options(self, options: CholeskyOptions, x: Array, validated: bool) -> None:
        times, sites = x.shape
        require_flags(
            assume_centered=self.assume_centered, remove_monthly_means=self.remove_monthly_means
        )
        options.check_size(sites, times, gaps=bool(np.isnan(x).any()))
        if self.penalty is None and (self.tuning == "validation") != validated:
            raise InputError(
                "tuning='validation' and X_validation go together. Give both or neither."
            )
        if doubt := options.doubt(sites, times):
            warn(doubt)
