"""Where a scenario's values come from, and the usual source: a simulated field."""

import copy
import dataclasses
import json
import re
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
from numpy.random import Generator

from gmrfselect.arrays import Array, Shape
from gmrfselect.errors import InputError
from gmrfselect.fields import models
from gmrfselect.fields.scattered import SiteSampler
from gmrfselect.fields.truth import Truth, place
from gmrfselect.options import checked, option_names, without_defaults
from gmrfselect.study.drawing.sites import SiteSource
from gmrfselect.study.names import spelt
from gmrfselect.study.plugins import calling, loading

Parameters = dict[str, float]
_TRIED_SITES = 200  # enough to find that a correlation is not valid
_OTHER_PARAMETERS = ("intercept", "average", *option_names(models.Matern))


@dataclasses.dataclass(frozen=True)
class Domain:
    """Where the values lie: on a lattice or, if the boundary is "sites", at scattered sites."""

    shape: Shape  # at sites their count, or empty if a generator settles it
    boundary: str
    n: int
    loss_square: int
    sites: SiteSource | None


@dataclasses.dataclass(frozen=True)
class Population:
    """Replicates, before anything in them is hidden."""

    values: Array  # (batch, n, *shape)
    parameters: list[Parameters]  # the true ones, for each replicate
    sites: Array | None = None  # (batch, count, axes)
    covariates: dict[str, Array] = dataclasses.field(default_factory=dict)  # like the values
    targets: Array | None = None  # to predict in place of a hidden value, wherever it is not NaN


@dataclasses.dataclass(frozen=True)
class Source:
    settings: dict[str, Any]  # as ``checked`` returned them
    domain: Domain
    folder: str

    zero_mean: ClassVar[bool] = False
    random: ClassVar[bool] = True  # whether the replicates differ

    @classmethod
    def checked(cls, given: dict[str, Any], folder: str) -> dict[str, Any]:
        """The settings, with no default spelt out. Raises ``InputError``."""
        raise NotImplementedError

    @classmethod
    def own_shape(cls, settings: dict[str, Any], folder: str) -> Shape | None:
        """``(n, *shape)``, if the data settle them."""
        return None

    def check(self) -> None:
        """Raise ``InputError`` if the settings do not suit the domain."""

    def draw(self, generators: list[Generator]) -> Population:
        """One replicate for each generator."""
        raise NotImplementedError

    @property
    def identity(self) -> Any:
        """What the seeds depend on. It holds no folder, so a study can be moved."""
        return self.settings

    @property
    def description(self) -> str:
        return ", ".join(f"{key} {spelt(value)}" for key, value in self.settings.items())

    @property
    def truth(self) -> Truth | None:
        """The distribution, if it is known."""
        return None

    @property
    def variance(self) -> float | None:
        """Of a value about its mean, if it is known."""
        return None

    @property
    def has_value(self) -> Array | None:
        """Where the data have no gap of their own, if that is known before they are drawn."""
        return None

    @property
    def parameters(self) -> Parameters | None:
        """The true ones, if they are known before the data are drawn."""
        return {}

    @property
    def functions(self) -> list[tuple[str, dict[str, Any]]]:
        """The user's functions that it calls, each with its options."""
        return []

    @property
    def files(self) -> list[str]:
        return self.domain.sites.files if self.domain.sites else []

    @property
    def warnings(self) -> list[str]:
        return self.domain.sites.warnings if self.domain.sites else []

    def prepare(self) -> None:
        """Do once what each replicate needs, and raise if that cannot be done."""


