"""What users are told when their input cannot be used, or deserves a second look."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Input that cannot be used. The message names the cause and the mend."""


class DataWarning(UserWarning):
    """A result was produced, but something about it needs the user's attention."""


def suggest(word: object, known: Iterable[str]) -> str:
    """The mend for an unknown name: its nearest match, or else all the choices."""
    choices = list(known)
    nearest = get_close_matches(str(word), choices, n=1)
    if nearest:
        return f"Did you mean '{nearest[0]}'?"
    return f"Choose from: {', '.join(choices)}." if choices else "None is defined."


def require_choice(option: str, value: object, known: Iterable[str]) -> None:
    choices = list(known)
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"Unknown {option} {value!r}. {suggest(value, choices)}")


def require_flags(**flags: object) -> None:
    """Each is true or false: text such as 'no' would count as true, and an array as neither."""
    for name, value in flags.items():
        if getattr(value, "ndim", 0) or value not in (True, False, None):
            raise InputError(f"{name} is {value!r:.60}. Give True or False.")
