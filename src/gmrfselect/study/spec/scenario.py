"""From a scenario as it is written to a checked design."""

from dataclasses import replace
from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from gmrfselect.errors import InputError, suggest
from gmrfselect.estimators.base import Estimator
from gmrfselect.estimators.registry import ESTIMATORS, estimator_class
from gmrfselect.fields.gaps_and_outliers import GapPattern, Outliers
from gmrfselect.options import checked, without_defaults
from gmrfselect.study.drawing import grid_files, sources
from gmrfselect.study.drawing.data import kind_of_data
from gmrfselect.study.drawing.design import Design
from gmrfselect.study.drawing.response import checked_covariate
from gmrfselect.study.drawing.sites import SiteSource, checked_sites, require_within_limits
from gmrfselect.study.names import within
from gmrfselect.study.spec.schema import ScenarioEntry

MAX_LATTICE_CELLS = 2**22
MAX_VALUES = 2**24  # n times the cells


def checked_design(entry: ScenarioEntry, seed: int, folder: Path) -> Design:
    _check_keys(entry)
    field, data, sites = {}, None, None
    if entry.field is not None:
        with within("field"):
            field = sources.SimulatedField.checked(entry.field, str(folder))
    if entry.data is not None:
        with within("data"):
            kind = kind_of_data(entry.data)
            data = kind.checked(entry.data, str(folder))
            if own_shape := kind.own_shape(data, str(folder)):
                entry = _with_shape(entry, *own_shape)
    if entry.shape is not None:
        shape, boundary = entry.shape, str(entry.boundary)
        _check_lattice(shape, entry)
    else:
        shape, boundary = [], "sites"
        _check_keys_at_sites(entry)
    if entry.sites is not None:
        with within("sites"):
            sites = checked_sites(entry.sites)
            shape = [SiteSource(sites, str(folder)).count]
    with within("missing"):
        missing = _missing(entry.missing, shape)
    with within("outliers"):
        outliers = None if entry.outliers is None else checked(Outliers, entry.outliers)
    design = Design(
        field=field,
        shape=shape,
        boundary=boundary,
        n=entry.n,
        missing=missing,
        loss_square=entry.loss_square,
        seed=seed,
        folder=str(folder),
        data=data,
        outliers=without_defaults(outliers) if outliers and outliers.share else None,
        sites=sites,
        observed=entry.observed,
        covariates=_covariates(entry, str(folder)),
        mean=_mean(entry),
        transform=None if entry.transform == "none" else entry.transform,
    )
    with within("field" if data is None else "data"):
        design.source.check()
    with within("missing"):
        _check_mask(design)
    _check_sample(design)
    return design


def require_suited(name: str, estimator: Estimator, design: Design) -> None:
    """Refuse a method that cannot be fitted to this scenario."""
    if design.boundary not in estimator.boundaries:
        raise InputError(f"The estimator '{name}' {_unsuited(estimator, design.boundary)}")
    if design.has_gaps and not estimator.takes_gaps:
        key = "'missing'" if design.missing else "'observed'" if design.observed else None
        mend = key or "use data that have no gaps"
        raise InputError(f"The estimator '{name}' needs a complete grid. Remove it, or {mend}.")
    estimator.check(tuple(design.shape), design.boundary, design.n)
    if not design.has_generator:  # its sites and covariates are not known yet
        estimator.check_observations(_observed(design), list(design.covariates or {}))


def _unsuited(estimator: Estimator, boundary: str) -> str:
    if boundary == "sites":
        others = [name for name in ESTIMATORS if "sites" in estimator_class(name).boundaries]
        return (
            "needs a lattice, but this scenario has scattered sites. Remove it from the scenario. "
            f"At sites, use {', '.join(others)} or a function of your own."
        )
    boundaries = [other for other in estimator.boundaries if other != "sites"]
    return (
        f"does not suit the boundary '{boundary}'. Set 'boundary' to {' or '.join(boundaries)}, "
        "or remove the method from this scenario."
    )


