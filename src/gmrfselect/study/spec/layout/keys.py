"""The keys of a study's estimates, and the names and labels that tables and figures give them."""

import re
from collections.abc import Iterable, Mapping
from itertools import count
from typing import Any

from gmrfselect.study import names
from gmrfselect.study.spec.pairings import Pairing, study_metrics

Key = tuple[str, str, str]  # scenario, method, metric
RISK = "risk"  # shown wherever no metric is named


def known_metrics(pairings: list[Pairing]) -> list[str]:
    return list(study_metrics(pairings))


def asking_for(metric: str, pairings: list[Pairing]) -> list[Pairing]:
    return [pairing for pairing in pairings if metric in pairing.listed_metrics]


def has_risk(pairing: Pairing) -> bool:
    """A risk needs a known Gaussian field on a lattice."""
    design = pairing.task.design
    return design.data is None and design.sites is None and design.transform is None


def free_name(wanted: str, taken: Iterable[str]) -> str:
    """A name for a file. Some file systems take Risk and risk for the same."""
    used = {name.lower() for name in taken}
    numbered = (wanted if k == 1 else f"{wanted}-{k}" for k in count(1))
    return next(name for name in numbered if name.lower() not in used)


def first_few(texts: Iterable[str], most: int) -> str:
    distinct = list(dict.fromkeys(texts))
    rest = f" and {len(distinct) - most} more" if len(distinct) > most else ""
    return ", ".join(distinct[:most]) + rest


def with_values(text: object, pairings: list[Pairing], given: Mapping[str, Any]) -> str:
    """Fills each {placeholder} that is given, or that has one value in all these pairings.

    Other braces are the author's own, and stay.
    """

    def value(match: re.Match[str]) -> str:
        if match[1] in given:
            return names.spelt(given[match[1]])
        found = [_settings(pairing).get(match[1]) for pairing in pairings]
        if found and found[0] is not None and all(other == found[0] for other in found):
            return names.spelt(found[0])
        return match[0]

    return re.sub(r"\{([\w.]+)\}", value, str(text))


def _settings(pairing: Pairing) -> dict[str, Any]:
    design = pairing.task.design
    settings = {
        "scenario": pairing.scenario.name,
        "method": pairing.method.name,
    } | pairing.task.options
    for key in ("shape", "n", "boundary", "missing", "outliers", "data", "field"):
        value = getattr(design, key)
        if isinstance(value, dict):
            settings |= {f"{key}.{inner}": each for inner, each in value.items()}
        else:
            settings[key] = value
    return settings | design.field | pairing.method.swept | pairing.scenario.swept
