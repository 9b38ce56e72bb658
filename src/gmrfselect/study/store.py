"""Where a study's files live, and its stored chunks of replicates."""

import re
import zipfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from gmrfselect.errors import InputError
from gmrfselect.io.atomic import atomic_path
from gmrfselect.study.scores import Scores, from_arrays, joined, selected, to_arrays

VERSION = 1


@dataclass(frozen=True)
class Store:
    study: str

    @property
    def results(self) -> Path:
        return Path("results") / self.study

    @property
    def figures(self) -> Path:
        return Path("figures") / self.study

    @property
    def cache(self) -> Path:
        return self.results / "cache"

    def task_file(self, key: str) -> Path:
        return self.cache / key / "task.json"

    def chunk_file(self, key: str, chunk: range) -> Path:
        return self.cache / key / f"{chunk.start}-{chunk.stop}.npz"

    def chunks(self, key: str, replicates: int, size: int) -> list[range]:
        """Chunks that cover the replicates: the stored ones, and new ones for the rest."""
        names = (
            re.fullmatch(r"(\d+)-(\d+)", file.stem) for file in (self.cache / key).glob("*.npz")
        )
        stored = [range(int(name[1]), int(name[2])) for name in names if name]
        chunks: list[range] = []
        while (start := chunks[-1].stop if chunks else 0) < replicates:
            covering = [chunk for chunk in stored if start in chunk]
            later = [chunk.start for chunk in stored if chunk.start > start]
            new = range(start, min(start + size, replicates, *later))
            chunks.append(max(covering, key=lambda chunk: chunk.stop, default=new))
        return chunks

    def load(self, key: str, replicates: int) -> Scores:
        parts, start = [], 0
        for chunk in self.chunks(key, replicates, replicates):
            stop = min(chunk.stop, replicates)
            parts.append(_load(self.chunk_file(key, chunk), chunk, range(start, stop)))
            start = stop
        return joined(parts)

    def discard(self, key: str) -> None:
        for file in (self.cache / key).glob("*.npz"):
            file.unlink()


def save(path: Path, scores: Scores) -> None:
    with atomic_path(path) as scratch:
        np.savez(scratch, **to_arrays(scores))


def _load(path: Path, chunk: range, wanted: range) -> Scores:
    try:
        with np.load(path, allow_pickle=False) as stored:
            return selected(from_arrays(stored), chunk, wanted)
    except (ValueError, KeyError, EOFError, zipfile.BadZipFile):
        raise InputError(f"{path} is damaged. Delete it, and run again to recompute it.") from None
