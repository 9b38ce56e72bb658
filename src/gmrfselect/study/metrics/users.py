"""A user's own metric, and what it can ask for."""

import inspect
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from gmrfselect.arrays import Array
from gmrfselect.errors import InputError, suggest
from gmrfselect.fields.free_boundary import SiteField
from gmrfselect.study.drawing.streams import Stream
from gmrfselect.study.methods.base import as_given, covariates_as_given, sites_as_given
from gmrfselect.study.metrics.metric import FittedBatch
from gmrfselect.study.plugins import calling

_WRONG_KIND = (AttributeError, LookupError, TypeError)  # an array used as a mapping, or vice versa


class NotGiven(AttributeError, KeyError):
    """A metric read what this method or scenario does not have, which makes it n/a."""

    def __init__(self, name: str, given: Iterable[str] = ()) -> None:
        others = ", ".join(f"'{other}'" for other in given)
        there = f"there is only {others}" if others else "nothing gives that"
        super().__init__(f"It reads '{name}', but {there}.")


class Parts(Mapping[str, Any]):
    """Values by key or by attribute. Reading one that is None raises ``NotGiven``."""

    def __init__(self, **parts: Any) -> None:
        self._parts = parts

    def __getitem__(self, name: str) -> Any:
        if self._parts[name] is None:
            raise NotGiven(name, self)
        return self._parts[name]

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        if name not in self._parts:
            raise AttributeError(f"There is no '{name}'. {suggest(name, self._parts)}")
        return self[name]

    def __iter__(self) -> Iterator[str]:
        return (name for name, part in self._parts.items() if part is not None)

    def __len__(self) -> int:
        return len(list(iter(self)))

    def __repr__(self) -> str:
        return repr(dict(self))


class ByName(dict[str, Any]):
    """Parameters. Not every method estimates each, nor has every scenario each."""

    def __missing__(self, name: str) -> float:
        raise NotGiven(name, self)


# Each gives copies, so that a metric can change nothing for those after it.


def _estimate(fitted: FittedBatch, row: int) -> Array | None:
    values = fitted.estimate.value
    return None if values is None else values[row].copy()


def _truth(fitted: FittedBatch, row: int) -> Parts:
    truth = fitted.design.truth
    parts: dict[str, Any] = dict.fromkeys(["theta", "sigma2", "precision", "covariance"])
    if isinstance(truth, SiteField):
        parts.update(precision=truth.precision.copy(), covariance=truth.covariance.copy())
    elif truth is not None:
        parts.update(
            theta=truth.theta.copy(),
            sigma2=truth.sigma2,
            covariance=lambda lag: truth.covariance((2 * lag + 1,) * truth.ndim),
        )
    return Parts(**parts, parameters=ByName(fitted.drawn.parameters[row]))


def _like_data(fitted: FittedBatch, values: Array | None, row: int) -> Array | None:
    return None if values is None else as_given(values[row], fitted.design.boundary).copy()


def _hidden(fitted: FittedBatch, row: int) -> Array:
    values = np.where(fitted.drawn.hidden[row], fitted.drawn.clean[row], np.nan)
    return as_given(values, fitted.design.boundary)


def _by_name(arrays: dict[str, Array], row: int) -> ByName:
    return ByName({name: values[row].astype(float).tolist() for name, values in arrays.items()})


def _result(fitted: FittedBatch, row: int) -> Parts:
    estimate, on_sites = fitted.estimate, fitted.design.boundary == "free"
    return Parts(
        theta=None if on_sites else _estimate(fitted, row),
        precision=_estimate(fitted, row) if on_sites else None,
        sigma2=None if estimate.sigma2 is None else float(estimate.sigma2[row]),
        mean=_like_data(fitted, estimate.mean, row),
        std=_like_data(fitted, estimate.std, row),
        parameters=_by_name(estimate.parameters, row),
        standard_errors=_by_name(estimate.standard_errors, row),
        intervals=_by_name(estimate.intervals, row),
        p_values=_by_name(estimate.p_values, row),
    )


def _rng(fitted: FittedBatch, row: int) -> np.random.Generator:
    return fitted.design.generators([fitted.replicates[row]], Stream.METRIC)[0]


INPUTS: dict[str, Callable[[FittedBatch, int], Any]] = {
    "estimate": _estimate,
    "truth": _truth,
    "data": lambda fitted, row: _like_data(fitted, fitted.drawn.batch.x, row),
    "hidden": _hidden,
    "result": _result,
    "sites": lambda fitted, row: sites_as_given(fitted.drawn.batch, row),
    "covariates": lambda fitted, row: ByName(covariates_as_given(fitted.drawn.batch, row)),
    "rng": _rng,
}


