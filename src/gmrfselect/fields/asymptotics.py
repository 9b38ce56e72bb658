"""Two exact quantities of Verzelen (2010) for a model on a torus: the largest of ``models``."""

from functools import lru_cache

import numpy as np

from gmrfselect.fields.stationary import TorusField
from gmrfselect.lattice import moments, spectra, stencils
from gmrfselect.lattice.neighborhoods import Neighborhoods


def asymptotic_variance(truth: TorusField, models: Neighborhoods) -> float:
    """``2 sigma^4 tr(W inv(V))`` of Proposition 4.4, for a projection inside the valid set."""
    if not len(models.basis):
        return 0.0
    gram = truth.gram(models)
    projection = models.stencils(np.linalg.solve(gram[1:, 1:], gram[1:, 0]))
    # sigma^4 W is the Gram matrix of a field with this spectrum.
    spectrum = ((1 - spectra.response(projection, truth.shape)) * truth.spectrum) ** 2
    by_lag = stencils.unwrap(
        np.fft.irfftn(spectrum, truth.shape, range(truth.ndim)),
        stencils.lag_shape(models.stencil_shape),
    )
    scores = moments.gram_from_covariance(models, by_lag)[1:, 1:]
    return float(2 * np.trace(np.linalg.solve(gram[1:, 1:], scores)))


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
