"""A fitted GMRF as a distribution: its precision, covariance, draws and conditional means."""

from contextlib import suppress
from dataclasses import dataclass
from math import prod

import numpy as np
from scipy import sparse

from gmrfselect.arrays import Array, Shape
from gmrfselect.errors import InputError
from gmrfselect.estimators.multiscale import prediction
from gmrfselect.fields.samplers import CirculantSampler
from gmrfselect.lattice import conditional, spectra, stencils
from gmrfselect.lattice.dissection import TooLargeError
from gmrfselect.lattice.filling import tiles
from gmrfselect.lattice.filling.tiles import ShowProgress
from gmrfselect.lattice.quadrature import Quadrature

_LEAST_PADDING = {1: 2**14, 2: 384, 3: 64}
_QUADRATURE_SIDE = {1: 4096, 2: 256, 3: 32}
_MOST_AT_ONCE = 1_000_000  # gaps of a least-squares fill; more go by tiles


@dataclass(frozen=True)
class Gmrf:
    """``variance_cap`` is given for a stencil on the boundary of validity.

    Such a field has no finite variance. Wherever a variance is needed, the least ridge that
    brings it down to the cap is added to ``I - C(theta)``. Conditional means need none.
    """

    theta: Array
    sigma2: float
    torus: bool
    variance_cap: float | None

    def _links(self) -> tuple[Array, Array]:
        return stencils.offsets(self.theta.shape)[self.theta != 0], self.theta[self.theta != 0]

    def _eigenvalues(self, torus: Shape) -> tuple[Array, float]:
        """Those of ``I - C(theta)`` on a torus, and the ridge that they need."""
        eigenvalues = 1 - spectra.response(self.theta, torus)
        if self.variance_cap is None:
            if eigenvalues.min() <= 0:
                size = " x ".join(map(str, torus))
                raise InputError(
                    f"This fit is not a valid GMRF on a {size} torus. Use its own shape."
                )
            return eigenvalues, 0.0
        copies = _copies(torus)
        least = max(-eigenvalues.min(), 0)
        low, high = np.log([1e-12, 1.0])
        for _ in range(16):
            middle = (low + high) / 2
            variance = self.sigma2 * np.sum(copies / (eigenvalues + (least + np.exp(middle))))
            low, high = (middle, high) if variance > self.variance_cap else (low, middle)
        return eigenvalues, least + float(np.exp(high))

    def _host(self, shape: Shape) -> tuple[Shape, Array]:
        """The torus on which a grid is laid, and the field's spectrum there."""
        from scipy.fft import next_fast_len

        if not self.torus:
            padding = _LEAST_PADDING[len(shape)]
            shape = tuple(next_fast_len(p + max(min(p, 1024), padding), real=True) for p in shape)
        eigenvalues, ridge = self._eigenvalues(shape)
        return shape, self.sigma2 / (eigenvalues + ridge)

    def covariance(self, shape: Shape, max_lag: int) -> Array:
        torus, spectrum = self._host(shape if self.torus else (2 * max_lag,) * len(shape))
        periodic = np.fft.irfftn(spectrum, torus, range(len(torus)))
        return stencils.unwrap(periodic, (2 * max_lag + 1,) * len(torus))

    def sample(self, shape: Shape, generator: np.random.Generator) -> Array:
        torus, spectrum = self._host(shape)
        return CirculantSampler(spectrum, torus, shape).draw([generator], 1)[0, 0]

    def precision(self, shape: Shape) -> sparse.csr_array:
        cells = np.indices(shape, np.int32).reshape(len(shape), -1)
        own = np.arange(prod(shape), dtype=np.int32)
        ridge = self._eigenvalues(shape)[1] if self.torus else 0
        rows, columns, values = [own], [own], [np.full(len(own), 1.0 + ridge)]
        for offset, weight in zip(*self._links(), strict=True):
            moved = cells + offset[:, None]
            kept = self.torus | ((moved >= 0) & (moved < np.array(shape)[:, None])).all(axis=0)
            rows.append(own[kept])
            columns.append(
                np.ravel_multi_index(tuple(moved[:, kept]), shape, "wrap").astype(np.int32)
            )
            values.append(np.full(len(rows[-1]), -weight))
        entries = np.concatenate(values) / self.sigma2
        return sparse.csr_array((entries, (np.concatenate(rows), np.concatenate(columns))))

    def fill(
        self, centred: Array, with_std: bool, progress: ShowProgress | None = None
    ) -> tuple[Array, Array]:
        """The conditional mean and standard deviation of every cell of one observation."""
        if np.isnan(centred).sum() <= _MOST_AT_ONCE:
            with suppress(TooLargeError):
                mean, spread = conditional.fill(centred, self.theta, self.torus, with_std)
                return mean, self.sigma2**0.5 * spread
        # The ridge covers the tolerance to which least squares keeps a stencil valid.
        theta = self.theta / (1 + 1e-7)
        means, spread = tiles.conditional(centred[None], theta, self.torus, with_std, progress)
        return means[0], self.sigma2**0.5 * spread

    def draws_given(
        self, centred: Array, free: Array, progress: ShowProgress | None = None
    ) -> Array:
        """Turn ``free`` draws, ``(draws, *shape)``, into ones that agree with the data."""
        unexplained = np.where(np.isnan(centred), np.nan, centred - free)
        return free + [self.fill(one, False, progress)[0] for one in unexplained]


@dataclass(frozen=True)
class MultiscaleGmrf(Gmrf):
    """One that is right at long range too, so its fills can look far and need no ridge."""

    def _host(self, shape: Shape) -> tuple[Shape, Array]:
        torus, spectrum = super()._host(shape)
        # Frequency 0 stands for all that is too slow for the torus, whose variance is finite
        # however high the spectrum peaks.
        nodes = Quadrature.of_window((_QUADRATURE_SIDE[len(torus)],) * len(torus))
        variance = nodes.weights @ (self.sigma2 / (1 - nodes.response(self.theta)))
        peak, spectrum.flat[0] = spectrum.flat[0], 0
        unplaced = variance - np.sum(_copies(torus) * spectrum)
        spectrum.flat[0] = min(peak, max(unplaced * prod(torus), spectrum.max()))
        return torus, spectrum

    def fill(
        self, centred: Array, with_std: bool, progress: ShowProgress | None = None
    ) -> tuple[Array, Array]:
        return prediction.predict(centred, self.theta, self.sigma2, self.torus, with_std, progress)

    def draws_given(
        self, centred: Array, free: Array, progress: ShowProgress | None = None
    ) -> Array:
        return prediction.draws_given(centred, free, self.theta, self.sigma2, self.torus, progress)


def _copies(torus: Shape) -> Array:
    """Each frequency's weight in the variance, along the halved last axis of a spectrum."""
    steps = np.arange(torus[-1] // 2 + 1)
    return np.where((steps == 0) | (2 * steps == torus[-1]), 1, 2) / prod(torus)
