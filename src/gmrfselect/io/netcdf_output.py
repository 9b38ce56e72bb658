"""Writing NetCDF: a filled copy of a file, its standard deviations, or a new file."""

import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from gmrfselect.arrays import Array
from gmrfselect.errors import InputError
from gmrfselect.io.atomic import atomic_path
from gmrfselect.io.axes import Arrangement, Axis
from gmrfselect.io.grid_file import Layer, changed_cells, optional_library
from gmrfselect.io.netcdf_copy import Redefinition, attributes, copy_group, slices_of
from gmrfselect.io.placement import Placement
from gmrfselect.io.stored_types import as_type, float_type, say, type_for

_CODES = ("_FillValue", "missing_value")
_LIMITS = ("valid_range", "valid_min", "valid_max")
_OF_THE_VALUES = (*_CODES, *_LIMITS, "actual_range", "scale_factor", "add_offset", "_Unsigned")
_COORDINATES = {
    "latitude": {"standard_name": "latitude", "units": "degrees_north", "axis": "Y"},
    "longitude": {"standard_name": "longitude", "units": "degrees_east", "axis": "X"},
    "y": {"standard_name": "projection_y_coordinate", "axis": "Y"},
    "x": {"standard_name": "projection_x_coordinate", "axis": "X"},
}


def open_netcdf(path: Path, mode: str = "r", **settings: Any) -> Any:
    return optional_library("netCDF4", "netcdf").Dataset(path.absolute(), mode, **settings)


def stored_values(variable: Any, index: Any) -> Array:
    """As they are in the file, with no mask, scale or offset."""
    variable.set_auto_maskandscale(False)
    return np.asarray(variable[index]).astype(_stored_type(variable), copy=False)


@dataclass(frozen=True)
class Slab:
    """The part of a variable that a layer was read from."""

    name: str
    index: tuple[int | slice, ...]
    arrangement: Arrangement
    layer: Layer


@dataclass(frozen=True)
class Original:
    path: Path
    slabs: list[Slab]
    nodata: tuple[float, ...]  # the user's codes

    def write_filled(self, grids: Sequence[Array], target: Path) -> None:
        fills, wider = [], {}
        with open_netcdf(self.path) as source:
            for slab, new in zip(self.slabs, grids, strict=True):
                variable, undo = source[slab.name], slab.arrangement.undo
                cells = undo(changed_cells(slab.layer.values, new))
                packed = slab.layer.packing.pack(undo(new)[cells])
                codes = [*self.nodata, *_codes(variable)]
                dtype = type_for(packed, slab.layer, _stored_type(variable), codes)
                fills.append((slab, cells, as_type(packed, dtype, codes)))
                if dtype != _stored_type(variable):
                    wider[slab.name] = _widened(variable, dtype)
        with self._copy(target, wider) as out:
            for slab, cells, stored in fills:
                _put(out[slab.name], slab, cells, stored)

    def write_std(self, grids: Sequence[Array], target: Path) -> None:
        with open_netcdf(self.path) as source:
            changed = {slab.name: _as_std(source[slab.name]) for slab in self.slabs}
        with self._copy(target, changed) as out:
            for slab, std in zip(self.slabs, grids, strict=True):
                out[slab.name][slab.index] = slab.arrangement.undo(std)

    @contextmanager
    def _copy(self, target: Path, changed: dict[str, Redefinition]) -> Iterator[Any]:
        """An open copy of the file. A variable's type cannot be changed in place."""
        try:
            with atomic_path(target) as scratch:
                if changed:
                    with (
                        open_netcdf(self.path) as source,
                        open_netcdf(scratch, "w", format=source.data_model) as out,
                    ):
                        copy_group(source, out, changed)
                else:
                    shutil.copyfile(self.path, scratch)
                with open_netcdf(scratch, "r+") as out:
                    yield out
        except RuntimeError as error:
            raise InputError(
                f"netCDF4 could not write {target} ({error}). Check the disk, or write .npy."
            ) from None


def write_netcdf(planes: Sequence[Array], path: Path, place: Placement, layer: Layer) -> None:
    axes: list[Axis] = list(place.axes(planes[0].shape))
    if len(planes) > 1:
        axes.insert(0, Axis("band", np.arange(1, len(planes) + 1)))
    with atomic_path(path) as scratch, open_netcdf(scratch, "w") as out:
        out.Conventions = "CF-1.8"
        for axis in axes:
            assert axis.labels is not None
            out.createDimension(axis.name, len(axis.labels))
            coordinate = out.createVariable(axis.name, "f8", (axis.name,))
            coordinate.setncatts(_COORDINATES.get(axis.kind, {}))
            coordinate[:] = axis.labels
        names = [axis.name for axis in axes]
        variable = out.createVariable("value", "f8", names, zlib=True, fill_value=np.nan)
        variable.long_name = layer.name
        if layer.units:
            variable.units = layer.units
        if place.crs:
            mapping = out.createVariable("crs", "i4")
            mapping.setncatts({"crs_wkt": place.crs, "spatial_ref": place.crs})
            variable.grid_mapping = "crs"
        variable[:] = np.stack(planes) if len(planes) > 1 else planes[0]


