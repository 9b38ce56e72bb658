"""From a scenario as it is written to a checked design."""

from dataclasses import replace
from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from gmrfselect.errors import InputError
from gmrfselect.fields.gaps_and_outliers import GapPattern, Outliers
from gmrfselect.options import checked, without_defaults
from gmrfselect.study.drawing import grid_files, sources
from gmrfselect.study.drawing.data import kind_of_data
from gmrfselect.study.drawing.design import Design
from gmrfselect.study.names import within
from gmrfselect.study.spec.schema import ScenarioEntry

MAX_LATTICE_CELLS = 2**22
MAX_VALUES = 2**24  # n times the cells


def checked_design(entry: ScenarioEntry, seed: int, folder: Path) -> Design:
    if entry.field is None and entry.data is None:
        raise InputError("The key 'field' is missing. Add it, or 'data' for values of your own.")
    if entry.field is not None and entry.data is not None:
        raise InputError("It has both 'field' and 'data'. Keep one of them.")
    field, data = {}, None
    if entry.field is not None:
        with within("field"):
            field = sources.SimulatedField.checked(entry.field, str(folder))
    if entry.data is not None:
        with within("data"):
            kind = kind_of_data(entry.data)
            data = kind.checked(entry.data, str(folder))
            if own_shape := kind.own_shape(data, str(folder)):
                entry = _with_shape(entry, *own_shape)
    shape = entry.shape
    if shape is None:
        raise InputError("The key 'shape' is missing. Add it.")
    _check_lattice(shape, entry)
    with within("missing"):
        missing = _missing(entry.missing, shape)
    with within("outliers"):
        outliers = None if entry.outliers is None else checked(Outliers, entry.outliers)
    design = Design(
        field=field,
        shape=shape,
        boundary=entry.boundary,
        n=entry.n,
        missing=missing,
        loss_square=entry.loss_square,
        seed=seed,
        folder=str(folder),
        data=data,
        outliers=without_defaults(outliers) if outliers and outliers.share else None,
    )
    with within("missing"):
        _check_mask(design)
    return design


def _with_shape(entry: ScenarioEntry, n: int, *shape: int) -> ScenarioEntry:
    if entry.shape not in (None, list(shape)):
        raise InputError(f"Its shape is {list(shape)}, not {entry.shape}. Remove 'shape'.")
    if entry.n not in (1, n):
        raise InputError(f"Its number of observations is {n}, not {entry.n}. Remove 'n'.")
    return replace(entry, n=n, shape=list(shape))


def _check_lattice(shape: list[int], entry: ScenarioEntry) -> None:
    cells = prod(shape)
    if cells > MAX_LATTICE_CELLS or entry.n * cells > MAX_VALUES:
        raise InputError(
            f"The lattice has {cells:,} cells and 'n' is {entry.n}, past the limit of "
            f"{MAX_LATTICE_CELLS:,} cells and {MAX_VALUES:,} values a replicate. Make them smaller."
        )
    if not 1 <= len(shape) <= 3:
        raise InputError(f"The shape is {shape}, but a lattice has one to three axes.")
    if min(shape) < 2:
        raise InputError(f"The shape is {shape}. Leave out an axis of length 1.")
    if entry.loss_square % 2 == 0 or entry.loss_square ** len(shape) > 4000:
        raise InputError("'loss_square' must be odd, with at most 4,000 cells in all.")


def _missing(given: float | dict[str, Any], shape: list[int]) -> float | dict[str, Any]:
    if not isinstance(given, dict):
        return given
    if "mask" in given:
        return without_defaults(checked(grid_files.MaskEntry, given))
    gaps = checked(GapPattern, given)
    gaps.check(tuple(shape))
    return without_defaults(gaps) if gaps.share else 0.0


def _check_mask(design: Design) -> None:
    mask = design.mask
    if mask is None:
        return
    if list(mask.shape) != design.shape:
        raise InputError(
            f"The mask has the shape {list(mask.shape)}, but the data have {design.shape}. "
            "Give a mask of that shape."
        )
    has_value = design.source.has_value
    scored = mask if has_value is None else np.broadcast_to(mask, has_value.shape)[has_value]
    if scored.all() or not scored.any():
        raise InputError(
            f"The mask hides {'every' if scored.any() else 'no'} cell that has a value. "
            "Put 0 where a cell is shown, and another number where it is hidden."
        )
