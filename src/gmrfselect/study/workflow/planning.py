"""Setting a study against what is stored: which chunks still hold, and which jobs do the rest."""

import dataclasses
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

from gmrfselect.study.plugins import files
from gmrfselect.study.spec.pairings import Pairing
from gmrfselect.study.spec.study import Study
from gmrfselect.study.store import chunks, keys, provenance
from gmrfselect.study.store.chunks import Chunk, StoredChunk
from gmrfselect.study.store.folders import Store
from gmrfselect.study.workflow import jobs, outputs, steps
from gmrfselect.study.workflow.jobs import Job, Piece
from gmrfselect.study.workflow.plan import Plan


def planned(
    study: Study, store: Store, overrides: dict[str, Any], retry_failed: bool = False
) -> tuple[Plan, dict[str, Job]]:
    """The plan, and each of its jobs by name. Those whose file exists are done."""
    key_of = {pairing.label: keys.task_key(pairing.task) for pairing in study.pairings}
    current = _current_chunks(study, store)
    covers: dict[str, list[Chunk]] = {}
    done: dict[str, list[Piece]] = {}
    missing: list[Piece] = []
    failed: list[tuple[Piece, StoredChunk]] = []
    # Pairings that differ only in name share their results, so the longest does the work.
    for pairing in sorted(study.pairings, key=lambda pairing: -pairing.replicates):
        key = key_of[pairing.label]
        if key in covers:
            continue
        stored = current.get(key, {})
        covers[key] = cover(key, list(stored), pairing.replicates, study.chunk_size(pairing))
        retries = retry_failed or _fails_throughout([stored.get(chunk) for chunk in covers[key]])
        for piece in _pieces(pairing, covers[key]):
            if piece.chunk not in stored:
                missing.append(piece)
            elif retries and stored[piece.chunk].failures:
                failed.append((piece, stored[piece.chunk]))
            else:
                done.setdefault(stored[piece.chunk].job, []).append(piece)

    versions = keys.code_digest(), provenance.libraries()
    by_name = {name: jobs.job_of(pieces, *versions) for name, pieces in done.items()}
    for pieces in ([one] for one in missing) if study.file.chunk_size else jobs.packed(missing):
        by_name[_unused_name(pieces, store)] = jobs.job_of(pieces, *versions)
    for piece, earlier in failed:
        by_name[_unused_name([piece], store)] = dataclasses.replace(
            jobs.job_of([piece], *versions), retries=earlier.job, fits=earlier.failures
        )

    job_of = {chunk: name for name, job in by_name.items() for chunk in job.chunks}
    sources = {
        pairing.label: [
            (job_of[chunk], chunk)
            for chunk in covers[key_of[pairing.label]]
            if chunk.start < pairing.replicates
        ]
        for pairing in study.pairings
    }
    inputs = {name: digest for job in by_name.values() for name, digest in job.inputs.items()}
    if study.file.published:
        path = files.absolute(study.folder / study.file.published)
        inputs[files.name_from(study.folder, path)] = files.digest(path)
    return Plan(study, store, overrides, dict(sorted(inputs.items())), sources), by_name


def instruct(plan: Plan, by_name: dict[str, Job]) -> dict[str, list[Path]]:
    """Write what each job and each step is to do. Returns the inputs of the steps."""
    store, content = plan.store, plan.to_mapping()
    for name, job in by_name.items():
        steps.write_for_job(store.job_file(name), job.to_json())
    written = steps.outputs(plan.study, store)
    has_leftovers = bool(outputs.dropped(store, [file for own in written.values() for file in own]))
    # Snakemake would not replace a deleted fit for a summary that is up to date.
    is_due = has_leftovers or not all(map(Path.is_file, plan.fit_files))
    return {
        "summarise": [steps.instruct(store, "summarise", content, is_due), *plan.fit_files],
        "illustrate": [steps.instruct(store, "illustrate", content)],
        "report": [
            steps.instruct(store, "report", content),
            *written["summarise"],
            *written["illustrate"],
        ],
    }


def _current_chunks(study: Study, store: Store) -> dict[str, dict[Chunk, StoredChunk]]:
    """By key: the stored chunks whose plug-ins read nothing that has changed since."""

    @cache
    def digest(name: str) -> str:
        return files.digest(study.folder / name)

    stored = [own for path in store.fits.glob("[!.]*.npz") for own in chunks.contents(path)]
    found: dict[str, dict[Chunk, StoredChunk]] = {}
    for own in sorted(stored, key=lambda own: (-own.failures, own.origin.time)):  # the last stands
        if all(digest(name) == was for name, was in own.origin.reads.items()):
            found.setdefault(own.chunk.key, {})[own.chunk] = own
    return found


def cover(key: str, stored: list[Chunk], replicates: int, size: int) -> list[Chunk]:
    """Chunks that hold the replicates between them: stored ones, and new ones for the rest."""
    waiting = sorted(stored, reverse=True)
    found: list[Chunk] = []
    while (start := found[-1].stop if found else 0) < replicates:
        begun = []
        while waiting and waiting[-1].start <= start:
            begun.append(waiting.pop())
        stop = min(start + size, replicates, waiting[-1].start if waiting else replicates)
        covering = (chunk for chunk in begun if chunk.stop > start)
        found.append(max(covering, key=lambda chunk: chunk.stop, default=Chunk(key, start, stop)))
    return found


def _fails_throughout(stored: list[StoredChunk | None]) -> bool:
    """That stopped the last run. It is tried again, as the cause may lie outside the study."""
    return bool(set.intersection(*(set(own.failing if own else ()) for own in stored)))


def _pieces(pairing: Pairing, own: list[Chunk]) -> Iterator[Piece]:
    inputs = keys.inputs(pairing.task)
    for chunk in own:
        yield Piece(pairing.scenario.name, pairing.method.name, pairing.task, chunk, inputs)


def _unused_name(pieces: list[Piece], store: Store) -> str:
    """A stale file keeps its name, and is used again if the edit that made it stale is undone."""
    digest = keys.digest([piece.chunk for piece in pieces])
    while store.fit_file(name := f"{jobs.name_of(pieces)}_{digest[:10]}").exists():
        digest = keys.digest(digest)
    return name
