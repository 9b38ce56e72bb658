"""ESRI ASCII grids."""

import re
from pathlib import Path

import numpy as np

from gmrfselect.arrays import Array
from gmrfselect.errors import InputError
from gmrfselect.io import numbers
from gmrfselect.io.atomic import atomic_path, write_text
from gmrfselect.io.grid_file import GridFile, ReadOptions, check_size
from gmrfselect.io.text import read_text

_KEY = re.compile(
    r"\s*(ncols|nrows|[xy]ll(?:corner|center)|cellsize|d[xy]|nodata_value)\s+(\S+)", re.I
)


def looks_like_esri(path: Path) -> bool:
    with path.open("rb") as stream:
        start = stream.read(200).replace(b"\0", b"").lower()
    return bool(re.search(rb"ncols\s+\d+\s+nrows\s+\d", start))


def read_esri(path: Path, options: ReadOptions) -> GridFile:
    text, header, end = read_text(path)[0], {}, 0
    while match := _KEY.match(text, end):
        header[match[1]], end = match[2], match.end()
    keys = {
        key.lower(): numbers.parse(value.replace(",", "."), ".") for key, value in header.items()
    }
    sides = [keys.get(key) or 0 for key in ("nrows", "ncols")]
    if not all(1 <= side < np.inf for side in sides):
        raise InputError(f"{path} has no valid ncols and nrows. Mend its ESRI ASCII header.")
    shape = int(sides[0]), int(sides[1])
    check_size(shape, path)
    cells = text[end:].replace(",", ".").split()
    if len(cells) != shape[0] * shape[1]:
        raise InputError(
            f"{path} holds {len(cells):,} values, but its header says {shape[0]} x {shape[1]}. "
            "Check that the file is whole."
        )
    try:
        values = np.array(cells, float)
    except ValueError:
        parsed = [numbers.parse(cell, ".") for cell in cells]
        if None in parsed:
            word = cells[parsed.index(None)]
            raise InputError(
                f"{path} holds '{word[:40]}', which is not a number. Mend it."
            ) from None
        values = np.array(parsed, float)
    values[values == keys.get("nodata_value")] = np.nan

    def write(new: Array, target: Path) -> None:
        write_esri(new, target, header)
        if path.with_suffix(".prj").is_file():
            with atomic_path(target.with_suffix(".prj")) as scratch:
                scratch.write_bytes(path.with_suffix(".prj").read_bytes())

    return GridFile(values.reshape(shape), "an ESRI ASCII grid", write)


def write_esri(values: Array, path: Path, header: dict[str, str] | None = None) -> None:
    rows, columns = map(str, values.shape)
    header = header or {
        "ncols": columns,
        "nrows": rows,
        "xllcorner": "0",
        "yllcorner": "0",
        "cellsize": "1",
    }
    # A standard deviation of 0 must not be read as the no-data value 0.
    lines = [
        f"{key} {value}"
        for key, value in header.items()
        if key.lower() != "nodata_value" or not np.any(values == numbers.parse_either(value))
    ]
    lines += [" ".join(f"{value:.12g}" for value in row) for row in values.tolist()]
    write_text(path, "\n".join(lines) + "\n")
