"""A study, checked and resolved."""

from collections.abc import Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from gmrfselect.errors import InputError
from gmrfselect.options import checked, option_names
from gmrfselect.study import names
from gmrfselect.study.plugins import files, loading
from gmrfselect.study.spec import checks, layout
from gmrfselect.study.spec.pairings import Pairing, expand
from gmrfselect.study.spec.published import Published, read_published
from gmrfselect.study.spec.schema import ScenarioEntry, StudyFile
from gmrfselect.study.spec.yaml_file import read_yaml

MAX_JOBS = 50_000
_COMMON_WORDS = ("name", "data", "note", "n")  # a scenario's keys that anyone might use


@dataclass(frozen=True)
class Study:
    name: str
    file: StudyFile
    document: dict[str, Any]  # as it was written, without the keys of the user's own rules
    other_keys: list[str]
    folder: Path
    pairings: list[Pairing]
    tables: list[layout.TableLayout]
    figures: list[layout.Figure]
    published: list[Published]

    def chunk_size(self, pairing: Pairing) -> int:
        """By default large enough that a job outlasts its start-up, and a queue is not flooded."""
        return self.file.chunk_size or max(1000, -(-pairing.replicates // 30))


def load_study(
    source: str | Path | Mapping[str, Any],
    overrides: Mapping[str, Any] | None = None,
    sample: bool = True,
) -> Study:
    """With ``sample``, also check that every field can be sampled, which may take seconds."""
    if isinstance(source, Mapping):
        return resolve({**source, **(overrides or {})}, Path.cwd(), sample)
    path = Path(source)
    return resolve_file(path, read_study(path) | dict(overrides or {}), sample)


def read_study(path: Path) -> dict[str, Any]:
    if not path.is_file():
        raise InputError(f"There is no study file {path}. 'gmrfselect init' writes one.")
    with names.within(_shown(path)):
        return names.as_mapping(read_yaml(path))


def resolve_file(path: Path, document: dict[str, Any], sample: bool) -> Study:
    with names.within(_shown(path)):
        return resolve(document, path.resolve().parent, sample)


def _shown(path: Path) -> str:
    return str(path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path)


def _is_the_users(key: str) -> bool:
    """Whether a top-level key is for their own rules, and not ours or a slip for one of ours."""
    if key in option_names(ScenarioEntry) and key not in (*_COMMON_WORDS, *option_names(StudyFile)):
        raise InputError(f"The key '{key}' belongs in a scenario. Move it there, or rename it.")
    return not get_close_matches(key.lower(), option_names(StudyFile), cutoff=0.8)


@loading.afresh()
def resolve(document: dict[str, Any], folder: Path, sample: bool) -> Study:
    other_keys = [key for key in document if _is_the_users(str(key))]
    document = {key: value for key, value in document.items() if key not in other_keys}
    file = checked(StudyFile, document)
    with names.within("study"):
        names.require_safe(str(file.study))
    pairings = expand(file, folder)
    run = {(pairing.scenario.name, pairing.method.name) for pairing in pairings}
    published: list[Published] = []
    if file.published:
        with names.within("published"):
            published = read_published(files.absolute(folder / file.published), pairings)
    tables = layout.tables(file.tables, pairings)
    figures = layout.figures(file.figures, pairings, any(v.key[:2] in run for v in published))
    study = Study(
        name=str(file.study),
        file=file,
        document=document,
        other_keys=other_keys,
        folder=folder,
        pairings=pairings,
        tables=tables,
        figures=figures,
        published=published,
    )
    if sum(-(-pairing.replicates // study.chunk_size(pairing)) for pairing in pairings) > MAX_JOBS:
        raise InputError(f"The study needs over {MAX_JOBS:,} jobs, the limit. Raise 'chunk_size'.")
    if sample:
        checks.try_out(pairings)
    return study
