"""The name under which a task's results are stored."""

import dataclasses
import hashlib
import json
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gmrfselect.study.plugins import loading, snapshot

if TYPE_CHECKING:
    from gmrfselect.study.scoring.task import Task

NUMERICAL_CODE = (
    *("arrays.py", "lattice", "fields", "estimators", "grids", "io"),
    *("study/drawing", "study/methods", "study/metrics", "study/scoring", "study/plugins"),
)


def digest(content: Any) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


@cache
def code_digest(parts: tuple[str, ...]) -> str:
    package = Path(__file__).parents[2]
    paths = (package / part for part in parts)
    files = (f for p in paths for f in (sorted(p.rglob("*.*")) if p.is_dir() else [p]))
    sources = (file.read_bytes() for file in files if file.suffix in (".py", ".html", ".R"))
    return hashlib.sha256(b"\0".join(sources)).hexdigest()


def inputs(task: "Task") -> dict[Path, str]:
    """The user's files that a task is known to read before it runs, with their digests."""
    folder = Path(task.design.folder)
    found: dict[Path, str] = {}
    for reference in task.plugins:
        found |= loading.sources(reference, folder)
    named = [snapshot.absolute(folder / name) for name in task.files]
    for path in [*named, *loading.named_files(task.plugin_options, folder)]:
        loading.located(str(path), folder)
        found |= {file: snapshot.digest(file) for file in loading.with_sidecars(path)}
    return found


def packages(task: "Task") -> dict[str, str]:
    """The installed packages that a task takes functions from, with their digests."""
    folder = Path(task.design.folder)
    each = (loading.installed_package(reference, folder) for reference in task.plugins)
    return {name: found for package in each for name, found in package.items()}


def task_key(task: "Task") -> str:
    """A change of anything that the task's numbers depend on changes it. A move does not."""
    settings = dataclasses.asdict(task)
    del settings["design"]["folder"]
    files = list(inputs(task).values())
    return digest([settings, files, packages(task), code_digest(NUMERICAL_CODE)])[:20]
