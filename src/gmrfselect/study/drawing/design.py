"""A scenario as far as its data go, and the random streams that make each replicate.

What only some scenarios need is imported when they do, since start-up is much of a job's cost.
"""

import hashlib
import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from typing import Any

import numpy as np

from gmrfselect.arrays import Array
from gmrfselect.estimators.base import Batch
from gmrfselect.fields.truth import Truth
from gmrfselect.study.drawing import sources


class Stream(IntEnum):
    """A replicate's independent random streams. Their numbers are part of what a seed means."""

    FIELD = 0
    GAPS = 1
    HOLDOUT = 2
    ESTIMATOR = 3
    OUTLIERS = 4
    METRIC = 5


@dataclass(frozen=True)
class Drawn:
    """Replicates. A method is given ``batch`` alone; the arrays are shaped like its data."""

    batch: Batch
    clean: Array  # before gaps and outliers; NaN only at the data's own gaps
    hidden: Array  # whether each cell has a value that the method is not shown
    parameters: list[sources.Parameters]  # the true ones, for each replicate


@dataclass(frozen=True)
class Design:
    """What is drawn. Each mapping holds only the keys that differ from their defaults."""

    field: dict[str, Any]  # empty if there is ``data``
    shape: list[int]
    boundary: str
    n: int
    missing: float | dict[str, Any]
    loss_square: int
    seed: int
    folder: str  # where the study's paths start
    data: dict[str, Any] | None = None
    outliers: dict[str, Any] | None = None

    @cached_property
    def source(self) -> sources.Source:
        lattice = sources.Lattice(tuple(self.shape), self.boundary, self.n, self.loss_square)
        if self.data is None:
            return sources.SimulatedField(self.field, lattice, self.folder)
        from gmrfselect.study.drawing.data import kind_of_data

        return kind_of_data(self.data)(self.data, lattice, self.folder)

    def __getstate__(self) -> dict[str, Any]:
        """Without what was cached, which may be large or hold a user's function."""
        return {key: value for key, value in vars(self).items() if key in self.__annotations__}

    @property
    def truth(self) -> Truth | None:
        return self.source.truth

    @cached_property
    def mask(self) -> Array | None:
        """The cells that a mask file hides."""
        if not isinstance(self.missing, dict) or "mask" not in self.missing:
            return None
        from gmrfselect.study.drawing import grid_files

        entry = grid_files.MaskEntry(**self.missing)
        grid = grid_files.read(entry.mask, entry, self.folder, len(self.shape))
        return np.nan_to_num(grid.values) != 0

    @property
    def files(self) -> list[str]:
        if isinstance(self.missing, dict) and "mask" in self.missing:
            return [*self.source.files, self.missing["mask"]]
        return self.source.files

    @property
    def has_gaps(self) -> bool:
        has_value = self.source.has_value
        return bool(self.missing) or (has_value is not None and not has_value.all())

    @property
    def is_random(self) -> bool:
        """Whether one replicate's data differ from another's."""
        random_gaps = bool(self.missing) and self.mask is None
        return self.source.random or random_gaps or self.outliers is not None

    @property
    def description(self) -> str:
        from gmrfselect.fields.gaps_and_outliers import GapPattern

        parts = [self.source.description, f"{' x '.join(map(str, self.shape))} {self.boundary}"]
        if self.n > 1:
            parts.append(f"{self.n} observations")
        if isinstance(self.missing, dict) and "mask" in self.missing:
            parts.append(f"hidden by {self.missing['mask']}")
        elif isinstance(self.missing, dict):
            gaps = GapPattern(**self.missing)
            size = "" if gaps.pattern == "edge" else f", size {gaps.width}"
            parts.append(f"{100 * gaps.share:g}% hidden ({gaps.pattern}{size})")
        elif self.missing:
            parts.append(f"{100 * self.missing:g}% hidden at random")
        if self.outliers:
            share, scale = self.outliers["share"], self.outliers["scale"]
            parts.append(f"{100 * share:g}% outliers of scale {scale:g}")
        return "; ".join(parts)

    def prepare(self) -> None:
        """Read the files and set up the sampler, so that no replicate is charged for it."""
        self.source.prepare()
        assert self.mask is None or self.mask.shape == tuple(self.shape)

    def generators(self, replicates: Iterable[int], stream: int) -> list[np.random.Generator]:
        """Replicate i depends only on the seed, the definition of the field or data, and i."""
        # Integers are read as floats, so that a user's 3 and 3.0 are the same field.
        definition = json.loads(json.dumps(self.source.identity), parse_int=float)
        text = json.dumps([definition, self.shape, self.boundary, self.n], sort_keys=True)
        entropy = [int(hashlib.sha256(text.encode()).hexdigest()[:32], 16), self.seed]
        return [
            np.random.default_rng(np.random.SeedSequence(entropy, spawn_key=(i, int(stream))))
            for i in replicates
        ]

    def draw(self, replicates: Sequence[int]) -> Drawn:
        clean, parameters = self.source.draw(self.generators(replicates, Stream.FIELD))
        hidden = self._hidden(clean, replicates)
        x = np.where(hidden, np.nan, clean)
        if self.outliers:
            from gmrfselect.fields.gaps_and_outliers import Outliers

            outliers = Outliers(**self.outliers)
            for k, rng in enumerate(self.generators(replicates, Stream.OUTLIERS)):
                # Not of the clean values: nothing that a method sees may depend on a hidden one.
                variance = self.truth.variance if self.truth else np.nanvar(x[k])
                outliers.add(x[k], variance**0.5, rng)
        batch = Batch(
            x,
            self.boundary,
            generators=lambda: self.generators(replicates, Stream.ESTIMATOR),
            holdout=lambda: self.source.draw(self.generators(replicates, Stream.HOLDOUT))[0],
        )
        return Drawn(batch, clean, hidden, parameters)

    def batch(self, replicates: Sequence[int]) -> Batch:
        """The data as a method is given them."""
        return self.draw(replicates).batch

    def _hidden(self, clean: Array, replicates: Sequence[int]) -> Array:
        if not self.missing:
            return np.zeros(clean.shape, bool)
        has_value = ~np.isnan(clean)
        if self.mask is not None:
            return has_value & self.mask
        pairs = zip(has_value, self.generators(replicates, Stream.GAPS), strict=True)
        if isinstance(self.missing, dict):
            from gmrfselect.fields.gaps_and_outliers import GapPattern

            gaps = GapPattern(**self.missing)
            return np.array([[gaps.draw(one, rng) for one in own] for own, rng in pairs])
        return np.array([own & (rng.random(own.shape) < self.missing) for own, rng in pairs])
