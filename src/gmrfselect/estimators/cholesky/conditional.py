"""A normal vector given its observed part: fills, their variances, and the likelihood.

Series are ``(times, sites)`` with NaN for gaps. With precision Q, the gaps m of one time have
covariance ``inv(Q[m, m])`` given the observed sites o, and mean ``-inv(Q[m, m]) Q[m, o] x[o]``.
With covariance S, these are also ``S[m, m] - S[m, o] inv(S[o, o]) S[o, m]`` and
``S[m, o] inv(S[o, o]) x[o]``. The smaller block is inverted, once for all times with those gaps.
"""

from typing import NamedTuple

import numpy as np

from gmrfselect.arrays import Array


class Pattern(NamedTuple):
    times: Array
    gaps: Array  # the sites that are missing at each of those times
    seen: Array  # the others

    @property
    def mostly_missing(self) -> bool:
        return 0 < len(self.seen) < len(self.gaps)


class Completion(NamedTuple):
    """Anomalies with each gap replaced by its conditional mean."""

    filled: Array
    spread: Array  # the conditional covariance matrices, summed over the times
    log_det: float  # of the observed sites' covariance, summed over the times
    squares: float  # the observed values' squared Mahalanobis distances, summed likewise

    @property
    def deviance(self) -> float:
        """Minus twice the log-likelihood of the observed values, less its constant."""
        return self.log_det + self.squares

    @property
    def scatter(self) -> Array:
        """The expected sums of products of the complete anomalies."""
        return self.filled.T @ self.filled + self.spread


def gap_patterns(x: Array) -> list[Pattern]:
    """The times that have gaps, grouped by which sites are missing."""
    missing = np.isnan(x)
    groups: dict[bytes, list[int]] = {}
    for time in np.flatnonzero(missing.any(axis=1)).tolist():
        groups.setdefault(missing[time].tobytes(), []).append(time)
    return [
        Pattern(
            np.array(times), np.flatnonzero(missing[times[0]]), np.flatnonzero(~missing[times[0]])
        )
        for times in groups.values()
    ]


def invert(matrix: Array) -> tuple[Array, float]:
    """The inverse of a positive definite matrix, and the matrix's log-determinant."""
    from scipy.linalg import lapack

    root, failed = lapack.dpotrf(matrix, lower=True)
    if failed:
        raise np.linalg.LinAlgError("a covariance matrix is not positive definite")
    lower = lapack.dpotri(root, lower=True)[0]
    inverse = lower + lower.T
    np.fill_diagonal(inverse, lower.diagonal())
    return inverse, 2 * np.log(root.diagonal()).sum()


def complete(
    anomalies: Array, precision: Array, patterns: list[Pattern] | None = None
) -> Completion:
    """``patterns`` saves finding them again for the same gaps."""
    patterns = gap_patterns(anomalies) if patterns is None else patterns
    filled, sites = np.nan_to_num(anomalies), len(precision)
    covariance, precision_log_det = invert(precision)
    log_det = -len(filled) * precision_log_det
    spread = np.zeros((sites, sites))

    pull = filled @ precision
    for times, gaps, _ in (pattern for pattern in patterns if not pattern.mostly_missing):
        block, places = gaps[:, None] * sites + gaps, (times[:, None], gaps)
        inverse, block_log_det = invert(precision.take(block))
        filled[places] = -pull[places] @ inverse
        spread.ravel()[block] += len(times) * inverse
        log_det += len(times) * block_log_det

    information, count = np.zeros((sites, sites)), 0
    for times, _, seen in (pattern for pattern in patterns if pattern.mostly_missing):
        block, places = seen[:, None] * sites + seen, (times[:, None], seen)
        inverse, block_log_det = invert(covariance.take(block))
        filled[times] = filled[places] @ inverse @ covariance[seen]
        information.ravel()[block] += len(times) * inverse
        log_det += len(times) * (block_log_det + precision_log_det)
        count += len(times)
    if count:
        spread += count * covariance - covariance @ information @ covariance
    return Completion(filled, spread, log_det, np.vdot(filled @ precision, filled))


def fill_variances(anomalies: Array, precision: Array) -> Array:
    """The conditional variance of each value; 0 where it was observed."""
    variances = np.zeros(anomalies.shape)
    for times, gaps, _ in gap_patterns(anomalies):
        variances[np.ix_(times, gaps)] = invert(precision[np.ix_(gaps, gaps)])[0].diagonal()
    return variances


def mean_information(completion: Completion, precision: Array) -> Array:
    """The information on the sites' means: the observed sites' precision, summed over times."""
    return len(completion.filled) * precision - precision @ completion.spread @ precision


def mean_correction(completion: Completion, precision: Array) -> Array:
    """What takes the means to their generalised least squares estimate.

    The plain average of the filled values gets there too, but slowly where gaps are many.
    """
    score = precision @ completion.filled.sum(axis=0)
    return np.linalg.solve(mean_information(completion, precision), score)


def krige_each(precision: Array, anomalies: Array) -> tuple[Array, Array]:
    """The conditional mean and variance of each site, given the others observed at that time."""
    filled = np.nan_to_num(anomalies)
    diagonals = np.tile(precision.diagonal(), (len(filled), 1))
    for times, gaps, _ in gap_patterns(anomalies):
        weights = invert(precision[np.ix_(gaps, gaps)])[0] @ precision[gaps]
        filled[np.ix_(times, gaps)] = -filled[times] @ weights.T
        # The diagonal of the observed sites' own precision, a Schur complement.
        diagonals[times] -= (weights * precision[gaps]).sum(axis=0)
    diagonals[np.isnan(anomalies)] = np.inf  # a gap keeps its fill
    variances = 1 / diagonals + fill_variances(anomalies, precision)
    return filled - filled @ precision / diagonals, variances
