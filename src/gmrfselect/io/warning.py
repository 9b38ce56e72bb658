"""Warning about a user's data, at the line of the user's own program."""

import inspect
import warnings

from gmrfselect.errors import DataWarning


def warn(message: str) -> None:
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith("gmrfselect."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, DataWarning, stacklevel=level)
