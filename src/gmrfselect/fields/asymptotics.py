"""Two exact quantities of Verzelen (2010) for a model on a torus: the largest of ``models``."""

import warnings
from functools import lru_cache

import numpy as np

from gmrfselect.arrays import Array
from gmrfselect.errors import DataWarning
from gmrfselect.fields.stationary import TorusField
from gmrfselect.lattice import moments, spectra, stencils
from gmrfselect.lattice.neighborhoods import Neighborhoods

CONSTRAINT_BINDS = (
    "Proposition 4.4 gives no asymptotic variance here: the best stencil of this neighborhood lies "
    "on the boundary of the valid ones. Try another order, or simulate the variance with the "
    "metric 'scaled_variance'."
)


def constraint_binds(truth: TorusField, models: Neighborhoods, rho: float | None = None) -> bool:
    """Whether the best of all stencils is invalid or just valid, or else reaches ``rho``."""
    eigenvalues = _best_eigenvalues(truth, models)
    return bool(eigenvalues.min() <= 1e-13 or (rho is not None and eigenvalues.max() >= rho))


def _best_eigenvalues(truth: TorusField, models: Neighborhoods) -> Array:
    """Of ``I - C(theta)``, for the stencil of least loss, valid or not."""
    gram = truth.gram(models)
    projection = models.stencils(np.linalg.solve(gram[1:, 1:], gram[1:, 0]))
    return 1 - spectra.response(projection, truth.shape)


def asymptotic_variance(
    truth: TorusField, models: Neighborhoods, rho: float | None = None
) -> float:
    """``2 sigma^4 tr(W inv(V))`` of Proposition 4.4; NaN, and a warning, where that fails."""
    if not len(models.basis):
        return 0.0
    if constraint_binds(truth, models, rho):
        warnings.warn(CONSTRAINT_BINDS, DataWarning, stacklevel=2)
        return np.nan
    # sigma^4 W is the Gram matrix of a field with this spectrum.
    spectrum = (_best_eigenvalues(truth, models) * truth.spectrum) ** 2
    by_lag = stencils.unwrap(
        np.fft.irfftn(spectrum, truth.shape, range(truth.ndim)),
        stencils.lag_shape(models.stencil_shape),
    )
    scores = moments.gram_from_covariance(models, by_lag)[1:, 1:]
    return float(2 * np.trace(np.linalg.solve(truth.gram(models)[1:, 1:], scores)))


@lru_cache(maxsize=32)
def largest_eigenvalue(models: Neighborhoods) -> float:
    """rho(m) of Section 5: one linear program for each frequency, over the valid stencils.

    The valid set has the lattice's symmetries, so mirror frequencies need not be tried twice.
    """
    from scipy.optimize import linprog

    assert models.torus is not None
    if not len(models.basis):
        return 1.0
    valid = spectra.cosines(
        models, spectra.frequency_classes(models.torus, models.isotropic).frequencies
    )
    targets = spectra.cosines(models, spectra.frequency_classes(models.torus, True).frequencies)
    ones = np.ones(len(valid))
    return 1 - min(linprog(target, valid, ones, bounds=(None, None)).fun for target in targets)
