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
from gmrfselect.io.axes import Arrangement, Axis
from gmrfselect.io.grid_file import Layer, changed_cells
from gmrfselect.io.map_view import Placement
from gmrfselect.io.netcdf.copying import Redefinition, copy_group, slices_of
from gmrfselect.io.netcdf.variables import (
    CODES,
    LIMITS,
    OF_THE_VALUES,
    attributes,
    is_rounding,
    open_netcdf,
    stored_attribute,
    stored_codes,
    stored_range,
    stored_type,
    stored_values,
)
from gmrfselect.io.rasters.gdal import replacing_raster
from gmrfselect.io.stored_types import as_type, float_type, type_for
from gmrfselect.io.warning import warn

_COORDINATES = {
    "latitude": {"standard_name": "latitude", "units": "degrees_north", "axis": "Y"},
    "longitude": {"standard_name": "longitude", "units": "degrees_east", "axis": "X"},
    "y": {"standard_name": "projection_y_coordinate", "axis": "Y"},
    "x": {"standard_name": "projection_x_coordinate", "axis": "X"},
}


@dataclass(frozen=True)
class Slab:
    """The part of a variable that a layer was read from."""

    name: str
    index: tuple[int | slice, ...]
    arrangement: Arrangement
    layer: Layer
    has_unpacked_range: bool  # as its valid range, against the convention


@dataclass(frozen=True)
class NetcdfFile:
    path: Path
    slabs: list[Slab]
    nodata: tuple[float, ...]  # the user's codes

    def write_filled(self, grids: Sequence[Array], target: Path) -> None:
        fills, redefined = [], {}
        with open_netcdf(self.path) as source:
            for slab, new in zip(self.slabs, grids, strict=True):
                variable, undo = source[slab.name], slab.arrangement.undo
                cells = undo(changed_cells(slab.layer.values, new))
                packed = slab.layer.packing.pack(undo(new)[cells])
                codes = [*self.nodata, *stored_codes(variable)]
                dtype = type_for(packed, slab.layer, stored_type(variable), codes)
                fills.append((slab, cells, as_type(packed, dtype, codes)))
                if dtype != stored_type(variable):
                    redefined[slab.name] = _widened(variable, slab, dtype)
                elif any(map(is_rounding, said := attributes(variable))):
                    redefined[slab.name] = Redefinition(variable.dtype, said, read=stored_values)
        with self._copy(target, redefined) as out:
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
        """An open copy of the file. A variable's type and rounding cannot be changed in place."""
        for new in changed.values():
            for key in list(filter(is_rounding, new.attributes)):
                del new.attributes[key]
        try:
            with replacing_raster(target) as scratch:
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
    with replacing_raster(path) as scratch, open_netcdf(scratch, "w") as out:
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
    limits = stored_range(variable)
    low, high = min(limits[0], fills.min()), max(limits[1], fills.max())
    if (low, high) == limits or slab.has_unpacked_range:
        return
    warn(f"Some fills of {slab.layer.name} are outside its valid range, so the range is widened.")
    for part in slices_of(variable):
        stored = stored_values(variable, part)
        outside = (stored < limits[0]) | (stored > limits[1])
        stored[outside & (stored >= low) & (stored <= high)] = stored_codes(variable)[0]
        variable[part] = stored.astype(variable.dtype, copy=False)
    for key, value in zip(LIMITS, ([low, high], low, high), strict=True):
        if len(stored_attribute(variable, key)):
            stored = np.array(value).astype(stored_type(variable))
            variable.setncattr(key, stored.astype(variable.dtype))


def _widened(variable: Any, slab: Slab, dtype: np.dtype) -> Redefinition:
    """The same stored numbers as floats, so that the scale, the offset and the codes stay true."""
    said = attributes(variable)
    for key in (*CODES, *LIMITS):
        if len(stored_attribute(variable, key)):
            said[key] = stored_attribute(variable, key).astype(dtype)
        elif key in LIMITS:  # it did not apply to integers, and would to floats
            said.pop(key, None)
    said["_FillValue"] = dtype.type(stored_codes(variable)[0])
    for key in ("_Unsigned", *(LIMITS if slab.has_unpacked_range else ())):
        said.pop(key, None)
    return Redefinition(dtype, said, read=stored_values)


def _as_std(variable: Any) -> Redefinition:
    said = {
        key: value
        for key, value in attributes(variable).items()
        if key not in OF_THE_VALUES and not key.startswith("flag_")
    }
    said["long_name"] = f"standard deviation of the fill of {said.get('long_name', variable.name)}"
    if "standard_name" in said:  # CF's modifier for the uncertainty of a quantity
        said["standard_name"] = f"{str(said['standard_name']).partition(' ')[0]} standard_error"
    dtype = float_type(stored_type(variable))
    return Redefinition(dtype, said | {"_FillValue": dtype.type(np.nan)}, read=None)
