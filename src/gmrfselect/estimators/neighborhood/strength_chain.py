"""The adaptive estimator's prior: a hidden Markov chain for the strength of effects by distance."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from gmrfselect.arrays import Array

# Log strength of an effect, as a multiple of sigma^2 / nodes.
LEVELS = np.arange(-3.0, 34.0, 1.5)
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


class Chain:
    """Its states are the ``LEVELS``, then 'the neighborhood has ended'.

    Effects come in groups, each with an ``order`` (from 1, at ``distances``) and a ``kind``: 0 if
    isotropic, 1 if it tells the axes apart, 2 if it tells the diagonals apart.
    """

    def __init__(
        self, order: Array, kind: Array, distances: Array, prior: Prior, nodes: float
    ) -> None:
        self.order, self.kind, self.prior = order, kind, prior
        means = prior.second_mean - prior.drift * np.log(distances / distances[:2].max())
        means = np.append(prior.first_mean, means[1:]) + np.log(nodes)
        self.first = self._moves(means[:1], prior.first_spread)[0]
        steps = [(prior.second_memory, prior.second_spread)]
        steps += [(prior.memory, prior.spread)] * len(means)
        ended = np.eye(len(LEVELS) + 1)[-1]
        self.transitions = [
            np.vstack([self._moves(mean + memory * (LEVELS - before), spread), ended])
            for (before, mean), (memory, spread) in zip(pairwise(means), steps, strict=False)
        ]
        # Each kind of contrast is absent, weak or strong, at all distances alike.
        self.ratios = np.array([0, prior.weak_anisotropy, prior.strong_anisotropy, 1])
        if self.kind.any():
            self.symmetries = np.array([(3, *pair) for pair in np.ndindex(3, 3)])
            self.symmetry_odds = np.append(prior.isotropic, np.full(8, (1 - prior.isotropic) / 8))
        else:
            self.ratios = self.ratios[-1:]
            self.symmetries, self.symmetry_odds = np.zeros((1, 3), int), np.ones(1)

    def _moves(self, means: Array, spread: float) -> Array:
        """Logistic steps, and a small chance of any jump, so that it can follow any field."""
        edges = (LEVELS[1:] + LEVELS[:-1]) / 2
        below = (1 + np.tanh((edges - means[:, None]) / (2 * spread))) / 2
        moves = (1 - _JUMP) * np.diff(below, prepend=0, append=1) + _JUMP / len(LEVELS)
        moves *= 1 - self.prior.stop
        return np.insert(moves, len(LEVELS), self.prior.stop, axis=1)

    def factors(self, energy: Array, variance: Array, count: Array) -> Array:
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
            for group in np.flatnonzero(self.order == step + 1):
                shrinkage[:, group] = (state * factors[group]).sum(axis=(1, 2))
            if step:
                backward = backward @ self.transitions[step - 1].T
        return np.clip(shrinkage, 0, 1)

    def _emissions(
        self, energy: Array, variance: Array, count: Array
    ) -> tuple[list[Array], list[Array]]:
        """Each order's likelihood and each group's factor, by (batch, symmetry, state)."""
        prior = self.prior
        strength = np.multiply.outer(self.ratios, np.append(np.exp(LEVELS), 0))
        logs = np.zeros((self.order[-1], len(energy), len(self.symmetries), strength.shape[1]))
        factors = []
        for group, (order, kind) in enumerate(zip(self.order, self.kind, strict=True)):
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
        # Without the floor, every state that the chain can reach might underflow to zero.
        relative = np.maximum(logs - logs.max(axis=(2, 3), keepdims=True), -200)
        return list(np.exp(relative)), factors
