"""A response that is a simulated field, plus a mean and the effects of covariates."""

import dataclasses
from functools import cached_property
from typing import Annotated, Any, Literal

import numpy as np
from annotated_types import Ge, Le
from numpy.random import Generator

from gmrfselect.errors import InputError, require_choice
from gmrfselect.fields import models
from gmrfselect.fields.truth import Truth
from gmrfselect.options import Options, Positive, checked, without_defaults
from gmrfselect.study.drawing.sources import Parameters, Population, SimulatedField, without
from gmrfselect.study.drawing.streams import branch
from gmrfselect.study.names import within
from gmrfselect.study.plugins import loading


@dataclasses.dataclass(frozen=True, kw_only=True)
class Confounding(Options):
    """A covariate's correlation with the field, at each site."""

    confounded: Annotated[float, Ge(-1), Le(1)] = 0.0


@dataclasses.dataclass(frozen=True, kw_only=True)
class NormalCovariate(Options):
    """Independent normal values about 0."""

    model: Literal["normal"]
    variance: Positive = 1.0


def checked_covariate(given: dict[str, Any], folder: str) -> dict[str, Any]:
    confounding = checked(Confounding, {"confounded": given.get("confounded", 0)})
    own = without(given, "confounded")
    if "model" not in own:
        raise InputError("The key 'model' is missing. Add it, as in {model: normal}.")
    if not loading.is_plugin(own["model"]):
        require_choice("model", own["model"], ["normal", *models.MODELS])
    if own["model"] == "normal":
        own = without_defaults(checked(NormalCovariate, own))
    else:
        own = SimulatedField.checked(own, folder)
    return own | without_defaults(confounding)


@dataclasses.dataclass(frozen=True)
class Response(SimulatedField):
    """``transform(intercept + sum(coefficient * covariate) + field)``.

    Each covariate has a stream of its own, so adding one changes neither the field nor the others.
    """

    covariates: dict[str, dict[str, Any]]
    mean: dict[str, float]
    transform: str | None

    zero_mean = False

    @cached_property
    def _fields(self) -> dict[str, SimulatedField]:
        """Each covariate before it is confounded."""
        fields = {}
        for name, given in self.covariates.items():
            settings = without(given, "confounded")
            if settings["model"] == "normal":
                nugget = NormalCovariate(**settings).variance
                settings = {"model": "exponential", "range": 1, "variance": 0, "nugget": nugget}
            fields[name] = SimulatedField(settings, self.domain, self.folder)
        return fields

    def check(self) -> None:
        super().check()
        for name, field in self._fields.items():
            with within(f"covariate {name}"):
                field.check()

    def draw(self, generators: list[Generator]) -> Population:
        population = super().draw(generators)
        field, covariates = population.values, {}
        values = field + self.mean.get("intercept", 0)
        for name, own in self._fields.items():
            streams = [branch(rng, f"covariate {name}") for rng in generators]
            covariate = own.values(streams, population.sites)
            if correlation := self.covariates[name].get("confounded"):
                like_field = field * (own.field_variance / self.field_variance) ** 0.5
                covariate = correlation * like_field + (1 - correlation**2) ** 0.5 * covariate
            covariates[name] = covariate
            values += self.mean.get(name, 0) * covariate
        if self.transform == "exp":
            with np.errstate(over="ignore"):
                values = np.exp(values)
            if np.isinf(values).any():
                raise InputError("'transform: exp' overflows. Make the mean or the variance less.")
        return dataclasses.replace(population, values=values, covariates=covariates)

    @property
    def description(self) -> str:
        parts = [super().description]
        if self.covariates:
            parts.append(f"covariates {', '.join(self.covariates)}")
        if self.mean:
            parts.append(", ".join(f"{name} {value:g}" for name, value in self.mean.items()))
        if self.transform:
            parts.append(f"transformed by {self.transform}")
        return "; ".join(parts)

    @property
    def truth(self) -> Truth | None:
        return None if self.transform else super().truth

    @property
    def variance(self) -> float | None:
        return None if self.transform else super().variance

    @cached_property
    def parameters(self) -> Parameters:
        return super().parameters | dict.fromkeys(self.covariates, 0.0) | self.mean

    @property
    def functions(self) -> list[tuple[str, dict[str, Any]]]:
        own = [function for field in self._fields.values() for function in field.functions]
        return [*super().functions, *own]

    def prepare(self) -> None:
        super().prepare()
        for name, field in self._fields.items():
            with within(f"covariate {name}"):
                field.prepare()
