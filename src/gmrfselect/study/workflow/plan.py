"""What a study needs computed and written, given what is stored."""

import dataclasses
import json
import uuid
from collections.abc import Iterator, Mapping
from math import prod
from pathlib import Path
from typing import Any

from gmrfselect.study.plugins import reads
from gmrfselect.study.spec import layout
from gmrfselect.study.spec.pairings import Pairing
from gmrfselect.study.spec.study import Study, resolve
from gmrfselect.study.store import keys, provenance
from gmrfselect.study.store.chunks import Origin, Store
from gmrfselect.study.workflow import outputs
from gmrfselect.study.workflow.run import Job, Run

ILLUSTRATIONS = ("neighborhoods", "fields", "dimension-jump")  # figures that need no results
FIGURE_FORMATS = ("png", "pdf")
_REPORTING_CODE = ("study", "report", "plots", "io")


def bundled(name: str) -> Path:
    """A file of the workflow, in the installed package or else in the source tree."""
    package = Path(__file__).resolve().parents[2]
    installed = package / "_bundled"
    return (installed if installed.is_dir() else package.parent.parent) / name


def default_study() -> Path:
    return Path("config.yaml") if Path("config.yaml").is_file() else bundled("config.yaml")


class Plan:
    def __init__(self, study: Study, overrides: Mapping[str, Any] | None = None) -> None:
        self.study, self.store = study, Store(study.name)
        self.overrides = dict(overrides or {})

    @classmethod
    def of(cls, run: Run) -> "Plan":
        """The study as it was when the run began, whatever has been edited since."""
        return cls(resolve(run.document, Path(run.folder), sample=False), run.overrides)

    @property
    def tables(self) -> list[str]:
        study = self.study
        names = layout.result_files(study.tables, study.figures, {v.key for v in study.published})
        return [str(self.store.results / name) for name in names]

    @property
    def figure_names(self) -> list[str]:
        return [figure.entry.name for figure in self.study.figures]

    def figure_files(self, name: str) -> list[str]:
        return [str(self.store.figures / f"{name}.{kind}") for kind in FIGURE_FORMATS]

    def next_run(self, *, retry_failed: bool = False) -> Run:
        """The run that brings the outputs up to date: the last one again, if they are.

        This changes nothing on disk, so that a dry run can show it.
        """
        entries = [figure.entry for figure in self.study.figures]
        early = {e.name: self.figure_files(e.name) for e in entries if e.kind in ILLUSTRATIONS}
        late = {e.name: self.figure_files(e.name) for e in entries if e.name not in early}
        run = Run(
            study=self.study.name,
            identifier=uuid.uuid4().hex[:12],
            document=self.study.document,
            overrides=self.overrides,
            folder=str(self.study.folder),
            version=self._version(),
            code=keys.code_digest(keys.NUMERICAL_CODE),
            libraries=provenance.libraries(),
            jobs=list(self.jobs(retry_failed=retry_failed)),
            tables=self.tables,
            illustrations=early,
            figures=late,
        )
        last = None if run.jobs else outputs.last_intact_run(self.store)
        if last and last.version == run.version:
            return dataclasses.replace(run, identifier=last.identifier, jobs=last.jobs)
        return run

    def save_tasks(self) -> None:
        for pairing in self._longest_pairings():
            self.store.save_task(pairing.task.key, pairing.task.to_json())

    def _longest_pairings(self) -> list[Pairing]:
        """Pairings that differ only in name share their results, so one of them does the work."""
        longest: dict[str, Pairing] = {}
        for pairing in self.study.pairings:
            if pairing.replicates > longest.setdefault(pairing.task.key, pairing).replicates:
                longest[pairing.task.key] = pairing
        return list(longest.values())

    def jobs(self, *, retry_failed: bool = False, refit: bool = False) -> Iterator[Job]:
        """For the chunks that are missing or stale, or with ``refit`` for all."""
        for pairing in self._longest_pairings():
            key, design = pairing.task.key, pairing.task.design
            # Least squares on a window runs longest, so starting it first leaves no core idle.
            is_slow = pairing.task.estimator == "cls" and design.boundary == "window"
            for chunk in self.store.chunks(key, pairing.replicates, self.study.chunk_size(pairing)):
                origin = None if refit else self.store.origin(key, chunk)
                if origin is None or not self._is_current(origin):
                    fits, only_failed = len(chunk), False
                elif retry_failed and origin.failures:
                    fits, only_failed = origin.failures, True
                else:
                    continue
                yield Job(
                    scenario=pairing.scenario.name,
                    method=pairing.method.name,
                    key=key,
                    start=chunk.start,
                    stop=chunk.stop,
                    fits=fits,
                    only_failed=only_failed,
                    values=design.n * prod(design.shape),
                    priority=int(is_slow),
                )

    def _is_current(self, origin: Origin) -> bool:
        folder = self.study.folder
        return all(reads.current_digest(folder / n) == was for n, was in origin.reads.items())

    def _version(self) -> str:
        study = self.study
        # As text, since the order of the keys is the order of the tables.
        document = json.dumps([study.document, self.overrides], default=str)
        tasks = [pairing.task.key for pairing in study.pairings]
        published = list(provenance.published_file(study).values())
        return keys.digest([document, published, tasks, keys.code_digest(_REPORTING_CODE)])
