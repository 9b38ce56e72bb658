"""What a NetCDF variable stores, and which of its cells are gaps."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np

from gmrfselect.arrays import Array
from gmrfselect.io.grid_file import Packing, optional_library
from gmrfselect.io.nodata import holds_code
from gmrfselect.io.tables import numbers

CODES = ("_FillValue", "missing_value")
LIMITS = ("valid_range", "valid_min", "valid_max")
OF_THE_VALUES = (*CODES, *LIMITS, "actual_range", "scale_factor", "add_offset", "_Unsigned")


def open_netcdf(path: Path, mode: str = "r", **settings: Any) -> Any:
    return optional_library("netCDF4", "netcdf").Dataset(path.absolute(), mode, **settings)


def attributes(holder: Any) -> dict[str, Any]:
    """Those of a variable or a group."""
    return {key: holder.getncattr(key) for key in holder.ncattrs()}


def is_rounding(key: str) -> bool:
    """Whether an attribute makes netCDF4 round all that is written to its variable."""
    return key == "least_significant_digit" or key.startswith("_Quantize")


def stored_type(variable: Any) -> np.dtype:
    """NetCDF-3 has no unsigned types, and marks them with an attribute."""
    dtype = np.dtype(variable.dtype).newbyteorder("=")
    unsigned = str(attributes(variable).get("_Unsigned")).lower() == "true"
    return np.dtype(f"u{dtype.itemsize}") if unsigned and dtype.kind == "i" else dtype


def stored_values(variable: Any, index: Any) -> Array:
    """As they are in the file, with no mask, scale or offset."""
    variable.set_auto_maskandscale(False)
    return np.asarray(variable[index]).astype(stored_type(variable), copy=False)


def stored_attribute(variable: Any, key: str) -> Array:
    """An attribute's numbers as stored values. Like netCDF4, pass over those that cannot be."""
    given = _numbers(variable, key)
    with np.errstate(invalid="ignore", over="ignore"):
        stored = given.astype(variable.dtype)
    usable = np.array_equal(stored, given, equal_nan=True)
    return stored.astype(stored_type(variable)) if usable else np.array([])


def stored_codes(variable: Any) -> list[float]:
    """The fill value, which has a default, and then any missing values."""
    default = optional_library("netCDF4", "netcdf").default_fillvals[variable.dtype.str[1:]]
    fill = stored_attribute(variable, "_FillValue")
    if not len(fill):
        fill = np.array([default]).astype(stored_type(variable))
    missing = stored_attribute(variable, "missing_value")
    if not len(missing):  # such as 1e20 in double precision, for a variable in single
        missing = _numbers(variable, "missing_value")
    return [*fill.tolist(), *missing.tolist()]


def stored_range(variable: Any) -> tuple[float, float]:
    return _range([stored_attribute(variable, key) for key in LIMITS])


def find_gaps(variable: Any, index: Any, stored: Array, packing: Packing) -> tuple[Array, bool]:
    """The gaps, and whether the valid range turned out to be in unpacked units.

    Older files give the range of packed integers as unpacked floats. netCDF4 then masks the data.
    """
    variable.set_auto_maskandscale(True)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of attributes that netCDF4 cannot use
        masked = np.ma.getmaskarray(variable[index])
    limits = [_numbers(variable, key) for key in LIMITS]
    in_floats = any(len(limit) and limit.dtype.kind == "f" for limit in limits)
    if in_floats and stored.dtype.kind != "f" and packing != Packing():
        (low, high), values = _range(limits), packing.unpack(stored)
        invalid = (values < low) | (values > high) | holds_code(stored, stored_codes(variable))
        if masked.mean() > 0.5 and invalid.sum() < masked.sum():
            return invalid, True
    return masked | holds_code(stored, stored_codes(variable)[1:]), False


def _numbers(variable: Any, key: str) -> Array:
    given = attributes(variable).get(key, [])
    if isinstance(given, str):
        number = numbers.parse(given, ".") if key in CODES else None
        given = [] if number is None else number
    given = np.atleast_1d(given)
    return given if given.dtype.kind in "fiu" else np.array([])


def _range(limits: list[Array]) -> tuple[float, float]:
    both, least, most = (limit.tolist() for limit in limits)
    if len(both) == 2:
        return both[0], both[1]
    return least[0] if least else -np.inf, most[0] if most else np.inf