def _observed(design: Design) -> int:
    """The number of values that a method sees in a replicate, or its mean."""
    if design.observed:
        return design.n * design.observed
    has_value = design.source.has_value
    if has_value is None:
        has_value = np.broadcast_to(True, (design.n, *design.shape))
    if design.mask is not None:
        return int(np.count_nonzero(has_value & ~design.mask))
    share = design.missing["share"] if isinstance(design.missing, dict) else design.missing
    return round(np.count_nonzero(has_value) * (1 - share))


def _check_keys(entry: ScenarioEntry) -> None:
    if entry.field is None and entry.data is None:
        raise InputError("The key 'field' is missing. Add it, or 'data' for values of your own.")
    for one, other in (("field", "data"), ("shape", "sites"), ("observed", "missing")):
        if getattr(entry, one) is not None and getattr(entry, other) not in (None, 0):
            raise InputError(f"It has both '{one}' and '{other}'. Keep one of them.")
    if entry.field is not None and entry.shape is None and entry.sites is None:
        raise InputError("The key 'shape' is missing. Add it, or 'sites' for scattered sites.")
    if entry.data is None:
        return
    for key in ("covariates", "mean", "transform"):
        if getattr(entry, key) is not None:
            raise InputError(
                f"'{key}' goes with a 'field', not with 'data'. Remove it; a generator can return "
                "covariates and parameters of its own."
            )
    if entry.sites is not None and "generator" not in entry.data:
        raise InputError("A file under 'data' is a grid. Remove 'sites'.")


def _check_keys_at_sites(entry: ScenarioEntry) -> None:
    usual = ScenarioEntry(name=entry.name)
    for key in ("boundary", "n", "loss_square"):
        if getattr(entry, key) != getattr(usual, key):
            raise InputError(f"'{key}' is for a lattice, which has a 'shape'. At sites, remove it.")
    if isinstance(entry.missing, dict):
        raise InputError(
            "A pattern or a mask under 'missing' is for a lattice, which has a 'shape'. At sites, "
            "give a number, or 'observed'."
        )


def _covariates(entry: ScenarioEntry, folder: str) -> dict[str, dict[str, Any]] | None:
    if entry.covariates is None:
        return None
    covariates = {}
    for name, given in entry.covariates.items():
        with within(f"covariate {name}"):
            sources.require_covariate_name(name)
            covariates[name] = checked_covariate(given, folder)
    return covariates


def _mean(entry: ScenarioEntry) -> dict[str, float] | None:
    known = ["intercept", *(entry.covariates or {})]
    for name in entry.mean or {}:
        if name not in known:
            raise InputError(f"mean: '{name}' is not under 'covariates'. {suggest(name, known)}")
    return entry.mean


def _check_sample(design: Design) -> None:
    """The numbers of sites, of those that are observed, and of covariates."""
    if not design.shape:
        return
    count, has_value = prod(design.shape), design.source.has_value
    if design.n * count * (1 + len(design.covariates or {})) > MAX_VALUES:
        raise InputError(
            f"With its covariates, a replicate is past the limit of {MAX_VALUES:,} values. "
            "Use fewer covariates, or a smaller lattice."
        )
    if has_value is not None:
        count = int(min(map(np.count_nonzero, has_value)))
    if design.observed and design.observed > count:
        raise InputError(
            f"'observed' is {design.observed:,}, but there are only {count:,} values. Lower it."
        )
    sites = design.source.domain.sites
    if sites is None:
        return
    require_within_limits(count, 0 if design.data else _observed(design))
    if design.field and not design.field.get("nugget") and (fixed := sites.fixed) is not None:
        places, counts = np.unique(fixed, axis=0, return_counts=True)
        if counts.max() > 1:
            raise InputError(
                f"The site at {places[counts.argmax()].tolist()} is repeated, and with no nugget "
                "its values would be equal. Give the field a 'nugget', or list each site once."
            )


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
