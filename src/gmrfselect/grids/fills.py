"""A fit applied to one grid with gaps: its fill, its draws, and the gaps to leave alone."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import ndimage

from gmrfselect.arrays import Array, blocks
from gmrfselect.errors import DataWarning
from gmrfselect.grids.alignment import to_fill
from gmrfselect.grids.inputs import UserGrid
from gmrfselect.grids.model import FittedModel
from gmrfselect.lattice.filling.distance import distance_to_data
from gmrfselect.progress import Progress

_WIDE = 5  # cells across a gap, from which a least-squares fill may go wrong
_DRAWN_AT_ONCE = 2**23  # cells, which then share one factorisation


@dataclass(frozen=True)
class Filling:
    """Arrays are shaped like ``grid.observations``; ``grid.restore`` gives the user's form."""

    fit: FittedModel
    grid: UserGrid
    trend: Array

    @classmethod
    def of(cls, fit: FittedModel, x: Any) -> "Filling":
        return cls(fit, *to_fill(fit, x))

    def predicted(self, with_std: bool) -> tuple[Array, Array]:
        observations = self.grid.observations
        across = (1, *[_WIDE] * (observations.ndim - 1))
        if (
            _is_short_sighted(self.fit)
            and ndimage.minimum_filter(np.isnan(observations), across).any()
        ):
            warn_of_short_sight(self.fit, "its fills of wide gaps, and their intervals,")
        filled, std = observations.copy(), np.empty(observations.shape)
        with Progress("Filling", "tiles") as progress:
            for index, one in enumerate(filled):
                mean, std[index] = self.fit._gmrf.fill(one - self.trend, with_std, progress.show)
                np.copyto(one, mean + self.trend, where=np.isnan(one))
        return filled, std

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
            yield from np.where(np.isnan(observations), drawn + self.trend, observations)

    def left_empty(self, max_distance: float | None, holes_only: bool) -> Array:
        """The gaps beyond a distance from the data, and those that reach the grid's edge."""
        torus = self.fit.boundary == "torus"
        left = np.zeros(self.grid.observations.shape, bool)
        for empty, observed in zip(left, ~np.isnan(self.grid.observations), strict=True):
            if max_distance is not None:
                empty |= distance_to_data(observed, torus) > max_distance
            if holes_only and not torus:
                empty |= ~ndimage.binary_fill_holes(observed)
        return left


def warn_of_short_sight(fit: FittedModel, what: str) -> None:
    if _is_short_sighted(fit):
        warnings.warn(
            f"A fit by '{fit.method}' sees only the nearest cells, so {what} can be far off. Fit "
            "the grid again with the method 'multiscale', which is the default.",
            DataWarning,
            stacklevel=3,
        )


def _is_short_sighted(fit: FittedModel) -> bool:
    return fit.method in ("adaptive", "cls")
