"""Timing the stages of a replicate, and telling a supervisor how long each may take."""

import builtins
import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

IMPORT_LIMIT = 300.0  # seconds, unless the timeout is longer

# Says what is running, and how many more seconds it may take.
Announce = Callable[[str, float | None], None]


class Clock:
    """Imports are left out: only a process's first fit pays for them, whichever that is."""

    def __init__(self, timeout: float | None, timed: bool, announce: Announce | None) -> None:
        self.seconds = 0.0  # of CPU time, in the latest stage
        self._timeout, self._timed = timeout, timed or timeout is not None
        self._announce = announce or (lambda stage, allowed: None)

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        self._name, self._left, self.seconds = name, self._timeout, 0.0
        usual_import = builtins.__import__
        importing = False

        def untimed_import(*arguments: Any, **keywords: Any) -> Any:
            nonlocal importing
            if importing:
                return usual_import(*arguments, **keywords)
            importing = True
            self._pause(self._timeout and max(self._timeout, IMPORT_LIMIT))
            try:
                return usual_import(*arguments, **keywords)
            finally:
                self._resume()
                importing = False

        if self._timed:
            builtins.__import__ = untimed_import
        self._resume()
        try:
            yield
        finally:
            builtins.__import__ = usual_import
            self._pause(None)

    def _resume(self) -> None:
        self._announce(self._name, self._left)
        self._wall, self._cpu = time.monotonic(), _cpu_time()

    def _pause(self, allowed: float | None) -> None:
        self.seconds += _cpu_time() - self._cpu
        if self._left is not None:
            self._left -= time.monotonic() - self._wall
            self._announce(self._name, allowed if self._left > 0 else 0.0)


def _cpu_time() -> float:
    """Of this process, and of the programs that it has run and waited for."""
    spent = os.times()
    return time.process_time() + spent.children_user + spent.children_system
