"""The adaptive estimator's arithmetic: a posterior mean over neighborhoods.

docs/methods.md gives the formulas. In short, the least-squares fit is split into orthogonal
effects, one group for each distance and kind of symmetry. Their strength follows a Markov chain
that drifts downwards with distance and at some order stops. Each effect is shrunk by its
posterior mean factor, and the result is projected on the valid stencils.
"""

from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from gmrfselect.arrays import Array, blocks
from gmrfselect.estimators.strength_chain import LEVELS, Chain, Prior
from gmrfselect.lattice import regression
from gmrfselect.lattice.cutting_planes import nearest_valid
from gmrfselect.lattice.moments import Moments
from gmrfselect.lattice.neighborhoods import Neighborhoods


class Shrunk(NamedTuple):
    coefficients: Array
    weights: Array  # of each order
    sigma2: Array
    criteria: Array  # of each model's unconstrained fit, on its own nodes


class Effects(NamedTuple):
    fit: regression.Regression  # its whitener maps effects to the models' coefficients
    noise: Array  # the variance of each effect, over sigma^4
    nodes: Array  # behind each effect


def shrink(moments: Moments, rho: float | None = None) -> Shrunk:
    models = moments.models
    criteria = np.stack([fit.criterion for fit in regression.regressions(moments)], axis=1)
    if len(models) == 1:
        return Shrunk(
            np.zeros((len(criteria), 0)), np.ones(criteria.shape), criteria[:, 0], criteria
        )
    effects = orthogonal_effects(moments)
    factors, sigma2 = posterior(models, effects, Prior())
    fit = effects.fit
    coefficients = ((factors * fit.effects)[:, None] @ fit.whitener)[:, 0]
    coefficients, _ = nearest_valid(models, coefficients, fit.whitener, rho)
    return Shrunk(coefficients, _weights(models, factors), sigma2, criteria)


def _weights(models: Neighborhoods, factors: Array) -> Array:
    """The average of nested fits that keeps as much of each order as the factors do.

    Such an average shrinks an order's effects by the weight of that order and all above it.
    """
    kept = np.maximum.reduceat(factors, models.dimensions[:-1], axis=1)
    kept = np.maximum.accumulate(kept[:, ::-1], axis=1)[:, ::-1]
    return np.abs(np.diff(kept, prepend=1, append=0))


def completed_gram(moments: Moments) -> Array:
    """One Gram matrix for all models, using the nodes near the border as far as they go.

    The nodes are nested, so this is Anderson's (1957) estimate for monotone missing data: each
    variable is regressed on those before it, over all the nodes that have it.
    """
    largest = moments.grams[len(moments.models) - 1]
    if len(moments.grams) == 1:
        return largest
    regressions = np.zeros(largest.shape)
    for _, gram in sorted(moments.grams.items(), reverse=True):
        size = gram.shape[-1]
        ridge = regression.ridge(gram, np.append(1, moments.models.orbit_sizes)[:size])
        regressions[:, :size, :size] = np.linalg.inv(np.linalg.cholesky(gram + ridge))
    root = np.linalg.inv(regressions)
    return root @ root.mT


def orthogonal_effects(moments: Moments) -> Effects:
    models = moments.models
    rotation = np.eye(len(models.basis) + 1)
    rotation[1:, 1:] = _groups(models).rotation
    gram = rotation.T @ completed_gram(moments) @ rotation
    fit = regression.regress(gram, models.orbit_sizes @ rotation[1:, 1:] ** 2)
    fit = regression.Regression(fit.variance, fit.whitener @ rotation[1:, 1:].T, fit.effects)
    nodes = np.repeat(moments.nodes[1:], np.diff(models.dimensions))
    # Verzelen (2010), Proposition 4.4.
    return Effects(fit, 2 * fit.whitener**2 @ models.orbit_sizes / nodes, nodes)


def posterior(models: Neighborhoods, effects: Effects, prior: Prior) -> tuple[Array, Array]:
    """Each effect's shrinkage factor, and the conditional variance."""
    groups, fit = _groups(models), effects.fit
    members = groups.members
    count = members.sum(axis=0)
    energy, noise = fit.effects**2 @ members, effects.noise @ members / count
    crowded = models.dimensions[groups.order] / (effects.nodes @ members / count)
    floor = 1e-15 * fit.variance + 1e-150
    optimism = np.minimum(fit.criterion * effects.noise.sum(axis=1), 0.5)
    sigma2 = np.maximum(fit.criterion * (1 + optimism), floor)
    factors = np.empty(energy.shape)
    distances = np.linalg.norm(models.offsets[models.counts[1:] - 1], axis=1)
    chain = Chain(groups.order, groups.kind, distances, prior, float(effects.nodes[0]))
    for part in blocks(len(energy), len(count) * len(LEVELS) * 6, budget=2**17):
        unit = sigma2[part, None] / effects.nodes[0]
        variance = (prior.noise + prior.crowding * crowded) * sigma2[part, None] ** 2 * noise[part]
        factors[part] = chain.factors(energy[part] / unit, variance / unit, count)
    # The residuals of the shrunk fit, plus the noise that it absorbed.
    residual = fit.criterion + np.vecdot((1 - factors) ** 2, energy)
    absorbed = np.minimum(sigma2 * np.vecdot(factors * (2 - factors), noise * count), 0.5)
    return factors @ members.T, np.maximum(residual * (1 + absorbed), floor)


class _Groups(NamedTuple):
    rotation: Array  # columns: at each distance the isotropic part, then the contrasts
    members: Array  # (effects, groups)
    order: Array
    kind: Array  # 0 isotropic, 1 tells the axes apart, 2 tells the diagonals apart


@lru_cache(maxsize=16)
def _groups(models: Neighborhoods) -> _Groups:
    sample = np.abs(models.offsets[np.argmax(models.pooling[1:] > 0, axis=1)])
    symmetry = np.zeros((len(sample), len(sample)))
    for name in (sample, np.sort(sample, axis=1)):
        alike = (name[:, None] == name).all(axis=-1)
        symmetry += alike / alike.sum(axis=1)
    rotation, labels = np.zeros(symmetry.shape), []
    for order, (start, stop) in enumerate(pairwise(models.dimensions), start=1):
        shell = slice(start, stop)
        kinds, rotation[shell, shell] = np.linalg.eigh(
            2 * np.eye(stop - start) - symmetry[shell, shell]
        )
        labels += [(order, round(kind)) for kind in kinds]
    distinct, group = np.unique(labels, axis=0, return_inverse=True)
    return _Groups(rotation, np.eye(len(distinct))[group.ravel()], *distinct.T)
