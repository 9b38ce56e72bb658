"""One bar for a whole run, counted in fits. In a pipe or a file, a line now and then."""

import threading
import time
from contextlib import suppress

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn

from gmrfselect.study.workflow.run import Run

_SECONDS_BETWEEN_LINES = 30


def duration(seconds: float) -> str:
    if seconds < 100:
        return f"{max(seconds, 1):.0f} s"
    if seconds < 100 * 60:
        return f"{seconds / 60:.0f} min"
    return f"{seconds / 3600:.1f} h"


class Bar:
    def __init__(self, run: Run, console: Console) -> None:
        self.run, self.console = run, console
        self.total = sum(job.fits for job in run.jobs)
        self.began = self._last_line = time.monotonic()
        self._running: set[str] = set()
        self._done: dict[str, int] = {}  # fits, by job
        self._display = Progress(
            TextColumn(run.study, markup=False),
            BarColumn(bar_width=24),
            TextColumn("{task.description}"),
            console=console,
            transient=True,
            auto_refresh=False,
            disable=not console.is_interactive,
        )
        self._task = self._display.add_task(self.status(), total=self.total or None)
        self._stopped = threading.Event()
        self._ticker = threading.Thread(target=self._tick, daemon=True)

    def start(self) -> None:
        if self.console.is_interactive:
            self._display.start()
        self._ticker.start()

    def stop(self) -> None:
        self._stopped.set()
        self._ticker.join()
        if self.console.is_interactive:
            self._display.stop()

    def job_began(self, name: str) -> None:
        self._running.add(name)

    def job_finished(self, name: str) -> None:
        self._running.discard(name)
        self._done[name] = self.run.jobs_by_name[name].fits

    @property
    def done(self) -> int:
        return sum(list(self._done.values()))

    def status(self) -> str:
        done, elapsed = self.done, time.monotonic() - self.began
        if done == self.total:
            return "writing the tables and figures"
        count = f"{done:,} of {self.total:,} fits"
        if not done:
            return count
        return f"{count}, about {duration(elapsed * (self.total - done) / done)} left"

    def _tick(self) -> None:
        while not self._stopped.wait(1):
            for name in list(self._running):
                with suppress(OSError, ValueError):  # not written yet, or just being written
                    told = int(self.run.progress_file(name).read_text(encoding="utf-8"))
                    self._done[name] = max(told, self._done.get(name, 0))
            self._display.update(
                self._task, completed=self.done, description=self.status(), refresh=True
            )
            is_due = time.monotonic() > self._last_line + _SECONDS_BETWEEN_LINES
            if is_due and not self.console.is_interactive:
                self.console.print(f"{self.run.study}: {self.status()}")
                self._last_line = time.monotonic()
