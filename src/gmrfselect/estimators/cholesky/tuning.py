"""The estimator along a grid of penalties, and the choice among them, for a batch of data sets."""

import logging
from dataclasses import dataclass
from typing import Annotated, Literal, NamedTuple

import numpy as np
from annotated_types import Ge, Le

from gmrfselect.arrays import Array, blocks
from gmrfselect.errors import InputError
from gmrfselect.estimators.cholesky.ordering import Ordering
from gmrfselect.estimators.cholesky.regressions import (
    FOLDS,
    Regressions,
    Splits,
    nested_regressions,
    separate_regressions,
    split,
)
from gmrfselect.estimators.cholesky.solver import solve_rows
from gmrfselect.options import NonNegative, Options

MAX_PREDECESSORS = 600
MAX_DENSE_SITES = 2000  # a time with gaps costs the cube of their number

_log = logging.getLogger(__name__)


class Factors(NamedTuple):
    """Rows of B and D for sites in their order, at each penalty."""

    predecessors: Array  # (batch, sites, most); a site stands in for those it lacks
    coefficients: Array  # (batch, penalties, sites, most)
    variances: Array
    penalties: Array
    scores: Array  # (batch, penalties)

    @property
    def choice(self) -> Array:
        """Each data set's best penalty, as an index. Of equal scores, the largest is taken."""
        return len(self.penalties) - 1 - np.argmin(self.scores[:, ::-1], axis=1)

    def root(self) -> Array:
        """``inv(sqrt(D)) (I - B)`` of the first data set, at its best penalty."""
        best = self.choice[0]
        coefficients = self.coefficients[0, best]
        root = np.eye(len(coefficients))
        rows, columns = np.nonzero(coefficients)
        root[rows, self.predecessors[0, rows, columns]] = -coefficients[rows, columns]
        return root / np.sqrt(self.variances[0, best])[:, None]


