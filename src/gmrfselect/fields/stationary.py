"""A known stationary field: its covariance, its best predictor, and exact losses against it."""

from functools import cached_property
from math import prod

import numpy as np

from gmrfselect.arrays import Array, Shape
from gmrfselect.errors import InputError
from gmrfselect.fields import samplers
from gmrfselect.fields.models import Geostatistical, Markov
from gmrfselect.lattice import moments, regression, spectra, stencils
from gmrfselect.lattice.neighborhoods import Neighborhoods

DEFAULT_SQUARE = 11
_NOISE = 1e-11  # a computed weight below this is rounding error


class StationaryField:
    def __init__(self, model: Geostatistical | Markov, shape: Shape) -> None:
        self.model, self.shape, self.ndim = model, shape, len(shape)

    def covariance(self, lags: Shape) -> Array:
        """The covariance at the offsets of a centred stencil of shape ``lags``."""
        raise NotImplementedError

    @property
    def sampler(self) -> samplers.Sampler:
        raise NotImplementedError

    @property
    def theta(self) -> Array:
        """The weights of the best predictor of a cell, as a centred stencil."""
        raise NotImplementedError

    @property
    def markov_theta(self) -> Array | None:
        """The weights as they were given, if the field is a GMRF. With a nugget it is none."""
        if not isinstance(self.model, Markov) or self.model.nugget:
            return None
        return self.model.theta(self.ndim)

    @property
    def sigma2(self) -> float:
        """The error variance of the best predictor of a cell."""
        raise NotImplementedError

    def frobenius(self, theta: Array) -> Array:
        """The squared distance of each stencil from the best predictor's weights."""
        raise NotImplementedError

    @property
    def variance(self) -> float:
        return self.covariance((1,) * self.ndim).item()

    def filtered_variance(self, filters: Array) -> Array:
        """The variance of ``sum(filter[h] X[h])`` for each filter of a batch."""
        shape = filters.shape[1:]
        flat = filters.reshape(len(filters), -1)
        used = np.flatnonzero(flat.any(axis=0))
        points = stencils.offsets(shape).reshape(-1, self.ndim)[used]
        pairs = stencils.pair_matrix(self.covariance(stencils.lag_shape(shape)), points)
        return np.vecdot(flat[:, used] @ pairs, flat[:, used])

    def loss(self, theta: Array) -> Array:
        """l(theta-hat, theta): each stencil's prediction error less the best predictor's."""
        return self.filtered_variance(stencils.residual_filter(theta, self.ndim)) - self.sigma2

    def gram(self, models: Neighborhoods) -> Array:
        by_lag = self.covariance(stencils.lag_shape(models.stencil_shape))
        return moments.gram_from_covariance(models, by_lag)

    def path_loss(self, models: Neighborhoods, coefficients: Array) -> Array:
        """``loss`` of stencils given by their coefficients, on the last axis."""
        filters = np.insert(-coefficients, 0, 1, axis=-1)
        return np.vecdot(filters @ self.gram(models), filters) - self.sigma2

    def projections(self, models: Neighborhoods, rho: float | None = None) -> Array:
        """Each model's valid coefficients of least loss: CLS on infinitely many observations."""
        exact = moments.Moments(
            models, {len(models) - 1: self.gram(models)[None]}, np.ones(len(models))
        )
        return regression.valid_path(exact, rho).coefficients[0]

    def best_weights(self, support: Array) -> Array:
        """The best linear predictor of a cell from the offsets marked in a stencil."""
        points = np.vstack([np.zeros(self.ndim, int), stencils.offsets(support.shape)[support]])
        pairs = stencils.pair_matrix(self.covariance(stencils.lag_shape(support.shape)), points)
        # The jitter is at the level of rounding; band-limited fields are singular without it.
        jitter = 1e-13 * pairs[0, 0] * np.eye(len(points) - 1)
        weights = np.zeros(support.shape)
        weights[support] = np.linalg.solve(pairs[1:, 1:] + jitter, pairs[1:, 0])
        return weights


