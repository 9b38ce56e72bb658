from itertools import product

import numpy as np
import plain
import pytest
from scipy import stats

from gmrfselect.estimators.base import Batch
from gmrfselect.estimators.neighborhood import shrinkage, strength_chain
from gmrfselect.estimators.neighborhood.adaptive import Adaptive
from gmrfselect.estimators.neighborhood.cls import Cls
from gmrfselect.lattice import moments
from gmrfselect.lattice.neighborhoods import nested


def test_the_completed_gram_is_the_fixed_point_of_em():
    models = nested(2, True, 4)
    x = plain.draw(plain.truth((12, 12), model="exponential", range=2))
    completed = shrinkage.completed_gram(moments.moments(models, x))[0]
    surrounded = np.pad(x[0], ((0, 0), (2, 2), (2, 2)), constant_values=np.nan)[0]
    expected = np.zeros((5, 5))
    for cell in plain.cells((12, 12)) + 2:
        sums = [sum(surrounded[tuple(cell + h)] for h, _ in plain.links(b)) for b in models.basis]
        row = np.array([surrounded[tuple(cell)], *sums])
        seen = ~np.isnan(row)
        weights = np.linalg.solve(completed[np.ix_(seen, seen)], completed[seen])
        mean = row[seen] @ weights
        expected += np.outer(mean, mean) + completed - completed[:, seen] @ weights
    np.testing.assert_allclose(expected / 144, completed, rtol=1e-8)


@pytest.mark.parametrize("order", [2, 3, 6])
def test_the_prior_strength_falls_as_a_power_of_distance(order):
    prior, distances = strength_chain.Prior(), np.sqrt([1, 2, 4, 5, 8, 9])
    chain = strength_chain.Chain(np.arange(1, 7), np.zeros(6, int), distances, prior, nodes=1e6)
    state = chain.first
    for transition in chain.transitions[: order - 1]:
        state = state @ transition
    assert state[-1] == pytest.approx(1 - (1 - prior.stop) ** order)
    mean = np.average(strength_chain.LEVELS, weights=state[:-1])
    expected = np.log(
        1e6 * np.exp(prior.second_mean) * (distances[order - 1] / 2**0.5) ** -prior.drift
    )
    assert prior.drift > 0 and mean == pytest.approx(expected, abs=0.4)


def test_the_prior_remembers_a_share_of_an_unusual_strength():
    prior, distances = strength_chain.Prior(), np.sqrt([1, 2, 4])
    chain = strength_chain.Chain(np.arange(1, 4), np.zeros(3, int), distances, prior, nodes=1e8)
    for step, memory in zip(chain.transitions, (prior.second_memory, prior.memory), strict=True):
        following = step[:-1, :-1] @ strength_chain.LEVELS / (1 - prior.stop)
        slope = np.polyfit(strength_chain.LEVELS[6:-6], following[6:-6], 1)[0]
        assert slope == pytest.approx(memory, abs=0.02)


def test_the_posterior_of_a_single_effect_by_hand():
    prior, models = strength_chain.Prior(), nested(2, True, 1, (7, 7))
    x = plain.draw(plain.truth((7, 7), "torus", model="gmrf-disc", radius=1, phi=0.15))
    cell, around = plain.regression_rows(x[0], models.basis, torus=True).T
    energy = np.mean(cell * around) ** 2 / np.mean(around**2)
    criterion, noise = np.mean(cell**2) - energy, 2 * 4 / np.mean(around**2) / 49
    sigma2 = criterion * (1 + criterion * noise)
    variance = (prior.noise + prior.crowding / 49) * sigma2**2 * noise
    signal = np.outer([1, prior.spike_size], np.append(np.exp(strength_chain.LEVELS), 0))
    signal *= sigma2 / 49
    first = strength_chain.Chain(np.array([1]), np.array([0]), np.ones(1), prior, nodes=49).first
    odds = np.outer([1 - prior.spike, prior.spike], first)
    odds *= stats.norm.pdf(energy**0.5, scale=np.sqrt(signal + variance))
    factor = np.average(signal / (signal + variance), weights=odds)

    found = shrinkage.shrink(moments.moments(models, x))
    assert found.coefficients[0, 0] == pytest.approx(factor * (cell @ around) / (around @ around))
    residual = np.mean((cell - found.coefficients[0, 0] * around) ** 2)
    assert found.sigma2[0] == pytest.approx(residual * (1 + sigma2 * noise * factor * (2 - factor)))