@dataclass(frozen=True, kw_only=True)
class CholeskyOptions(Options):
    penalty: NonNegative | None = None
    ordering: Ordering = "natural"
    weights: Literal["constant", "distance", "adaptive"] = "distance"
    power: Annotated[float, Ge(0), Le(8)] = 1.0
    tuning: Literal["cv", "validation", "aic", "bic"] = "cv"
    max_predecessors: Annotated[int, Ge(1), Le(MAX_PREDECESSORS)] | None = None
    shrink_to: Literal["independence", "stationary"] = "independence"

    def check_size(self, sites: int, observations: int, gaps: bool = False) -> None:
        if self.shrink_to == "stationary" and self.penalty == 0:
            raise InputError(
                "With shrink_to='stationary' the penalty is the stationary model's weight, and "
                "must be above 0. Leave it out, to have it chosen from the data."
            )
        tuned_in_sample = self.penalty is None and self.tuning in ("aic", "bic")
        if self.shrink_to == "stationary" and tuned_in_sample:
            raise InputError(
                f"{self.tuning.upper()} counts non-zero coefficients, and shrinking to the "
                "stationary model makes none zero. Tune by 'cv'."
            )
        if gaps or self.shrink_to == "stationary":
            if sites > MAX_DENSE_SITES:
                raise InputError(
                    "With gaps, or when shrinking to the stationary model, the limit is "
                    f"{MAX_DENSE_SITES:,} sites, and there are {sites:,}. Fit them by region."
                )
        elif self.max_predecessors is None and sites > MAX_PREDECESSORS:
            raise InputError(
                f"{sites:,} sites are too many to regress each on all before it (the limit is "
                f"{MAX_PREDECESSORS}). Set max_predecessors, for example to 30."
            )
        needed = FOLDS if self.penalty is None and self.tuning == "cv" else 2
        if observations < needed:
            raise InputError(
                f"There are {observations} replicates, and this fit needs at least {needed}. "
                "Give one row for each time and one column for each site."
            )

    def doubt(self, sites: int, observations: int) -> str | None:
        """What a user should be warned of in these options, if anything."""
        most = self.most_predecessors(sites)
        if self.shrink_to == "stationary":
            if (self.weights, self.power, self.max_predecessors) != ("distance", 1, None):
                return (
                    "Shrinking to the stationary model has no use for weights, power or "
                    "max_predecessors. They apply with shrink_to='independence'."
                )
        elif self.penalty is None and self.tuning in ("aic", "bic") and observations < 2 * most:
            return (
                f"With {observations} replicates for up to {most} predecessors, "
                f"{self.tuning.upper()} can choose a nearly singular fit. Tune by 'cv', or set "
                "max_predecessors."
            )
        return None

    def most_predecessors(self, sites: int) -> int:
        return min(sites - 1, self.max_predecessors or sites)

    def factorise(self, x: Array, distances: Array, centre: bool, holdout: Array | None) -> Factors:
        """``x`` is ``(batch, T, sites)``; it and each set's ``distances`` are already ordered."""
        observations = x.shape[1]
        penalties = penalty_grid(observations) if self.penalty is None else np.array([self.penalty])
        tuning = self.tuning if self.penalty is None else "aic"
        holdout = holdout if tuning == "validation" else None
        splits = split(x, centre=centre, holdout=holdout, cross_validate=tuning == "cv")
        factors = self.factorise_splits(splits, distances, penalties)
        if tuning in ("aic", "bic"):
            cost = 2 if tuning == "aic" else np.log(observations)
            factors.scores[:] += cost * np.count_nonzero(factors.coefficients, axis=(2, 3))
        return factors

    def factorise_splits(self, splits: Splits, distances: Array, penalties: Array) -> Factors:
        """The fit to split 0, scored by the deviance of all the splits' held data."""
        batch, sites = len(splits.fitted), distances.shape[-1]
        most = self.most_predecessors(sites)
        predecessors = _nearest_earlier(distances, most)
        coefficients = np.zeros((batch, len(penalties), sites, most))
        variances = np.empty((batch, len(penalties), sites))
        scores = np.zeros((batch, len(penalties)))
        row_size = len(splits.fitted_count) * (most + 1) * max(most, len(penalties))
        for part in blocks(batch, sites * row_size):
            for rows in blocks(sites, row_size, budget=2**20):
                if len(penalties) > 1:
                    _log.debug("regressing site %d of %d", rows.stop, sites)
                earlier = predecessors[part, rows, : max(min(most, rows.stop - 1), 1)]
                b, d, deviance = self._rows(
                    splits.of(part), distances[part], rows, earlier, penalties
                )
                coefficients[part, :, rows, : earlier.shape[-1]] = np.moveaxis(b, 0, 2)
                variances[part, :, rows] = np.moveaxis(d, 0, 2)
                scores[part] += deviance
        return Factors(predecessors, coefficients, variances, penalties, scores)

    def _rows(
        self, splits: Splits, distances: Array, rows: slice, earlier: Array, penalties: Array
    ) -> tuple[Array, Array, Array]:
        """Some rows' fit to all the data, as ``(row, batch, ...)``; their share of the scores."""
        # The last rows come first: their paths are the longest.
        own = np.arange(rows.start, rows.stop)[::-1, None, None]
        earlier, sets = earlier.swapaxes(0, 1)[::-1], np.arange(len(distances))[:, None]
        size = earlier.shape[-1]
        if self.most_predecessors(distances.shape[-1]) == distances.shape[-1] - 1:
            regressions = nested_regressions(splits, own.ravel(), size)
        else:
            regressions = separate_regressions(splits, own, earlier)
        correlation, held, responses, spread, units = regressions
        real = (earlier != own)[:, :, None]
        saturated = real.sum(axis=-1) >= splits.freedom
        if self.weights == "adaptive":
            weights = _inverse_least_squares(regressions, real, saturated)
        else:
            power = self.power if self.weights == "distance" else 0.0
            weights = distances[sets, own, earlier][:, :, None] ** power * units
        solved = solve_rows(
            correlation=correlation.reshape(-1, size + 1, size + 1),
            responses=responses,
            weights=np.where(real, weights, np.inf).reshape(len(responses), -1, size),
            count=np.tile(splits.fitted_count, saturated.size // len(splits.freedom)),
            saturated=saturated.reshape(len(responses), -1),
            penalties=penalties,
        )
        misfit = solved.residual_sums(held.reshape(-1, size + 1, size + 1)) / solved.variances
        variances = solved.variances.reshape(*saturated.shape, -1) * spread**2
        deviance = splits.held_count[:, None] * np.log(variances) + misfit.reshape(variances.shape)
        coefficients = solved.coefficients(slice(None, None, len(splits.freedom)))
        coefficients = coefficients.reshape(*variances[:, :, 0].shape, -1) * units[:, :, :1]
        return coefficients[::-1], variances[::-1, :, 0], deviance.sum(axis=(0, 2))


def penalty_grid(observations: int) -> Array:
    """The penalty is unit-free. The best one grows like the root of T, hence the lower end."""
    lowest, highest = min(0.005, 0.075 / observations**0.5), 2
    return observations * lowest * (highest / lowest) ** (np.arange(60) / 59)


def _nearest_earlier(distances: Array, most: int) -> Array:
    sites = np.arange(distances.shape[-1])
    if most == len(sites) - 1:
        nearest = np.broadcast_to(sites[:-1], (*distances.shape[:-1], most))
    else:
        earlier = np.where(sites < sites[:, None], distances, np.inf)
        nearest = np.argsort(earlier, axis=-1, kind="stable")[..., :most]
    return np.minimum(nearest, sites[:, None])


def _inverse_least_squares(regressions: Regressions, real: Array, saturated: Array) -> Array:
    """The weights 1 / |b| of Theorem 2, with b from ridge regression where T is too small."""
    correlation, responses = regressions.correlation, regressions.responses
    normal = correlation[..., :-1, :-1] * (real[..., :, None] & real[..., None, :])
    normal += np.where(saturated, 0.1, 1e-10)[..., None, None] * np.eye(real.shape[-1])
    towards = np.moveaxis(correlation[..., responses, :-1], -2, 0).reshape(normal.shape[:-1])
    coefficients = np.linalg.solve(normal, (towards * real)[..., None])[..., 0]
    return 1 / np.maximum(np.abs(coefficients), 1e-12)
