"""One run of a study, as it was fixed at its start: its jobs and the files that they make.

This is all that the Snakefile knows. A cluster job reads it from the snapshot, so it never looks
at the study's file.
"""

import dataclasses
import json
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from gmrfselect.errors import InputError
from gmrfselect.io.atomic import write_text
from gmrfselect.study.plugins import snapshot
from gmrfselect.study.store import keys
from gmrfselect.study.store.chunks import Store

LONGEST_MINUTES = 24 * 60  # no attempt asks a cluster for more
INTERRUPTED = "Interrupted."  # the last line of the log of a job that got Ctrl-C


@dataclass(frozen=True, kw_only=True)
class Job:
    """One chunk of replicates, of one method on one scenario."""

    scenario: str
    method: str
    key: str
    start: int
    stop: int
    fits: int
    only_failed: bool  # the chunk is stored, and its failures are to be tried again
    values: int  # in the data of one replicate
    priority: int

    @property
    def name(self) -> str:
        return f"{self.scenario}/{self.method}/{self.start}-{self.stop}"

    @property
    def label(self) -> str:
        return f"{self.scenario} / {self.method}: replicates {self.start} to {self.stop - 1}"

    def memory_mb(self, attempt: int) -> int:
        return attempt * (1000 + self.values * 600 // 10**6)

    def minutes(self, attempt: int) -> int:
        """Generous for the built-in estimators; each retry asks for more."""
        first = 10 + int(self.fits * (0.3 + self.values * 3e-6) / 60)
        return min(attempt**2 * first, LONGEST_MINUTES)


@dataclass(frozen=True, kw_only=True)
class Run:
    study: str
    identifier: str
    document: dict[str, Any]  # the study, with its overrides applied
    overrides: dict[str, Any]
    folder: str  # of the study's file
    version: str  # a digest of all that the outputs depend on
    code: str  # a digest of the package's numerical code
    libraries: dict[str, str]
    jobs: list[Job]  # only those that have something to compute
    tables: list[str]
    illustrations: dict[str, list[str]]  # the files of each figure that needs no results
    figures: dict[str, list[str]]

    @property
    def store(self) -> Store:
        return Store(self.study)

    @property
    def steps(self) -> dict[str, list[str]]:
        """The files that each step after the fits writes."""
        return {
            "tables": self.tables,
            "illustrations": [file for files in self.illustrations.values() for file in files],
            "figures": [file for files in self.figures.values() for file in files],
            "report": [str(self.store.report), str(self.store.provenance)],
        }

    @property
    def outputs(self) -> list[str]:
        return [file for files in self.steps.values() for file in files]

    def stamp(self, step: str) -> str:
        """A file that says that this very run has done a step."""
        return str(self.store.stamps / self.identifier / step)

    def fit_stamp(self, name: str) -> str:
        return self.stamp(f"fit/{name}")

    def progress_file(self, name: str) -> Path:
        return Path(f"{self.fit_stamp(name)}.progress")

    @cached_property
    def jobs_by_name(self) -> dict[str, Job]:
        return {job.name: job for job in self.jobs}

    def job(self, scenario: str, method: str, replicates: str) -> Job:
        return self.jobs_by_name[f"{scenario}/{method}/{replicates}"]

    def require_same_code(self) -> None:
        if keys.code_digest(keys.NUMERICAL_CODE) != self.code:
            raise InputError("gmrfselect itself changed after this run began. Run the study again.")

    def save(self, path: Path) -> None:
        write_text(path, json.dumps(dataclasses.asdict(self), default=str))

    @classmethod
    def read(cls, path: Path) -> "Run":
        saved = json.loads(path.read_text(encoding="utf-8"))
        return cls(**saved | {"jobs": [Job(**job) for job in saved["jobs"]]})

    @staticmethod
    def live_file() -> Path:
        """It lies in the snapshot, so it exists only while the run is live."""
        return (snapshot.root() or Path()) / "run.json"

    @classmethod
    def live(cls) -> "Run":
        """The run that this process is a job of."""
        if not cls.live_file().is_file():
            raise InputError("The run that this job belongs to has ended. Run the study again.")
        return cls.read(cls.live_file())
