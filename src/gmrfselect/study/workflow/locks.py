"""One live run for each study in a folder.

The kernel releases the lock however its process ends, so a killed run blocks no later one.
Snakemake's own locks cannot serve: they outlive a killed run, and the end of any run deletes those
of every other.
"""

from collections.abc import Iterator
from contextlib import contextmanager

from gmrfselect.errors import InputError
from gmrfselect.study.store.folders import Store


@contextmanager
def held(store: Store) -> Iterator[bool]:
    """Yields whether this system and this folder have locks."""
    store.scratch.mkdir(parents=True, exist_ok=True)
    with (store.scratch / "lock").open("a", encoding="utf-8") as file:
        try:
            import fcntl  # absent on Windows

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            has_lock = True
        except BlockingIOError:
            raise InputError(
                f"The study '{store.study}' is already running in this folder. "
                "Wait for it, or stop it."
            ) from None
        except (ImportError, OSError):
            has_lock = False
        yield has_lock
