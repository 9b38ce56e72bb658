"""Reading NetCDF variables, with the gaps that netCDF4 itself finds."""

from collections.abc import Iterator
from dataclasses import replace
from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from gmrfselect.errors import InputError, suggest
from gmrfselect.io.axes import Axis, arrange, named_axis, warn_of_uneven_axes
from gmrfselect.io.grid_file import (
    GridFile,
    Layer,
    Packing,
    ReadOptions,
    check_size,
    choose,
    optional_library,
    refuse_categories,
)
from gmrfselect.io.netcdf.variables import attributes, find_gaps, open_netcdf, stored_values
from gmrfselect.io.netcdf.writing import NetcdfFile, Slab
from gmrfselect.io.nodata import holds_code
from gmrfselect.io.rasters.gdal import gdal_errors, open_raster
from gmrfselect.io.tables import numbers
from gmrfselect.io.warning import listed

_LONGEST_AXIS = 2**22


def read_netcdf(path: Path, options: ReadOptions) -> GridFile:
    try:
        with open_netcdf(path) as dataset:
            if dataset.disk_format == "NETCDF3" and path.stat().st_size < _least_size(dataset):
                raise OSError  # netCDF4 would read the lost end of the file as zeros
            variables = [dataset[name] for name in _chosen_names(dataset, path, options)]
            _require_axes(variables, path, options)
            _check_sizes(variables, path, options)
            slabs = [_read_slab(variable, path, options) for variable in variables]
            crs = _reference_system(variables[0])
            warped = any(other.ndim > 1 for other in _named_by(variables[0], "coordinates"))
    except (OSError, RuntimeError, UnicodeDecodeError):
        raise InputError(f"{path} is not a readable NetCDF file. Check that it is whole.") from None
    original = NetcdfFile(path, slabs, options.codes)
    return GridFile(
        path,
        [slab.layer for slab in slabs],
        original.write_filled,
        original.write_std,
        endings=(path.suffix.lower(), ".nc", ".nc4"),
        crs=crs,
        warped=warped,
    )


def _least_size(dataset: Any) -> int:
    """The bytes in a NetCDF-3 file, but for padding: its header and its values."""

    def of_attributes(holder: Any) -> int:
        return sum(
            12 + len(key) + (len(value) if isinstance(value, str) else np.asarray(value).nbytes)
            for key, value in attributes(holder).items()
        )

    size = 32 + of_attributes(dataset) + sum(8 + len(name) for name in dataset.dimensions)
    for name, variable in dataset.variables.items():
        size += 28 + len(name) + 4 * variable.ndim + of_attributes(variable)
        size += int(variable.size) * variable.dtype.itemsize
    return size


def _require_axes(variables: list[Any], path: Path, options: ReadOptions) -> None:
    known = dict.fromkeys(name for variable in variables for name in variable.dimensions)
    for name, _ in options.select:
        if name not in known:
            raise InputError(f"The grid in {path} has no axis '{name}'. {suggest(name, known)}")


def _check_sizes(variables: list[Any], path: Path, options: ReadOptions) -> None:
    """Before even a coordinate is read. That of a very long axis counts although it is selected."""
    selected, cells = dict(options.select), 0
    for variable in variables:
        sides = zip(variable.dimensions, variable.shape, strict=True)
        shape = tuple(side for name, side in sides if name not in selected or side > _LONGEST_AXIS)
        check_size(shape, path)
        cells += prod(shape)
    check_size((cells,), path)


def _all_variables(group: Any) -> Iterator[Any]:
    yield from group.variables.values()
    for inner in group.groups.values():
        yield from _all_variables(inner)


def _full_name(variable: Any) -> str:
    return f"{variable.group().path}/{variable.name}".lstrip("/")


def _visible(group: Any, name: str) -> Any:
    """The variable of this name in a group or, failing that, in those around it."""
    while group is not None and name not in group.variables:
        group = group.parent
    return None if group is None else group.variables[name]


