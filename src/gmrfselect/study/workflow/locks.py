"""One live run for each study in a folder.

The kernel releases the lock however its process ends, so a killed run blocks no later one.
Snakemake's own locks cannot serve: they outlive a killed run, and the end of any run deletes those
of every other.
"""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from gmrfselect.errors import InputError
from gmrfselect.study.store.chunks import Store

FOLDER = Path(".snakemake") / "live"


def _lock(file: IO[str]) -> None:
    import fcntl  # absent on Windows

    fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)


def _open(name: str) -> IO[str]:
    FOLDER.mkdir(parents=True, exist_ok=True)
    return (FOLDER / name).open("a", encoding="utf-8")


def are_supported() -> bool:
    """Whether this system and this folder have locks. If not, Snakemake's must do."""
    try:
        with _open(".probe") as file, suppress(BlockingIOError):
            _lock(file)
    except (ImportError, OSError):
        return False
    return True


@contextmanager
def held(store: Store) -> Iterator[None]:
    if not are_supported():
        yield
        return
    with _open(store.study) as file:
        try:
            _lock(file)
        except BlockingIOError:
            raise InputError(
                f"The study '{store.study}' is already running in this folder. "
                "Wait for it, or stop it."
            ) from None
        yield
