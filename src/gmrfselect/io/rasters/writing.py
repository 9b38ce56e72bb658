"""Writing rasters: a filled copy of one, its standard deviations, or a new GeoTIFF."""

import re
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from gmrfselect.arrays import Array
from gmrfselect.errors import InputError
from gmrfselect.io.grid_file import Layer, changed_cells, optional_library
from gmrfselect.io.map_view import Placement
from gmrfselect.io.rasters.gdal import (
    data_bands,
    gdal_errors,
    is_masked_by_colour,
    open_raster,
    remove_sidecars,
)
from gmrfselect.io.rasters.notes import carry_over
from gmrfselect.io.stored_types import as_type, float_type, type_for
from gmrfselect.io.warning import warn

# The formats that store floats without loss. The fill of any other is written as GeoTIFF.
WRITTEN_DRIVERS = ("GTiff", "HFA", "ENVI", "EHdr", "ERS", "RST", "SAGA", "RRASTER", "GS7BG")
_LOSSLESS = ("lzw", "deflate", "packbits", "zstd", "lzma", "lerc", "lerc_deflate", "lerc_zstd")
_DERIVED_DOMAINS = ("IMAGE_STRUCTURE", "DERIVED_SUBDATASETS", "SUBDATASETS")
_OF_THE_VALUES = (
    r"(.*#)?(scale(_factor)?|(add_)?offset|_FillValue|missing_value|valid_\w+|actual_range"
    r"|flag_\w+|standard_name|long_name|TIFFTAG_M..SAMPLEVALUE|NODATA_VALUES)"
)


@dataclass(frozen=True)
class _SharedMask:
    """A mask that serves all bands, after the fill. Filling one band uncovers the others."""

    is_alpha: bool
    valid: Array
    uncovered: Array
    exposed: dict[int, Array]  # by band, the cells that are uncovered but were not filled

    @classmethod
    def of(cls, source: Any, filled: dict[int, Array]) -> "_SharedMask | None":
        flags = [flag.name for flag in source.mask_flag_enums[0]]
        if "per_dataset" not in flags:
            return None
        was_valid = source.read_masks(1) > 0
        uncovered = ~was_valid & np.logical_or.reduce(list(filled.values()))
        exposed = {}
        for band in data_bands(source):
            unfilled = uncovered & ~filled[band] if band in filled else uncovered
            if unfilled.any():
                exposed[band] = unfilled
        return cls("alpha" in flags, was_valid | uncovered, uncovered, exposed)


