"""The rule ``generate``: a scenario's replicates, as the methods see them, for other tools."""

import dataclasses
import json
import sys
from collections.abc import Sequence
from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from gmrfselect.errors import InputError
from gmrfselect.io.atomic import atomic_path, write_text
from gmrfselect.io.text import csv_text
from gmrfselect.study.drawing.design import Design
from gmrfselect.study.plugins import loading
from gmrfselect.study.plugins.importing import describe
from gmrfselect.study.plugins.process import Lost, Process
from gmrfselect.study.scoring.task import Task
from gmrfselect.study.spec.study import Study
from gmrfselect.study.store import keys
from gmrfselect.study.store.folders import Store
from gmrfselect.study.workflow import guards, steps

MAX_VALUES = 10**8


def instruct(study: Study, store: Store, scenario: str) -> Path:
    """They hold nothing of the methods, so only a change of the data makes the step due."""
    pairings = [pairing for pairing in study.pairings if pairing.scenario.name == scenario]
    task = Task(pairings[0].task.design, estimator="", options={}, metrics=[])
    content = {
        "study": store.study,
        "root": str(store.root),
        "task": dataclasses.asdict(task),
        "replicates": max(pairing.replicates for pairing in pairings),
        "inputs": keys.inputs(task),
        "key": keys.task_key(task),
    }
    return steps.instruct(store, f"generate-{scenario}", content)


def generate(instructions: Path, output: Path) -> None:
    saved = json.loads(instructions.read_text(encoding="utf-8"))
    task, count = Task.from_mapping(saved["task"]), saved["replicates"]
    design = task.design
    if count * design.n * prod(design.shape) * (1 + len(design.covariates or ())) > MAX_VALUES:
        raise InputError(
            f"{output} would hold over {MAX_VALUES:,} values, the limit. Ask for fewer, as with "
            "--config replicates=100."
        )
    with guards.unedited([task], saved["inputs"]) as (process, reads):
        arrays = _drawn_in(process, design, range(count))
    _save(output, arrays)
    read = [Path(design.folder, name) for name in reads]
    steps.record(Store(saved["study"], Path(saved["root"])), instructions, [output, *read])


def save_replicate(design: Design, replicate: int, path: Path) -> None:
    """As arrays, as a table of sites and covariates, or else as a grid."""
    with loading.new_process() as process:
        arrays = {name: own[0] for name, own in _drawn_in(process, design, [replicate]).items()}
    ending = path.suffix.lower()
    if ending == ".npz":
        _save(path, arrays)
    elif len(arrays) == 1:
        from gmrfselect.io.grid_output import write_new_grid

        x = arrays["x"].reshape(design.n, *design.shape)
        write_new_grid(x[0] if design.n == 1 else x, path)
    elif ending == ".csv" and "sites" in arrays:
        sites = arrays.pop("sites").T
        columns = {f"site_{axis}": own for axis, own in zip("xyz", sites, strict=False)}
        columns |= {f"covariate_{n}" if n in columns else n: own for n, own in arrays.items()}
        rows = np.column_stack(list(columns.values())).tolist()
        write_text(path, csv_text([list(columns), *rows]))
    else:
        formats = ".npz or .csv" if "sites" in arrays else ".npz"
        raise InputError(f"These data hold {', '.join(arrays)}. Save them as {formats}.")


def _save(path: Path, arrays: dict[str, Any]) -> None:
    with atomic_path(path) as scratch, scratch.open("wb") as stream:
        np.savez(stream, **arrays)


def _drawn_in(process: Process, design: Design, replicates: Sequence[int]) -> dict[str, np.ndarray]:
    try:
        return process.call(_drawn, design, replicates)
    except Lost as lost:
        raise InputError(f"The data could not be drawn. {str(lost).strip()}") from None


def _drawn(design: Design, replicates: Sequence[int]) -> dict[str, np.ndarray]:
    try:
        return design.arrays(replicates)
    except (Exception, SystemExit) as error:
        raise InputError(f"The data could not be drawn. {describe(error)}") from None


if __name__ == "__main__":
    # By its own name, under which the other process can find its functions.
    from gmrfselect.study.workflow import generating

    with guards.as_a_job():
        generating.generate(Path(sys.argv[1]), Path(sys.argv[2]))
