"""Maximum likelihood for a GMRF on a torus, with the neighborhood chosen by AIC or BIC."""

from dataclasses import dataclass
from math import prod
from typing import ClassVar

import numpy as np

from gmrfselect.arrays import Array, Shape, blocks
from gmrfselect.errors import InputError
from gmrfselect.estimators.base import Batch, Estimate, Selection
from gmrfselect.estimators.neighborhood.selector import NeighborhoodSelector
from gmrfselect.lattice import spectra
from gmrfselect.lattice.neighborhoods import Neighborhoods

MAX_CELLS = 2**20
_NEWTON_STEPS = 200
_UNBOUNDED = "left out neighborhoods whose likelihood has no maximum (lower max_dim)"


@dataclass(frozen=True, kw_only=True)
class Aic(NeighborhoodSelector):
    boundaries: ClassVar[tuple[str, ...]] = ("torus",)

    def cost_of_a_parameter(self, observations: int) -> float:
        return 2.0

    def check(self, shape: Shape, boundary: str, n: int) -> None:
        super().check(shape, boundary, n)
        if prod(shape) > MAX_CELLS:
            raise InputError(
                f"The likelihood takes at most {MAX_CELLS:,} cells, not {prod(shape):,}. "
                "Use 'adaptive' or 'cls'."
            )

    def __call__(self, batch: Batch) -> Estimate:
        models = self.models(batch.shape, batch.boundary, batch.x.shape[1])
        coefficients, sigma2, deviance = batch.once(
            ("likelihood path", models), lambda: likelihood_path(models, batch.x)
        )
        observations = batch.x[0].size
        scores = deviance + self.cost_of_a_parameter(observations) * models.dimensions
        order = self.fixed_or(np.argmin(np.where(np.isnan(scores), np.inf, scores), axis=1))
        left_out = np.isnan(deviance).any(axis=1) & np.full(len(order), self.order is None)
        chosen = np.arange(len(order)), order
        return Estimate(
            models.stencils(coefficients[chosen]),
            order=order,
            path=coefficients,
            models=models,
            selection=Selection(
                coefficients=coefficients[chosen],
                criterion=deviance,
                nodes=np.full(deviance.shape, observations),
            ),
            sigma2=sigma2[chosen],
            cautions=self.out_of_candidates(order, len(models)) | {_UNBOUNDED: left_out},
        )


@dataclass(frozen=True, kw_only=True)
class Bic(Aic):
    def cost_of_a_parameter(self, observations: int) -> float:
        return float(np.log(observations))


def likelihood_path(models: Neighborhoods, x: Array) -> tuple[Array, Array, Array]:
    """Each model's coefficients, conditional variance and -2 log-likelihood.

    They are NaN where the likelihood has no maximum, as for more parameters than frequencies
    with any power.
    """
    n, torus = x.shape[1], x.shape[2:]
    classes = spectra.frequency_classes(torus, models.isotropic)
    design = np.insert(-spectra.cosines(models, classes.frequencies), 0, 1, axis=1)
    counts = n * classes.sizes
    natural = np.zeros((len(x), len(models), design.shape[1]))  # (1, theta) / sigma2
    deviance = np.empty(natural.shape[:2])
    for part in blocks(len(x), max(design.size, x[0].size)):
        transform = np.fft.fftn(x[part], axes=range(2, x.ndim))
        power = classes.pool((transform.real**2 + transform.imag**2).sum(axis=1)) / prod(torus)
        start = np.zeros((len(power), design.shape[1]))
        start[:, 0] = counts.sum() / power.sum(axis=1)
        for order, size in enumerate(models.dimensions + 1):
            start[:, :size], deviance[part, order] = _newton(
                design[:, :size], counts, power, start[:, :size]
            )
            natural[part, order] = start
    natural[np.isnan(deviance)] = np.nan
    sigma2 = 1 / natural[..., 0]
    return natural[..., 1:] * sigma2[..., None], sigma2, deviance + counts.sum() * np.log(2 * np.pi)


def _newton(design: Array, counts: Array, power: Array, start: Array) -> tuple[Array, Array]:
    """Minimise ``sum(power p - counts log p)`` over ``p = design @ natural``, which is convex."""

    def objective(eigenvalues: Array, rows: Array) -> Array:
        with np.errstate(invalid="ignore", divide="ignore"):
            return np.vecdot(power[rows], eigenvalues) - np.log(eigenvalues) @ counts

    natural, rows = start.copy(), np.arange(len(start))
    value = objective(natural @ design.T, rows)
    for _ in range(_NEWTON_STEPS):
        eigenvalues = natural[rows] @ design.T
        gradient = (power[rows] - counts / eigenvalues) @ design
        hessian = _weighted_grams(design, counts / eigenvalues**2)
        hessian *= 1 + 1e-13 * np.eye(design.shape[1])
        step = -np.linalg.solve(hessian, gradient[..., None])[..., 0]
        decrement = -np.vecdot(gradient, step)
        change, length = step @ design.T, np.ones(len(rows))
        # By self-concordance a step of this length always stays valid and descends.
        safe = 1 / (1 + np.sqrt(np.abs(decrement)))
        while True:
            trial = objective(eigenvalues + length[:, None] * change, rows)
            long = ~(trial <= value[rows] - length * decrement / 4) & (length > safe)
            if not long.any():
                break
            length = np.where(long, np.maximum(length / 2, safe), length)
        moves = np.isfinite(trial)
        natural[rows[moves]] += (length[:, None] * step)[moves]
        value[rows] = trial
        rows = rows[moves & (decrement > 1e-8)]
        if not len(rows):
            break
    value[rows] = np.nan
    failed = ~np.isfinite(value)
    return np.where(failed[:, None], start, natural), np.where(failed, np.nan, value)


def _weighted_grams(design: Array, weights: Array) -> Array:
    if len(weights) < design.shape[1]:
        return (design.T * weights[:, None]) @ design
    products = design[:, :, None] * design[:, None]
    return np.tensordot(weights, products, 1)
