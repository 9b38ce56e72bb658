"""Options such as ``doubled: no``. YAML reads that as text, and any text is true in Python."""

import inspect
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from gmrfselect.errors import InputError
from gmrfselect.study.plugins import loading
from gmrfselect.study.spec.pairings import Pairing

_MEANT = dict.fromkeys(("yes", "on", "true"), "true") | dict.fromkeys(
    ("no", "off", "false"), "false"
)


def check(pairings: list[Pairing]) -> list[str]:
    """Refuses such a word for an argument that is true or false. Warns if its type is unknown."""
    warnings = []
    for task in (pairing.task for pairing in pairings):
        for reference, options in task.users_functions:
            for key, word in _words(options):
                types = _types(reference, key, Path(task.design.folder))
                message = (
                    f"'{key}: {word}' reaches {reference} as text, not as true or false. "
                    f"Write '{key}: {_MEANT[word.lower()]}'"
                )
                if types & {"str", "Literal"}:
                    continue
                if "bool" in types:
                    raise InputError(f"{message}.")
                warnings.append(f"{message}, unless text is meant.")
    return warnings


def _words(options: Any, key: str = "") -> Iterator[tuple[str, str]]:
    """At any depth, each with its keys joined by dots."""
    if isinstance(options, Mapping):
        for name, value in options.items():
            yield from _words(value, f"{key}.{name}".lstrip("."))
    elif isinstance(options, list):
        for value in options:
            yield from _words(value, key)
    elif isinstance(options, str) and options.lower() in _MEANT:
        yield key, options


def _types(reference: str, key: str, folder: Path) -> set[str]:
    """The names in the argument's annotation, and the type of its default."""
    if not loading.is_plugin(reference):
        return set()
    argument = inspect.signature(loading.load(reference, folder)).parameters.get(key)
    if argument is None:
        return set()
    return {*re.findall(r"\w+", str(argument.annotation)), type(argument.default).__name__}
