"""Isotropic correlation families, as functions of distance divided by the range r."""

from collections.abc import Callable

import numpy as np

from gmrfselect.arrays import Array


def exponential(u: Array) -> Array:
    """``exp(-u)``."""
    return np.exp(-u)


def circular(u: Array) -> Array:
    """``1 - 2 / pi (u sqrt(1 - u^2) + arcsin(u))`` up to 1; Verzelen (2009) prints a stray root."""
    u = np.minimum(u, 1)
    return 2 / np.pi * (np.arccos(u) - u * np.sqrt(1 - u * u))


def spherical(u: Array) -> Array:
    """``1 - 1.5 u + 0.5 u^3`` up to 1, and 0 beyond."""
    u = np.minimum(u, 1)
    return 1 - u * (1.5 - 0.5 * u * u)


def gaussian(u: Array) -> Array:
    """``exp(-u^2)``."""
    return np.exp(-u * u)


def wave(u: Array) -> Array:
    """``sin(u) / u``."""
    return np.sinc(u / np.pi)


def matern(u: Array, kappa: float | Array) -> Array:
    """``u^kappa K_kappa(u) / (2^(kappa - 1) Gamma(kappa))``; kappa 0.5 is the exponential."""
    from scipy.special import gammaln, kv

    positive = np.where(u > 0, u, 1)
    with np.errstate(over="ignore", invalid="ignore"):
        scale = np.exp(kappa * np.log(positive / 2) + np.log(2) - gammaln(kappa))
        values = scale * kv(kappa, positive)
    # The product is 0 times infinity only at the far ends, where its limits are 1 and 0.
    return np.where(u > 0, np.where(np.isfinite(values), values, u < 1), 1.0)


FAMILIES: dict[str, Callable[..., Array]] = {
    function.__name__: function
    for function in (exponential, circular, spherical, gaussian, wave, matern)
}
COMPACT = ("circular", "spherical")  # zero beyond the range


def correlation(family: str, u: Array, kappa: float | Array | None = None) -> Array:
    """Any family; only Matern uses ``kappa``."""
    return FAMILIES[family](u, kappa) if family == "matern" else FAMILIES[family](u)


def distance(lags: Array, ratio: float, angle: float) -> Array:
    """Distance under geometric anisotropy, for lags on the last axis.

    The range holds along the direction ``angle``, in degrees from axis 0 towards axis 1, and is
    ``ratio`` times shorter across it.
    """
    if ratio == 1:
        return np.abs(lags[..., 0]) if lags.shape[-1] == 1 else np.linalg.norm(lags, axis=-1)
    cos, sin = np.cos(np.radians(angle)), np.sin(np.radians(angle))
    along = cos * lags[..., 0] + sin * lags[..., 1]
    across = cos * lags[..., 1] - sin * lags[..., 0]
    return np.sqrt(along**2 + ratio**2 * (across**2 + (lags[..., 2:] ** 2).sum(axis=-1)))