@dataclass(frozen=True)
class RasterFile:
    """A raster that was read, from which the outputs take everything but the new values."""

    path: Path
    address: str  # by which GDAL opens it
    bands: list[int]
    layers: list[Layer]
    nodata: tuple[float, ...]  # the user's codes

    def write_filled(self, grids: Sequence[Array], target: Path) -> None:
        with open_raster(self.address) as source:
            if source.driver == "GTiff" and source.subdatasets:
                warn(f"{self.path} has several pages, and only the first is written.")
            codes = [*self.nodata, *(code for code in source.nodatavals if code is not None)]
            if by_colour := is_masked_by_colour(source):
                codes += map(float, source.tags()["NODATA_VALUES"].split())
            stored_type = np.result_type(*source.dtypes)
            cells, packed, dtype = {}, {}, stored_type
            for band, layer, new in zip(self.bands, self.layers, grids, strict=True):
                cells[band] = changed_cells(layer.values, new)
                packed[band] = layer.packing.pack(new[cells[band]])
                dtype = np.promote_types(dtype, type_for(packed[band], layer, stored_type, codes))
            mask, nodata = _SharedMask.of(source, cells), source.nodata
            if by_colour and mask and not mask.exposed:
                mask = None  # the same colour still marks the gaps
            if mask and mask.exposed and (nodata is None or by_colour):
                dtype, nodata = float_type(dtype), np.nan
                warn(f"The bands share a mask, so those still empty hold NaN, as {dtype}.")
            profile = {"count": source.count, "dtype": dtype, "nodata": nodata}
            profile |= _layout(source, dtype)
            with self._created(source, target, profile, is_copy=True) as out:
                _copy_tags(source, out, 0, 0, without="NODATA_VALUES" if mask else "")
                _copy_band_metadata(source, out)
                for band, own_code in zip(source.indexes, source.nodatavals, strict=True):
                    stored = source.read(band).astype(dtype, copy=False)
                    if nodata is not None and own_code not in (None, nodata) and not by_colour:
                        stored[stored == own_code] = nodata  # a GeoTIFF has one code for all bands
                    if band in cells:
                        stored[cells[band]] = as_type(packed[band], dtype, codes)
                    if mask and band in mask.exposed:
                        stored[mask.exposed[band]] = nodata
                    if mask and band not in data_bands(source):  # alpha, made opaque
                        stored[mask.uncovered] = 65535 if stored_type == np.uint16 else 255
                    out.write(stored, band)
                if mask and not (mask.is_alpha and dtype == stored_type):
                    out.write_mask(mask.valid)

    def write_std(self, grids: Sequence[Array], target: Path) -> None:
        """One band of floats for each band that was filled."""
        with open_raster(self.address) as source:
            dtype = float_type(np.result_type(*source.dtypes))
            profile = {"count": len(grids), "dtype": dtype, "nodata": np.nan, "compress": "deflate"}
            with self._created(source, target, profile, is_copy=False) as out:
                _copy_tags(source, out, 0, 0, without=_OF_THE_VALUES)
                for index, (band, std) in enumerate(zip(self.bands, grids, strict=True), 1):
                    name = source.descriptions[band - 1] or f"band {band}"
                    _copy_tags(source, out, band, index, without=_OF_THE_VALUES)
                    out.set_band_description(index, f"Standard deviation of the fill of {name}")
                    out.set_band_unit(index, source.units[band - 1] or "")
                    out.write(std.astype(dtype, copy=False), index)

    @contextmanager
    def _created(
        self, source: Any, target: Path, profile: dict[str, Any], is_copy: bool
    ) -> Iterator[Any]:
        """A raster in the place of ``source``, and in its format unless a GeoTIFF is asked for."""
        driver, settings = "GTiff", {}
        if target.suffix.lower() == self.path.suffix.lower() and source.driver in WRITTEN_DRIVERS:
            driver = source.driver
        if source.tags(ns="IMAGE_STRUCTURE").get("LAYOUT") == "COG":
            driver = "COG"
            settings = {"compress": profile.get("compress", "none")}
            settings["blocksize"] = source.block_shapes[0][0]
        if driver == "ENVI":
            settings = {"interleave": source.tags(ns="ENVI").get("interleave", "bsq").upper()}
        place = {"crs": source.crs, "height": source.height, "width": source.width}
        if not source.transform.is_identity:
            place["transform"] = source.transform
        finish = partial(carry_over, source, driver=driver, is_copy=is_copy)
        with _new_raster(target, profile | place, driver, settings, finish) as out:
            points, system = source.gcps
            if points:
                out.gcps = points, system or optional_library("rasterio.crs", "geotiff").CRS()
            yield out
            if source.driver == "GTiff" and source.overviews(1):
                out.build_overviews(source.overviews(1), _resampling(source))


def write_geotiff(
    planes: Sequence[Array], path: Path, place: Placement, layers: list[Layer]
) -> None:
    rasterio = optional_library("rasterio", "geotiff")
    profile = {
        "count": len(planes),
        "height": planes[0].shape[0],
        "width": planes[0].shape[1],
        "dtype": "float64",
        "nodata": np.nan,
        "compress": "deflate",
        "interleave": "band",
        "transform": rasterio.Affine(place.width, 0, place.left, 0, -place.height, place.top),
    }
    try:
        profile["crs"] = place.crs and rasterio.crs.CRS.from_user_input(place.crs)
    except gdal_errors():
        warn(f"GDAL does not know the input's coordinate system, so {path} names none.")
    with _new_raster(path, profile, "GTiff", {}) as out:
        for band, (plane, layer) in enumerate(zip(planes, layers, strict=True), 1):
            out.write(plane, band)
            out.set_band_description(band, layer.name)
            out.set_band_unit(band, layer.units)


