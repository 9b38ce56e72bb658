"""The one display of progress: a bar on a screen, and a line now and then in a pipe or a file."""

import time

QUIET_SECONDS = 2.0  # work that ends sooner shows nothing
_SECONDS_BETWEEN_BARS, _SECONDS_BETWEEN_LINES = 0.1, 30.0


def duration(seconds: float) -> str:
    if seconds < 100:
        return f"{max(seconds, 1):.0f} s"
    if seconds < 100 * 60:
        return f"{seconds / 60:.0f} min"
    return f"{seconds / 3600:.1f} h"


class Progress:
    """Use it in a ``with``, and call ``show`` as often as there is news."""

    def __init__(self, label: str, unit: str) -> None:
        from rich import progress
        from rich.console import Console

        self.label, self.unit = label, unit
        self.began = time.monotonic()
        self._console = Console(stderr=True, markup=False, highlight=False, soft_wrap=True)
        self._has_bar = self._console.is_interactive or self._console.is_jupyter
        self._due = self.began + (QUIET_SECONDS if self._has_bar else _SECONDS_BETWEEN_LINES)
        self._bar = progress.Progress(
            progress.TextColumn("{task.fields[label]}", markup=False),
            progress.BarColumn(bar_width=24),
            progress.TextColumn("{task.description}", markup=False),
            console=self._console,
            transient=True,
            auto_refresh=False,
        )
        self._task = self._bar.add_task("", label=label)

    def __enter__(self) -> "Progress":
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar.live.is_started:
            self._bar.stop()

    def show(self, done: int, total: int, detail: str = "") -> None:
        """With no ``total``, only the detail is shown."""
        now = time.monotonic()
        if now < self._due:
            return
        text = "; ".join(filter(None, [self.status(done, total), detail]))
        if self._has_bar:
            self._due = now + _SECONDS_BETWEEN_BARS
            self._bar.update(self._task, completed=done, total=total or None, description=text)
            self._bar.start()
            self._bar.refresh()
        else:
            self._due = now + _SECONDS_BETWEEN_LINES
            self._console.print(f"{self.label}: {text}")

    def status(self, done: int, total: int) -> str:
        """The time left takes what remains to cost as much as what is done."""
        count = f"{done:,} of {total:,} {self.unit}" if total else ""
        if not 0 < done < total:
            return count
        left = (time.monotonic() - self.began) * (total - done) / done
        return f"{count}, about {duration(left)} left"
