"""The file that a job stores: the scores of its chunks, and what they came from."""

import json
import os
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import datetime
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from gmrfselect.errors import InputError
from gmrfselect.io.atomic import atomic_path
from gmrfselect.study.scoring.scores import Scores, from_arrays, to_arrays


class Chunk(NamedTuple):
    """Consecutive replicates of the task that has this key."""

    key: str
    start: int
    stop: int

    @property
    def replicates(self) -> range:
        return range(self.start, self.stop)

    @property
    def prefix(self) -> str:
        return f"{self.key}.{self.start}-{self.stop}."


class Origin(NamedTuple):
    """What a file's numbers came from, beyond their keys."""

    time: str
    libraries: dict[str, str]
    reads: dict[str, str]  # the digest of each file that plug-ins read, by its name


class StoredChunk(NamedTuple):
    chunk: Chunk
    job: str
    origin: Origin
    failures: int
    failing: list[str]  # the metrics that failed on every replicate


def save(path: Path, scores: Mapping[Chunk, Scores], origin: Origin) -> None:
    arrays: dict[str, Any] = {}
    listed = []
    for chunk, own in scores.items():
        arrays |= {chunk.prefix + name: values for name, values in to_arrays(own).items()}
        failing = [metric for metric in own.metrics if own.has_failed(metric).all()]
        listed.append([chunk, len(own.errors), failing])
    contents = json.dumps({"origin": origin, "chunks": listed}).encode()
    with atomic_path(path) as scratch:
        np.savez(scratch, contents=np.frombuffer(contents, np.uint8), **arrays)
        os.utime(scratch, (_stamp(origin), _stamp(origin)))


def _stamp(origin: Origin) -> int:
    return int(datetime.fromisoformat(origin.time).timestamp())


def is_unclaimed(path: Path) -> bool:
    """Whether the run was killed after it was stored, and before Snakemake touched it."""
    return any(path.stat().st_mtime == _stamp(stored.origin) for stored in contents(path)[:1])


def contents(path: Path) -> list[StoredChunk]:
    """Nothing, if the file is absent or damaged."""
    try:
        with _reading(path) as arrays:
            listed = json.loads(arrays["contents"].tobytes())
    except InputError:
        return []
    origin = Origin(*listed["origin"])
    return [StoredChunk(Chunk(*own), path.stem, origin, *rest) for own, *rest in listed["chunks"]]


def load(path: Path, chunk: Chunk) -> Scores:
    with _reading(path) as arrays:
        names = ("texts", "numbers", "marks")
        return from_arrays({name: arrays[chunk.prefix + name] for name in names})


@contextmanager
def _reading(path: Path) -> Iterator[Any]:
    try:
        yield _opened(path.absolute(), path.stat().st_ctime_ns)
    except (FileNotFoundError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
        raise InputError(f"{path} is damaged. Delete it, and run again to recompute it.") from None


@lru_cache(maxsize=32)
def _opened(path: Path, version: int) -> Any:
    """Kept open, since a file may hold hundreds of chunks."""
    return np.load(path, allow_pickle=False)
