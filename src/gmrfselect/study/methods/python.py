"""A user's estimator in Python."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from gmrfselect.arrays import Shape
from gmrfselect.estimators.base import Batch, Estimate
from gmrfselect.study.methods.base import PlugIn, as_given, covariates_as_given, sites_as_given
from gmrfselect.study.methods.results import read_result
from gmrfselect.study.plugins import calling

_INPUTS: dict[str, Callable[[Batch, int], Any]] = {
    "sites": sites_as_given,
    "covariates": covariates_as_given,
}


@dataclass(frozen=True, kw_only=True)
class PythonEstimator(PlugIn):
    function: Callable[..., Any]

    @cached_property
    def _arguments(self) -> dict[str, bool]:
        """Whether each has a default. The first is for the data."""
        others = list(inspect.signature(self.function).parameters.values())[1:]
        return {one.name: one.default is not one.empty for one in others}

    def check(self, shape: Shape, boundary: str, n: int) -> None:
        given = {name: None for name in ("sites", "covariates", "rng") if name in self._arguments}
        calling.check_arguments(self.function, 1, given | dict(self.options))

    def __call__(self, batch: Batch) -> Estimate:
        assert batch.generators
        (x,), (rng,) = batch.x, batch.generators()
        given = {name: _INPUTS[name](batch, 0) for name in self.inputs(batch, self._arguments)}
        if "rng" in self._arguments:
            given["rng"] = rng
        arguments = (as_given(x, batch.boundary).copy(),)
        found = calling.call(self.function, arguments, self.options, rng, **given)
        return read_result(found, batch)
