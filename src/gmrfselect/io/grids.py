"""Reading a user's grid from any supported file, and writing a new one."""

import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np

from gmrfselect.arrays import Array
from gmrfselect.errors import DataWarning, InputError
from gmrfselect.io import arrays, esri, rasters
from gmrfselect.io.atomic import atomic_path
from gmrfselect.io.grid_file import GridFile, ReadOptions
from gmrfselect.io.grid_tables import read_table_grid
from gmrfselect.io.text import require_file

_READERS = {
    ".npy": arrays.read_npy,
    ".npz": arrays.read_npz,
    ".tif": rasters.read_geotiff,
    ".tiff": rasters.read_geotiff,
    ".nc": rasters.read_netcdf,
    ".nc4": rasters.read_netcdf,
    ".asc": esri.read_esri,
}
_DELIMITERS = {".csv": ",", ".tsv": "\t", ".txt": " "}
_USUAL_NODATA = (-9999, -9999.9, -99999, -999, -999.9, -99, -32768, -32767, 9999, 99999, 65535)


def read_grid(path: Path, options: ReadOptions) -> GridFile:
    require_file(path)
    reader = _READERS.get(path.suffix.lower())
    reader = reader or (esri.read_esri if esri.looks_like_esri(path) else read_table_grid)
    grid = reader(path, options)
    values = grid.values.copy() if options.nodata else grid.values
    for code in options.nodata:
        # Single precision moves a code such as -9999.9.
        with np.errstate(over="ignore"):
            values[values.astype(np.float32) == np.float32(code)] = np.nan
    if values.size and not np.isnan(values).all():
        warn_of_nodata(values, path)
    gaps = np.count_nonzero(np.isnan(values))
    shape = " x ".join(map(str, values.shape))
    description = f"Read {path}: {grid.description}; {shape} cells, {gaps:,} missing."
    return replace(grid, values=values, description=description)


def warn_of_nodata(values: Array, path: Path) -> None:
    for extreme in (np.nanmin(values), np.nanmax(values)):
        if not np.isclose(extreme, _USUAL_NODATA, rtol=1e-6, atol=0).any():
            continue
        others = values[(values != extreme) & ~np.isnan(values)]
        if extreme == -9999 or (len(others) and np.abs(others - extreme).min() > others.std()):
            warnings.warn(
                f"{path} holds {extreme:g}, which looks like a no-data value but was read as data. "
                f"If it marks gaps, add --nodata {extreme:g}.",
                DataWarning,
                stacklevel=2,
            )


def check_new_grid(path: Path, ndim: int) -> None:
    """Whether ``write_new_grid`` can write such a file."""
    endings = [".npy", *_DELIMITERS] if ndim <= 2 else [".npy"]
    endings += [".asc"] * (ndim == 2)
    if path.suffix.lower() not in endings:
        raise InputError(
            f"Cannot write this grid to {path}. End the name with {', '.join(endings)}."
        )


def write_new_grid(values: Array, path: Path) -> None:
    check_new_grid(path, values.ndim)
    suffix = path.suffix.lower()
    if suffix in _DELIMITERS:
        with atomic_path(path) as scratch:
            np.savetxt(scratch, values, fmt="%.12g", delimiter=_DELIMITERS[suffix])
    else:
        (esri.write_esri if suffix == ".asc" else arrays.write_npy)(values, path)
