"""The key that a task's results are stored under: a digest of all that they depend on."""

import dataclasses
import hashlib
import json
from collections.abc import Iterable
from functools import cache
from importlib import util
from pathlib import Path
from typing import Any

from gmrfselect.study.plugins import files, loading
from gmrfselect.study.scoring.task import Task

PACKAGE = Path(__file__).parents[2]
# Whatever is not listed counts as numerical, so that new code does.
NOT_NUMERICAL = (
    *("cli", "plots", "report", "progress.py"),
    *("study/spec", "study/store", "study/summary", "study/workflow"),
)


def digest(content: Any) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


@cache
def code_digest(left_out: tuple[str, ...] = NOT_NUMERICAL) -> str:
    sources = (file for file in PACKAGE.rglob("*.*") if file.suffix in (".py", ".html", ".R"))
    named = {file.relative_to(PACKAGE).as_posix(): file for file in sources}
    return _digest_of_files(named[name] for name in sorted(named) if not name.startswith(left_out))


def _digest_of_files(paths: Iterable[Path]) -> str:
    return hashlib.sha256(b"\0".join(path.read_bytes() for path in paths)).hexdigest()


def inputs(task: Task) -> dict[str, str]:
    """The digest of each file that the study names for this task, by its name from the study."""
    folder = Path(task.design.folder)
    named = [files.located(name, folder) for name in task.files]
    named += files.named_files(task.plugin_options, folder)
    paths = [file for path in named for file in files.with_sidecars(path)]
    sources = map(loading.source_name, task.plugins)
    paths += [files.located(source, folder) for source in sources if source.endswith(".py")]
    return {files.name_from(folder, path): files.digest(path) for path in paths}


def packages(task: Task) -> dict[str, str]:
    """The digest of each installed package that it takes a function from."""
    sources = map(loading.source_name, task.plugins)
    names = [source.partition(".")[0] for source in sources if not source.endswith(".py")]
    # A package beside the study is covered by what its jobs read.
    homes = Path(task.design.folder), Path.cwd()
    installed = (n for n in names if not any(_is_beside(n, home) for home in homes))
    return {name: _package_digest(name) for name in installed}


def _is_beside(name: str, folder: Path) -> bool:
    return (folder / f"{name}.py").is_file() or any((folder / name).glob("*.py"))


@cache
def _package_digest(name: str) -> str:
    spec = util.find_spec(name)
    if spec is None:
        return ""
    folders = map(Path, spec.submodule_search_locations or ())
    found = [file for folder in folders for file in sorted(folder.rglob("*.py"))]
    return _digest_of_files(found or filter(Path.is_file, [Path(spec.origin or "")]))


def task_key(task: Task) -> str:
    """Moving the study does not change it."""
    settings = dataclasses.asdict(task)
    del settings["design"]["folder"]
    return digest([settings, list(inputs(task).values()), packages(task), code_digest()])[:20]
