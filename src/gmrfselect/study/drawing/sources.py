"""Where a scenario's values come from, and the usual source: a simulated field."""

import copy
import dataclasses
import json
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any, ClassVar

from numpy.random import Generator

from gmrfselect.arrays import Array, Shape
from gmrfselect.errors import InputError
from gmrfselect.fields import models
from gmrfselect.fields.truth import Truth, place
from gmrfselect.options import checked, option_names, without_defaults
from gmrfselect.study.names import spelt
from gmrfselect.study.plugins import calling, loading

Parameters = dict[str, float]


@dataclasses.dataclass(frozen=True)
class Lattice:
    shape: Shape
    boundary: str
    n: int
    loss_square: int


@dataclasses.dataclass(frozen=True)
class Source:
    settings: dict[str, Any]  # as ``checked`` returned them
    lattice: Lattice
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

    def draw(self, generators: list[Generator]) -> tuple[Array, list[Parameters]]:
        """Values ``(batch, n, *shape)``, and the true parameters, for each generator."""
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
        return []

    @property
    def warnings(self) -> list[str]:
        return []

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

    def draw(self, generators: list[Generator]) -> tuple[Array, list[Parameters]]:
        values = self.truth.sampler.draw(generators, self.lattice.n)
        return values, [self.parameters] * len(generators)

    @property
    def identity(self) -> Any:
        return self.settings | {"model": loading.function_name(self.settings["model"])}

    @property
    def truth(self) -> Truth:
        placed = self.lattice.shape, self.lattice.boundary, self.lattice.loss_square
        return _truth(json.dumps(self.settings), placed, self.folder, self._version)

    @cached_property
    def _version(self) -> str:
        return "".join(loading.digest(name, Path(self.folder)) for name, _ in self.functions)

    @cached_property
    def parameters(self) -> Parameters:
        kind = models.MODELS.get(self.settings["model"], models.UserCorrelation)
        defaults = {field.name: field.default for field in dataclasses.fields(kind)}
        return {
            name: float(value)
            for name, value in (defaults | self.settings).items()
            if isinstance(value, int | float)
        }

    @property
    def functions(self) -> list[tuple[str, dict[str, Any]]]:
        name = self.settings["model"]
        return [(name, _split_user_field(self.settings)[1])] if loading.is_plugin(name) else []

    def prepare(self) -> None:
        assert self.truth.sampler.shape == self.lattice.shape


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
def _truth(definition: str, placed: tuple[Shape, str, int], folder: str, version: str) -> Truth:
    field = json.loads(definition)
    model: models.FieldModel
    if loading.is_plugin(field["model"]):
        common, own = _split_user_field(field)
        function = python_function(field["model"], folder)
        model = models.UserCorrelation(
            **common, function=lambda u: function(u.copy(), **copy.deepcopy(own))
        )
    else:
        if "regions" in field:
            field["regions"] = [models.Region(**region) for region in field["regions"]]
        model = models.MODELS[field["model"]](**field)
    return place(model, *placed)
