"""The adaptive fit that the multiscale one starts from, without EM where that would be slow."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gmrfselect.arrays import Array
from gmrfselect.estimators.base import Estimate, Selection
from gmrfselect.estimators.neighborhood import gaps
from gmrfselect.estimators.neighborhood.adaptive import Adaptive
from gmrfselect.lattice import moments, stencils
from gmrfselect.lattice.neighborhoods import Neighborhoods


class Start(NamedTuple):
    estimate: Estimate  # with a place for every candidate
    informed: Neighborhoods  # the candidates that had enough nodes
    cells: int  # the nodes of the largest of those
    is_sparse: bool = False  # whether hardly any observed cells are next to each other


def start(models: Neighborhoods, x: Array, order: int | None) -> Start:
    """For centred observations ``(n, *shape)``."""
    adaptive = Adaptive(order=order)
    observed = ~np.isnan(x)
    if observed.all():
        found = moments.moments(models, x[None])
        return Start(adaptive.with_errors(found, "none"), models, int(found.nodes[-1]))
    nodes = gaps.nodes_per_order(models, observed)
    both, either = gaps.neighbor_counts(x)
    is_sparse, can_drop = both < gaps.FEWEST_NEIGHBORS, gaps.can_drop(models, nodes, observed)
    if not (is_sparse or can_drop) and _em_is_quick(x.size, both / either):
        found, settled = gaps.by_em(models, x, averaged=order is None)
        estimate = adaptive.with_errors(found, "em", both / either)
        return Start(estimate, models, int(found.nodes[-1]) if settled else 0)
    informed = models if can_drop else gaps.well_fed(models, nodes)
    adaptive = Adaptive(order=None if order is None else len(informed) - 1)
    estimate = adaptive.with_errors(gaps.complete_neighborhoods(informed, x), "dropped")
    estimate = _widened(estimate, models, nodes)
    if order is not None:
        estimate = replace(estimate, order=np.array([order]))
    return Start(estimate, informed, int(nodes[len(informed) - 1]), is_sparse)


def _em_is_quick(cells: int, neighbor_share: float) -> bool:
    """Its steps cost more on a large grid, and it needs more of them where much is missing."""
    return cells <= 2**17 and neighbor_share >= (0.4 if cells <= 2500 else 0.7)


def _widened(estimate: Estimate, models: Neighborhoods, nodes: Array) -> Estimate:
    """With the candidates that were not fitted: they have no criterion and no weight."""
    found = estimate.selection
    assert found is not None and found.standard_errors is not None and estimate.value is not None

    def padded(values: Array, length: int, value: float) -> Array:
        return np.pad(values, [(0, 0), (0, length - values.shape[1])], constant_values=value)

    selection = Selection(
        coefficients=padded(found.coefficients, len(models.basis), 0),
        criterion=padded(found.criterion, len(models), np.nan),
        nodes=nodes[None],
        weights=None if found.weights is None else padded(found.weights, len(models), 0),
        standard_errors=padded(found.standard_errors, len(models.basis), np.nan),
        gaps=found.gaps,
    )
    value = stencils.resize(estimate.value, models.stencil_shape)
    return replace(estimate, value=value, models=models, selection=selection)
