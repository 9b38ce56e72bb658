"""The adaptive estimator's arithmetic: a posterior mean over neighborhoods.

docs/methods.md gives the formulas. In short, the least-squares fit is split into orthogonal
effects, one group for each distance and kind of symmetry. Their strength follows a Markov chain
that drifts downwards with distance and at some order stops. Each effect is shrunk by its
posterior mean factor, and the result is projected on the valid stencils.
"""

from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from gmrfselect.arrays import Array, blocks
from gmrfselect.lattice import regression
from gmrfselect.lattice.cutting_planes import nearest_valid
from gmrfselect.lattice.moments import Moments
from gmrfselect.lattice.neighborhoods import Neighborhoods

# Log strength of an effect, as a multiple of sigma^2 / nodes.
_LEVELS = np.arange(-3.0, 34.0, 1.5)
_JUMP = 0.005


@dataclass(frozen=True)
class Prior:
    """Constants from ``benchmarks/tune_adaptive.py``. Strengths are on a log scale."""

    first_mean: float = -1.2  # of the nearest neighbors' strength, over sigma^2
    first_spread: float = 1.35
    second_mean: float = -4.1
    second_spread: float = 0.3
    second_memory: float = 0.43  # the share of a deviation from the mean that the next order keeps
    drift: float = 4.7  # fall of the mean for each unit of log distance
    spread: float = 0.3
    memory: float = 0.9
    stop: float = 0.08  # chance that the neighborhood ends at any one order
    spike: float = 0.055  # chance that one distance is stronger than the chain says
    spike_size: float = 5.7
    isotropic: float = 0.4
    weak_anisotropy: float = 0.1
    strong_anisotropy: float = 0.94
    noise: float = 1.0  # multiplies the plug-in variance of the effects
    crowding: float = 1.1  # and raises it with the coefficients for each node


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
    chain = _Chain(models, prior, float(effects.nodes[0]))
    for part in blocks(len(energy), len(count) * len(_LEVELS) * 6, budget=2**17):
        unit = sigma2[part, None] / effects.nodes[0]
        variance = (prior.noise + prior.crowding * crowded) * sigma2[part, None] ** 2 * noise[part]
        factors[part] = chain.smooth(energy[part] / unit, variance / unit, count)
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


class _Chain:
    """The hidden Markov chain of strengths. Its last state is 'the neighborhood has ended'."""

    def __init__(self, models: Neighborhoods, prior: Prior, nodes: float) -> None:
        self.groups, self.prior = _groups(models), prior
        distances = np.linalg.norm(models.offsets[models.counts[1:] - 1], axis=1)
        means = prior.second_mean - prior.drift * np.log(distances / distances[:2].max())
        means = np.append(prior.first_mean, means[1:]) + np.log(nodes)
        self.first = self._moves(means[:1], prior.first_spread)[0]
        steps = [(prior.second_memory, prior.second_spread)]
        steps += [(prior.memory, prior.spread)] * len(means)
        ended = np.eye(len(_LEVELS) + 1)[-1]
        self.transitions = [
            np.vstack([self._moves(mean + memory * (_LEVELS - before), spread), ended])
            for (before, mean), (memory, spread) in zip(pairwise(means), steps, strict=False)
        ]
        # Each kind of contrast is absent, weak or strong, at all distances alike.
        self.ratios = np.array([0, prior.weak_anisotropy, prior.strong_anisotropy, 1])
        if self.groups.kind.any():
            self.symmetries = np.array([(3, *pair) for pair in np.ndindex(3, 3)])
            self.symmetry_odds = np.append(prior.isotropic, np.full(8, (1 - prior.isotropic) / 8))
        else:
            self.ratios = self.ratios[-1:]
            self.symmetries, self.symmetry_odds = np.zeros((1, 3), int), np.ones(1)

    def _moves(self, means: Array, spread: float) -> Array:
        """Logistic steps, and a small chance of any jump, so that the chain can follow any field."""
        edges = (_LEVELS[1:] + _LEVELS[:-1]) / 2
        below = (1 + np.tanh((edges - means[:, None]) / (2 * spread))) / 2
        moves = (1 - _JUMP) * np.diff(below, prepend=0, append=1) + _JUMP / len(_LEVELS)
        moves *= 1 - self.prior.stop
        return np.insert(moves, len(_LEVELS), self.prior.stop, axis=1)

    def smooth(self, energy: Array, variance: Array, count: Array) -> Array:
        """Each group's posterior mean factor, by the forward-backward algorithm."""
        emissions, factors = self._emissions(energy, variance, count)
        forward = [self.symmetry_odds[:, None] * self.first]
        for step, emission in enumerate(emissions):
            state = forward[step] * emission
            state /= state.sum(axis=(1, 2), keepdims=True)
            if step < len(self.transitions):
                forward.append(state @ self.transitions[step])
        shrinkage = np.empty(energy.shape)
        backward = np.ones(state.shape)
        for step in range(len(emissions) - 1, -1, -1):
            backward = backward * emissions[step]
            backward /= backward.sum(axis=(1, 2), keepdims=True)
            state = forward[step] * backward
            state /= state.sum(axis=(1, 2), keepdims=True)
            for group in np.flatnonzero(self.groups.order == step + 1):
                shrinkage[:, group] = (state * factors[group]).sum(axis=(1, 2))
            if step:
                backward = backward @ self.transitions[step - 1].T
        return np.clip(shrinkage, 0, 1)

    def _emissions(
        self, energy: Array, variance: Array, count: Array
    ) -> tuple[list[Array], list[Array]]:
        """Each order's likelihood and each group's factor, by (batch, symmetry, state)."""
        prior = self.prior
        strength = np.multiply.outer(self.ratios, np.append(np.exp(_LEVELS), 0))
        logs = np.zeros(
            (self.groups.order[-1], len(energy), len(self.symmetries), strength.shape[1])
        )
        factors = []
        for group, (order, kind) in enumerate(
            zip(self.groups.order, self.groups.kind, strict=True)
        ):
            used, which = np.unique(self.symmetries[:, kind], return_inverse=True)
            noise = variance[:, group, None, None]
            total = noise + np.multiply.outer([1, prior.spike_size], strength[used])[:, None]
            log = -(count[group] * np.log(total) + energy[:, group, None, None] / total) / 2
            log += np.log([1 - prior.spike, prior.spike])[:, None, None, None]
            top = log.max(axis=0)
            odds = np.exp(log - top)
            either = odds.sum(axis=0)
            logs[order - 1] += (top + np.log(either))[:, which]
            factors.append((1 - noise * (odds / total).sum(axis=0) / either)[:, which])
        # The floor keeps a state that the prior rules out from leaving no state at all.
        relative = np.maximum(logs - logs.max(axis=(2, 3), keepdims=True), -200)
        return list(np.exp(relative)), factors
