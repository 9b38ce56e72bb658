"""Fills, standard deviations and conditional draws for one centred observation."""

import numpy as np

from gmrfselect.arrays import Array
from gmrfselect.errors import InputError
from gmrfselect.estimators.multiscale.widening import widening
from gmrfselect.lattice.filling.tiles import ShowProgress, conditional


def predict(
    centred: Array,
    theta: Array,
    sigma2: float,
    torus: bool,
    with_std: bool = True,
    progress: ShowProgress | None = None,
) -> tuple[Array, Array]:
    """The grid with its gaps filled, and each cell's standard deviation."""
    means, std = _conditional(centred[None], theta, torus, with_std, progress)
    if std.any():
        std *= np.sqrt(sigma2)
        std[np.isnan(centred)] *= widening(centred, means[0], std, theta, sigma2, torus)
    return means[0], std


def draws_given(
    centred: Array,
    free: Array,
    theta: Array,
    sigma2: float,
    torus: bool,
    progress: ShowProgress | None = None,
) -> Array:
    """Turn ``free`` draws of the field, ``(draws, *shape)``, into ones that agree with the data.

    The error of filling a free draw's own gaps has the distribution of the real fill's error.
    """
    gaps = np.isnan(centred)
    fields = np.concatenate([centred[None], np.where(gaps, np.nan, free)])
    means, spread = _conditional(fields, theta, torus, True, progress)
    errors = free - means[1:]
    if gaps.any():
        errors[:, gaps] *= widening(
            centred, means[0], np.sqrt(sigma2) * spread, theta, sigma2, torus
        )
    return means[0] + errors


def _conditional(
    fields: Array, theta: Array, torus: bool, with_std: bool, progress: ShowProgress | None
) -> tuple[Array, Array]:
    if np.isnan(fields[0]).all():
        raise InputError("An observation has no observed cell to predict from. Remove it.")
    try:
        return conditional(fields, theta, torus, with_std, progress)
    except np.linalg.LinAlgError:
        raise InputError("This fit is not a valid GMRF on a grid of this shape.") from None
