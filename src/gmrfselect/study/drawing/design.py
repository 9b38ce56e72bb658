"""A scenario as far as its data go, and the random streams that make each replicate.

What only some scenarios need is imported when they do, since start-up is much of a job's cost.
"""

import hashlib
import json
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np

from gmrfselect.arrays import Array
from gmrfselect.errors import InputError
from gmrfselect.estimators.base import Batch
from gmrfselect.fields.truth import Truth
from gmrfselect.study.drawing import sources
from gmrfselect.study.drawing.sites import SiteSource, require_within_limits
from gmrfselect.study.drawing.streams import Stream
from gmrfselect.study.methods.base import as_given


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
    shape: list[int]  # at sites their count, or empty if a generator settles it
    boundary: str  # "sites" at scattered sites
    n: int
    missing: float | dict[str, Any]
    loss_square: int
    seed: int
    folder: str  # where the study's paths start
    data: dict[str, Any] | None = None
    outliers: dict[str, Any] | None = None
    sites: dict[str, Any] | None = None
    observed: int | None = None
    covariates: dict[str, dict[str, Any]] | None = None
    mean: dict[str, float] | None = None
    transform: str | None = None

    @cached_property
    def source(self) -> sources.Source:
        sites = None if self.sites is None else SiteSource(self.sites, self.folder)
        domain = sources.Domain(tuple(self.shape), self.boundary, self.n, self.loss_square, sites)
        if self.data is not None:
            from gmrfselect.study.drawing.data import kind_of_data

            return kind_of_data(self.data)(self.data, domain, self.folder)
        if not self.has_mean:
            return sources.SimulatedField(self.field, domain, self.folder)
        from gmrfselect.study.drawing.response import Response

        covariates, mean = self.covariates or {}, self.mean or {}
        return Response(self.field, domain, self.folder, covariates, mean, self.transform)

    def __getstate__(self) -> dict[str, Any]:
        """Without what was cached, which may be large or hold a user's function."""
        return {field.name: getattr(self, field.name) for field in fields(self)}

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
    def hides(self) -> bool:
        """Whether there are values to predict, besides any that a generator hides."""
        return bool(self.missing or self.observed)

    @property
    def has_gaps(self) -> bool:
        has_value = self.source.has_value
        return self.hides or (has_value is not None and not has_value.all())

    @property
    def has_generator(self) -> bool:
        return "generator" in (self.data or {})

    @property
    def has_mean(self) -> bool:
        """Whether a method that can estimate a mean should."""
        given = self.covariates, self.mean, self.transform
        return self.boundary == "sites" or any(part is not None for part in given)

    @property
    def is_random(self) -> bool:
        """Whether one replicate's data differ from another's."""
        random_gaps = self.hides and self.mask is None
        return self.source.random or random_gaps or self.outliers is not None

    @property
    def description(self) -> str:
        from gmrfselect.fields.gaps_and_outliers import GapPattern

        parts = [self.source.description]
        if sites := self.source.domain.sites:
            parts.append(sites.description)
        elif self.shape:
            parts.append(f"{' x '.join(map(str, self.shape))} {self.boundary}")
        if self.observed:
            parts.append(f"{self.observed} observed")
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

    @cached_property
    def population_key(self) -> str:
        """The same for scenarios that differ only in what they hide or spoil."""
        return json.dumps(self.__getstate__() | dict.fromkeys(("missing", "observed", "outliers")))

    def population(self, replicates: Sequence[int]) -> sources.Population:
        """With no ``shape``, the number of sites may vary: draw one replicate at a time."""
        return self.source.draw(self.generators(replicates, Stream.FIELD))

    def draw(
        self, replicates: Sequence[int], population: sources.Population | None = None
    ) -> Drawn:
        population = population or self.population(replicates)
        clean, sites, covariates = population.values, population.sites, population.covariates
        hidden = self._hidden(clean, replicates)
        x = np.where(hidden, np.nan, clean)
        whole = clean
        if (targets := population.targets) is not None:
            is_target = np.isnan(x) & ~np.isnan(targets)
            whole = np.where(np.isnan(clean), targets, clean)
            clean, hidden = np.where(is_target, targets, clean), hidden | is_target
        if sites is not None and self.data is not None:
            require_within_limits(sites.shape[1], np.isfinite(x).sum(axis=(1, 2)).max())
        if self.outliers:
            self._add_outliers(x, replicates)
        batch = Batch(
            x,
            self.boundary if sites is None else "sites",
            generators=lambda: self.generators(replicates, Stream.ESTIMATOR),
            holdout=lambda: self.source.draw(self.generators(replicates, Stream.HOLDOUT)).values,
            sites=sites,
            covariates=covariates,
            has_mean=self.has_mean or sites is not None or bool(covariates),
        )
        return Drawn(batch, clean, hidden, _with_average(population.parameters, whole))

    def batch(self, replicates: Sequence[int]) -> Batch:
        """The data as a method is given them."""
        return self.draw(replicates).batch

    def arrays(self, replicates: Sequence[int]) -> dict[str, Array]:
        """``x``, any ``sites`` and each covariate, as plug-ins get them, a replicate to a row.

        Where the number of sites varies, NaN pads the rows.
        """
        rows: dict[str, list[Array]] = {}
        for replicate in replicates:
            batch = self.batch([replicate])
            own = {"x": as_given(batch.x[0], batch.boundary)}
            if batch.sites is not None:
                own["sites"] = batch.sites[0]
            for name, values in batch.covariates.items():
                is_taken = name in ("x", "sites", "file")  # the last by numpy.savez
                own[f"covariate_{name}" if is_taken else name] = as_given(values[0], batch.boundary)
            for name, values in own.items():
                rows.setdefault(name, []).append(values)
        return {name: _padded(own) for name, own in rows.items()}

    def _add_outliers(self, x: Array, replicates: Sequence[int]) -> None:
        from gmrfselect.fields.gaps_and_outliers import Outliers

        outliers = Outliers(**self.outliers or {})
        for own, rng in zip(x, self.generators(replicates, Stream.OUTLIERS), strict=True):
            # Not of the clean values: nothing that a method sees may depend on a hidden one.
            variance = self.source.variance or np.nanvar(own)
            outliers.add(own, variance**0.5, rng)

    def _hidden(self, clean: Array, replicates: Sequence[int]) -> Array:
        if not self.hides:
            return np.zeros(clean.shape, bool)
        has_value = ~np.isnan(clean)
        if self.mask is not None:
            return has_value & self.mask
        pairs = zip(has_value, self.generators(replicates, Stream.GAPS), strict=True)
        if count := self.observed:
            return np.array([[_unsampled(one, count, rng) for one in own] for own, rng in pairs])
        if isinstance(self.missing, dict):
            from gmrfselect.fields.gaps_and_outliers import GapPattern

            gaps = GapPattern(**self.missing)
            return np.array([[gaps.draw(one, rng) for one in own] for own, rng in pairs])
        return np.array([own & (rng.random(own.shape) < self.missing) for own, rng in pairs])


def _unsampled(has_value: Array, count: int, rng: np.random.Generator) -> Array:
    """The values left out of a simple random sample. A larger sample holds a smaller one."""
    candidates = np.flatnonzero(has_value)
    if count > len(candidates):
        raise InputError(f"'observed' is {count}, but there are only {len(candidates)} values.")
    hidden = has_value.copy()
    hidden.flat[rng.permutation(candidates)[:count]] = False
    return hidden


def _with_average(parameters: list[sources.Parameters], values: Array) -> list[sources.Parameters]:
    """It is unknown where the data have gaps of their own. A generator's own has precedence."""
    averages = values.reshape(len(values), -1).mean(axis=1).tolist()
    return [
        own if math.isnan(average) else {"average": average} | own
        for own, average in zip(parameters, averages, strict=True)
    ]


def _padded(rows: list[Array]) -> Array:
    padded = np.full((len(rows), max(map(len, rows)), *rows[0].shape[1:]), np.nan)
    for own, row in zip(padded, rows, strict=True):
        own[: len(row)] = row
    return padded
