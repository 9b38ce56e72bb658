"""Writing grids: in the format of the file that was read, in another, or from nothing."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from gmrfselect.arrays import Array
from gmrfselect.errors import InputError
from gmrfselect.io.arrays import write_npy
from gmrfselect.io.atomic import atomic_path
from gmrfselect.io.grid_file import GridFile, Layer, optional_library
from gmrfselect.io.map_view import Placement, north_up
from gmrfselect.io.netcdf.writing import write_netcdf
from gmrfselect.io.rasters.esri import write_esri
from gmrfselect.io.rasters.writing import write_geotiff

_DELIMITERS = {".csv": ",", ".tsv": "\t", ".txt": " "}
_GEOTIFF, _NETCDF = (".tif", ".tiff"), (".nc", ".nc4")
_MAPS = (".asc", *_GEOTIFF, *_NETCDF)


def default_output(grid: GridFile) -> Path:
    """FILE-filled, in the file's own format if that can be written."""
    own, endings = grid.path.suffix, _own_endings(grid)
    ending = own if own.lower() in endings else endings[0]
    path = grid.path if grid.path.name else grid.path.absolute()
    return path.with_name(f"{path.stem}-filled{ending}")


def check_output(grid: GridFile, path: Path) -> None:
    """Refuse, before any work, an output that cannot be written or would lose its place."""
    ending, layer = path.suffix.lower(), grid.layers[0]
    if ending in _own_endings(grid):
        return
    own = f"End the name with {_own_endings(grid)[0]}"
    if len({layer.values.shape for layer in grid.layers}) > 1:
        raise InputError(f"The grids differ in shape, so {path} cannot hold them all. {own}.")
    ndim = layer.values.ndim + (len(grid.layers) > 1)
    if ending in _MAPS and not _is_even_map(layer) and (grid.warped or _is_map(layer)):
        raise InputError(
            f"The cells of {grid.path} are not evenly spaced along north and east, so {path} "
            f"would lose their georeferencing. {own}, or .npy for the values alone."
        )
    endings = [*_own_endings(grid)[:1], *_plain_endings(ndim)]
    if _is_even_map(layer) and ndim <= 3:
        endings += [*_GEOTIFF, *_NETCDF]
    _require_ending(path, list(dict.fromkeys(endings)))
    if ending in _GEOTIFF:
        optional_library("rasterio", "geotiff")
    elif ending in _NETCDF:
        optional_library("netCDF4", "netcdf")


def write_filled(grid: GridFile, grids: Sequence[Array], path: Path) -> None:
    """Write one array for each layer of ``grid``. Cells that are NaN remain gaps."""
    if path.suffix.lower() in _own_endings(grid):
        grid.write_filled(grids, path)
    else:
        _convert(grid, grids, path)


def write_std(grid: GridFile, grids: Sequence[Array], path: Path) -> None:
    """As ``write_filled``, for standard deviations: they are labelled, and never packed."""
    if path.suffix.lower() in _own_endings(grid):
        grid.write_std(grids, path)
    else:
        prefix = "standard deviation of the fill of "
        layers = [replace(layer, name=prefix + layer.name) for layer in grid.layers]
        _convert(replace(grid, layers=layers), grids, path)


def check_new_grid(path: Path, ndim: int) -> None:
    """Whether ``write_new_grid`` can write such a file."""
    _require_ending(path, _plain_endings(ndim))


def write_new_grid(values: Array, path: Path) -> None:
    """Values that have no place on Earth."""
    check_new_grid(path, values.ndim)
    ending = path.suffix.lower()
    if ending in _DELIMITERS:
        with atomic_path(path) as scratch:
            np.savetxt(scratch, values, fmt="%.12g", delimiter=_DELIMITERS[ending])
    elif ending == ".asc":
        write_esri(values, path)
    else:
        write_npy(values, path)


def _convert(grid: GridFile, grids: Sequence[Array], path: Path) -> None:
    check_output(grid, path)
    layer = grid.layers[0]
    values, ending = grids[0] if len(grids) == 1 else np.stack(grids), path.suffix.lower()
    if ending not in _MAPS or not _is_even_map(layer):
        write_new_grid(values, path)
        return
    view = north_up(layer.axes, values.shape)
    planes = [view.orient(plane) for plane in (values if values.ndim == 3 else [values])]
    place = Placement.of_view(view, planes[0].shape, grid.crs or _implied_system(layer))
    if ending == ".asc":
        write_esri(planes[0], path, place)
    elif ending in _GEOTIFF:
        write_geotiff(planes, path, place, _bands(grid))
    else:
        write_netcdf(planes, path, place, _as_one(grid.layers))


def _bands(grid: GridFile) -> list[Layer]:
    """A name and units for each plane of the output."""
    layer = grid.layers[0]
    if layer.values.ndim < 3:
        return grid.layers
    axis = layer.axes[0]
    steps = range(len(layer.values)) if axis.labels is None else axis.labels
    return [replace(layer, name=f"{layer.name} at {axis.name}={step}") for step in steps]


def _as_one(layers: list[Layer]) -> Layer:
    units = layers[0].units if len({layer.units for layer in layers}) == 1 else ""
    return replace(layers[0], name="; ".join(layer.name for layer in layers), units=units)


def _implied_system(layer: Layer) -> str | None:
    """Latitude and longitude with no datum named are taken as WGS 84."""
    if {axis.kind for axis in layer.axes[-2:]} != {"latitude", "longitude"}:
        return None
    return (
        'GEOGCS["WGS 84",DATUM["WGS_1984",SPHEROID["WGS 84",6378137,298.257223563]],'
        'PRIMEM["Greenwich",0],UNIT["degree",0.0174532925199433],AUTHORITY["EPSG","4326"]]'
    )


def _own_endings(grid: GridFile) -> tuple[str, ...]:
    return grid.endings or (grid.path.suffix.lower(),)


def _plain_endings(ndim: int) -> list[str]:
    if ndim > 2:
        return [".npy"]
    return [".npy", *_DELIMITERS, ".asc"] if ndim == 2 else [".npy", *_DELIMITERS]


def _require_ending(path: Path, endings: list[str]) -> None:
    if path.suffix.lower() not in endings:
        raise InputError(
            f"Cannot write this grid to {path}. End the name with {', '.join(endings)}."
        )


def _is_map(layer: Layer) -> bool:
    return {axis.direction for axis in layer.axes[-2:] if axis.step} == {"north", "east"}


def _is_even_map(layer: Layer) -> bool:
    return _is_map(layer) and all(axis.is_even(tolerance=0.05) for axis in layer.axes[-2:])
