"""The rules other than ``fit``: which files each writes, and telling Snakemake when one is due.

A step reads its instructions from a file of their own, which no later edit of the study changes.
Snakemake reruns a rule whose input is newer than its output, even in a clone where it has no
records. So that file is dated now if the step is due, and long ago if it is not.
"""

import json
import os
import time
import uuid
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from gmrfselect.io.atomic import write_text
from gmrfselect.study.plugins import files
from gmrfselect.study.spec import layout
from gmrfselect.study.spec.study import Study
from gmrfselect.study.store import keys
from gmrfselect.study.store.folders import Store

_ILLUSTRATIONS = ("neighborhoods", "fields", "dimension-jump")  # figures that need no results
_LONG_AGO = 10**9  # seconds since 1970


def figures_of(study: Study, step: str) -> list[str]:
    entries = (figure.entry for figure in study.figures)
    return [e.name for e in entries if (e.kind in _ILLUSTRATIONS) == (step == "illustrate")]


def outputs(study: Study, store: Store) -> dict[str, list[Path]]:
    def figures(step: str) -> list[Path]:
        return [file for name in figures_of(study, step) for file in store.figure_files(name)]

    tables = layout.result_files(study.tables, study.figures, {v.key for v in study.published})
    return {
        "summarise": [*(store.results / name for name in tables), store.provenance],
        "illustrate": figures("illustrate"),
        "report": [store.report, *figures("report")],
    }


def instruct(store: Store, step: str, content: dict[str, Any], is_due: bool = False) -> Path:
    """Write a step's instructions. It is due if they are new, or if one of its files changed."""
    # As text, since the order of the keys is the order of the tables.
    version = keys.digest([json.dumps(content, default=str), keys.code_digest(left_out=())])
    path = store.scratch / "steps" / f"{step}-{version[:20]}.json"
    if is_due or not is_done(store, path):
        # Snakemake passes over a newer input that has the same content.
        write_for_job(path, json.dumps(content | {"due": time.time()}, default=str))
    else:
        write_for_job(path, json.dumps(content, default=str))
        os.utime(path, (_LONG_AGO, _LONG_AGO))
    return path


def write_for_job(path: Path, text: str) -> None:
    """Atomic, but with no wait for the disk: there may be thousands, and each run renews them."""
    if not path.is_file() or path.read_text(encoding="utf-8", errors="replace") != text:
        path.parent.mkdir(parents=True, exist_ok=True)
        scratch = path.with_name(uuid.uuid4().hex)
        scratch.write_text(text, encoding="utf-8")
        scratch.replace(path)


def record(store: Store, instructions: Path, touched: Iterable[Path]) -> None:
    """Note that the step is done, and the state of the files that it wrote or read."""
    digests = {str(path): files.digest(path) for path in touched}
    content = json.dumps([instructions.name, digests])
    write_text(_record_file(store, _step_of(instructions)), content)


def is_done(store: Store, instructions: Path) -> bool:
    try:
        name, digests = json.loads(_record_file(store, _step_of(instructions)).read_bytes())
    except (OSError, ValueError):
        return False
    return name == instructions.name and all(files.digest(Path(p)) == digests[p] for p in digests)


def last_done(store: Store, step: str) -> Path:
    """The instructions that a step's files came from."""
    return store.scratch / "steps" / json.loads(_record_file(store, step).read_bytes())[0]


def _step_of(instructions: Path) -> str:
    return instructions.stem.rpartition("-")[0]


def _record_file(store: Store, step: str) -> Path:
    return store.cache / "done" / f"{step}.json"
