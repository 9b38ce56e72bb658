"""The fields that a study can simulate, described by their parameters."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from annotated_types import Ge, Gt, Le

from gmrfselect.arrays import Array
from gmrfselect.errors import InputError, require_choice
from gmrfselect.lattice import correlations, stencils
from gmrfselect.options import NonNegative, Options, Positive, checked

Radius = Annotated[float, Ge(1), Le(64)]
_ROUNDING = 1e-4  # a user's Matérn function often stands a tiny distance in for 0


@dataclass(frozen=True, kw_only=True)
class FieldModel(Options):
    """``variance`` scales the field; ``nugget`` is the variance of added white noise."""

    model: str
    variance: Positive = 1.0
    nugget: NonNegative = 0.0


@dataclass(frozen=True, kw_only=True)
class Geostatistical(FieldModel):
    """The covariance ``variance * rho(u)``, with ``u = distance / range``.

    ``rho`` is the family that ``model`` names, in ``lattice.correlations``. The range holds along
    ``angle``, and is ``anisotropy`` times shorter across it.

    References
    ----------
    Verzelen (2009), Data-driven neighborhood selection of a Gaussian field.
    """

    variance: NonNegative = 1.0  # at 0 the field is its nugget: white noise
    range: Positive
    anisotropy: Positive = 1.0
    angle: float = 0.0

    def __post_init__(self) -> None:
        if not self.variance and not self.nugget:
            raise InputError("'variance' and 'nugget' are both 0. Make one of them positive.")

    def correlation(self, u: Array) -> Array:
        return correlations.FAMILIES[self.model](u)

    def covariance(self, lags: Array) -> Array:
        if lags.shape[-1] == 1 and self.anisotropy != 1:
            raise InputError("A line has no anisotropy. Remove the key 'anisotropy'.")
        distance = correlations.distance(lags, self.anisotropy, self.angle)
        return self.variance * self.correlation(distance / self.range)

    def isotropic_coordinates(self, sites: Array) -> Array:
        """Sites in the plane, turned and stretched so that the field is isotropic among them."""
        cos, sin = np.cos(np.radians(self.angle)), np.sin(np.radians(self.angle))
        return sites @ np.array([[cos, -sin], [sin, cos]]) * [1, self.anisotropy]


@dataclass(frozen=True, kw_only=True)
class Matern(Geostatistical):
    """``rho(u) = u^kappa K_kappa(u) / (2^(kappa - 1) Gamma(kappa))``, as in Verzelen (2009).

    K is the modified Bessel function of the second kind. ``kappa = 0.5`` gives ``exp(-u)``.
    """

    kappa: Annotated[float, Gt(0), Le(30)]

    def correlation(self, u: Array) -> Array:
        return correlations.matern(u, self.kappa)


@dataclass(frozen=True, kw_only=True)
class UserCorrelation(Geostatistical):
    """A user's function, already given its own parameters."""

    range: Positive = 1.0
    function: Callable[[Array], Any]

    def correlation(self, u: Array) -> Array:
        values = np.asarray(self.function(u), float)
        if values.shape != u.shape or not np.isfinite(values[u > 0]).all():
            raise InputError(
                f"The correlation '{self.model}' must return a finite number for each distance "
                "in the array that it is given."
            )
        at_zero = values[(u == 0) & np.isfinite(values)]  # 0 / 0, as in sin(u) / u, is taken as 1
        if (np.abs(at_zero - 1) > _ROUNDING).any():
            raise InputError(
                f"The correlation '{self.model}' is {at_zero[0]:.6g} at distance 0, but must be 1. "
                "Scale the field with 'variance', and add noise with 'nugget'."
            )
        if (np.abs(values[u > 0]) > 1 + _ROUNDING).any():
            raise InputError(
                f"The correlation '{self.model}' must lie between -1 and 1. Scale the field with "
                "'variance'."
            )
        return np.where(u > 0, values, 1)


