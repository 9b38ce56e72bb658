"""Calling a user's function so that one replicate leaves nothing behind for the next."""

import copy
import inspect
import json
import random
import traceback
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from gmrfselect.errors import InputError, suggest


def call(
    function: Callable[..., Any],
    arguments: tuple[Any, ...],
    options: Mapping[str, Any],
    rng: np.random.Generator,
    /,
    **by_name: Any,
) -> Any:
    """With its own copy of the options, and with the global generators seeded from ``rng``."""
    seed = seed_of(rng)
    np.random.seed(seed)  # noqa: NPY002
    random.seed(int.from_bytes(seed.tobytes(), "little"))
    return function(*arguments, **copy.deepcopy(dict(options)) | by_name)


def seed_of(rng: np.random.Generator) -> np.ndarray:
    """Four words that are independent of what ``rng`` draws, and that take nothing from it."""
    sequence: Any = rng.bit_generator.seed_seq
    child = np.random.SeedSequence(sequence.entropy, spawn_key=(*sequence.spawn_key, 2**31))
    return child.generate_state(4)


def takes(function: Callable[..., Any], name: str) -> bool:
    return name in inspect.signature(function).parameters


def check_arguments(
    function: Callable[..., Any], positional: int, options: Mapping[str, Any]
) -> None:
    """Refuse a function that cannot take that many arguments by position, and these by name."""
    signature = inspect.signature(function)
    try:
        signature.bind(*[None] * positional, **options)
    except TypeError as error:
        parameters = list(signature.parameters.values())
        known = [parameter.name for parameter in parameters[positional:]]
        takes_any = any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters)
        unknown = [key for key in options if key not in known]
        if unknown and not takes_any:
            raise InputError(f"Unknown key '{unknown[0]}'. {suggest(unknown[0], known)}") from None
        raise InputError(
            f"The function {signature} cannot be called: {error}. Add the key, "
            "or mend the function."
        ) from None


def as_json(options: Mapping[str, Any]) -> dict[str, Any]:
    """The options as a job will read them back."""
    try:
        return json.loads(json.dumps(options))
    except TypeError:
        raise InputError("A plug-in's options must be numbers, text or lists of them.") from None


def real_array(given: Any, what: str) -> np.ndarray:
    """A copy as floats, with NaN for masked values. Nothing is dropped in the conversion."""
    if hasattr(given, "toarray"):  # a sparse matrix
        given = given.toarray()
    try:
        values = np.asanyarray(given)
        if given is not None and values.dtype.kind in "fiubO":
            return np.array(np.ma.filled(values.astype(float), np.nan))
    except (TypeError, ValueError):
        pass
    shown = " ".join(repr(given).split())[:60]
    found = f"an array of {given.dtype}" if isinstance(given, np.ndarray) else shown
    raise InputError(f"{what} must be real numbers, not {found}.")


def real_number(given: Any, what: str) -> float:
    values = real_array(given, what)
    if values.size != 1:
        raise InputError(f"{what} must be one number, not an array of shape {values.shape}.")
    return values.item()


def real_numbers_by_name(given: Any, what: str) -> dict[str, float]:
    if not hasattr(given, "items"):
        raise InputError(f"{what} must map names to numbers, as in {{'range': 3.0}}.")
    return {
        str(name): real_number(value, f"'{name}' in {what}")
        for name, value in given.items()
        if value is not None
    }


def explained(error: BaseException) -> str:
    """For the log of failures: a traceback, unless the error is one of our own messages."""
    package = Path(__file__).parents[2]
    frames = traceback.extract_tb(error.__traceback__)
    if isinstance(error, InputError) and all(package in Path(f.filename).parents for f in frames):
        return f"{error}\n"
    return "".join(traceback.format_exception(error))
