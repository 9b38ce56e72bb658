"""ESRI ASCII grids."""

import re
import shutil
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from gmrfselect.arrays import Array, Shape
from gmrfselect.errors import InputError
from gmrfselect.io.atomic import atomic_path, write_text
from gmrfselect.io.grid_file import GridFile, Layer, ReadOptions, changed_cells, check_size
from gmrfselect.io.map_view import Placement
from gmrfselect.io.nodata import holds_code
from gmrfselect.io.rasters.gdal import replacing_raster
from gmrfselect.io.stored_types import as_type
from gmrfselect.io.tables import numbers
from gmrfselect.io.text import read_text

_KEY = re.compile(
    r"\s*(ncols|nrows|[xy]ll(?:corner|center)|cellsize|d[xy]|nodata_value)\s+(\S+)", re.I
)
_NODATA = -9999.0  # of the files that are written anew


def looks_like_esri(path: Path) -> bool:
    with path.open("rb") as stream:
        start = stream.read(200).replace(b"\0", b"").lower()
    return bool(re.search(rb"ncols\s+\d+\s+nrows\s+\d|nrows\s+\d+\s+ncols\s+\d", start))


def read_esri(path: Path, options: ReadOptions) -> GridFile:
    text, encoding = read_text(path)
    header, end = _read_header(text)
    sides = [header.get(key, 0) for key in ("nrows", "ncols")]
    if not all(1 <= side < np.inf for side in sides):
        raise InputError(f"{path} has no valid ncols and nrows. Mend its ESRI ASCII header.")
    shape = int(sides[0]), int(sides[1])
    check_size(shape, path)
    values = np.concatenate([[], *(_parse(line, path) for line in _lines(text, end))])
    if len(values) != shape[0] * shape[1]:
        raise InputError(
            f"{path} holds {len(values):,} values, but its header says {shape[0]} x {shape[1]}. "
            "Check that the file is whole."
        )
    values = values.reshape(shape)
    codes = [*options.codes, *([header["nodata_value"]] if "nodata_value" in header else [])]
    values[holds_code(values, codes)] = np.nan
    projection = _projection_file(path)
    crs = read_text(projection)[0] if projection else None
    placement = _placement(header, shape, crs)

    def write_filled(grids: Sequence[Array], target: Path) -> None:
        with (
            replacing_raster(target) as scratch,
            scratch.open("w", encoding=encoding, newline="") as out,
        ):
            out.write(text[:end])
            out.writelines(_changed_lines(_lines(text, end), values, grids[0], codes))
        copy_projection(target)

    def write_std(grids: Sequence[Array], target: Path) -> None:
        # The file's own code could be a standard deviation, such as 0.
        keys = [key for key in _KEY.finditer(text, 0, end) if key[1].lower() != "nodata_value"]
        _write(grids[0], target, {key[1]: key[2] for key in keys}, "nodata_value" in header)
        copy_projection(target)

    def copy_projection(target: Path) -> None:
        if projection and projection.resolve() != target.with_suffix(".prj").resolve():
            with atomic_path(target.with_suffix(".prj")) as scratch:
                shutil.copyfile(projection, scratch)

    layer = Layer(values, "an ESRI ASCII grid", placement.axes(shape) if placement else ())
    endings = (path.suffix.lower(), ".asc")
    return GridFile(path, [layer], write_filled, write_std, endings=endings, crs=crs)


def write_esri(values: Array, path: Path, placement: Placement | None = None) -> None:
    """A new file. With no placement, the cells are unit squares from the origin."""
    rows, columns = values.shape
    place = placement or Placement(left=0, top=rows, width=1, height=1)
    header = {"ncols": columns, "nrows": rows, "xllcorner": place.left}
    header["yllcorner"] = place.top - rows * place.height
    if np.isclose(place.width, place.height, rtol=1e-9, atol=0):
        header["cellsize"] = place.width
    else:
        header |= {"dx": place.width, "dy": place.height}
    _write(values, path, {key: f"{number:.15g}" for key, number in header.items()})
    if place.crs:
        write_text(path.with_suffix(".prj"), _as_esri_wkt(place.crs))


def _write(values: Array, path: Path, header: dict[str, str], with_code: bool = False) -> None:
    code = min(_NODATA, 10 * np.floor(np.nanmin(values, initial=0)))
    with (
        replacing_raster(path) as scratch,
        scratch.open("w", encoding="utf-8", newline="\n") as out,
    ):
        out.writelines(f"{key} {value}\n" for key, value in header.items())
        if with_code or np.isnan(values).any():
            out.write(f"NODATA_value {code:.12g}\n")
        for row in values:
            np.savetxt(out, np.where(np.isnan(row), code, row)[None], fmt="%.12g")


def _as_esri_wkt(crs: str) -> str:
    """A .prj file holds an older dialect of WKT, which rasterio can write if it is there."""
    try:
        from rasterio.crs import CRS

        return CRS.from_user_input(crs).to_wkt(version="WKT1_ESRI")
    except (ImportError, ValueError):
        return crs


def _read_header(text: str) -> tuple[dict[str, float], int]:
    """Its numbers by lower-case key, and where it ends."""
    header, end = {}, 0
    while match := _KEY.match(text, end):
        number = numbers.parse(match[2].replace(",", "."), ".")
        if number is not None:
            header[match[1].lower()] = number
        end = match.end()
    return header, end


def _projection_file(path: Path) -> Path | None:
    files = (path.with_suffix(ending) for ending in (".prj", ".PRJ"))
    return next((file for file in files if file.is_file() and file.stat().st_size), None)


def _placement(header: dict[str, float], shape: Shape, crs: str | None) -> Placement | None:
    width, height = (header.get(key, header.get("cellsize", np.nan)) for key in ("dx", "dy"))
    left = header.get("xllcorner", header.get("xllcenter", np.nan) - width / 2)
    bottom = header.get("yllcorner", header.get("yllcenter", np.nan) - height / 2)
    if not (np.isfinite([left, bottom]).all() and width > 0 and height > 0):
        return None
    return Placement(left, bottom + shape[0] * height, width, height, crs)


def _lines(text: str, start: int) -> Iterator[str]:
    """One at a time, with their ends: a list of all the numbers as text would be very large."""
    return (match[0] for match in re.compile(r"[^\r\n]+[\r\n]*|[\r\n]+").finditer(text, start))


def _parse(line: str, path: Path) -> Array:
    words = line.replace(",", ".").split()
    try:
        return np.array(words, float)
    except ValueError:
        parsed = [numbers.parse(word, ".") for word in words]
    if None in parsed:
        word = words[parsed.index(None)]
        raise InputError(f"{path} holds '{word[:40]}', which is not a number. Mend it.")
    return np.array(parsed, float)


def _changed_lines(
    lines: Iterator[str], old: Array, new: Array, codes: Sequence[float]
) -> Iterator[str]:
    changed, new, start = changed_cells(old, new).ravel(), new.ravel(), 0
    for line in lines:
        pieces = re.split(r"(\S+)", line)  # the numbers are at the odd places
        end = start + len(pieces) // 2
        places = np.flatnonzero(changed[start:end])
        fills = as_type(new[start + places], np.dtype(float), codes)
        for place, value in zip(places, fills, strict=True):
            pieces[2 * place + 1] = numbers.spell(value, "," if "," in line else ".")
        yield "".join(pieces)
        start = end
