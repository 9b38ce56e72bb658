"""A user's estimator in Python."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from gmrfselect.arrays import Shape
from gmrfselect.estimators.base import Batch, Estimate
from gmrfselect.study.methods.base import PlugIn, as_given
from gmrfselect.study.methods.results import read_result
from gmrfselect.study.plugins import calling


@dataclass(frozen=True, kw_only=True)
class PythonEstimator(PlugIn):
    function: Callable[..., Any]
    options: Mapping[str, Any]

    def check(self, shape: Shape, boundary: str, n: int) -> None:
        calling.check_arguments(self.function, 1, {**self.options, **self._generator(None)})

    def __call__(self, batch: Batch) -> Estimate:
        assert batch.generators
        (x,), (rng,) = batch.x, batch.generators()
        arguments = (as_given(x, batch.boundary).copy(),)
        found = calling.call(self.function, arguments, self.options, rng, **self._generator(rng))
        return read_result(found, batch)

    def _generator(self, rng: Any) -> dict[str, Any]:
        return {"rng": rng} if calling.takes(self.function, "rng") else {}