class TorusField(StationaryField):
    def __init__(self, model: Geostatistical | Markov, shape: Shape) -> None:
        super().__init__(model, shape)
        if isinstance(model, Markov):
            spectrum = model.variance / _precision_spectrum(model, shape)
        else:
            spectrum = samplers.circulant_spectrum(
                lambda lags: model.covariance(stencils.offsets(lags)), shape
            )
        self.spectrum = spectrum + model.nugget
        if self.spectrum.min() <= 1e-12 * self.spectrum.max():
            raise InputError(
                f"Wrapped on this torus, the covariance is not positive definite (least eigenvalue "
                f"{self.spectrum.min():.3g}). Shorten the range, or use 'boundary: window'."
            )
        self._periodic = self._inverse(self.spectrum)

    def _inverse(self, spectrum: Array) -> Array:
        return np.fft.irfftn(spectrum, self.shape, axes=range(self.ndim))

    def covariance(self, lags: Shape) -> Array:
        return stencils.unwrap(self._periodic, lags)

    @cached_property
    def sampler(self) -> samplers.Sampler:
        return samplers.CirculantSampler(self.spectrum, self.shape, self.shape)

    @cached_property
    def sigma2(self) -> float:
        return float(1 / self._inverse(1 / self.spectrum).flat[0])

    @cached_property
    def _wrapped_theta(self) -> Array:
        given = super().markov_theta
        if given is None:
            return _without_noise(self._inverse(1 - self.sigma2 / self.spectrum))
        wrapped = stencils.wrap(given, self.shape)
        on_itself, wrapped.flat[0] = wrapped.flat[0], 0  # a wide stencil wraps on to its own cell
        return wrapped / (1 - on_itself)

    @cached_property
    def theta(self) -> Array:
        shape = tuple(side | 1 for side in self.shape)
        copies = stencils.copies_on_torus(shape, self.shape)
        return stencils.unwrap(self._wrapped_theta, shape) / copies

    @property
    def markov_theta(self) -> Array | None:
        return None if super().markov_theta is None else self.theta

    def frobenius(self, theta: Array) -> Array:
        differences = (stencils.wrap(one, self.shape) - self._wrapped_theta for one in theta)
        return np.array([np.vdot(difference, difference) for difference in differences])


class WindowField(StationaryField):
    """A field on the infinite lattice. Its best predictor uses a square of side ``square``."""

    def __init__(self, model: Geostatistical | Markov, shape: Shape, square: int) -> None:
        super().__init__(model, shape)
        self.square = (square,) * self.ndim
        if isinstance(model, Markov):
            self._decayed = _markov_covariance(model, self.ndim)

    def covariance(self, lags: Shape) -> Array:
        if isinstance(self.model, Markov):
            table = stencils.resize(self._decayed, lags)
        else:
            table = self.model.covariance(stencils.offsets(lags))
        table.flat[table.size // 2] += self.model.nugget
        return table

    @cached_property
    def sampler(self) -> samplers.Sampler:
        return samplers.window_sampler(self.covariance, self.shape)

    @cached_property
    def _solved_theta(self) -> Array:
        return self.best_weights((stencils.offsets(self.square) ** 2).sum(axis=-1) > 0)

    @cached_property
    def theta(self) -> Array:
        given = self.markov_theta
        if given is not None:
            in_square = stencils.resize(given, self.square)
            if np.count_nonzero(in_square) == np.count_nonzero(given):
                return in_square
        return _without_noise(self._solved_theta)

    @cached_property
    def sigma2(self) -> float:
        residual = stencils.residual_filter(self._solved_theta[None], self.ndim)
        return self.filtered_variance(residual).item()

    def frobenius(self, theta: Array) -> Array:
        both = tuple(np.maximum(theta.shape[1:], self.square))
        difference = stencils.resize(theta, both) - stencils.resize(self.theta, both)
        return (difference.reshape(len(theta), -1) ** 2).sum(axis=1)


def _without_noise(weights: Array) -> Array:
    return np.where(np.abs(weights) < _NOISE, 0.0, weights)


def _precision_spectrum(model: Markov, torus: Shape) -> Array:
    eigenvalues = 1 - spectra.response(model.theta(len(torus)), torus)
    if eigenvalues.min() <= 1e-12:
        raise InputError(
            f"This is not a valid GMRF: I - C(theta) has the eigenvalue {eigenvalues.min():.3g}, "
            "and all must be positive. Multiply the coefficients ('phi') by less than "
            f"{1 / (1 - eigenvalues.min()):.4g}."
        )
    return eigenvalues


def _markov_covariance(model: Markov, ndim: int) -> Array:
    """The covariance on the infinite lattice, from a torus so large that it has died out."""
    side = max(32, 1 << (4 * max(model.theta(ndim).shape)).bit_length())
    while prod(torus := (side,) * ndim) <= samplers.EMBEDDING_LIMIT:
        spectrum = model.variance / _precision_spectrum(model, torus)
        table = stencils.unwrap(np.fft.irfftn(spectrum, torus, range(ndim)), (side - 1,) * ndim)
        inner = stencils.resize(stencils.resize(table, (3 * side // 4 - 1,) * ndim), table.shape)
        if np.abs(table - inner).max() < 1e-12 * table.max():
            return table
        side *= 2
    raise InputError(
        "This GMRF is so near the boundary of validity that its covariance cannot be computed "
        "exactly on a window. Make the coefficients smaller, or use 'boundary: torus'."
    )
