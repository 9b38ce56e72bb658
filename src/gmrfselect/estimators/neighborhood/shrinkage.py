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
from gmrfselect.estimators.neighborhood.strength_chain import LEVELS, Chain, Prior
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
    """Each effect's shrinkage factor, and the conditional variance.

    The effects of a group, at one distance and of one kind of symmetry, share their factor.
    """
    groups, fit = _groups(models), effects.fit
    energy = fit.effects**2 @ groups.members  # each group's sum of squared effects
    noise = groups.mean(effects.noise)  # the variance of one of its effects, over sigma^4

    # The effects' noise depends on sigma^2, so start from the fit that shrinks nothing.
    unshrunk_sigma2 = _corrected(fit, fit.criterion, fit.criterion * effects.noise.sum(axis=1))
    # With many coefficients for each node, the effects are noisier than the limit says.
    crowding = models.dimensions[groups.order] / groups.mean(effects.nodes)
    inflation = prior.noise + prior.crowding * crowding
    variance = inflation * unshrunk_sigma2[:, None] ** 2 * noise

    nodes = float(effects.nodes[0])
    distances = np.linalg.norm(models.offsets[models.counts[1:] - 1], axis=1)  # of each order
    chain = Chain(groups.order, groups.kind, distances, prior=prior, nodes=nodes)
    unit = unshrunk_sigma2[:, None] / nodes  # of the chain's strengths
    factors = np.empty(energy.shape)
    for part in blocks(len(energy), len(groups.sizes) * len(LEVELS) * 6, budget=2**17):
        factors[part] = chain.factors(
            energy[part] / unit[part], variance[part] / unit[part], groups.sizes
        )

    # Shrinking an effect u by w puts (1 - w)^2 u^2 back among the residuals. So of the noise that
    # the unshrunk fit took out of them, the share 1 - (1 - w)^2 = w (2 - w) is still missing.
    residual = fit.criterion + np.vecdot((1 - factors) ** 2, energy)
    optimism = unshrunk_sigma2 * np.vecdot(factors * (2 - factors), noise * groups.sizes)
    return factors @ groups.members.T, _corrected(fit, residual, optimism)


def _corrected(fit: regression.Regression, residual: Array, optimism: Array) -> Array:
    """sigma^2, from a mean squared residual that falls short of it by the share ``optimism``.

    The correction is of first order, so it is capped. A perfect fit still gets a positive value.
    """
    return np.maximum(residual * (1 + np.minimum(optimism, 0.5)), 1e-15 * fit.variance + 1e-150)


class _Groups(NamedTuple):
    rotation: Array  # columns: at each distance the isotropic part, then the contrasts
    members: Array  # (effects, groups): 1 where the effect is in the group
    sizes: Array
    order: Array
    kind: Array  # 0 isotropic, 1 tells the axes apart, 2 tells the diagonals apart

    def mean(self, by_effect: Array) -> Array:
        return by_effect @ self.members / self.sizes


@lru_cache(maxsize=16)
def _groups(models: Neighborhoods) -> _Groups:
    """The kinds are the eigenvalues of ``2 I - A - B``, where A averages the orbits that differ
    only by signs, and B those that differ by signs or by swapping axes."""
    unsigned = np.abs(models.offsets[np.argmax(models.pooling[1:] > 0, axis=1)])  # one per orbit
    averages = np.zeros((len(unsigned), len(unsigned)))
    for standard in (unsigned, np.sort(unsigned, axis=1)):
        alike = (standard[:, None] == standard).all(axis=-1)
        averages += alike / alike.sum(axis=1)
    rotation, labels = np.zeros(averages.shape), []
    for order, (start, stop) in enumerate(pairwise(models.dimensions), start=1):
        shell = slice(start, stop)
        contrasts = 2 * np.eye(stop - start) - averages[shell, shell]
        kinds, rotation[shell, shell] = np.linalg.eigh(contrasts)
        labels += [(order, round(kind)) for kind in kinds]
    distinct, group_of = np.unique(labels, axis=0, return_inverse=True)
    members = np.eye(len(distinct))[group_of.ravel()]
    return _Groups(
        rotation, members, sizes=members.sum(axis=0), order=distinct[:, 0], kind=distinct[:, 1]
    )
