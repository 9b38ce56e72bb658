"""A sweep: the combinations that it lists, and the settings that each makes."""

from itertools import product
from math import prod
from typing import Any

from gmrfselect.errors import InputError
from gmrfselect.study.names import MAX_PAIRINGS, as_mapping, within

SCENARIO_KEYS = ("shape", "n", "boundary", "missing", "loss_square", "observed", "transform")
# A scenario's keys that hold keys.
GROUPS = ("field", "data", "missing", "outliers", "sites", "covariates", "mean")
# A generator or a correlation may have arguments of these names too.
_SHARED = ("observed", "transform", "sites", "covariates", "mean")


def combinations(sweep: Any) -> list[dict[str, Any]]:
    """A mapping crosses its lists. A list of mappings is the combinations themselves."""
    if isinstance(sweep, list) and sweep:
        with within("sweep"):
            return [as_mapping(paired) for paired in sweep]
    sweep = as_mapping(sweep or {})
    for key, values in sweep.items():
        if not isinstance(values, list) or not values:
            raise InputError(f"The sweep over '{key}' needs a list of values, such as [1, 2].")
    if prod(map(len, sweep.values())) > MAX_PAIRINGS:
        raise InputError(
            f"The sweep has over {MAX_PAIRINGS:,} combinations, the limit. Shorten it."
        )
    return [dict(zip(sweep, values, strict=True)) for values in product(*sweep.values())]


def swept_scenario(given: dict[str, Any], swept: dict[str, Any]) -> dict[str, Any]:
    """A bare key that is not the scenario's own belongs to its field, or to its data."""
    # A whole group is set before a key inside it.
    for key, value in sorted(swept.items(), key=lambda item: not _is_own(*item)):
        path = str(key).split(".")
        is_own = _is_own(key, value) or (len(path) > 1 and path[0] in GROUPS)
        if not is_own or _is_of_a_plug_in(path[0], given, swept):
            path = ["data" if "data" in given else "field", *path]
        if path[0] == "missing" and len(path) > 1 and not isinstance(given.get("missing"), dict):
            given = given | {"missing": {"share": given["missing"]} if "missing" in given else {}}
        given = _with_value(given, path, value)
    return given


def _is_own(key: str, value: Any) -> bool:
    return key in SCENARIO_KEYS or (key in GROUPS and isinstance(value, dict | None))


def _is_of_a_plug_in(key: str, given: dict[str, Any], swept: dict[str, Any]) -> bool:
    """Unless the scenario has the key itself, a generator on a lattice gets it."""
    source = given.get("data", given.get("field"))
    if key not in _SHARED or key in given or not isinstance(source, dict):
        return False
    return key in source or ("generator" in source and "shape" in given | swept)


def swept_method(given: dict[str, Any], swept: dict[str, Any]) -> dict[str, Any]:
    """A dot leads into an option that is a mapping. Otherwise it is part of a name, as in R."""
    for key, value in swept.items():
        path = str(key).split(".")
        given = _with_value(given, path if isinstance(given.get(path[0]), dict) else [key], value)
    return given


def _with_value(settings: dict[str, Any], path: list[str], value: Any) -> dict[str, Any]:
    key, *rest = path
    if rest:
        with within(key):
            value = _with_value(as_mapping(settings.get(key) or {}), rest, value)
    return settings | {key: value}


def dotted(settings: dict[str, Any]) -> dict[str, Any]:
    """The settings, and those inside each mapping under keys such as ``missing.share``."""
    inner = {
        f"{key}.{own}": value
        for key, group in settings.items()
        if isinstance(group, dict)
        for own, value in dotted(group).items()
    }
    return settings | inner
