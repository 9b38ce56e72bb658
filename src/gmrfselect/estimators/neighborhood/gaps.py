"""The moments of a grid with gaps: from its complete neighborhoods, or else by EM."""

import numpy as np

from gmrfselect.arrays import Array
from gmrfselect.errors import InputError
from gmrfselect.estimators.neighborhood.shrinkage import shrink
from gmrfselect.lattice import moments, regression
from gmrfselect.lattice.moments import Moments
from gmrfselect.lattice.neighborhoods import Neighborhoods, nested

MAX_ITERATIONS = 40
FEWEST_NEIGHBORS = 20  # observed beside an observed cell, to learn anything from
_SETTLED = 0.2  # a step in theta, as its loss in units of sigma^2 / nodes


def nodes_per_order(models: Neighborhoods, observed: Array) -> Array:
    """How many cells of ``(n, *shape)`` have each model's whole neighborhood observed."""
    largest = moments.node_orders(models, observed.shape[1:], observed)
    return np.array([np.count_nonzero(largest >= order) for order in range(len(models))])


def can_drop(models: Neighborhoods, nodes: Array, observed: Array) -> bool:
    """Whether the largest model keeps a quarter of the observed cells without any imputing."""
    return bool(4 * nodes[-1] >= observed.sum() and nodes[-1] > len(models.basis))


def well_fed(models: Neighborhoods, nodes: Array) -> Neighborhoods:
    """The models that have ten complete neighborhoods for each coefficient."""
    return models.up_to(max(int(np.sum(nodes >= 10 * models.dimensions)) - 1, 0))


def complete_neighborhoods(models: Neighborhoods, x: Array) -> Moments:
    """Moments of ``(n, *shape)`` without the nodes that have a missing neighbor."""
    observed = ~np.isnan(x)
    orders = moments.node_orders(models, x.shape[1:], observed)
    zeroed = np.where(observed, x, 0)
    pairs = zip(zeroed, orders, strict=True)
    return moments.pooled([moments.moments(models, grid[None, None], at) for grid, at in pairs])


def by_em(models: Neighborhoods, x: Array, averaged: bool) -> tuple[Moments, bool]:
    """The expected moments under a fit to those same moments, and whether that fit settled.

    The fit is the adaptive one if ``averaged``, else the largest model's. The expectation uses
    antithetic draws that stay the same in every iteration, so the result is repeatable.
    """
    from gmrfselect.lattice.conditional import Gaps

    x = x[~np.isnan(x).reshape(len(x), -1).all(axis=1)]
    if should_transpose(x):
        turned = nested(2, models.isotropic, len(models.basis), models.torus and models.torus[::-1])
        found, settled = by_em(turned, x.mT, averaged)
        return _transposed(found, models), settled
    grids = [Gaps(grid, models.offsets[1:], bool(models.torus), near_only=True) for grid in x]
    generator = np.random.default_rng(0)
    pairs = int(np.clip(20_000 // x.size, 1, 8))
    noises = [generator.standard_normal((len(gaps.cells), pairs)) for gaps in grids]
    top = len(models) - 1
    coefficients, sigma2 = _start(models, x)
    for _ in range(MAX_ITERATIONS):
        parts = []
        for gaps, noise in zip(grids, noises, strict=True):
            factor, pull = gaps.condition(coefficients @ models.pooling[1:, 1:])
            draws = factor.solve(np.tile(pull, 2 * pairs), np.hstack([noise, -noise]) * sigma2**0.5)
            found = moments.moments(
                models, gaps.filled(draws)[None], np.where(gaps.observed, top, -1)
            )
            parts.append(Moments(models, found.grams, found.nodes // (2 * pairs)))
        expected = moments.pooled(parts)
        before, sigma2_before = coefficients, sigma2
        coefficients, sigma2 = _fit(expected, averaged)
        step = coefficients - before
        moved = step @ expected.grams[top][0, 1:, 1:] @ step / sigma2
        if (moved + (sigma2_before / sigma2 - 1) ** 2) * expected.nodes[top] < _SETTLED:
            return expected, True
    return expected, False


def _fit(found: Moments, averaged: bool) -> tuple[Array, float]:
    if averaged:
        shrunk = shrink(found)
        return shrunk.coefficients[0], shrunk.sigma2[0]
    path = regression.valid_path(found, only_largest=True)
    return path.coefficients[0, -1], path.criteria[0, -1]


def _start(models: Neighborhoods, x: Array) -> tuple[Array, float]:
    """A fit of the largest model that still has plenty of complete neighborhoods."""
    smaller = well_fed(models, nodes_per_order(models, ~np.isnan(x)))
    start, sigma2 = _fit(complete_neighborhoods(smaller, x), averaged=True)
    return np.pad(start, (0, len(models.basis) - len(start))), sigma2


def neighbor_counts(x: Array) -> tuple[int, int]:
    """How many nearest neighbors of the observed cells are observed too, and how many exist."""
    observed = ~np.isnan(x)
    both = either = 0
    for axis in range(1, x.ndim):
        cells = np.moveaxis(observed, axis, 0)
        both += 2 * int(np.sum(cells[1:] & cells[:-1]))
        either += int(cells[1:].sum() + cells[:-1].sum())
    return both, either


def neighbor_share(x: Array) -> float:
    both, either = neighbor_counts(x)
    if both < FEWEST_NEIGHBORS:
        raise InputError(
            "Hardly any observed cells are next to each other, so there is nothing to learn a "
            "neighborhood from. Check the grid's spacing and its no-data value, or use the "
            "method 'multiscale'."
        )
    return both / either


def should_transpose(x: Array) -> bool:
    """Choose one of a grid and its transpose, so that both get the same draws."""
    if x.ndim != 3:
        return False
    if x.shape[1] != x.shape[2]:
        return x.shape[1] > x.shape[2]
    values = np.nan_to_num(x, nan=np.inf)
    first = np.argmax(values != values.mT)
    return bool(values.flat[first] > values.mT.flat[first])


def _transposed(found: Moments, models: Neighborhoods) -> Moments:
    overlap = np.tensordot(models.basis, found.models.basis.mT, ((1, 2), (1, 2)))
    swap = np.append(0, 1 + np.argmax(overlap, axis=1))
    grams = {order: gram[:, swap][:, :, swap] for order, gram in found.grams.items()}
    return Moments(models, grams, found.nodes)
