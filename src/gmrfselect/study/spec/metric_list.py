"""Checking the list under ``metrics``."""

import re
from typing import Any

from gmrfselect.errors import InputError, require_choice, suggest
from gmrfselect.study.metrics import catalog
from gmrfselect.study.metrics.catalog import METRICS, ORACLE_METRICS, PARAMETER_METRICS, MetricEntry
from gmrfselect.study.metrics.users import UserMetric
from gmrfselect.study.plugins import calling, loading

USUAL_PARAMETERS = ("range", "kappa", "variance", "nugget", "average")
# Rows that every study has, and the columns of replicates.csv.
_RESERVED = ("risk", *ORACLE_METRICS, "scenario", "method", "replicate", "loss", "order", "failed")


def checked_metrics(given: list[Any], folder: str) -> dict[str, MetricEntry]:
    """By name, in the order given."""
    found: dict[str, MetricEntry] = {}
    for entry in (_checked(one, folder) for one in given):
        name = catalog.name_of(entry)
        if found.setdefault(name, entry) != entry:
            raise InputError(
                f"Two metrics have the name '{name}'. Rename one, as in "
                "{metric: mine.py:f, name: other}."
            )
    return found


def to_measure(listed: dict[str, MetricEntry]) -> list[MetricEntry]:
    """Without those that always are. They are sorted, so that their order recomputes nothing."""
    wanted = (one for name, one in listed.items() if name not in _RESERVED)
    return sorted(wanted, key=lambda one: (catalog.reference_of(one), catalog.name_of(one)))


def _checked(given: Any, folder: str) -> MetricEntry:
    if isinstance(given, dict):
        if not isinstance(given.get("metric"), str):
            raise InputError(
                "A metric given as {...} needs 'metric', as in {metric: mine.py:f, level: 0.9}."
            )
        given = given["metric"] if len(given) == 1 else calling.as_json(given)
    reference = catalog.reference_of(given)
    if loading.is_plugin(reference) or ":" in reference:
        _check_users(given, folder)
    elif reference not in METRICS | ORACLE_METRICS and not catalog.parameter_of(given):
        parameter = reference.lower().replace("-", "_").rpartition("_")[0] or "NAME"
        measures = (f"{parameter}_{kind}" for kind in PARAMETER_METRICS)
        mend = suggest(reference.lower(), [*METRICS, *measures])
        raise InputError(f"Unknown metric '{reference}'. {mend}")
    elif isinstance(given, dict):
        raise InputError(f"The metric '{reference}' takes no options. Give only its name.")
    return given


def _check_users(entry: MetricEntry, folder: str) -> None:
    if isinstance(entry, dict):
        require_choice("average", entry.get("average", "mean"), ("mean", "root", "share"))
    measure = catalog.metric_of(entry, folder).measure
    assert isinstance(measure, UserMetric)
    measure.check()
    name = catalog.name_of(entry)
    if name in _RESERVED:
        raise InputError(
            f"The name of '{catalog.reference_of(entry)}' is taken. Rename the function."
        )
    if not isinstance(name, str) or not re.fullmatch(r"\w[\w.+=-]{0,99}", name) or ".." in name:
        raise InputError(f"A metric cannot be named {name!r}. Use letters, digits and . _ + = -.")
