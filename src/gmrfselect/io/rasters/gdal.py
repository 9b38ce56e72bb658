"""What the readers and writers of rasters share of rasterio, which is optional."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from gmrfselect.io.atomic import atomic_path
from gmrfselect.io.grid_file import Packing, optional_library


def open_raster(path: Path | str, mode: str = "r", **profile: Any) -> Any:
    """A ``Path`` is a local file, whatever its name looks like. Text is an address of GDAL's."""
    rasterio = optional_library("rasterio", "geotiff")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
        return rasterio.open(path.absolute() if isinstance(path, Path) else path, mode, **profile)


def gdal_errors() -> tuple[type[Exception], ...]:
    errors = optional_library("rasterio.errors", "geotiff")
    from_gdal = optional_library("rasterio._err", "geotiff").CPLE_BaseError
    return errors.RasterioError, errors.CRSError, from_gdal, UnicodeDecodeError


def data_bands(source: Any) -> list[int]:
    """All but an alpha band, which says where the others have gaps."""
    roles = zip(source.indexes, source.colorinterp, strict=True)
    return [band for band, role in roles if role.name != "alpha"] or list(source.indexes)


def is_masked_by_colour(source: Any) -> bool:
    """Whether a cell is a gap only where every band holds its code, as in a PNG."""
    return {"per_dataset", "nodata"} <= {flag.name for flag in source.mask_flag_enums[0]}


def packing_of(source: Any, band: int) -> Packing:
    return Packing(source.scales[band - 1] or 1.0, source.offsets[band - 1])


def remove_sidecars(path: Path) -> None:
    """GDAL would apply an earlier file's overviews, statistics and mask to a new one."""
    for ending in (".ovr", ".aux.xml", ".msk", ".msk.ovr", ".ovr.aux.xml"):
        path.with_name(path.name + ending).unlink(missing_ok=True)


@contextmanager
def replacing_raster(path: Path) -> Iterator[Path]:
    """As ``atomic_path``, for a file that GDAL may have kept notes on."""
    with atomic_path(path) as scratch:
        yield scratch
    remove_sidecars(path)