def _named_by(variable: Any, attribute: str) -> list[Any]:
    names = str(attributes(variable).get(attribute, "")).replace(":", " ").split()
    found = (_visible(variable.group(), name) for name in names)
    return [other for other in found if other is not None]


def _chosen_names(dataset: Any, path: Path, options: ReadOptions) -> list[str]:
    numeric = {
        _full_name(variable): variable
        for variable in _all_variables(dataset)
        if np.dtype(variable.dtype).kind in "fiu" and variable.ndim
        if not isinstance(variable.datatype, optional_library("netCDF4", "netcdf").VLType)
    }
    wanted = (options.value or "").lstrip("/")
    matches = [name for name, variable in numeric.items() if variable.name == wanted]
    if wanted in numeric or len(matches) == 1:
        return [wanted] if wanted in numeric else matches
    auxiliary = {
        _full_name(other)
        for variable in numeric.values()
        for attribute in ("bounds", "climatology", "coordinates")
        for other in _named_by(variable, attribute)
    } | set(str(attributes(dataset).get("coordinates", "")).split())
    grids = [
        name
        for name, variable in numeric.items()
        if variable.ndim >= min(options.ndim, 2) and name not in auxiliary
        if variable.dimensions != (variable.name,)
    ]
    if options.value is None:
        # One grid at the top of the file is the obvious one, as is one grid among series.
        grids = [name for name in grids if numeric[name].ndim > 1] or grids
        grids = [name for name in grids if "/" not in name] or grids
    return choose(path, "variable", grids, options)


def _read_slab(variable: Any, path: Path, options: ReadOptions) -> Slab:
    """The selected part of a variable, without its axes of length one."""
    name, said = _full_name(variable), attributes(variable)
    if "flag_values" in said or "flag_masks" in said or hasattr(variable.datatype, "enum_dict"):
        refuse_categories(f"The variable '{name}' of {path}", "flag_values or the like", options)
    axes = [_axis(variable, dimension) for dimension in variable.dimensions]
    index = _selection(variable, axes, path, options)
    free = [k for k, part in enumerate(index) if isinstance(part, slice)]
    if len(free) > options.ndim + 1:
        raise _too_many_axes([axes[k] for k in free], name, path, options.ndim)
    packing = _packing(said, name, path)
    stored = stored_values(variable, index)
    gaps, has_unpacked_range = find_gaps(variable, index, stored, packing)
    values = packing.unpack(stored)
    values[gaps | holds_code(stored, options.codes)] = np.nan
    arrangement = arrange([axes[k] for k in free], options.ndim)
    warn_of_uneven_axes(arrangement.axes[-options.ndim :], path)
    remark = f" ({', '.join(axis.name for axis in arrangement.axes)})"
    picks = [f"{axis}={value}" for axis, value in options.select if axis in variable.dimensions]
    remark += f" at {', '.join(picks)}" if picks else ""
    layer = Layer(
        arrangement.apply(values),
        f"the variable '{name}'",
        arrangement.axes,
        remark=remark,
        units=str(said.get("units", "")),
        packing=packing,
    )
    return Slab(name, index, arrangement, layer, has_unpacked_range)


def _packing(said: dict[str, Any], name: str, path: Path) -> Packing:
    try:
        scale, offset = float(said.get("scale_factor", 1)), float(said.get("add_offset", 0))
    except (TypeError, ValueError):
        scale = offset = np.nan
    if not scale or not np.isfinite([scale, offset]).all():
        raise InputError(f"'{name}' in {path} has an unusable scale_factor or add_offset. Mend it.")
    return Packing(scale, offset)


