"""A fit as JSON. Every later release must read every version written here."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from gmrfselect.errors import InputError
from gmrfselect.grids.model import DataTraits, FittedModel
from gmrfselect.grids.trend import DEGREES, Polynomial
from gmrfselect.lattice import stencils
from gmrfselect.normality import TRANSFORMS

# Each version adds what earlier readers would fill wrongly: 2 the method "multiscale", and 3 the
# transform. A fit with no transform is written as version 2, which more readers know.
FORMAT, VERSION = "gmrfselect-fit", 3
_PLAIN: dict[str, type] = {
    "sigma2": float,
    "order": int,
    "dimension": int,
    "method": str,
    "boundary": str,
    "isotropic": bool,
    "n": int,
    "gaps": str,
    "on_boundary": bool,
}


def to_json(fit: FittedModel) -> str:
    def with_nulls(values: Any) -> Any:
        boxed = values.astype(object)
        boxed[np.isnan(values)] = None
        return boxed.tolist()

    document = {
        "format": FORMAT,
        "version": VERSION if fit.transform else 2,
        **{name: getattr(fit, name) for name in _PLAIN},
        "transform": fit.transform,
        "shape": fit.shape,
        "theta": fit.theta.tolist(),
        "standard_errors": with_nulls(fit.standard_errors),
        "path": {name: with_nulls(column.to_numpy()) for name, column in fit.path.items()},
        "trend": {"kind": fit._trend.kind, "coefficients": fit._trend.coefficients.tolist()},
        "variance": fit._variance,
        "observed": fit._observed,
        "penalty": fit._penalty,
        "source": fit._origin.to_json(),
    }
    lines = [f" {json.dumps(key)}: {json.dumps(value)}" for key, value in document.items()]
    return "{\n" + ",\n".join(lines) + "\n}\n"


def load(path: str | Path) -> dict[str, Any]:
    """The arguments of ``Fit``."""
    mend = "Write one with 'gmrfselect fit FILE --save FIT.json'."
    try:
        document = json.loads(Path(path).read_bytes())
        version = int(document["version"]) if document["format"] == FORMAT else None
    except (ValueError, KeyError, TypeError):
        version = None
    if version is None:
        raise InputError(f"{path} is not a saved fit. {mend}")
    if version > VERSION:
        raise InputError(f"{path} has format version {version}. Upgrade gmrfselect to read it.")
    try:
        return _arguments(document)
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path} is damaged, at {error}. {mend}") from None


def _arguments(document: dict[str, Any]) -> dict[str, Any]:
    import pandas as pd

    shape, theta = tuple(map(int, document["shape"])), np.array(document["theta"], float)
    odd = theta.ndim == len(shape) and all(side % 2 for side in theta.shape)
    if not odd or not stencils.is_symmetric(theta):
        raise ValueError("'theta'")
    if not 0 < document["sigma2"] < np.inf:
        raise ValueError("'sigma2'")
    kind, coefficients = (
        document["trend"]["kind"],
        np.array(document["trend"]["coefficients"], float),
    )
    if coefficients.shape != (max(DEGREES[kind], 0) + 1,) * len(shape):
        raise ValueError("'trend'")
    if document.get("transform") not in (None, *TRANSFORMS):
        raise ValueError("'transform'")
    return {
        **{name: convert(document[name]) for name, convert in _PLAIN.items()},
        "transform": document.get("transform"),
        "shape": shape,
        "theta": theta,
        "standard_errors": np.array(document["standard_errors"], float),
        "path": pd.DataFrame(document["path"]),
        "_trend": Polynomial(kind, coefficients, shape),
        "_variance": float(document["variance"]),
        "_observed": int(document["observed"]),
        "_penalty": document["penalty"],
        "_origin": DataTraits.from_json(document.get("source"), shape),
    }