@dataclass(frozen=True, kw_only=True)
class Markov(FieldModel):
    """A GMRF: given all others, X[s] is normal about ``sum(theta[h] X[s + h])``, with ``variance``.

    Its precision matrix is ``(I - C(theta)) / variance``, where ``C(theta)[s, t] = theta[t - s]``.

    References
    ----------
    Verzelen (2009), Data-driven neighborhood selection of a Gaussian field.
    """

    def theta(self, ndim: int) -> Array:
        raise NotImplementedError


@dataclass(frozen=True, kw_only=True)
class StencilMarkov(Markov):
    """theta is ``phi`` times a centred stencil."""

    stencil: list[float] | list[list[float]] | list[list[list[float]]]
    phi: float = 1.0

    def theta(self, ndim: int) -> Array:
        return self.phi * checked_stencil(self.stencil, ndim)


@dataclass(frozen=True, kw_only=True)
class DiscMarkov(Markov):
    """theta is ``phi`` at every offset within ``radius``."""

    phi: float
    radius: Radius

    def theta(self, ndim: int) -> Array:
        return self.phi * np.isfinite(_distances(self.radius, ndim))


@dataclass(frozen=True, kw_only=True)
class PowerMarkov(Markov):
    """theta is proportional to ``distance ** -exponent`` within ``radius``, and sums to ``phi``."""

    phi: float
    exponent: Positive
    radius: Radius

    def theta(self, ndim: int) -> Array:
        decay = _distances(self.radius, ndim) ** -self.exponent
        return self.phi * decay / decay.sum()


@dataclass(frozen=True, kw_only=True)
class Region(Options):
    """Cells from the first to the last index given, counted from 0, and how they are linked."""

    stencil: list[list[float]]
    rows: tuple[int, int] | None = None
    columns: tuple[int, int] | None = None


@dataclass(frozen=True, kw_only=True)
class RegionalMarkov(FieldModel):
    """A non-stationary GMRF. Two cells take their link from the last region that holds both.

    Its precision matrix is ``(I - links) / variance``, as in the simulations of Zhu and Liu (2009).
    """

    regions: list[Region]


MODELS: dict[str, type[FieldModel]] = {
    **dict.fromkeys(correlations.FAMILIES, Geostatistical),
    "matern": Matern,
    "gmrf": StencilMarkov,
    "gmrf-disc": DiscMarkov,
    "gmrf-power": PowerMarkov,
    "gmrf-regions": RegionalMarkov,
}


def checked_model(given: Mapping[str, Any]) -> FieldModel:
    if "model" not in given:
        raise InputError(f"The key 'model' is missing. Choose from: {', '.join(MODELS)}.")
    require_choice("model", given["model"], MODELS)
    is_noise = given.get("variance") == 0 and given["model"] in correlations.FAMILIES
    return checked(MODELS[given["model"]], ({"range": 1} if is_noise else {}) | dict(given))


def checked_stencil(values: Any, ndim: int) -> Array:
    try:
        stencil = np.array(values, float)
    except ValueError:
        raise InputError("The rows of 'stencil' differ in length. Pad them with zeros.") from None
    if stencil.ndim != ndim or not all(side % 2 for side in stencil.shape):
        raise InputError(
            f"'stencil' has shape {stencil.shape}. Give it {ndim} axes of odd length, like the "
            "lattice, with the cell itself in the middle."
        )
    if stencil.flat[stencil.size // 2] != 0:
        raise InputError("The middle of 'stencil' is the cell itself. Set it to 0.")
    if not stencils.is_symmetric(stencil):
        raise InputError("'stencil' is not symmetric. Give the offsets h and -h the same weight.")
    return stencil


def _distances(radius: float, ndim: int) -> Array:
    """The length of each offset within the radius, and infinity elsewhere and at the centre."""
    distance = np.linalg.norm(stencils.offsets((2 * int(radius) + 1,) * ndim), axis=-1)
    return np.where((distance > 0) & (distance <= radius + 1e-9), distance, np.inf)
