"""A fit applied to one grid with gaps: its fill, its draws, and the gaps to leave alone."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import ndimage

from gmrfselect.arrays import Array, blocks
from gmrfselect.grids.alignment import to_fill
from gmrfselect.grids.inputs import UserGrid
from gmrfselect.grids.model import FittedModel
from gmrfselect.io.warning import warn
from gmrfselect.lattice.filling.distance import distance_to_data
from gmrfselect.normality import untransformed, untransformed_moments
from gmrfselect.progress import Progress

_WIDE = 5  # cells across a gap, from which a least-squares fill may go wrong
_DRAWN_AT_ONCE = 2**23  # cells, which then share one factorisation


@dataclass(frozen=True)
class Filling:
    """Results are in the data's units, and are to be passed through ``grid.restore``."""

    fit: FittedModel
    grid: UserGrid
    trend: Array

    @classmethod
    def of(cls, fit: FittedModel, x: Any, exclude: Any = None) -> "Filling":
        return cls(fit, *to_fill(fit, x, exclude))

    def predicted(self, with_std: bool) -> tuple[Array, Array]:
        observations = self.grid.observations
        across = (1, *[_WIDE] * (observations.ndim - 1))
        if _is_short_sighted(self.fit) and ndimage.minimum_filter(self.grid.gaps, across).any():
            warn_of_short_sight(self.fit, "its fills of wide gaps, and their intervals,")
        mean, std = np.empty(observations.shape), np.empty(observations.shape)
        field, transform = self.fit._gmrf, self.fit.transform
        with_std = with_std or transform is not None  # the mean then depends on it
        with Progress("Filling", "tiles") as progress:
            for index, one in enumerate(observations):
                mean[index], std[index] = field.fill(one - self.trend, with_std, progress.show)
        mean += self.trend
        return untransformed_moments(mean, std, transform)

    def draws(self, count: int, generator: np.random.Generator) -> Iterator[Array]:
        observations, field = self.grid.observations, self.fit._gmrf
        shape = self.fit._checked(observations.shape[1:])
        warn_of_short_sight(self.fit, "its samples")
        for part in blocks(count, observations.size, _DRAWN_AT_ONCE):
            drawn = np.empty((part.stop - part.start, *observations.shape))
            for draw, index in np.ndindex(drawn.shape[:2]):
                drawn[draw, index] = field.sample(shape, generator)
            with Progress("Drawing", "tiles") as progress:
                for index, one in enumerate(observations):
                    drawn[:, index] = field.draws_given(
                        one - self.trend, drawn[:, index], progress.show
                    )
            yield from untransformed(drawn + self.trend, self.fit.transform)

    def left_empty(self, max_distance: float | None, holes_only: bool) -> Array:
        """The gaps beyond a distance from the data, and those that reach the grid's edge."""
        torus = self.fit.boundary == "torus"
        left = np.zeros(self.grid.observations.shape, bool)
        for empty, values, gaps in zip(left, self.grid.observations, self.grid.gaps, strict=True):
            if max_distance is not None:
                empty |= distance_to_data(~np.isnan(values), torus) > max_distance
            if holes_only and not torus:
                empty |= ~ndimage.binary_fill_holes(~gaps)
        return left


def warn_of_short_sight(fit: FittedModel, what: str) -> None:
    if _is_short_sighted(fit):
        warn(
            f"A fit by '{fit.method}' sees only the nearest cells, so {what} can be far off. Fit "
            "the grid again with the method 'multiscale', which is the default."
        )


def _is_short_sighted(fit: FittedModel) -> bool:
    return fit.method in ("adaptive", "cls")