class UserMetric:
    """Calls ``function(estimate, truth)``, or gives it the ``INPUTS`` that it names."""

    def __init__(
        self, name: str, function: Callable[..., Any], options: dict[str, Any], is_share: bool
    ) -> None:
        self.name, self.function, self.options, self.is_share = name, function, options, is_share
        signature = inspect.signature(function)
        self.by_position, self.by_name = _inputs(signature, options)
        self.inputs = {*self.by_position, *self.by_name}
        # In a scenario with neither sites nor covariates, their defaults stand.
        self.optional = {
            name
            for name in {"sites", "covariates"} & set(self.by_name)
            if signature.parameters[name].default is not inspect.Parameter.empty
        }
        # In f(result, truth), the first may be the whole result, or a name for the stencil.
        first = next(iter(signature.parameters), None)
        self.is_ambiguous = first == "result" and self.by_position[:1] == ["estimate"]
        if self.is_ambiguous:
            self.inputs.add("result")

    def check(self) -> None:
        named = dict.fromkeys(self.by_name) | self.options
        calling.check_arguments(self.function, len(self.by_position), named)

    def __call__(self, fitted: FittedBatch) -> Array | None:
        if self._lacks_input(fitted):
            return None
        values = np.ma.masked_array(np.full(len(fitted.failed), np.nan), False)
        for row in np.flatnonzero(~fitted.failed).tolist():
            try:
                values[row] = self._value(fitted, row)
            except NotGiven as error:
                values[row] = np.ma.masked
                fitted.lacking[self.name] = error.args[0]
            except (Exception, SystemExit) as error:
                fitted.explain(row, calling.explained(error))
        return values

    def _lacks_input(self, fitted: FittedBatch) -> bool:
        """A metric that asks for ``result`` sees for itself what the method gave."""
        if "hidden" in self.inputs and not (fitted.design.hides or fitted.drawn.hidden.any()):
            return True
        needs_value = "estimate" in self.inputs and "result" not in self.inputs
        return needs_value and fitted.estimate.value is None

    def _value(self, fitted: FittedBatch, row: int) -> Any:
        if self.is_ambiguous:
            found = self._call_in_either_sense(fitted, row)
        else:
            found = self._call(self.by_position, fitted, row)
        if found is None:
            return np.ma.masked
        value = calling.real_number(found, f"The metric '{self.name}'")
        if self.is_share and (value < 0 or value > 1):
            raise InputError(f"The metric '{self.name}' is a share, but returned {value:g}.")
        return value

    def _call_in_either_sense(self, fitted: FittedBatch, row: int) -> Any:
        """With the stencil, unless there is none or the function reads what no array has."""
        with_result = ["result", *self.by_position[1:]]
        if fitted.estimate.value is None:
            try:
                return self._call(with_result, fitted, row)
            except NotGiven:
                raise
            except _WRONG_KIND:
                return None  # it wants a stencil
        try:
            return self._call(self.by_position, fitted, row)
        except NotGiven:
            raise
        except _WRONG_KIND:
            return self._call(with_result, fitted, row)

    def _call(self, by_position: list[str], fitted: FittedBatch, row: int) -> Any:
        arguments = tuple(INPUTS[name](fitted, row) for name in by_position)
        left_out = () if fitted.drawn.batch.has_mean else self.optional
        named = {name: INPUTS[name](fitted, row) for name in self.by_name if name not in left_out}
        with fitted.clock.stage(f"the metric '{self.name}'"):
            return calling.call(self.function, arguments, self.options, _rng(fitted, row), **named)


def _inputs(signature: inspect.Signature, options: dict[str, Any]) -> tuple[list[str], list[str]]:
    """The inputs to give by position, and those to give by name."""
    parameters = [p for p in signature.parameters.values() if p.name not in options]
    leading = [p.name for p in parameters if p.kind in (p.POSITIONAL_ONLY, p.POSITIONAL_OR_KEYWORD)]
    try:
        signature.bind(None, None, **options)
        asks_by_name = set(leading[:2]) <= INPUTS.keys()
        takes_two = not (asks_by_name and set(leading[1:2]) - {"estimate", "truth", "rng"})
    except TypeError:
        takes_two = False
    by_position = ["estimate", "truth"]
    if not takes_two:
        # Of the first two, one with a name of the user's own is what stands in that place.
        by_position = [
            name if name in INPUTS else usual
            for name, usual in zip(leading, by_position, strict=False)
        ]
    placed = leading[: len(by_position)]
    return by_position, [p.name for p in parameters if p.name in INPUTS and p.name not in placed]
