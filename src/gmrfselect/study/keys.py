"""The name under which a task's results are stored."""

import dataclasses
import hashlib
import json
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gmrfselect.study import plugins

if TYPE_CHECKING:
    from gmrfselect.study.task import Task

_SCORING = ("task.py", "plugins.py", "metrics.py", "scoring.py", "scores.py", "store.py")
NUMERICAL_CODE = (
    *("arrays.py", "lattice", "fields", "estimators", "fitting", "io"),
    *("study/drawing", "study/methods", "study/measures"),
    *(f"study/{name}" for name in _SCORING),
)


def digest(content: Any) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


@cache
def code_digest(parts: tuple[str, ...]) -> str:
    package = Path(__file__).parent.parent
    paths = (package / part for part in parts)
    files = (f for p in paths for f in (sorted(p.rglob("*.*")) if p.is_dir() else [p]))
    sources = (file.read_bytes() for file in files if file.suffix in (".py", ".html", ".R"))
    return hashlib.sha256(b"\0".join(sources)).hexdigest()


def task_key(task: "Task") -> str:
    """A change of anything that the task's numbers depend on changes it."""
    settings = dataclasses.asdict(task)
    folder = Path(settings["design"].pop("folder"))
    code = [plugins.digest(reference, folder) for reference in task.plugins]
    contents = (plugins.located(name, folder).read_bytes() for name in task.files)
    files = [hashlib.sha256(content).hexdigest() for content in contents]
    return digest([settings, code, files, code_digest(NUMERICAL_CODE)])[:20]
