"""Warning about a user's data, and naming what was found there."""

import inspect
import warnings
from collections.abc import Sequence

from gmrfselect.errors import DataWarning


def warn(message: str) -> None:
    """At the line of the user's own program."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith("gmrfselect."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, DataWarning, stacklevel=level)


def listed(items: Sequence[object], most: int = 8, between: str = ", ") -> str:
    more = f" and {len(items) - most:,} more" if len(items) > most else ""
    return between.join(map(str, items[:most])) + more
