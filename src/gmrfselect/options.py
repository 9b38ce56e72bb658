"""Checking the options of fields and estimators, which are plain dataclasses.

pydantic is imported only to check them, so that a job given checked options starts quickly.
"""

import dataclasses
from collections.abc import Iterable, Mapping
from typing import Annotated, Any, ClassVar, TypeVar

from annotated_types import Ge, Gt

from gmrfselect.errors import InputError, suggest

Positive = Annotated[float, Gt(0)]
NonNegative = Annotated[float, Ge(0)]
Count = Annotated[int, Ge(0)]
T = TypeVar("T")
_ADAPTERS: dict[type, Any] = {}


class Options:
    __pydantic_config__: ClassVar[dict[str, Any]] = {"extra": "forbid", "allow_inf_nan": False}


def adapter(kind: type) -> Any:
    from pydantic import TypeAdapter

    if kind not in _ADAPTERS:
        _ADAPTERS[kind] = TypeAdapter(kind)
    return _ADAPTERS[kind]


def checked(kind: type[T], given: object) -> T:
    """Build ``kind`` from a user's mapping, or say which key is wrong and how to mend it."""
    from pydantic import ValidationError

    try:
        return adapter(kind).validate_python(given)
    except ValidationError as error:
        # A misspelt key is also reported as a missing one; the misspelling says more.
        problems = sorted(error.errors(), key=lambda problem: problem["type"] == "missing")
        raise InputError(_explain(kind, given, problems)) from None


def without_defaults(options: Any) -> dict[str, Any]:
    """As JSON would hold them. An option added in a later release then changes no seed."""
    return adapter(type(options)).dump_python(options, mode="json", exclude_defaults=True)


def option_names(kind: Any) -> list[str]:
    return [field.name for field in dataclasses.fields(kind)]


def _explain(kind: type, given: object, problems: list[Any]) -> str:
    problem = problems[0]
    if not problem["loc"]:
        if "error" in problem.get("ctx", {}):
            return str(problem["ctx"]["error"])
        return f"Expected 'key: value' pairs, but found {_short(given)}."
    key = problem["loc"][0]
    if problem["type"] == "unexpected_keyword_argument" and len(problem["loc"]) == 1:
        return f"Unknown key '{key}'. {suggest(key, option_names(kind))}"
    if problem["type"] == "missing" and len(problem["loc"]) == 1:
        return f"The key '{key}' is missing. Add it."
    wanted = dict.fromkeys(p["msg"] for p in problems if p["loc"][:1] == (key,))
    value = given.get(key) if isinstance(given, Mapping) else given
    return f"'{key}' cannot be {_short(value)}. {_either(wanted)}."


def _either(messages: Iterable[str]) -> str:
    return ", or ".join(messages).replace(", or Input should be", ", or").replace("Input", "It")


def _short(value: object) -> str:
    text = "empty" if value is None else repr(value)
    return text if len(text) <= 60 else f"{text[:57]}..."
