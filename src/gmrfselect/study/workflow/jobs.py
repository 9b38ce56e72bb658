"""A job of the rule ``fit``, and the packing of chunks into jobs that outlast their start-up."""

import dataclasses
import json
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from gmrfselect.study.scoring.task import Task
from gmrfselect.study.store.chunks import Chunk

LONGEST_MINUTES = 24 * 60  # no attempt asks a cluster for more
# Rough seconds for each value of a replicate. They settle only which chunks share a job.
_QUICK, _SLOW, _QUICK_ESTIMATORS = 5e-7, 1e-5, ("cls", "aic", "bic", "kriging", "least-squares")
_SHORTEST_JOB, _LONGEST_JOB, _LONGEST_SHARED_DRAW = 2.5, 8.0, 60.0  # seconds
_JOBS = 8  # that a study is spread over, if they are then neither too short nor too long
_FITS_OF_A_PLUG_IN, _JOBS_OF_A_PLUG_IN = 1000, 16  # the same, where the cost is unknown
_MOST_NAMED = 8


class Piece(NamedTuple):
    """A chunk, and what the study calls it."""

    scenario: str
    method: str
    task: Task
    chunk: Chunk
    inputs: dict[str, str]

    @property
    def values(self) -> int:
        """In the data of one replicate."""
        return self.task.design.n * math.prod(self.task.design.shape)

    @property
    def seconds(self) -> float:
        task = self.task
        each = _QUICK if task.estimator in _QUICK_ESTIMATORS else _SLOW
        if task.estimator == "cls" and task.design.boundary == "window":
            each *= task.options.get("max_dim", 18) / 5  # for keeping its candidates valid
        return len(self.chunk.replicates) * self.values * each


@dataclass(frozen=True, kw_only=True)
class Job:
    """All that a job needs to know. It never reads the study, which may be edited as it waits."""

    label: str
    chunks: list[Chunk]
    tasks: dict[str, Any]  # by key
    inputs: dict[str, str]  # the digests that the keys were made from
    code: str
    libraries: dict[str, str]
    retries: str | None  # the job that stored its one chunk, whose failures alone are computed
    fits: int
    values: int  # in the data of its largest replicate
    priority: int

    def memory_mb(self, attempt: int) -> int:
        return attempt * (1000 + self.values * 600 // 10**6)

    def minutes(self, attempt: int) -> int:
        """Generous for the built-in estimators; each retry asks for more."""
        first = 10 + int(self.fits * (0.3 + self.values * 3e-6) / 60)
        return min(attempt**2 * first, LONGEST_MINUTES)

    def to_json(self) -> str:
        return json.dumps(vars(self))

    @classmethod
    def read(cls, path: Path) -> "Job":
        saved = json.loads(path.read_text(encoding="utf-8"))
        return cls(**saved | {"chunks": [Chunk(*chunk) for chunk in saved["chunks"]]})


def job_of(pieces: list[Piece], code: str, libraries: dict[str, str]) -> Job:
    return Job(
        label=_label(pieces),
        chunks=[piece.chunk for piece in pieces],
        tasks={piece.chunk.key: dataclasses.asdict(piece.task) for piece in pieces},
        inputs={name: digest for piece in pieces for name, digest in piece.inputs.items()},
        code=code,
        libraries=libraries,
        retries=None,
        fits=sum(len(piece.chunk.replicates) for piece in pieces),
        values=max(piece.values for piece in pieces),
        # The longest start first, so that no core is left waiting for one at the end.
        priority=1 + round(10 * sum(piece.seconds for piece in pieces)),
    )


def _label(pieces: list[Piece]) -> str:
    methods: dict[tuple[str, range], list[str]] = {}
    for piece in pieces:
        methods.setdefault((piece.scenario, piece.chunk.replicates), []).append(piece.method)
    lines = [
        f"{scenario} / {', '.join(own)}: replicates {replicates[0]} to {replicates[-1]}"
        for (scenario, replicates), own in methods.items()
    ]
    if len(lines) > _MOST_NAMED:
        lines[_MOST_NAMED - 1 :] = [f"and {len(lines) - _MOST_NAMED + 1} more"]
    return "\n".join(lines)


def name_of(pieces: list[Piece]) -> str:
    """Its scenarios, methods and replicates, for a file and for Slurm's queue."""

    def brief(given: Iterable[str]) -> str:
        first, *others = dict.fromkeys(given)
        return f"{first[:36]}+{len(others)}" if others else first[:36]

    start, stop = min(p.chunk.start for p in pieces), max(p.chunk.stop for p in pieces)
    return f"{brief(p.scenario for p in pieces)}_{brief(p.method for p in pieces)}_{start}-{stop}"


def by_draw(pieces: Iterable[Piece]) -> list[list[Piece]]:
    """Those that can share a draw of their replicates, together."""
    groups: dict[Any, list[Piece]] = {}
    for piece in pieces:
        alone = piece.chunk.key if piece.task.needs_a_process else None
        population = piece.task.design.population_key
        groups.setdefault((population, piece.chunk.replicates, alone), []).append(piece)
    return list(groups.values())


def packed(pieces: list[Piece]) -> Iterator[list[Piece]]:
    """The pieces of each job. A plug-in shares none with another method, which it might hold up."""
    kinds: dict[str, list[Piece]] = {}
    for piece in pieces:
        alone = piece.method if piece.task.needs_a_process else None
        kinds.setdefault(json.dumps([alone, piece.inputs]), []).append(piece)
    for own in kinds.values():
        if own[0].task.needs_a_process:
            fits = [float(len(piece.chunk.replicates)) for piece in own]
            most = min(sum(fits) / _JOBS_OF_A_PLUG_IN, _FITS_OF_A_PLUG_IN)
            yield from _filled([[piece] for piece in own], fits, most)
            continue
        units = []
        for group in by_draw(own):
            is_long = sum(piece.seconds for piece in group) > _LONGEST_SHARED_DRAW
            units += [[piece] for piece in group] if is_long else [group]
        seconds = [sum(piece.seconds for piece in unit) for unit in units]
        longest = min(max(sum(seconds) / _JOBS, _SHORTEST_JOB), _LONGEST_JOB)
        count = math.ceil(sum(seconds) / longest)
        if count > 1:
            longest = sum(seconds) / (count + count % 2)  # cores come in even numbers
        yield from _filled(units, seconds, longest)


def _filled(units: list[list[Piece]], costs: list[float], most: float) -> Iterator[list[Piece]]:
    """Consecutive units, cut where their costs come nearest to a multiple of ``most``."""
    jobs: dict[int, list[Piece]] = {}
    before = 0.0
    for unit, cost in zip(units, costs, strict=True):
        jobs.setdefault(int((before + cost / 2) / most), []).extend(unit)
        before += cost
    yield from jobs.values()
