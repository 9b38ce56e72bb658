"""Data from a user's function, and the checks of what it returns."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.random import Generator

from gmrfselect.arrays import Array, Shape
from gmrfselect.errors import InputError
from gmrfselect.study.drawing.sources import (
    Population,
    Source,
    python_function,
    require_covariate_name,
    without,
)
from gmrfselect.study.plugins import calling, loading

_KEYS = ("values", "sites", "covariates", "hidden", "parameters")


class UserGenerator(Source):
    @classmethod
    def checked(cls, given: dict[str, Any], folder: str) -> dict[str, Any]:
        return calling.as_json(given)

    @cached_property
    def _function(self) -> Any:
        return python_function(self.settings["generator"], self.folder)

    @property
    def _options(self) -> dict[str, Any]:
        return without(self.settings, "generator")

    @cached_property
    def _takes_sites(self) -> bool:
        wanted = calling.takes(self._function, "sites") and "sites" not in self._options
        return wanted and self.domain.sites is not None

    def check(self) -> None:
        at_sites = self.domain.boundary == "sites"
        if at_sites and calling.takes(self._function, "shape") and "shape" not in self._options:
            raise InputError("The generator takes a shape, but the key 'shape' is missing. Add it.")
        given = {"sites": None} if self._takes_sites else {}
        calling.check_arguments(self._function, 1 if at_sites else 2, self._options | given)

    def draw(self, generators: list[Generator]) -> Population:
        return _joined([self._replicate(rng) for rng in generators], axis=0)

    def _replicate(self, rng: Generator) -> Population:
        generators = [rng] if self.domain.n == 1 else rng.spawn(self.domain.n)
        found = _joined([self._observation(own) for own in generators], axis=1)
        if any(other != found.parameters[0] for other in found.parameters[1:]):
            raise InputError("The generator gave the n observations different true parameters.")
        return replace(found, parameters=found.parameters[:1])

    def _observation(self, rng: Generator) -> Population:
        shape, boundary = self.domain.shape, self.domain.boundary
        sites = self.domain.sites.draw([rng])[0] if self.domain.sites else None
        arguments = (rng,) if boundary == "sites" else (shape, rng)
        given = {"sites": np.copy(sites)} if sites is not None and self._takes_sites else {}
        parts = _parts(calling.call(self._function, arguments, self._options, rng, **given))
        values = _values(parts["values"], shape)
        if "sites" in parts:
            if values.ndim > 1 or self.domain.n > 1 or boundary in ("torus", "free"):
                raise InputError(
                    "The generator returned 'sites', but the scenario is a lattice. Remove 'shape' "
                    "from the scenario, and from the generator's arguments."
                )
            sites = _sites(parts["sites"], len(values))
        elif boundary == "sites" and sites is None:
            raise InputError(
                "The scenario has no 'shape', so the generator must return its sites, as in "
                "{'values': y, 'sites': xy}."
            )
        parameters = parts.get("parameters", {})
        return Population(
            values=values[None, None],
            parameters=[calling.real_numbers_by_name(parameters, "the generator's parameters")],
            sites=None if sites is None else sites[None],
            covariates=_covariates(parts.get("covariates", {}), values.shape),
            targets=_targets(parts.get("hidden"), values.shape)[None, None],
        )

    @property
    def identity(self) -> Any:
        return self.settings | {"generator": loading.function_name(self.settings["generator"])}

    @property
    def parameters(self) -> None:
        return None

    @property
    def functions(self) -> list[tuple[str, dict[str, Any]]]:
        return [(self.settings["generator"], self._options)]

    def prepare(self) -> None:
        assert callable(self._function)


def _parts(found: Any) -> dict[str, Any]:
    if isinstance(found, tuple) and len(found) == 2 and hasattr(found[1], "items"):
        return _parts(found[0]) | {"parameters": found[1]}
    if not isinstance(found, Mapping):
        return {"values": found}
    if found.get("values") is None or set(found) - set(_KEYS):
        raise InputError(
            f"The generator returned a mapping with the keys {list(found)!r:.200}. It must return "
            "an array, or a mapping of 'values' and, if need be, 'sites', 'covariates', 'hidden' "
            "and 'parameters'."
        )
    return {key: part for key, part in found.items() if part is not None}


def _values(given: Any, shape: Shape) -> Array:
    """With no ``shape``, a vector of any length."""
    values = calling.real_array(given, "The generator's values")
    if values.shape != (shape or (values.size,)):
        wanted = shape or "a vector with a value for each site"
        raise InputError(f"The generator returned the shape {values.shape}, not {wanted}.")
    if np.isinf(values).any() or np.isfinite(values).sum() < 2:
        raise InputError("The generator returned an infinity, or nothing but NaN.")
    return values


def _sites(given: Any, count: int) -> Array:
    sites = calling.real_array(given, "The generator's 'sites'")
    if sites.shape not in ((count,), (count, 1), (count, 2), (count, 3)):
        raise InputError(
            f"The generator's 'sites' have the shape {sites.shape}. They need a row for each of "
            f"the {count} values, and one to three columns."
        )
    if not np.isfinite(sites).all():
        raise InputError("The generator's 'sites' hold NaN or infinity.")
    return sites.reshape(count, -1)


def _covariates(given: Any, shape: Shape) -> dict[str, Array]:
    if not hasattr(given, "items"):
        raise InputError("The generator's 'covariates' must map names to arrays, as in {'z': z}.")
    covariates = {}
    for name, values in given.items():
        require_covariate_name(name)
        covariates[name] = _like_values(values, f"covariate '{name}'", shape)[None, None]
        if np.isnan(covariates[name]).any():
            raise InputError(
                f"The generator's covariate '{name}' holds NaN. It must be known at every site."
            )
    return covariates


def _targets(given: Any, shape: Shape) -> Array:
    if given is None:
        return np.full(shape, np.nan)
    if getattr(given, "dtype", None) == np.bool_:
        raise InputError(
            "The generator's 'hidden' is true or false, like a mask. Give the numbers that are to "
            "be predicted, and put NaN in 'values' there."
        )
    return _like_values(given, "'hidden'", shape)


def _like_values(given: Any, what: str, shape: Shape) -> Array:
    values = calling.real_array(given, f"The generator's {what}")
    if values.shape != shape:
        raise InputError(
            f"The generator's {what} has the shape {values.shape}, but its values have {shape}."
        )
    if np.isinf(values).any():
        raise InputError(f"The generator's {what} holds an infinity.")
    return values


def _joined(parts: list[Population], axis: int) -> Population:
    """Along the replicates, which is axis 0, or along the observations of one."""
    first = parts[0]
    if len(parts) == 1:
        return first
    kinds = {
        (part.values.shape, getattr(part.sites, "shape", ()), *sorted(part.covariates))
        for part in parts
    }
    if len(kinds) > 1:
        raise InputError("The generator must give the same covariates and axes each time.")
    return Population(
        values=np.concatenate([part.values for part in parts], axis),
        parameters=[own for part in parts for own in part.parameters],
        sites=None if first.sites is None else np.concatenate([part.sites for part in parts]),
        covariates={
            name: np.concatenate([part.covariates[name] for part in parts], axis)
            for name in first.covariates
        },
        targets=np.concatenate([part.targets for part in parts], axis),
    )
