"""Copying a NetCDF file piece by piece, so that some variables can take another type."""

from collections.abc import Callable
from dataclasses import dataclass
from math import prod
from typing import Any

import numpy as np

from gmrfselect.arrays import Array, blocks
from gmrfselect.io.netcdf.variables import attributes


@dataclass(frozen=True)
class Redefinition:
    dtype: np.dtype
    attributes: dict[str, Any]
    read: Callable[[Any, Any], Array] | None  # a part of the old variable; None leaves it empty


def slices_of(variable: Any) -> list[Any]:
    """Parts of a variable that each fit in memory."""
    if not variable.ndim:
        return [...]
    return list(blocks(variable.shape[0], prod(variable.shape[1:]), budget=2**24))


def copy_group(source: Any, out: Any, changed: dict[str, Redefinition]) -> None:
    """``changed`` is keyed by a variable's path, such as 'group/name'."""
    out.setncatts(attributes(source))
    for name, dimension in source.dimensions.items():
        out.createDimension(name, None if dimension.isunlimited() else len(dimension))
    for name, own in source.cmptypes.items():
        out.createCompoundType(own.dtype, name)
    for name, own in source.vltypes.items():
        out.createVLType(own.dtype, name)
    for name, own in source.enumtypes.items():
        out.createEnumType(own.dtype, name, own.enum_dict)
    for name, variable in source.variables.items():
        same = Redefinition(_type_in(out, variable), attributes(variable), read=_raw)
        _copy_variable(variable, out, changed.get(f"{source.path}/{name}".lstrip("/"), same))
    for name, group in source.groups.items():
        copy_group(group, out.createGroup(name), changed)


def _copy_variable(variable: Any, out: Any, new: Redefinition) -> None:
    said = dict(new.attributes)
    fill = said.pop("_FillValue", None)
    copy = out.createVariable(
        variable.name, new.dtype, variable.dimensions, fill_value=fill, **_storage(variable, new)
    )
    copy.setncatts(said)
    copy.set_auto_maskandscale(False)
    copy.set_auto_chartostring(False)
    if new.read is None:
        return
    for part in slices_of(variable):
        values = new.read(variable, part)
        if hasattr(new.dtype, "enum_dict"):  # netCDF4 takes an unnamed value only if it is masked
            named = list(variable.datatype.enum_dict.values())
            values = np.ma.masked_array(values, ~np.isin(values, named), fill_value=named[0])
        copy[part] = values


def _raw(variable: Any, part: Any) -> Array:
    variable.set_auto_maskandscale(False)
    variable.set_auto_chartostring(False)
    return variable[part]


def _type_in(group: Any, variable: Any) -> Any:
    """A variable's type. One that the file defines must be the copy's own."""
    if variable.dtype is str or isinstance(variable.datatype, np.dtype):
        return variable.dtype
    defined: dict[str, Any] = {}
    while group is not None:
        defined = group.cmptypes | group.vltypes | group.enumtypes | defined
        group = group.parent
    return defined[variable.datatype.name]


def _storage(variable: Any, new: Redefinition) -> dict[str, Any]:
    """The chunks and the compression, which only NetCDF-4 has."""
    filters, chunks = variable.filters(), variable.chunking()
    if not filters:
        return {}
    storage = {key: filters[key] for key in ("shuffle", "fletcher32")}
    methods = [name for name in ("zlib", "zstd", "bzip2") if filters.get(name)]
    if methods or filters.get("szip") or filters.get("blosc"):
        storage |= {"compression": [*methods, "zlib"][0], "complevel": filters["complevel"] or 4}
    if new.dtype == variable.dtype:
        storage["endian"] = variable.endian()
    return storage if chunks == "contiguous" else storage | {"chunksizes": chunks}
