"""A user's own metric, and what it can ask for."""

import inspect
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from gmrfselect.arrays import Array
from gmrfselect.errors import InputError
from gmrfselect.fields.sites import SiteField
from gmrfselect.study import calling
from gmrfselect.study.drawing.design import Stream
from gmrfselect.study.measures.trial import Trial
from gmrfselect.study.methods.results import as_given


@dataclass(frozen=True, kw_only=True)
class Truth:
    """What a user's metric is told of the truth. A part that is not known is None."""

    parameters: dict[str, float]
    theta: Array | None = None  # the best predictor's weights, as a centred stencil
    sigma2: float | None = None  # its error variance
    precision: Array | None = None  # on a free boundary
    # There a matrix; on a lattice, a function from a lag to a centred array.
    covariance: Array | Callable[[int], Array] | None = None


@dataclass(frozen=True, kw_only=True)
class Result(Mapping[str, Any]):
    """What the method returned, by attribute or by key. A part that it did not give is None."""

    theta: Array | None
    precision: Array | None
    sigma2: float | None
    mean: Array | None
    std: Array | None
    parameters: dict[str, float]
    standard_errors: dict[str, float]

    def __getitem__(self, name: str) -> Any:
        return vars(self)[name]

    def __iter__(self) -> Iterator[str]:
        return iter(vars(self))

    def __len__(self) -> int:
        return len(vars(self))


# Each gives copies, so that a metric can change nothing for those after it.


def _estimate(trial: Trial, row: int) -> Array | None:
    values = trial.estimate.value
    return None if values is None else values[row].copy()


def _truth(trial: Trial, row: int) -> Truth:
    truth, parameters = trial.design.truth, dict(trial.drawn.parameters[row])
    if truth is None:
        return Truth(parameters=parameters)
    if isinstance(truth, SiteField):
        precision, covariance = truth.precision.copy(), truth.covariance.copy()
        return Truth(parameters=parameters, precision=precision, covariance=covariance)
    return Truth(
        parameters=parameters,
        theta=truth.theta.copy(),
        sigma2=truth.sigma2,
        covariance=lambda lag: truth.covariance((2 * lag + 1,) * truth.ndim),
    )


def _like_data(trial: Trial, values: Array | None, row: int) -> Array | None:
    return None if values is None else as_given(values[row], trial.design.boundary).copy()


def _hidden(trial: Trial, row: int) -> Array:
    values = np.where(trial.drawn.hidden[row], trial.drawn.clean[row], np.nan)
    return as_given(values, trial.design.boundary)


def _result(trial: Trial, row: int) -> Result:
    estimate, on_sites = trial.estimate, trial.design.boundary == "free"
    return Result(
        theta=None if on_sites else _estimate(trial, row),
        precision=_estimate(trial, row) if on_sites else None,
        sigma2=None if estimate.sigma2 is None else float(estimate.sigma2[row]),
        mean=_like_data(trial, estimate.mean, row),
        std=_like_data(trial, estimate.std, row),
        parameters={name: float(own[row]) for name, own in estimate.parameters.items()},
        standard_errors={name: float(own[row]) for name, own in estimate.standard_errors.items()},
    )


def _rng(trial: Trial, row: int) -> np.random.Generator:
    return trial.design.generators([trial.replicates[row]], Stream.METRIC)[0]


INPUTS: dict[str, Callable[[Trial, int], Any]] = {
    "estimate": _estimate,
    "truth": _truth,
    "data": lambda trial, row: _like_data(trial, trial.drawn.batch.x, row),
    "hidden": _hidden,
    "result": _result,
    "rng": _rng,
}


class UserMetric:
    """Calls ``function(estimate, truth)``, or gives it the ``INPUTS`` that it names."""

    def __init__(
        self, name: str, function: Callable[..., Any], options: dict[str, Any], is_share: bool
    ) -> None:
        self.name, self.function, self.options, self.is_share = name, function, options, is_share
        self.by_position, self.by_name = _inputs(inspect.signature(function), options)
        self.inputs = {*self.by_position, *self.by_name}

    def check(self) -> None:
        named = dict.fromkeys(self.by_name) | self.options
        calling.check_arguments(self.function, len(self.by_position), named)

    def __call__(self, trial: Trial) -> Array | None:
        if self._lacks_input(trial):
            return None
        values = np.ma.masked_array(np.full(len(trial.failed), np.nan), False)
        for row in np.flatnonzero(~trial.failed).tolist():
            try:
                values[row] = self._value(trial, row)
            except MemoryError:
                raise
            except (Exception, SystemExit) as error:
                trial.explain(row, calling.explained(error))
        return values

    def _lacks_input(self, trial: Trial) -> bool:
        """A metric that asks for ``result`` sees for itself what the method gave."""
        if "hidden" in self.inputs and not trial.design.missing:
            return True
        needs_value = "estimate" in self.inputs and "result" not in self.inputs
        needs_field = set(self.inputs) == {"estimate", "truth"}
        if needs_field and trial.design.truth is None and not any(trial.drawn.parameters):
            return True
        return needs_value and trial.estimate.value is None

    def _value(self, trial: Trial, row: int) -> Any:
        arguments = tuple(INPUTS[name](trial, row) for name in self.by_position)
        named = {name: INPUTS[name](trial, row) for name in self.by_name}
        with trial.clock.stage(f"the metric '{self.name}'"):
            found = calling.call(self.function, arguments, self.options, _rng(trial, row), **named)
        if found is None:
            return np.ma.masked
        value = calling.real_number(found, f"The metric '{self.name}'")
        if self.is_share and (value < 0 or value > 1):
            raise InputError(f"The metric '{self.name}' is a share, but returned {value:g}.")
        return value


def _inputs(signature: inspect.Signature, options: dict[str, Any]) -> tuple[list[str], list[str]]:
    """The inputs to give by position, and those to give by name."""
    parameters = [p for p in signature.parameters.values() if p.name not in options]
    leading = [p.name for p in parameters if p.kind in (p.POSITIONAL_ONLY, p.POSITIONAL_OR_KEYWORD)]
    try:
        signature.bind(None, None, **options)
        takes_two = not {"data", "hidden", "result"} & set(leading[1:2])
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
