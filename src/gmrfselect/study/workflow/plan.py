"""A study as it was when its run began, and where the replicates of each pairing are stored."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gmrfselect.study.scoring.scores import Scores, joined, selected
from gmrfselect.study.spec.pairings import Pairing
from gmrfselect.study.spec.study import Study, resolve
from gmrfselect.study.store import chunks
from gmrfselect.study.store.chunks import Chunk, Origin
from gmrfselect.study.store.folders import Store


@dataclass(frozen=True)
class Plan:
    study: Study
    store: Store
    overrides: dict[str, Any]
    inputs: dict[str, str]  # the digest of each file that the study names
    sources: dict[str, list[tuple[str, Chunk]]]  # by a pairing's label: each chunk and its job

    def to_mapping(self) -> dict[str, Any]:
        return {
            "document": self.study.document,
            "folder": str(self.study.folder),
            "root": str(self.store.root),
            "overrides": self.overrides,
            "inputs": self.inputs,
            "sources": self.sources,
        }

    @classmethod
    def read(cls, path: Path) -> "Plan":
        saved = json.loads(path.read_text(encoding="utf-8"))
        study = resolve(saved["document"], Path(saved["folder"]), sample=False)
        sources = {
            label: [(job, Chunk(*chunk)) for job, chunk in own]
            for label, own in saved["sources"].items()
        }
        store = Store(study.name, Path(saved["root"]))
        return cls(study, store, saved["overrides"], saved["inputs"], sources)

    @property
    def fit_files(self) -> list[Path]:
        jobs = {job for own in self.sources.values() for job, _ in own}
        return [self.store.fit_file(job) for job in sorted(jobs)]

    @property
    def figure_names(self) -> list[str]:
        return [figure.entry.name for figure in self.study.figures]

    def scores(self, pairing: Pairing) -> Scores:
        parts, start = [], 0
        for job, chunk in self.sources[pairing.label]:
            stored = chunks.load(self.store.fit_file(job), chunk)
            stop = min(chunk.stop, pairing.replicates)
            parts.append(selected(stored, chunk.replicates, range(start, stop)))
            start = stop
        return joined(parts)

    def origins(self) -> list[Origin]:
        return [stored.origin for file in self.fit_files for stored in chunks.contents(file)[:1]]
