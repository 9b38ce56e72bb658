"""Reading GeoTIFF and every other raster that GDAL reads, through rasterio."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from gmrfselect.errors import InputError
from gmrfselect.io.axes import Axis
from gmrfselect.io.grid_file import (
    GridFile,
    Layer,
    ReadOptions,
    check_size,
    choose,
    refuse_categories,
)
from gmrfselect.io.map_view import Placement
from gmrfselect.io.nodata import holds_code
from gmrfselect.io.rasters.gdal import (
    data_bands,
    gdal_errors,
    is_masked_by_colour,
    open_raster,
    packing_of,
)
from gmrfselect.io.rasters.notes import bands_with_named_values
from gmrfselect.io.rasters.writing import WRITTEN_DRIVERS, RasterFile


def read_raster(path: Path, options: ReadOptions) -> GridFile:
    try:
        with _chosen_dataset(path, options) as (source, options):
            bands = _chosen_bands(source, path, options)
            check_size((len(bands), *source.shape) if len(bands) > 1 else source.shape, path)
            _refuse_categories(source, bands, path, options)
            crs = source.crs.to_wkt() if source.crs else None
            axes = _axes(source, crs)
            layers = [_read_band(source, band, axes, path, options) for band in bands]
            original = RasterFile(path, source.name, bands, layers, options.codes)
            endings: tuple[str, ...] = (".tif", ".tiff")
            if source.driver in WRITTEN_DRIVERS:
                endings = (path.suffix.lower(), *endings)
            placed = bool(not source.transform.is_identity or source.gcps[0] or source.rpcs)
    except gdal_errors():
        raise InputError(
            f"{path} is not a raster that GDAL can read here. Check that the file is whole, and "
            "not zipped. Convert a format that rasterio lacks, such as HDF4, with gdal_translate."
        ) from None
    return GridFile(
        path,
        layers,
        original.write_filled,
        original.write_std,
        endings=endings,
        crs=crs,
        warped=placed and not axes,
    )


def driver_of(path: Path) -> str | None:
    """GDAL's name for the file's format, if it knows it."""
    try:
        with open_raster(path) as source:
            return str(source.driver)
    except gdal_errors():
        return None


@contextmanager
def _chosen_dataset(path: Path, options: ReadOptions) -> Iterator[tuple[Any, ReadOptions]]:
    """The file or, of a container such as HDF5 or GeoPackage, the part that --value names."""
    with open_raster(path) as source:
        if source.count or not source.subdatasets:
            yield source, options
            return
        addresses = [text for key, text in source.tags(ns="SUBDATASETS").items() if "NAME" in key]
    parts = {address.rpartition(":")[2].strip('/"'): address for address in addresses}
    [name] = choose(path, "raster", list(parts), replace(options, several=False))
    with open_raster(parts[name]) as source:
        yield source, replace(options, value=None)


def _chosen_bands(source: Any, path: Path, options: ReadOptions) -> list[int]:
    bands = data_bands(source)
    described = [band for band in bands if source.descriptions[band - 1] == options.value]
    if options.value is None and options.several:
        options = replace(options, value="all")
    elif options.value and not options.value.isdigit() and len(described) == 1:
        return described
    if options.value == str(source.count):  # an alpha band too, if it is asked for
        return [source.count]
    return [int(name) for name in choose(path, "band", list(map(str, bands)), options)]


def _axes(source: Any, crs: str | None) -> tuple[Axis, ...]:
    grid = source.transform
    if grid.is_identity or grid.b or grid.d:
        return ()
    return Placement(grid.c, grid.f, grid.a, -grid.e, crs).axes(source.shape)


def _read_band(
    source: Any, band: int, axes: tuple[Axis, ...], path: Path, options: ReadOptions
) -> Layer:
    if "complex" in source.dtypes[band - 1]:
        raise InputError(f"{path} holds complex numbers. Save their amplitude or one part.")
    stored, packing = source.read(band), packing_of(source, band)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # that a no-data value overrides an alpha band
        gaps = source.read_masks(band) == 0
    # A mask band makes GDAL overlook the no-data value, which still marks gaps.
    declared = source.nodatavals[band - 1]
    if declared is not None and not is_masked_by_colour(source):
        gaps |= stored == np.float64(declared)
    values = packing.unpack(stored)
    values[gaps | holds_code(stored, options.codes)] = np.nan
    return Layer(values, f"band {band}", axes, units=source.units[band - 1] or "", packing=packing)


def _refuse_categories(source: Any, bands: list[int], path: Path, options: ReadOptions) -> None:
    named = bands_with_named_values(source)
    for band in bands:
        evidence = "names for its values" if band in named else _sign_of_categories(source, band)
        if evidence:
            refuse_categories(f"Band {band} of {path}", evidence, options)


def _sign_of_categories(source: Any, band: int) -> str | None:
    if source.colorinterp[band - 1].name == "palette":
        try:
            colours = source.colormap(band)
        except ValueError:
            colours = {}
        # Some formats store an ordinary grey image with a table of greys.
        if any(colour[:3] != (value,) * 3 for value, colour in colours.items()):
            return "a colour table"
    if "flag_values" in source.tags(band) or "flag_values" in source.tags():
        return "flag_values"
    return None