@contextmanager
def _new_raster(
    target: Path,
    profile: dict[str, Any],
    driver: str,
    settings: dict[str, Any],
    finish: Callable[[Path], None] | None = None,
) -> Iterator[Any]:
    """Write a GeoTIFF aside, convert it if need be, and only then move the files into place."""
    rasterio = optional_library("rasterio", "geotiff")
    copy = optional_library("rasterio.shutil", "geotiff").copy
    target.parent.mkdir(parents=True, exist_ok=True)
    with (
        tempfile.TemporaryDirectory(prefix=".partial-", dir=target.parent) as scratch,
        rasterio.Env(GDAL_TIFF_INTERNAL_MASK=True),
    ):
        done = Path(scratch).absolute() / "done" / target.name
        done.parent.mkdir()
        first = done if driver == "GTiff" else Path(scratch) / "first.tif"
        try:
            with open_raster(
                first, "w", driver="GTiff", **{"bigtiff": "if_safer"} | profile
            ) as out:
                yield out
            if driver != "GTiff":
                copy(first, done, driver=driver, **settings)
            if finish:
                finish(done)
            with open_raster(done) as written:  # GDAL may only log that the disk is full
                written.checksum(written.count)
        except gdal_errors() as error:
            raise InputError(
                f"GDAL could not write {target} ({error}). Check the disk, or write a .tif file."
            ) from None
        remove_sidecars(target)
        for file in done.parent.iterdir():
            file.replace(target.with_name(file.name))


def _layout(source: Any, dtype: np.dtype) -> dict[str, Any]:
    """The creation options that store the cells as the source does."""
    if source.driver != "GTiff":
        return {"compress": "deflate"}
    kept = ("tiled", "blockxsize", "blockysize", "interleave", "compress")
    layout = {key: value for key, value in source.profile.items() if key in kept}
    if layout.get("compress", "lzw") not in _LOSSLESS:
        warn(f"{layout['compress'].upper()} would change the known cells, so DEFLATE is used.")
        layout["compress"] = "deflate"
    predictor = source.tags(ns="IMAGE_STRUCTURE").get("PREDICTOR")
    if predictor and dtype == source.dtypes[0]:
        layout["predictor"] = predictor
    is_colour = [role.name for role in source.colorinterp[:3]] == ["red", "green", "blue"]
    layout["photometric"] = "rgb" if is_colour else "minisblack"
    with Path(source.files[0]).open("rb") as stream:
        signature = stream.read(4)
    layout["endianness"] = "big" if signature.startswith(b"MM") else "little"
    return layout | ({"bigtiff": "yes"} if b"+" in signature else {})


def _copy_tags(source: Any, out: Any, band: int, to_band: int, without: str = "") -> None:
    """Band 0 is the whole file. Its RPCs are tags too. Statistics would be out of date."""
    for domain in (None, *source.tag_namespaces(band)):
        if domain in _DERIVED_DOMAINS:
            continue
        tags = {
            key: text
            for key, text in source.tags(band, ns=domain).items()
            if not key.startswith("STATISTICS_") and key not in ("bidx", "ns")
            if domain or not re.fullmatch(without, key, re.IGNORECASE)
        }
        if domain and domain.startswith("xml:"):
            # GDAL keeps one document here, and rasterio joins a key to its text with "=".
            tags = dict([text.split("=", 1) for text in tags.values() if "=" in text])
        out.update_tags(to_band, ns=domain, **tags)


def _copy_band_metadata(source: Any, out: Any) -> None:
    out.scales, out.offsets = source.scales, source.offsets
    has_palette = source.colorinterp[0].name == "palette"
    if not has_palette:
        out.colorinterp = source.colorinterp
    elif out.dtypes[0] in ("uint8", "uint16"):
        out.write_colormap(1, source.colormap(1))
    else:
        warn(f"A raster of {out.dtypes[0]} cannot have a colour table, so it is left out.")
    for band in source.indexes:
        _copy_tags(source, out, band, band)
        out.set_band_description(band, source.descriptions[band - 1] or "")
        out.set_band_unit(band, source.units[band - 1] or "")


def _resampling(source: Any) -> Any:
    methods = optional_library("rasterio.enums", "geotiff").Resampling
    return methods.nearest if source.colorinterp[0].name == "palette" else methods.average
