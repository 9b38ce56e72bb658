"""Names in a study: their placeholders, patterns, and where an error lies."""

import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from fnmatch import fnmatchcase
from typing import Any

from gmrfselect.errors import InputError, suggest

MAX_PAIRINGS = 2000  # scenarios times their methods
_PLACEHOLDER = r"\{(\w+(?:\.\w+)*)\}"


@contextmanager
def within(place: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def as_mapping(given: Any) -> dict[str, Any]:
    if not isinstance(given, Mapping):
        raise InputError(f"Expected 'key: value' pairs, but found {str(given)[:60]!r}.")
    return dict(given)


def spelt(value: Any) -> str:
    """A value as it stands in a name: of a path the file, and of a plug-in the function."""
    if isinstance(value, list):
        return "x".join(map(spelt, value))
    if isinstance(value, dict):
        return "-".join(map(spelt, value.values()))
    if isinstance(value, float):
        return f"{value:.12g}"
    if isinstance(value, bool) or value is None:
        return str(value).lower()
    text = str(value).rpartition(":")[2]
    return text.rpartition("/")[2] if re.search(r"\.[A-Za-z]\w*$", text) else text


def filled(template: Any, values: Mapping[str, Any]) -> str:
    def value(match: re.Match[str]) -> str:
        if match[1] not in values:
            raise InputError(
                f"'{template}' holds {match[0]}, which has no value. {suggest(match[1], values)}"
            )
        return spelt(values[match[1]])

    return re.sub(
        _PLACEHOLDER, value, spelt(template) if isinstance(template, float) else str(template)
    )


def require_safe(name: str) -> None:
    if not re.fullmatch(r"\w[\w.+=-]{0,99}", name) or ".." in name:
        raise InputError(
            f"The name '{name}' is unsafe in a path. Use up to 100 letters, digits and . _ + = -, "
            "starting with a letter or a digit."
        )


def require_new(name: str, taken: Iterable[str]) -> None:
    require_safe(name)
    if name in taken:
        raise InputError(
            f"The name '{name}' is used twice. Rename one or, in a sweep, put each swept key in "
            "the name, as in matern-{kappa}."
        )


def matching(kind: str, patterns: Iterable[Any], known: Iterable[str]) -> list[str]:
    """The known names that the patterns select, in the patterns' order. ``*`` matches anything."""
    names, found = list(known), []
    for pattern in patterns:
        wildcard = re.sub(_PLACEHOLDER, "*", str(pattern))
        matches = [name for name in names if fnmatchcase(name, wildcard)]
        if not matches:
            raise InputError(f"Unknown {kind} '{pattern}'. {suggest(pattern, names)}")
        found += matches
    return list(dict.fromkeys(found))
