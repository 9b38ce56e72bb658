"""What the estimators built on conditional least squares share: gaps, and standard errors."""

from dataclasses import dataclass, replace
from typing import Annotated, ClassVar

import numpy as np
from annotated_types import Gt

from gmrfselect.arrays import Array
from gmrfselect.estimators.base import Batch, Estimate, stacked
from gmrfselect.estimators.neighborhood import gaps
from gmrfselect.estimators.neighborhood.selector import NeighborhoodSelector
from gmrfselect.lattice import moments, regression
from gmrfselect.lattice.moments import Moments
from gmrfselect.lattice.neighborhoods import Neighborhoods

_UNSETTLED = "stopped before EM had settled (the method 'multiscale' needs no EM)"
_SINGULAR = "had a covariance that is singular in double precision"


@dataclass(frozen=True, kw_only=True)
class LeastSquares(NeighborhoodSelector):
    """``rho`` bounds the largest eigenvalue of ``I - C(theta)``, as in Verzelen (2010)."""

    takes_gaps: ClassVar[bool] = True
    rho: Annotated[float, Gt(1)] | None = None

    def from_moments(self, found: Moments) -> Estimate:
        raise NotImplementedError

    def __call__(self, batch: Batch) -> Estimate:
        models = self.models(batch.shape, batch.boundary, batch.x.shape[1])
        if not np.isnan(batch.x.sum()):
            return self.with_errors(moments.moments(models, batch.x), "none")
        return stacked([self._with_gaps(models, x) for x in batch.x])

    def _with_gaps(self, models: Neighborhoods, x: Array) -> Estimate:
        observed = ~np.isnan(x)
        if observed.all():
            return self.with_errors(moments.moments(models, x[None]), "none")
        share = gaps.neighbor_share(x)
        if gaps.can_drop(models, gaps.nodes_per_order(models, observed), observed):
            return self.with_errors(gaps.complete_neighborhoods(models, x), "dropped")
        expected, settled = gaps.by_em(models, x, averaged=self.order is None)
        return self.with_errors(expected, "em", share, settled)

    def with_errors(
        self, found: Moments, treatment: str, information: float = 1.0, settled: bool = True
    ) -> Estimate:
        """``information`` is the share of the pairs of neighbors that were not imputed."""
        estimate = self.from_moments(found)
        assert estimate.order is not None and estimate.selection is not None
        assert estimate.sigma2 is not None
        selection = replace(
            estimate.selection,
            gaps=np.full(len(estimate.order), treatment),
            standard_errors=_standard_errors(found, estimate.order) / information**0.5,
        )
        variance = found.grams[len(found.models) - 1][:, 0, 0]
        cautions = estimate.cautions | {
            _UNSETTLED: np.full(len(variance), not settled),
            _SINGULAR: estimate.sigma2 < 1e-12 * variance,  # the ridge of ``regression`` decides
        }
        return replace(estimate, selection=selection, cautions=cautions)


def _standard_errors(found: Moments, order: Array) -> Array:
    """Of the coefficients of each data set's selected model; NaN for the others.

    The covariance is ``2 sigma^4 inv(G) diag(orbit sizes) inv(G) / nodes``. Every pair of
    neighbors is in two regressions, which the usual ``sigma^2 inv(G) / nodes`` ignores.
    """
    errors = np.full((len(order), len(found.models.basis)), np.nan)
    fits = regression.regressions(found)
    for k in np.unique(order):
        rows, size = order == k, found.models.dimensions[k]
        whitener = fits[k].whitener[rows]
        freedom = max(found.nodes[k] - 2 * size, 1)
        sigma2 = fits[k].criterion[rows, None] * found.nodes[k] / freedom
        sandwich = (whitener.mT @ whitener) ** 2 @ found.models.orbit_sizes[:size]
        errors[rows, :size] = sigma2 * np.sqrt(2 * sandwich / found.nodes[k])
    return errors
