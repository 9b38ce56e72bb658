"""One method on one scenario: all that its numbers depend on, and nothing else."""

import dataclasses
import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from gmrfselect.estimators.base import Batch, Estimator
from gmrfselect.estimators.registry import estimator_class
from gmrfselect.fields import models
from gmrfselect.fields.truth import Truth, place
from gmrfselect.options import option_names
from gmrfselect.study import keys, plugins
from gmrfselect.study.keys import code_digest, digest  # noqa: F401
from gmrfselect.study.methods.python import UserEstimator

_FIELD, _GAPS, _HOLDOUT, _ESTIMATOR = range(4)  # a replicate's independent random streams


@dataclass(frozen=True)
class Design:
    """What is simulated. ``field`` holds the parameters that differ from their defaults."""

    field: dict[str, Any]
    shape: list[int]
    boundary: str
    n: int
    missing: float
    loss_square: int
    seed: int
    folder: str  # where plug-ins are looked for

    @property
    def truth(self) -> Truth:
        name = self.field["model"]
        version = plugins.digest(name, Path(self.folder)) if plugins.is_plugin(name) else ""
        placed = tuple(self.shape), self.boundary, self.loss_square
        return _truth(json.dumps(self.field), *placed, self.folder, version)

    def generators(self, replicates: Iterable[int], stream: int) -> list[np.random.Generator]:
        """Replicate i depends only on the seed, the field's definition and i."""
        field = self.field | {"model": plugins.function_name(self.field["model"])}
        identity = int(digest([_as_floats(field), self.shape, self.boundary, self.n])[:32], 16)
        return [
            np.random.default_rng(
                np.random.SeedSequence([identity, self.seed], spawn_key=(i, stream))
            )
            for i in replicates
        ]

    def batch(self, replicates: Sequence[int]) -> Batch:
        sampler = self.truth.sampler
        x = sampler.draw(self.generators(replicates, _FIELD), self.n)
        if self.missing:
            for field, generator in zip(x, self.generators(replicates, _GAPS), strict=True):
                field[generator.random(field.shape) < self.missing] = np.nan
        return Batch(
            x,
            self.boundary,
            generators=lambda: self.generators(replicates, _ESTIMATOR),
            holdout=lambda: sampler.draw(self.generators(replicates, _HOLDOUT), self.n),
        )


@dataclass(frozen=True)
class Task:
    design: Design
    estimator: str
    options: dict[str, Any]
    metrics: list[str]

    @cached_property
    def key(self) -> str:
        """Names the stored results, so that a change of anything here leaves none stale."""
        return keys.task_key(self)

    @property
    def plugins(self) -> list[str]:
        """The Python functions that it calls, as the study names them."""
        named = (self.design.field["model"], self.estimator, *self.metrics)
        return [name for name in named if plugins.is_plugin(name)]

    @property
    def plugin_options(self) -> list[dict[str, Any]]:
        """The keys given to each plug-in, in Python or R. Their values may name files."""
        given = [(self.design.field["model"], self.design.field), (self.estimator, self.options)]
        return [options for name, options in given if plugins.is_plugin(name)]

    @property
    def files(self) -> list[str]:
        """The grids, masks and R scripts that it reads, as paths from the study's folder."""
        return []

    def build_estimator(self) -> Estimator:
        if plugins.is_plugin(self.estimator):
            function = plugins.load(self.estimator, Path(self.design.folder))
            return UserEstimator(function=function, options=self.options)
        return estimator_class(self.estimator)(**self.options)

    def to_json(self) -> str:
        return json.dumps(dataclasses.asdict(self), indent=1)

    @classmethod
    def from_json(cls, text: str) -> "Task":
        settings = json.loads(text)
        return cls(**settings | {"design": Design(**settings["design"])})


def split_user_field(field: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The keys that every correlation has, and those of the user's function."""
    common = {key: field[key] for key in option_names(models.Geostatistical) if key in field}
    return common, {key: value for key, value in field.items() if key not in common}


@lru_cache(maxsize=4)
def _truth(
    definition: str, shape: tuple[int, ...], boundary: str, square: int, folder: str, version: str
) -> Truth:
    field = json.loads(definition)
    model: models.FieldModel
    if version:
        common, own = split_user_field(field)
        function = partial(plugins.load(field["model"], Path(folder)), **own)
        model = models.UserCorrelation(**common, function=function)
    else:
        if "regions" in field:
            field["regions"] = [models.Region(**region) for region in field["regions"]]
        model = models.MODELS[field["model"]](**field)
    return place(model, shape, boundary, square)


def _as_floats(field: dict[str, Any]) -> Any:
    """So that a user's 3 and 3.0 are the same field."""
    return json.loads(json.dumps(field), parse_int=float)
