"""GeoTIFF and NetCDF, through optional libraries."""

import warnings
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from gmrfselect.arrays import Array
from gmrfselect.errors import InputError
from gmrfselect.io.atomic import atomic_path
from gmrfselect.io.grid_file import GridFile, ReadOptions, check_size, choose


def _optional(module: str, extra: str) -> Any:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)  # of binary compatibility, harmless
            return import_module(module)
    except ImportError:
        raise InputError(
            f"This format needs {module}. In the gmrfselect folder, run: pip install '.[{extra}]'"
        ) from None


def read_geotiff(path: Path, options: ReadOptions) -> GridFile:
    rasterio = _optional("rasterio", "geotiff")

    def opened(file: Path, *mode: str, **profile: Any) -> Any:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
            return rasterio.open(file.absolute(), *mode, **(profile | {"driver": "GTiff"}))

    try:
        with opened(path) as source:
            check_size(source.shape, path)
            band = int(choose(path, "band", [str(k) for k in source.indexes], options.value))
            values = source.read(band, masked=True).astype(float).filled(np.nan)
            values = values * source.scales[band - 1] + source.offsets[band - 1]
            place = {"crs": source.crs, "transform": source.transform}
            tags, control_points = source.tags(), source.gcps
            exact_in_32_bits = np.can_cast(source.dtypes[band - 1], np.float32)
    except rasterio.errors.RasterioError:
        raise InputError(
            f"{path} is not a readable GeoTIFF. Check that the file is whole."
        ) from None

    def write(new: Array, target: Path) -> None:
        dtype = "float32" if exact_in_32_bits else "float64"
        layout = {"height": new.shape[0], "width": new.shape[1], "count": 1, "dtype": dtype}
        profile = {"nodata": np.nan, "compress": "deflate", **layout, **place}
        with atomic_path(target) as scratch, opened(scratch, "w", **profile) as out:
            out.write(new.astype(dtype), 1)
            out.update_tags(**tags)
            if control_points[0]:
                out.gcps = control_points

    return GridFile(values, f"band {band}", write)


def read_netcdf(path: Path, options: ReadOptions) -> GridFile:
    xarray = _optional("xarray", "netcdf")
    _optional("netCDF4", "netcdf")

    def opened() -> Any:
        return xarray.open_dataset(path.absolute(), engine="netcdf4", decode_times=False)

    try:
        with opened() as dataset:
            bounds = {variable.attrs.get("bounds") for variable in dataset.variables.values()}
            names = [
                str(name)
                for name, variable in dataset.data_vars.items()
                if variable.dtype.kind in "fiu"
                and (name == options.value or (variable.ndim > 1 and name not in bounds))
            ]
            name = choose(path, "variable", names, options.value)
            check_size(dataset[name].shape, path)
            variable = dataset[name].squeeze().load()
    except OSError:
        raise InputError(f"{path} is not a readable NetCDF file. Check that it is whole.") from None

    def write(new: Array, target: Path) -> None:
        with opened() as dataset, atomic_path(target) as scratch:
            replaced = dataset[name].copy(data=new.reshape(dataset[name].shape))
            replaced.encoding = {}  # packing into integers would round the new values
            for limit in ("valid_range", "valid_min", "valid_max", "actual_range"):
                replaced.attrs.pop(limit, None)
            dataset.assign({name: replaced}).to_netcdf(scratch, engine="netcdf4")

    axes = ", ".join(map(str, variable.dims))
    return GridFile(variable.to_numpy().astype(float), f"the variable '{name}' ({axes})", write)
