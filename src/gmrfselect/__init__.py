"""Neighborhood selection and simulation studies for Gaussian fields.

The names in ``__all__`` are the public interface; every other module is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from gmrfselect.errors import DataWarning, InputError

if TYPE_CHECKING:
    from gmrfselect.grids.fit import fit
    from gmrfselect.grids.result import Fit
    from gmrfselect.stations.estimator import SpatialCholeskyLasso
    from gmrfselect.study.run_study import run_study
    from gmrfselect.study.workflow.bundled import snakefile
    from gmrfselect.theory import approximate

__version__ = "0.3.0"
__all__ = [
    "DataWarning",
    "Fit",
    "InputError",
    "SpatialCholeskyLasso",
    "approximate",
    "fit",
    "run_study",
    "snakefile",
]

# Imported on first use: start-up is most of what a short job or `--help` costs.
_HOMES = {
    "Fit": "grids.result",
    "SpatialCholeskyLasso": "stations.estimator",
    "approximate": "theory",
    "fit": "grids.fit",
    "run_study": "study.run_study",
    "snakefile": "study.workflow.bundled",
}


def __getattr__(name: str) -> Any:
    if name == "theory":
        return import_module(f"{__name__}.theory")
    if name in _HOMES:
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__", "theory"]
