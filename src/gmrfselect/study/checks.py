"""Checks of a whole study: trials of its scenarios, and warnings that do not stop it."""

from gmrfselect.errors import InputError
from gmrfselect.fields.stationary import StationaryField
from gmrfselect.study import names, plugins
from gmrfselect.study.cells import Cell, method_names
from gmrfselect.study.schema import StudyFile


def try_out(cells: list[Cell]) -> None:
    """Refuse a scenario that cannot be drawn. This may take seconds."""
    for cell in {cell.scenario.name: cell for cell in cells}.values():
        with names.within(f"scenario {cell.scenario.name}: field"):
            _check_field(cell)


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


def study_warnings(file: StudyFile, cells: list[Cell]) -> list[str]:
    """What the author of a valid study may not have meant."""
    used = {cell.method.name for cell in cells}
    return [
        f"The method '{name}' never runs: no scenario lists it. Add it to a scenario's 'methods'."
        for name in method_names(file)
        if name not in used
    ]
