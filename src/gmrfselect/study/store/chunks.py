"""Where a study's files live, and its stored chunks of replicates."""

import dataclasses
import json
import re
import zipfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from gmrfselect.errors import InputError
from gmrfselect.io.atomic import atomic_path, write_text
from gmrfselect.study.scoring.scores import Scores, from_arrays, joined, selected, to_arrays


@dataclass(frozen=True, kw_only=True)
class Origin:
    """What a stored chunk came from, beyond its key."""

    time: str
    libraries: dict[str, str]
    reads: dict[str, str]  # the digest of each local file read, by its path from the study's folder
    failures: int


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

    @property
    def report(self) -> Path:
        return self.results / "report.html"

    @property
    def provenance(self) -> Path:
        return self.results / "provenance.json"

    @property
    def stamps(self) -> Path:
        return self.cache / "steps"

    @property
    def last_run(self) -> Path:
        return self.cache / "run.json"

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

    def origin(self, key: str, chunk: range) -> Origin | None:
        """None unless the chunk is stored whole."""
        file = self.chunk_file(key, chunk)
        try:
            origin = Origin(**json.loads(file.with_suffix(".json").read_text(encoding="utf-8")))
        except (FileNotFoundError, ValueError, TypeError):
            return None
        return origin if file.is_file() else None

    def load(self, key: str, replicates: int) -> Scores:
        parts, start = [], 0
        for chunk in self.chunks(key, replicates, replicates):
            stop = min(chunk.stop, replicates)
            parts.append(selected(self.load_chunk(key, chunk), chunk, range(start, stop)))
            start = stop
        return joined(parts)

    def load_chunk(self, key: str, chunk: range) -> Scores:
        file = self.chunk_file(key, chunk)
        try:
            with np.load(file, allow_pickle=False) as stored:
                return from_arrays(stored)
        except (ValueError, KeyError, EOFError, zipfile.BadZipFile):
            raise InputError(
                f"{file} is damaged. Delete it, and run again to recompute it."
            ) from None

    def save_chunk(self, key: str, chunk: range, scores: Scores, origin: Origin) -> None:
        file = self.chunk_file(key, chunk)
        # New scores must never stand beside the origin of those that they replace.
        file.with_suffix(".json").unlink(missing_ok=True)
        save(file, scores)
        write_text(file.with_suffix(".json"), json.dumps(dataclasses.asdict(origin)))

    def save_task(self, key: str, settings: str) -> None:
        file = self.task_file(key)
        if not file.is_file() or file.read_text(encoding="utf-8") != settings:
            write_text(file, settings)

    def discard(self, key: str) -> None:
        for file in (self.cache / key).glob("*.npz"):
            file.unlink()

    def remove_partial_files(self) -> None:
        """Those that a killed run was writing."""
        for folder in (self.results, self.figures):
            for partial in folder.rglob(".partial-*"):
                partial.unlink(missing_ok=True)


def save(path: Path, scores: Scores) -> None:
    with atomic_path(path) as scratch:
        np.savez(scratch, **to_arrays(scores))