def _axis(variable: Any, dimension: str) -> Axis:
    coordinate = _visible(variable.group(), dimension)
    if coordinate is None or coordinate.dimensions[:1] != (dimension,):
        named = _named_by(variable, "coordinates")
        coordinate = next((other for other in named if other.dimensions == (dimension,)), None)
    if variable.ndim == 1 and named_axis(dimension).kind != "time":  # records that carry their time
        beside = (v for v in variable.group().variables.values() if v.dimensions == (dimension,))
        dated = (other for other in beside if " since " in str(attributes(other).get("units")))
        coordinate = next(dated, coordinate)
    if coordinate is None:
        return named_axis(dimension)
    check_size(coordinate.shape, Path(variable.group().filepath()))
    labels = np.ma.getdata(coordinate[:])
    if labels.dtype.kind == "S" and labels.ndim == 2:
        labels = optional_library("netCDF4", "netcdf").chartostring(labels)
    if labels.shape != (variable.shape[variable.dimensions.index(dimension)],):
        return named_axis(dimension)
    if labels.dtype == np.float32:  # 0.1 was meant, not 0.10000000149
        labels = labels.astype(str).astype(float)
    said = attributes(coordinate)
    axis = named_axis(dimension, labels, said)
    return axis if axis.kind else replace(named_axis(coordinate.name, labels), name=dimension)


def _selection(
    variable: Any, axes: list[Axis], path: Path, options: ReadOptions
) -> tuple[int | slice, ...]:
    index: list[int | slice] = [0 if size == 1 else slice(None) for size in variable.shape]
    for name, wanted in options.select:
        if name not in variable.dimensions:
            continue  # it is an axis of another variable
        k = variable.dimensions.index(name)
        labels = np.arange(variable.shape[k]) if axes[k].labels is None else axes[k].labels
        assert labels is not None
        dates = _dates(_visible(variable.group(), name))
        found = [line for line, label in enumerate(labels) if _is_label(label, wanted)]
        found = found or [line for line, date in enumerate(dates) if date.startswith(wanted)]
        if len(found) != 1:
            problem = f"{len(found)} steps" if found else "nothing"
            known = [dates[line] for line in found if dates] or dates or list(map(str, labels))
            raise InputError(
                f"{path} has {problem} at {name}={wanted}. Choose from: {listed(known)}."
            )
        index[k] = found[0]
    return tuple(index)


def _is_label(label: Any, wanted: str) -> bool:
    number = numbers.parse(wanted, ".")
    if isinstance(label, np.number) and number is not None:
        return bool(np.isclose(label, number, rtol=1e-12, atol=0))
    return str(label).strip() == wanted


def _dates(coordinate: Any) -> list[str]:
    """Times as ISO text, if their units can be read."""
    said = {} if coordinate is None else attributes(coordinate)
    try:
        convert = optional_library("netCDF4", "netcdf").num2date
        dates = convert(coordinate[:], said["units"], said.get("calendar", "standard"))
        return [date.isoformat() for date in dates]
    except (KeyError, ValueError, TypeError, AttributeError, OverflowError):
        return []


def _too_many_axes(axes: list[Axis], name: str, path: Path, ndim: int) -> InputError:
    spare = [axis for axis in axes if not axis.kind] or [a for a in axes if not a.direction] or axes
    first = 0 if spare[0].labels is None else spare[0].labels[0]
    volumes = ", or add --ndim 3 for volumes" if len(axes) == 4 and ndim == 2 else ""
    return InputError(
        f"'{name}' in {path} has the axes {', '.join(axis.name for axis in axes)}, but at most "
        f"{ndim + 1} can be fitted. Pick from an axis, as in --select {spare[0].name}={first}"
        f"{volumes}."
    )


def _reference_system(variable: Any) -> str | None:
    for mapping in _named_by(variable, "grid_mapping"):
        said = attributes(mapping)
        for key in ("crs_wkt", "spatial_ref"):
            if key in said:
                return str(said[key])
        if "grid_mapping_name" in said:
            return _system_by_gdal(variable)
    return None


def _system_by_gdal(variable: Any) -> str | None:
    """GDAL can build a system from the parameters of a CF grid mapping."""
    address = f'NETCDF:"{variable.group().filepath()}":{_full_name(variable)}'
    try:
        errors = gdal_errors()
    except InputError:  # rasterio is optional
        return None
    try:
        with open_raster(address) as raster:
            return raster.crs.to_wkt() if raster.crs else None
    except errors:
        return None
