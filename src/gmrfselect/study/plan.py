"""The files that the workflow makes for a study. The rules are thin wrappers around this."""

import json
from collections.abc import Mapping
from functools import cached_property
from math import prod
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from gmrfselect.errors import InputError
from gmrfselect.io.atomic import write_text
from gmrfselect.study import locks
from gmrfselect.study.store import Store
from gmrfselect.study.study import Study, load_study, resolve
from gmrfselect.study.task import code_digest, digest

ILLUSTRATIONS = ("neighborhoods", "fields", "dimension-jump")  # figures that need no results
TABLE_FORMATS, FIGURE_FORMATS = ("md", "csv", "tex"), ("png", "pdf")


def bundled(name: str) -> Path:
    """A file of the workflow, in the installed package or else in the source tree."""
    package = Path(__file__).resolve().parent.parent
    return (
        package / "_bundled" if (package / "_bundled").is_dir() else package.parent.parent
    ) / name


class Plan:
    def __init__(self, study: Study) -> None:
        self.study, self.store = study, Store(study.name)
        self._cells = {cell.task.key: cell for cell in reversed(study.cells)}

    @classmethod
    def for_snakemake(cls, files: list[Any], config: Mapping[str, Any], main: bool) -> "Plan":
        """From ``--configfile`` and ``--config``. A study inherits nothing from config.yaml."""
        overrides = dict(config)
        if len(files) > 1:
            raise InputError("Several --configfile files were given. Run one study at a time.")
        default = "config.yaml" if Path("config.yaml").is_file() else bundled("config.yaml")
        url = overrides.pop("study_url", None)  # from 'gmrfselect run'
        path = unquote(url.removeprefix("file://")) if url else next(iter(files), default)
        plan = cls(load_study(path, overrides, sample=main))
        if main:
            locks.mark_live(plan.store)
        return plan

    @classmethod
    def saved(cls, name: str) -> "Plan":
        """The study as it was when the run started, whatever has been edited since."""
        saved = json.loads((Store(name).cache / "study.json").read_text(encoding="utf-8"))
        return cls(resolve(saved["document"], Path(saved["folder"]), sample=False))

    def save(self) -> None:
        saved = {"document": self.study.document, "folder": str(self.study.folder)}
        write_text(self.store.cache / "study.json", json.dumps(saved, default=str))
        for key, cell in self._cells.items():
            path, settings = self.store.task_file(key), cell.task.to_json()
            if not path.is_file() or path.read_text(encoding="utf-8") != settings:
                write_text(path, settings)

    @cached_property
    def chunks(self) -> list[str]:
        most: dict[str, int] = {}
        for cell in self.study.cells:
            most[cell.task.key] = max(most.get(cell.task.key, 0), cell.replicates)
        return [
            str(self.store.chunk_file(key, chunk))
            for key, replicates in most.items()
            for chunk in self.store.chunks(key, replicates, self.study.chunk_size(self._cells[key]))
        ]

    @cached_property
    def tables(self) -> list[str]:
        study = self.study
        names = ["summary", "differences", "notes", "replicates"]
        names += ["comparison"] * bool(study.published)
        names += ["slopes"] * any(figure.entry.slopes for figure in study.figures)
        files = [f"{name}.csv" for name in names]
        files += [f"{table.entry.name}.{kind}" for table in study.tables for kind in TABLE_FORMATS]
        return [str(self.store.results / file) for file in files]

    @property
    def figure_names(self) -> list[str]:
        return [figure.entry.name for figure in self.study.figures]

    def figure_files(self, name: str) -> list[str]:
        return [str(self.store.figures / f"{name}.{kind}") for kind in FIGURE_FORMATS]

    def figure_needs(self, name: str) -> list[str]:
        kind = self.study.figures[self.figure_names.index(name)].entry.kind
        if kind in ILLUSTRATIONS:
            return []
        return self.chunks if kind == "risk-by-model" else [self.stamp("tables")]

    def stamp(self, part: str) -> str:
        """Exists only while that part's outputs are those of this very study and code."""
        return str(self.store.cache / "done" / part / self._version)

    @cached_property
    def _version(self) -> str:
        study = self.study
        content = [json.dumps(study.document, default=str), study.published, list(self._cells)]
        return digest([content, code_digest(("study", "report", "plots", "io"))])[:20]

    def label(self, key: str) -> str:
        return self._cells[key].label if key in self._cells else key

    def _values(self, key: str) -> int:
        design = self._cells[key].task.design if key in self._cells else None
        return design.n * prod(design.shape) if design else 0

    def memory_mb(self, key: str) -> int:
        return 1000 + self._values(key) * 600 // 10**6

    def minutes(self, key: str, replicates: int) -> int:
        """Generous for the built-in estimators; each retry asks for more."""
        return 10 + int(replicates * (0.3 + self._values(key) * 3e-6) / 60)

    def priority(self, key: str) -> int:
        """Least squares on a window runs longest, so starting it first leaves no core idle."""
        task = self._cells[key].task if key in self._cells else None
        return int(
            task is not None and task.estimator == "cls" and task.design.boundary == "window"
        )
