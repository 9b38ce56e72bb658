"""Kriging the gaps of a grid with a known covariance.

A small grid is kriged exactly. A large one is kriged tile by tile, from the cells next to the
tile's gaps and from ever sparser samples of those further off. The nearest cells alone would not
do: in a wide hole they all lie on one side, and the fill would break into plateaus.
"""

from collections.abc import Iterator

import numpy as np

from gmrfselect.arrays import Array, blocks
from gmrfselect.errors import InputError
from gmrfselect.estimators.geostatistics.covariance import Covariance
from gmrfselect.estimators.geostatistics.density import Density, Profile
from gmrfselect.estimators.geostatistics.linear_model import (
    KrigingSystem,
    LinearModel,
    Trend,
    cholesky,
)
from gmrfselect.estimators.geostatistics.sample import SpatialSample
from gmrfselect.lattice import stencils

EXACT_UP_TO = 1000  # observed cells
_TILE_CELLS = 100
_NEAREST = {1: 24, 2: 24, 3: 64}  # by axes: to each gap, and to each tile in each sparser sample
_CHECKED_CELLS = 200


def krige(
    x: Array, covariance: Covariance, ordinary: bool, sites: Array | None = None
) -> tuple[Array, Array]:
    """The grid with its NaNs predicted, and each cell's standard deviation: 0 where observed.

    Ordinary kriging estimates the mean from the cells that it uses; simple kriging takes it as 0.
    At scattered ``sites``, ``x`` is a vector, and all its observed values are used.
    """
    if sites is not None:
        sample = SpatialSample(sites, x[None], np.ones((1, len(x), int(ordinary))))
        mean, std = LinearModel(sample, covariance).predictions()
        return mean[0], std[0]
    mean, std, missing = x.astype(float), np.zeros(x.shape), np.isnan(x)
    if not missing.any():
        return mean, std
    sites, values, gaps = np.argwhere(~missing), x[~missing], np.argwhere(missing)
    if not len(sites):
        raise InputError("An observation has no observed cell to predict from. Remove it.")
    table = _LagTable(covariance, x.shape)
    for targets, used in _neighborhoods(gaps, sites):
        where = tuple(targets.T)
        root = cholesky(table.between(sites[used], sites[used]))
        system = KrigingSystem(root, values[used], np.ones((len(used), int(ordinary))))
        cross, design = table.between(targets, sites[used]), np.ones((len(targets), int(ordinary)))
        simple = system.simple(cross, covariance.diagonal, design)
        mean[where], std[where] = Trend(system.values, system.design).universal(simple)
    return mean, std


def overconfidence(x: Array, covariance: Covariance, sites: Array | None = None) -> float:
    """How many times larger kriging's errors are than it claims, on data shaped ``(n, *shape)``.

    Observed cells, evenly spread, are each kriged from their nearest others. This is the root mean
    square of their errors over their standard deviations: about 1 if the covariance is right.
    """
    from scipy.spatial import KDTree

    scores = []
    for observation in x[~np.isnan(x).reshape(len(x), -1).all(axis=1)]:
        seen = ~np.isnan(observation)
        places, values = np.argwhere(seen) if sites is None else sites[seen], observation[seen]
        checked = places[:: max(1, len(places) * len(x) // _CHECKED_CELLS)]
        count = min(_NEAREST[2] + 1, len(places))
        groups = KDTree(places).query(checked, list(range(count, 0, -1)))[1]  # itself last
        matrices = covariance.at_lag(places[groups][:, :, None] - places[groups][:, None])
        matrices[:, range(count), range(count)] = covariance.diagonal
        try:
            white = np.linalg.solve(np.linalg.cholesky(matrices), values[groups][..., None])
        except np.linalg.LinAlgError:
            return np.inf
        scores.append(white[:, -1, 0])
    return float(np.sqrt(np.mean(np.concatenate(scores) ** 2)))


def is_singular(covariance: Covariance, sites: Array) -> bool:
    """Whether an isotropic covariance is so at these sites, in double precision."""
    from scipy.spatial.distance import pdist

    density = Density.at_sites(np.ones((1, len(sites))), pdist(sites)[:, None], restricted=False)
    profile = Profile(density, density.by_lag(covariance))
    return profile.deviance == np.inf or profile.is_singular


class _LagTable:
    """The covariance at every lag of a grid, computed once."""

    def __init__(self, covariance: Covariance, shape: tuple[int, ...]) -> None:
        table = covariance.at(stencils.offsets(stencils.lag_shape(shape)))
        self.strides = np.array(table.strides) // table.itemsize
        self.values, self.centre = table.ravel(), table.size // 2

    def between(self, first: Array, second: Array) -> Array:
        rows, columns = first @ self.strides, second @ self.strides
        return np.take(self.values, (self.centre + rows)[:, None] - columns)


def _neighborhoods(gaps: Array, sites: Array) -> Iterator[tuple[Array, Array]]:
    """Groups of gaps, each with the indices of the sites that predict it."""
    from scipy.spatial import KDTree

    if len(sites) <= EXACT_UP_TO:
        for part in blocks(len(gaps), len(sites), budget=2**21):
            yield gaps[part], np.arange(len(sites))
        return
    everyone, count = KDTree(sites), _NEAREST[gaps.shape[1]]
    samples = [(sample, KDTree(sites[sample])) for sample in _sparser_samples(sites, count)]
    tile = _box_of(gaps, side=round(_TILE_CELLS ** (1 / gaps.shape[1])))
    by_tile = np.argsort(tile, kind="stable")
    for targets in np.split(gaps[by_tile], np.flatnonzero(np.diff(tile[by_tile])) + 1):
        used = [everyone.query(targets, count)[1].ravel()]
        for sample, tree in samples:
            nearest = tree.query(targets.mean(axis=0), min(count, len(sample)))[1]
            used.append(sample[np.atleast_1d(nearest)])
        yield targets, np.unique(np.concatenate(used))


def _sparser_samples(sites: Array, few: int) -> Iterator[Array]:
    """One site from each box of side 2, then 4, 8, ..., until few are left."""
    sample, side = np.arange(len(sites)), 1
    while len(sample) > few:
        side *= 2
        sample = sample[np.unique(_box_of(sites[sample], side), return_index=True)[1]]
        yield sample


def _box_of(cells: Array, side: int) -> Array:
    """The number of the box that holds each cell, when the grid is cut into boxes."""
    boxes = cells // side
    return np.ravel_multi_index(tuple(boxes.T), boxes.max(axis=0) + 1)