def test_the_conditional_variance_makes_up_for_the_fitted_noise():
    """Beside the mean squared residual of the true stencil, from which the fit takes 2%."""
    truth = plain.truth((10, 10), "torus", model="gmrf-disc", radius=1, phi=0.24)
    x = plain.draw(truth, 1000)
    neighbors = sum(np.roll(x, shift, axis) for shift in (1, -1) for axis in (2, 3))
    true_residuals = np.mean((x - 0.24 * neighbors) ** 2)
    found = Adaptive(max_dim=2)(Batch(x, "torus"))
    assert found.selection.criterion[:, 1].mean() / true_residuals < 0.98
    assert found.sigma2.mean() / true_residuals == pytest.approx(1, abs=0.012)


def test_the_weights_of_the_orders_average_nested_fits():
    factors = np.array([[0.9, 0.7, 0.1, 0.2, 0.3, 0.0]])
    np.testing.assert_allclose(
        shrinkage._weights(nested(2, False, 6), factors), [[0.1, 0.6, 0, 0.3]]
    )


def test_the_forward_backward_pass_against_every_path():
    prior = strength_chain.Prior()
    order, kind, count = np.array([1, 1, 2, 2]), np.array([0, 1, 0, 2]), np.array([1, 1, 1, 2])
    chain = strength_chain.Chain(order, kind, np.array([1, 2**0.5]), prior, nodes=300)
    energy, noise = np.array([90.0, 6, 4, 1]), np.array([1.0, 2, 1.5, 3])
    strengths = np.append(np.exp(strength_chain.LEVELS), 0)
    total, factors = 0.0, np.zeros(4)
    for symmetry, odds in zip(chain.symmetries, chain.symmetry_odds, strict=True):
        for states in product(range(len(strengths)), repeat=2):
            signal = strengths[np.array(states)[order - 1]] * chain.ratios[symmetry[kind]]
            variance = noise + np.outer([1, prior.spike_size], signal)
            density = variance ** (-count / 2) * np.exp(-energy / variance / 2)
            density *= np.array([[1 - prior.spike], [prior.spike]])
            weight = (
                odds
                * chain.first[states[0]]
                * chain.transitions[0][states]
                * density.sum(axis=0).prod()
            )
            total += weight
            factors += weight * (density * (1 - noise / variance)).sum(axis=0) / density.sum(axis=0)
    np.testing.assert_allclose(chain.factors(energy[None], noise[None], count)[0], factors / total)


@pytest.mark.parametrize("isotropic", [True, False])
@pytest.mark.parametrize(
    ("boundary", "field"),
    [
        ("window", {"model": "exponential", "range": 3}),
        ("window", {"model": "circular", "range": 3}),
        ("window", {"model": "wave", "range": 0.5}),
        ("torus", {"model": "gmrf-disc", "radius": 1, "phi": 0}),
    ],
)
def test_it_is_valid_and_beats_the_slope_heuristic(boundary, field, isotropic):
    truth = plain.truth((20, 20), boundary, **field)
    batch = Batch(plain.draw(truth, 40), boundary)
    adaptive, cls = (kind(isotropic=isotropic)(batch) for kind in (Adaptive, Cls))
    assert truth.loss(adaptive.value).mean() < truth.loss(cls.value).mean()
    side = 20 if boundary == "torus" else 128
    assert min(plain.eigenvalues(theta, side).min() for theta in adaptive.value) > -1e-7
    np.testing.assert_allclose(adaptive.selection.weights.sum(axis=1), 1)
    assert np.array_equal(adaptive.order, adaptive.selection.weights.argmax(axis=1))


@pytest.mark.parametrize(("radius", "phi", "order"), [(1, 0, 0), (1, 0.2, 1), (2, 0.07, 3)])
def test_the_neighborhood_with_most_weight_is_usually_the_true_one(radius, phi, order):
    truth = plain.truth((80, 80), model="gmrf-disc", radius=radius, phi=phi)
    assert np.mean(Adaptive()(Batch(plain.draw(truth, 30), "window")).order == order) > 0.5


@pytest.mark.parametrize("kind", [Adaptive, Cls])
def test_gaps_at_random_cost_little(kind, rng):
    truth = plain.truth((24, 24), model="matern", range=3, kappa=0.75)
    x = plain.draw(truth, 12)
    uniform = rng.random(x.shape)
    risks = [
        truth.loss(kind()(Batch(np.where(uniform < share, np.nan, x), "window")).value).mean()
        for share in (0, 0.1, 0.3)
    ]
    assert risks[1] < 2 * risks[0] and risks[2] < 4 * risks[0]
