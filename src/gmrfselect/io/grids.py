"""Reading a user's grid from any supported file."""

from collections.abc import Callable
from pathlib import Path

from gmrfselect.errors import InputError
from gmrfselect.io import arrays
from gmrfselect.io.grid_file import GridFile, ReadOptions
from gmrfselect.io.netcdf.reading import read_netcdf
from gmrfselect.io.nodata import suspect_codes, warn_of_codes
from gmrfselect.io.rasters import esri
from gmrfselect.io.rasters.reading import driver_of, read_raster
from gmrfselect.io.tables.as_grid import read_table_grid
from gmrfselect.io.text import is_text, require_file

Reader = Callable[[Path, ReadOptions], GridFile]
_BY_ENDING: dict[str, Reader] = {
    ".npy": arrays.read_npy,
    ".npz": arrays.read_npz,
    **dict.fromkeys((".tif", ".tiff", ".vrt"), read_raster),
    **dict.fromkeys((".nc", ".nc4"), read_netcdf),
    **dict.fromkeys((".xlsx", ".xlsm", ".xls", ".ods"), read_table_grid),
}
_TABLES = (".csv", ".tsv", ".txt")
_READ_WITHOUT_GDAL = (None, "XYZ", "netCDF", "HDF5", "HDF5Image")
_NETCDF_SIGNATURES = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")


def read_grid(path: Path, options: ReadOptions) -> GridFile:
    reader = _reader(path)
    if options.select and reader not in (read_table_grid, read_netcdf):
        raise InputError(
            f"{path} has no column or axis '{options.select[0][0]}' to select by. --select is for "
            "long tables and NetCDF; --value picks a band or an array."
        )
    grid = reader(path, options)
    for layer in grid.layers:
        subject = f"{path}, {layer.name}," if len(grid.layers) > 1 else path
        stored = map(layer.packing.pack, suspect_codes(layer.values))
        warn_of_codes([float(f"{code:.12g}") for code in stored], subject)
    return grid


def _reader(path: Path) -> Reader:
    """Chosen by the file's ending or, if that does not tell, by what the file holds."""
    if path.is_dir() and _gdal_driver(path):  # such as an ArcInfo grid or a Zarr store
        return read_raster
    require_file(path)
    ending = path.suffix.lower()
    if ending in _BY_ENDING:
        return _BY_ENDING[ending]
    if esri.looks_like_esri(path):
        return esri.read_esri
    with path.open("rb") as stream:
        start = stream.read(2000)
    driver = None if ending in _TABLES else _gdal_driver(path)
    if driver not in _READ_WITHOUT_GDAL:
        return read_raster
    if start.startswith(_NETCDF_SIGNATURES):
        return read_netcdf
    if ending in _TABLES or is_text(start):
        return read_table_grid
    return read_raster  # which says that rasterio is missing, or cannot read it


def _gdal_driver(path: Path) -> str | None:
    try:
        return driver_of(path)
    except InputError:  # rasterio is optional
        return None