def _stored_type(variable: Any) -> np.dtype:
    """NetCDF-3 has no unsigned types, and marks them with an attribute."""
    dtype = np.dtype(variable.dtype).newbyteorder("=")
    unsigned = str(attributes(variable).get("_Unsigned")).lower() == "true"
    return np.dtype(f"u{dtype.itemsize}") if unsigned and dtype.kind == "i" else dtype


def _numbers(variable: Any, key: str) -> Array:
    """An attribute's numbers as stored values. Like netCDF4, pass over those that cannot be."""
    given = np.atleast_1d(attributes(variable).get(key, []))
    if given.dtype.kind not in "fiu":
        return np.array([])
    with np.errstate(invalid="ignore", over="ignore"):
        stored = given.astype(variable.dtype)
    usable = np.array_equal(stored, given, equal_nan=True)
    return stored.astype(_stored_type(variable)) if usable else np.array([])


def _codes(variable: Any) -> list[float]:
    """The fill value, which has a default, and then any missing values."""
    defaults = optional_library("netCDF4", "netcdf").default_fillvals
    default = np.array([defaults[variable.dtype.str[1:]]]).astype(_stored_type(variable))
    fill = _numbers(variable, "_FillValue").tolist() or default.tolist()
    return [*fill, *_numbers(variable, "missing_value").tolist()]


def _put(variable: Any, slab: Slab, cells: Array, fills: Array) -> None:
    if not len(fills):
        return
    _admit(variable, slab, fills)
    stored = stored_values(variable, slab.index)
    stored[cells] = fills
    variable[slab.index] = stored.astype(variable.dtype, copy=False)
    actual = np.atleast_1d(attributes(variable).get("actual_range", []))
    if len(actual) == 2 and actual.dtype.kind in "fiu":
        # CF wants this range unpacked, but one in the type of packed integers is packed.
        new = fills if actual.dtype.kind != "f" else slab.layer.packing.unpack(fills)
        both = [min(actual[0], new.min()), max(actual[1], new.max())]
        variable.actual_range = np.array(both, actual.dtype)


def _admit(variable: Any, slab: Slab, fills: Array) -> None:
    """Widen a valid range that would mask some fills, and keep masked what it masked."""
    limits = _numbers(variable, "valid_range").tolist()
    if len(limits) != 2:
        limits = [*_numbers(variable, "valid_min"), -np.inf][:1]
        limits += [*_numbers(variable, "valid_max"), np.inf][:1]
    low, high = min(limits[0], fills.min()), max(limits[1], fills.max())
    if [low, high] == limits:
        return
    say(f"Some fills of {slab.layer.name} are outside its valid range, so the range is widened.")
    for part in slices_of(variable):
        stored = stored_values(variable, part)
        outside = (stored < limits[0]) | (stored > limits[1])
        stored[outside & (stored >= low) & (stored <= high)] = _codes(variable)[0]
        variable[part] = stored.astype(variable.dtype, copy=False)
    for key, value in zip(_LIMITS, ([low, high], low, high), strict=True):
        if len(_numbers(variable, key)):
            stored = np.array(value).astype(_stored_type(variable))
            variable.setncattr(key, stored.astype(variable.dtype))


def _widened(variable: Any, dtype: np.dtype) -> Redefinition:
    """The same stored numbers as floats, so that the scale, the offset and the codes stay true."""
    said = attributes(variable)
    for key in (*_CODES, *_LIMITS):
        if len(_numbers(variable, key)):
            said[key] = _numbers(variable, key).astype(dtype)
        else:
            said.pop(key, None)
    said["_FillValue"] = dtype.type(_codes(variable)[0])
    said.pop("_Unsigned", None)
    return Redefinition(dtype, said, read=stored_values)


def _as_std(variable: Any) -> Redefinition:
    said = {
        key: value
        for key, value in attributes(variable).items()
        if key not in _OF_THE_VALUES and not key.startswith("flag_")
    }
    said["long_name"] = f"standard deviation of the fill of {said.get('long_name', variable.name)}"
    if "standard_name" in said:  # CF's modifier for the uncertainty of a quantity
        said["standard_name"] = f"{str(said['standard_name']).partition(' ')[0]} standard_error"
    dtype = float_type(_stored_type(variable))
    return Redefinition(dtype, said | {"_FillValue": dtype.type(np.nan)}, read=None)
