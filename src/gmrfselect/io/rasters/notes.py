"""What a raster says of its values where rasterio does not show it: tables and ENVI headers."""

import re
from pathlib import Path
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from gmrfselect.io.rasters.gdal import open_raster
from gmrfselect.io.warning import warn

_TABLE, _NAMES = "GDALRasterAttributeTable", "CategoryNames"
_COUNT, _VALUE, _TEXT = "1", "5", "2"  # GDAL's codes: two usages of a field, and one type
_ENVI_FIELD = re.compile(r"^([^=\n]+?)\s*=\s*(\{[^}]*\}|.*)", re.MULTILINE)
_ENVI_STORAGE = ("header offset", "data type", "interleave", "byte order", "data ignore value")


def bands_with_named_values(source: Any) -> set[int]:
    """Those with category names, or with a table that has text for each value."""
    return {band for band, its in enumerate(_described_bands(source), 1) if _names_values(its)}


def _names_values(described: Element) -> bool:
    fields = described.findall(f"{_TABLE}/FieldDefn")
    has_text = any(field.findtext("Type") == _TEXT for field in fields)
    by_value = any(field.findtext("Usage") == _VALUE for field in fields)
    is_thematic = described.find(f"{_TABLE}[@tableType='thematic']") is not None
    return described.find(_NAMES) is not None or (has_text and (by_value or is_thematic))


def carry_over(source: Any, written: Path, driver: str, is_copy: bool) -> None:
    """Finish a new raster. Only a copy, which has the source's bands and values, gets its notes."""
    if driver == "ENVI":
        _finish_envi_header(source, written, is_copy)
    if is_copy:
        _copy_tables(source, written, driver)


def _described_bands(source: Any) -> list[Element]:
    """GDAL's own description of each band."""
    import rasterio.shutil

    with rasterio.MemoryFile(ext=".vrt") as memory:
        rasterio.shutil.copy(source, memory.name, driver="VRT")
        whole = ElementTree.fromstring(memory.read().decode(errors="replace"))
    return whole.findall("VRTRasterBand")


def _copy_tables(source: Any, written: Path, driver: str) -> None:
    """Into the .aux.xml file, where GDAL looks for those of a GeoTIFF."""
    if Path(f"{source.name}.vat.dbf").exists():
        warn("The attribute table in the .vat.dbf file is not copied. Build it again in your GIS.")
    tables = {
        band: [part for part in described if part.tag == _NAMES or _is_table(part)]
        for band, described in enumerate(_described_bands(source), 1)
    }
    if not any(tables.values()):
        return
    if driver not in ("GTiff", "COG"):
        warn("The attribute table or category names are not copied. A .tif output keeps them.")
        return
    path = written.with_name(f"{written.name}.aux.xml")
    notes = ElementTree.parse(path).getroot() if path.exists() else Element("PAMDataset")
    for band, parts in tables.items():
        holder = notes.find(f"PAMRasterBand[@band='{band}']")
        if holder is None:
            holder = ElementTree.SubElement(notes, "PAMRasterBand", band=str(band))
        holder.extend(map(_without_counts, parts))
    ElementTree.ElementTree(notes).write(path, encoding="utf-8", xml_declaration=False)


def _is_table(part: Element) -> bool:
    """One of nothing but counts is a histogram, which is dropped with the other statistics."""
    return part.tag == _TABLE and not all(map(_is_count, part.findall("FieldDefn")))


def _is_count(field: Element) -> bool:
    return field.findtext("Usage") == _COUNT or field.findtext("Name", "").lower() == "count"


def _without_counts(table: Element) -> Element:
    for k, field in reversed(list(enumerate(table.findall("FieldDefn")))):
        if _is_count(field):
            warn("The attribute table is copied without its counts, which the fill changes.")
            table.remove(field)
            for row in table.findall("Row"):
                del row[k]
    for k, field in enumerate(table.findall("FieldDefn")):
        field.set("index", str(k))
    return table


def _finish_envi_header(source: Any, written: Path, is_copy: bool) -> None:
    """GDAL's header lacks fields such as the wavelengths, and names the folder it was made in."""
    with open_raster(written) as new:
        path = _envi_header(new)
    fields = _envi_fields(path) | {"description": f"{{{written.name}}}"}
    if is_copy:
        storage = {key: fields[key] for key in _ENVI_STORAGE if key in fields}
        fields = _envi_fields(_envi_header(source)) | storage
        fields.pop("file compression", None)
    lines = "".join(f"{key} = {text}\n" for key, text in fields.items())
    path.write_text(f"ENVI\n{lines}", "utf-8", "surrogateescape")


def _envi_header(raster: Any) -> Path:
    return next(Path(name) for name in raster.files if name.lower().endswith(".hdr"))


def _envi_fields(header: Path) -> dict[str, str]:
    text = header.read_text("utf-8", "surrogateescape")
    return {key.strip().lower(): value for key, value in _ENVI_FIELD.findall(text)}
