"""A study, checked and resolved."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gmrfselect.errors import InputError
from gmrfselect.fields.stationary import StationaryField
from gmrfselect.options import checked
from gmrfselect.study import layout, names, plugins
from gmrfselect.study.cells import Cell, expand
from gmrfselect.study.published import Published, read_published
from gmrfselect.study.schema import StudyFile
from gmrfselect.study.yaml_file import read_yaml

MAX_JOBS = 50_000


@dataclass(frozen=True)
class Study:
    name: str
    file: StudyFile
    document: dict[str, Any]  # as it was written
    folder: Path
    cells: list[Cell]
    tables: list[layout.Table]
    figures: list[layout.Figure]
    published: list[Published]

    def chunk_size(self, cell: Cell) -> int:
        """By default large enough that a job outlasts its start-up, and a queue is not flooded."""
        return self.file.chunk_size or max(1000, -(-cell.replicates // 30))


def load_study(
    source: str | Path | Mapping[str, Any],
    overrides: Mapping[str, Any] | None = None,
    sample: bool = True,
) -> Study:
    """With ``sample``, also check that every field can be sampled, which may take seconds."""
    if isinstance(source, Mapping):
        return resolve({**source, **(overrides or {})}, Path.cwd(), sample)
    path = Path(source)
    if not path.is_file():
        raise InputError(f"There is no study file {path}. 'gmrfselect init' writes one.")
    with names.within(str(path)):
        document = names.as_mapping(read_yaml(path)) | dict(overrides or {})
        return resolve(document, path.resolve().parent, sample)


def resolve(document: dict[str, Any], folder: Path, sample: bool) -> Study:
    file = checked(StudyFile, document)
    with names.within("study"):
        names.require_safe(str(file.study))
    cells = expand(file, folder)
    run = {(cell.scenario.name, cell.method.name) for cell in cells}
    with names.within("published"):
        published = read_published(folder / file.published, cells) if file.published else []
    # Values for a scenario or a method that was taken out of the study are not compared.
    published = [value for value in published if value.key[:2] in run]
    tables = layout.tables(file.tables, cells)
    figures = layout.figures(file.figures, cells, bool(published))
    study = Study(str(file.study), file, document, folder, cells, tables, figures, published)
    if sum(-(-cell.replicates // study.chunk_size(cell)) for cell in cells) > MAX_JOBS:
        raise InputError(f"The study needs over {MAX_JOBS:,} jobs, the limit. Raise 'chunk_size'.")
    if sample:
        for cell in {cell.scenario.name: cell for cell in cells}.values():
            with names.within(f"scenario {cell.scenario.name}: field"):
                _check_field(cell)
    return study


def _check_field(cell: Cell) -> None:
    design = cell.task.design
    try:
        truth = design.truth
        assert truth.sampler.shape == tuple(design.shape)
        if isinstance(truth, StationaryField) and not truth.sigma2 > -1e-9 * truth.variance:
            raise InputError("The covariance is not positive definite. Use a valid correlation.")
    except InputError:
        raise
    except Exception as error:
        if not plugins.is_plugin(design.field["model"]):
            raise
        raise InputError(f"Its function raised {plugins.describe(error)} Mend it.") from None
