"""Progress of a long station fit, from the estimators' log records."""

import logging
import shutil
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

import click

QUIET_SECONDS = 2.0  # work that ends sooner shows nothing
_PLAIN_SECONDS = 10.0  # between lines, where a line cannot be overwritten


class _Progress(logging.Handler):
    """A record with ``done`` and ``total`` counts the outer steps. Others describe the present."""

    def __init__(self) -> None:
        super().__init__()
        self.terminal = sys.stderr.isatty()
        self.start = self.counted_from = time.monotonic()
        self.due = self.start + QUIET_SECONDS
        self.step = ""

    def emit(self, record: logging.LogRecord) -> None:
        now, detail = time.monotonic(), record.getMessage()
        if hasattr(record, "total"):
            done, total = record.__dict__["done"], record.total
            self.step, detail = f"{detail} {done + 1} of {total}", ""
            if done:
                left = (now - self.counted_from) * (total - done) / done
                self.step += f", about {_duration(left)} left"
            else:
                self.counted_from = now
        if now >= self.due:
            self.due = now + (0.1 if self.terminal else _PLAIN_SECONDS)
            self.show(
                f"[{_duration(now - self.start)}] " + "; ".join(filter(None, [self.step, detail]))
            )

    def show(self, line: str) -> None:
        if self.terminal:
            # The cursor goes back to the start, so that a warning writes over this line.
            width = shutil.get_terminal_size().columns - 1
            click.echo(line[:width].ljust(width) + "\r", err=True, nl=False)
        elif line:
            click.echo(line, err=True)


def _duration(seconds: float) -> str:
    return f"{seconds:.0f} s" if seconds < 100 else f"{seconds / 60:.0f} min"


@contextmanager
def progress() -> Iterator[None]:
    logger, handler = logging.getLogger("gmrfselect"), _Progress()
    level, propagate = logger.level, logger.propagate
    logger.setLevel(logging.DEBUG)
    logger.propagate = False
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)
        logger.propagate = propagate
        handler.show("")
