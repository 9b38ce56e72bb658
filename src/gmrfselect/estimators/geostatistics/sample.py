"""One data set as the linear model sees it: sites, values, and the design of their mean."""

from typing import NamedTuple

import numpy as np

from gmrfselect.arrays import Array
from gmrfselect.errors import InputError, require_choice
from gmrfselect.estimators.base import Batch

_ROUNDING = 1e-10  # a column is explained by others if they leave this share of its length


class SpatialSample(NamedTuple):
    sites: Array  # (count, axes)
    values: Array  # (n, count), with NaN where hidden
    design: Array  # (n, count, p)


def coefficient_names(chosen: list[str] | None, covariates: list[str], observed: int) -> list[str]:
    """The intercept, then the ``chosen`` covariates, which by default are all."""
    for name in chosen or []:
        require_choice("covariate", name, covariates)
    names = ["intercept", *(covariates if chosen is None else dict.fromkeys(chosen))]
    if observed <= len(names):
        raise InputError(
            f"The mean ({', '.join(names)}) and a variance need at least {len(names) + 1} observed "
            f"values, but there are {observed}. Observe more, or use fewer covariates."
        )
    return names


def samples(
    batch: Batch, chosen: list[str] | None, with_mean: bool = True
) -> tuple[list[str], list[SpatialSample]]:
    """The names of the mean's coefficients, and each data set of the batch."""
    values = batch.x.reshape(*batch.x.shape[:2], -1)
    fewest = int((~np.isnan(values)).sum(axis=(1, 2)).min())
    names = coefficient_names(chosen, list(batch.covariates), fewest) if with_mean else []
    design = np.ones((*values.shape, len(names)))
    for k, name in enumerate(names[1:], 1):
        design[..., k] = batch.covariates[name].reshape(values.shape)
    sites = batch.sites
    if sites is None:
        cells = np.indices(batch.shape, float).reshape(len(batch.shape), -1).T
        sites = np.broadcast_to(cells, (len(values), *cells.shape))
    return names, [SpatialSample(*one) for one in zip(sites, values, design, strict=True)]


def orthonormal(sample: SpatialSample, names: list[str]) -> tuple[Array, float]:
    """The observed design and values as orthonormal columns, and the residuals' length.

    The last column holds the residuals of least squares. These columns have the same likelihood as
    the data, whatever their units, and lose no digits to a large mean.
    """
    seen = ~np.isnan(sample.values)
    columns = np.column_stack([sample.design[seen], sample.values[seen]])
    basis, triangle = np.linalg.qr(columns)
    lengths = np.linalg.norm(triangle, axis=0)
    explained = np.abs(triangle.diagonal()) <= _ROUNDING * lengths
    if explained[:-1].any():
        raise InputError(_collinear(triangle, lengths, int(np.argmax(explained)), names))
    if abs(triangle[-1, -1]) <= 1e-14 * lengths[-1]:
        raise InputError("Every observed value equals the mean, so no variance can be fitted.")
    return basis, abs(triangle[-1, -1])


def _collinear(triangle: Array, lengths: Array, column: int, names: list[str]) -> str:
    weights = np.linalg.solve(triangle[:column, :column], triangle[:column, column])
    used = np.abs(weights) * lengths[:column] > 1e-6 * lengths[column]
    others = [f"'{names[k]}'" for k in np.flatnonzero(used) if k]
    fault = f"collinear with {' and '.join(others)}" if others else "constant, like the intercept,"
    return (
        f"The covariate '{names[column]}' is {fault} at the observed sites. Remove it, or leave it "
        "out of the method's 'covariates'."
    )


def pair_distances(sites: Array, nugget: bool) -> Array:
    """Between the observed sites, in the order of ``pdist``."""
    from scipy.spatial.distance import pdist

    distances = pdist(sites)
    if not distances.any():
        raise InputError("A covariance cannot be fitted at a single site. Observe more sites.")
    if not nugget and distances.min() <= 1e-12 * distances.max():
        first = np.triu_indices(len(sites), 1)[0][np.argmin(distances)]
        where = ", ".join(f"{coordinate:.10g}" for coordinate in sites[first])
        raise InputError(
            f"The site ({where}) is observed more than once, which a field with no nugget cannot "
            "explain. Add 'nugget: true' to the method, or average the repeated values."
        )
    return distances
