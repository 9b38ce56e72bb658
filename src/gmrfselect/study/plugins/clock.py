"""Timing the stages of a replicate."""

import os
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from gmrfselect.study.plugins import process


class Clock:
    """With ``counts_pools``, a stage is also charged for child processes that outlive it."""

    def __init__(self, timeout: float | None, counts_pools: bool = False) -> None:
        self.seconds = 0.0  # of CPU time, in the latest stage
        self._timeout, self._counts_pools = timeout, counts_pools

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        process.announce(name, self._timeout)
        others, own = self._time_of_children(), time.process_time()
        try:
            yield
        finally:
            spent = time.process_time() - own
            self.seconds = spent + max(self._time_of_children() - others, 0)
            process.announce(name, None)

    def _time_of_children(self) -> float:
        ended = os.times()
        total = ended.children_user + ended.children_system
        if self._counts_pools:
            import psutil

            for child in psutil.Process().children(recursive=True):
                with suppress(psutil.Error):
                    total += sum(child.cpu_times()[:4])  # its own, and its ended children's
        return total
