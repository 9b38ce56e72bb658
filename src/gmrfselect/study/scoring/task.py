"""One method on one scenario: all that its numbers depend on, and nothing else."""

import dataclasses
import json
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gmrfselect.estimators.base import Estimator
from gmrfselect.estimators.registry import estimator_class
from gmrfselect.study.drawing.design import Design
from gmrfselect.study.metrics import catalog
from gmrfselect.study.metrics.catalog import MetricEntry
from gmrfselect.study.metrics.metric import Metric
from gmrfselect.study.plugins import loading


def is_r(name: str) -> bool:
    return re.search(r"\.[Rr](:[^:/]*)?$", name) is not None


def is_users(name: str) -> bool:
    return loading.is_plugin(name) or is_r(name)


@dataclass(frozen=True)
class Task:
    design: Design
    estimator: str
    options: dict[str, Any]
    metrics: list[MetricEntry]  # besides the risk, and the measures of parameters
    timeout: float | None = None
    level: float = 0.95  # of the intervals of predictions

    @property
    def entries(self) -> dict[str, Metric]:
        """Its metrics by name, from the risk on."""
        return catalog.entries(self.metrics, self.design.folder, self.level)

    @property
    def users_functions(self) -> list[tuple[str, dict[str, Any]]]:
        """Each with its options."""
        given = [*self.design.source.functions, (self.estimator, self.options)]
        given += [(catalog.reference_of(m), catalog.options_of(m)) for m in self.metrics]
        return [(reference, options) for reference, options in given if is_users(reference)]

    @property
    def runs_users_code(self) -> bool:
        return bool(self.users_functions)

    @property
    def needs_a_process(self) -> bool:
        """Of its own, which can crash or be ended alone."""
        return self.runs_users_code or self.timeout is not None

    @property
    def plugins(self) -> list[str]:
        """The Python functions that it calls, as the study names them."""
        return [name for name, _ in self.users_functions if loading.is_plugin(name)]

    @property
    def plugin_options(self) -> list[dict[str, Any]]:
        """The keys given to each plug-in, in Python or R. Their values may name files."""
        return [options for _, options in self.users_functions]

    @property
    def files(self) -> list[str]:
        """The grids, masks and R scripts that it reads, as paths from the study's folder."""
        scripts = [self.estimator.rpartition(":")[0]] if is_r(self.estimator) else []
        return [*self.design.files, *scripts]

    def build_estimator(self) -> Estimator:
        if not is_users(self.estimator):
            return estimator_class(self.estimator)(**self.options)
        folder, zero_mean = Path(self.design.folder), self.design.source.zero_mean
        if is_r(self.estimator):
            from gmrfselect.study.methods.r import REstimator

            return REstimator(
                reference=self.estimator, folder=folder, options=self.options, zero_mean=zero_mean
            )
        from gmrfselect.study.methods.python import PythonEstimator

        function = loading.load(self.estimator, folder)
        return PythonEstimator(function=function, options=self.options, zero_mean=zero_mean)

    def to_json(self) -> str:
        return json.dumps(dataclasses.asdict(self), indent=1)

    @classmethod
    def from_mapping(cls, settings: dict[str, Any]) -> "Task":
        return dataclasses.replace(cls(**settings), design=Design(**settings["design"]))
