"""Fills, standard deviations and conditional draws for one centred observation."""

import numpy as np
from scipy import ndimage

from gmrfselect.arrays import Array
from gmrfselect.errors import InputError
from gmrfselect.filling.roughness import local_roughness
from gmrfselect.filling.tiles import Progress, conditional

_POWER = 0.45  # of the local roughness; 0.5 would take its estimate as exact
_DOUBT = 12  # the fit's error adds this share of the variance, over the number of stretches


def predict(
    centred: Array,
    theta: Array,
    sigma2: float,
    torus: bool,
    with_std: bool = True,
    progress: Progress | None = None,
) -> tuple[Array, Array]:
    """The grid with its gaps filled, and each cell's standard deviation."""
    means, std = _conditional(centred[None], theta, torus, with_std, progress)
    if std.any():
        std *= np.sqrt(sigma2)
        std *= _widening(means[0], std, ~np.isnan(centred), torus)
    return means[0], std


def draws_given(
    centred: Array,
    free: Array,
    theta: Array,
    sigma2: float,
    torus: bool,
    progress: Progress | None = None,
) -> Array:
    """Turn ``free`` draws of the field, ``(draws, *shape)``, into ones that agree with the data.

    The error of filling a free draw's own gaps has the distribution of the real fill's error.
    """
    observed = ~np.isnan(centred)
    fields = np.concatenate([centred[None], np.where(observed, free, np.nan)])
    means, spread = _conditional(fields, theta, torus, True, progress)
    widening = _widening(means[0], np.sqrt(sigma2) * spread, observed, torus)
    return means[0] + widening * (free - means[1:])


def distance_to_data(observed: Array, torus: bool) -> Array:
    """From each cell to the nearest observed one, in cells."""
    if not torus:
        return ndimage.distance_transform_edt(~observed)
    halves = [min(side // 2, 256) for side in observed.shape]
    wrapped = np.pad(~observed, [(half, half) for half in halves], "wrap")
    own = tuple(slice(half, half + side) for half, side in zip(halves, observed.shape, strict=True))
    return ndimage.distance_transform_edt(wrapped)[own]


def _conditional(
    fields: Array, theta: Array, torus: bool, with_std: bool, progress: Progress | None
) -> tuple[Array, Array]:
    if np.isnan(fields[0]).all():
        raise InputError("An observation has no observed cell to predict from. Remove it.")
    try:
        return conditional(fields, theta, torus, with_std, progress)
    except np.linalg.LinAlgError:
        raise InputError("This fit is not a valid GMRF on a grid of this shape.") from None


def _widening(filled: Array, std: Array, observed: Array, torus: bool) -> Array:
    """The factor on the model's standard deviation, for local roughness and for the fit's error.

    A grid holds few stretches as wide as a wide gap, so the fit is least sure at that scale,
    unless the data say nothing that far out and the variance is simply theirs.
    """
    gaps = ~observed
    stretches = observed.size / (2 * distance_to_data(observed, torus)[gaps]) ** observed.ndim
    variance = max(np.mean(filled[observed] ** 2), 1e-300)
    explained = np.maximum(1 - std[gaps] ** 2 / variance, 0)
    factor = local_roughness(filled, observed, torus) ** _POWER
    factor[gaps] *= np.sqrt(1 + explained * np.minimum(_DOUBT / stretches, 1))
    return factor
