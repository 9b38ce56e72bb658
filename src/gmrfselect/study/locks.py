"""Telling a live run from a killed one, whose Snakemake locks may then be removed.

Every run holds a shared lock on one file of its study. The kernel releases it however the
process ends, so whoever can lock that file exclusively knows that no run is live.
"""

import fcntl
import os
from contextlib import suppress
from pathlib import Path

from gmrfselect.errors import InputError
from gmrfselect.study.store import Store


def _open(store: Store) -> int:
    path = Path(".snakemake") / "live" / store.study
    path.parent.mkdir(parents=True, exist_ok=True)
    return os.open(path, os.O_RDWR | os.O_CREAT, 0o666)


def mark_live(store: Store) -> None:
    """Until this process ends."""
    with suppress(OSError):  # a file system with no locks: then none is ever broken either
        fcntl.flock(_open(store), fcntl.LOCK_SH)


def take_over(store: Store) -> None:
    """Remove what a killed run of this study left, and stay live across an ``exec``."""
    handle = _open(store)
    try:
        fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise InputError(
            f"The study '{store.study}' is already running in this folder. Wait for it, or stop it."
        ) from None
    except OSError:
        return
    for lock in Path(".snakemake/locks").glob("*.lock"):
        files = lock.read_text(encoding="utf-8", errors="replace").splitlines()
        if any(Path(file).is_relative_to(store.results) for file in files):
            lock.unlink()
    for folder in (store.results, store.figures):
        for partial in folder.rglob(".partial-*"):
            partial.unlink()
    fcntl.flock(handle, fcntl.LOCK_SH)
    os.set_inheritable(handle, True)