class SimulatedField(Source):
    zero_mean = True

    @classmethod
    def checked(cls, given: dict[str, Any], folder: str) -> dict[str, Any]:
        if not loading.is_plugin(given.get("model")):
            return without_defaults(models.checked_model(given))
        common, own = _split_user_field(given)
        calling.check_arguments(python_function(common["model"], folder), 1, own)
        model = checked(models.Geostatistical, {"range": 1} | common)
        return without_defaults(model) | calling.as_json(own)

    def check(self) -> None:
        if self.domain.sites and not isinstance(self._model, models.Geostatistical):
            raise InputError(
                f"The model '{self.settings['model']}' needs a lattice. At sites, use a "
                "correlation such as exponential."
            )

    def draw(self, generators: list[Generator]) -> Population:
        sites = self.domain.sites.draw(generators) if self.domain.sites else None
        parameters = [self.parameters] * len(generators)
        return Population(self.values(generators, sites), parameters, sites)

    def values(self, generators: list[Generator], sites: Array | None) -> Array:
        """``(batch, n, *shape)``, at each replicate's sites if there are any."""
        if sites is None and self._model.variance:
            return self._placed.sampler.draw(generators, self.domain.n)
        shape = self.domain.n, *self.domain.shape
        values = np.stack([rng.standard_normal(shape) for rng in generators])
        if sites is None or not self._model.variance:
            return self._model.nugget**0.5 * values
        for own, places in zip(values, sites, strict=True):
            own[0] = self._sampler_at(places).colour(own[0])
        return values

    def _sampler_at(self, sites: Array) -> SiteSampler:
        assert isinstance(self._model, models.Geostatistical) and self.domain.sites
        if self.domain.sites.fixed is not None:
            return _sampler_at_fixed_sites(self._model, sites.tobytes())
        return SiteSampler(self._model, sites)

    @property
    def identity(self) -> Any:
        return self.settings | {"model": loading.function_name(self.settings["model"])}

    @property
    def truth(self) -> Truth | None:
        return None if self.domain.sites else self._placed

    @property
    def variance(self) -> float | None:
        return self.field_variance

    @property
    def field_variance(self) -> float:
        """With the nugget."""
        if isinstance(self._model, models.Geostatistical):
            return self._model.variance + self._model.nugget
        return self._placed.variance

    @property
    def _placed(self) -> Truth:
        placed = self.domain.shape, self.domain.boundary, self.domain.loss_square
        return _truth(*self._definition, placed)

    @cached_property
    def _model(self) -> models.FieldModel:
        return _model(*self._definition)

    @cached_property
    def _definition(self) -> tuple[str, str, int]:
        """What a cached model depends on."""
        version = loading.reading if loading.is_plugin(self.settings["model"]) else 0
        return json.dumps(self.settings), self.folder, version

    @cached_property
    def parameters(self) -> Parameters:
        kind = models.MODELS.get(self.settings["model"], models.UserCorrelation)
        defaults = {field.name: field.default for field in dataclasses.fields(kind)}
        given = defaults | self.settings
        if not given["variance"]:  # white noise has no range
            given = {"variance": 0, "nugget": given["nugget"]}
        numbers = {name: value for name, value in given.items() if isinstance(value, int | float)}
        return {name: float(value) for name, value in numbers.items()} | {"intercept": 0.0}

    @property
    def functions(self) -> list[tuple[str, dict[str, Any]]]:
        name = self.settings["model"]
        return [(name, _split_user_field(self.settings)[1])] if loading.is_plugin(name) else []

    def prepare(self) -> None:
        if not self._model.variance:
            return
        if self.domain.sites is None:
            assert self._placed.sampler.shape == self.domain.shape
        else:
            assert isinstance(self._model, models.Geostatistical)
            (sites,) = self.domain.sites.draw([np.random.default_rng(0)])
            SiteSampler(self._model, sites[:_TRIED_SITES])


def require_covariate_name(name: Any) -> None:
    """Its coefficient is a parameter of that name, as in the metric NAME_bias."""
    if not isinstance(name, str) or not re.fullmatch(r"\w{1,60}", name):
        raise InputError(f"A covariate cannot be named {name!r}. Use letters, digits and _.")
    if name in _OTHER_PARAMETERS:
        raise InputError(f"The name '{name}' is that of another parameter. Rename the covariate.")


def python_function(reference: Any, folder: str) -> Any:
    if not loading.is_plugin(reference):
        raise InputError(
            f"'{reference}' names no Python function. Write it as file.py:function or "
            "package.module:function. Only estimators can be written in R."
        )
    return loading.load(reference, Path(folder))


def without(settings: dict[str, Any], *keys: str) -> dict[str, Any]:
    return {key: value for key, value in settings.items() if key not in keys}


def _split_user_field(field: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The keys that every correlation has, and those of the user's function."""
    common = {key: field[key] for key in option_names(models.Geostatistical) if key in field}
    return common, without(field, *common)


@lru_cache(maxsize=4)
def _truth(definition: str, folder: str, version: int, placed: tuple[Shape, str, int]) -> Truth:
    return place(_model(definition, folder, version), *placed)


@lru_cache(maxsize=4)
def _sampler_at_fixed_sites(model: models.Geostatistical, sites: bytes) -> SiteSampler:
    return SiteSampler(model, np.frombuffer(sites).reshape(-1, 2))


@lru_cache(maxsize=16)
def _model(definition: str, folder: str, version: int) -> models.FieldModel:
    field = json.loads(definition)
    if loading.is_plugin(field["model"]):
        common, own = _split_user_field(field)
        function = python_function(field["model"], folder)
        return models.UserCorrelation(
            **common, function=lambda u: function(u.copy(), **copy.deepcopy(own))
        )
    if "regions" in field:
        field["regions"] = [models.Region(**region) for region in field["regions"]]
    return models.MODELS[field["model"]](**field)
