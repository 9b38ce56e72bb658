"""Grids in NumPy's formats. Pickled objects are never loaded."""

import shutil
import tokenize
import zipfile
import zlib
from collections.abc import Sequence
from math import prod
from pathlib import Path

import numpy as np

from gmrfselect.arrays import Array, Shape
from gmrfselect.errors import InputError
from gmrfselect.io.atomic import atomic_path
from gmrfselect.io.grid_file import GridFile, Layer, ReadOptions, check_size, choose
from gmrfselect.io.nodata import holds_code

_UNREADABLE = "is not a NumPy array of real numbers. Save one with numpy.save."
_DAMAGE = (ValueError, EOFError, SyntaxError, tokenize.TokenError, zipfile.BadZipFile, zlib.error)


def write_npy(values: Array, path: Path) -> None:
    with atomic_path(path) as scratch, scratch.open("wb") as out:
        np.save(out, values)


def read_npy(path: Path, options: ReadOptions) -> GridFile:
    try:
        mapped = np.lib.format.open_memmap(path, mode="r")
    except _DAMAGE:
        raise InputError(f"{path} {_UNREADABLE}") from None
    check_size(mapped.shape, path)
    if mapped.dtype.kind not in "fiub":
        raise InputError(f"{path} {_UNREADABLE}")
    dtype = _written_type(mapped.dtype)

    def write(grids: Sequence[Array], target: Path) -> None:
        write_npy(grids[0].astype(dtype, copy=False), target)

    return GridFile(path, [Layer(_with_gaps(mapped, options), "an array")], write, write)


def read_npz(path: Path, options: ReadOptions) -> GridFile:
    layers, dtypes = [], []
    try:
        shapes = _numeric_shapes(path)
        grids = [name for name, shape in shapes.items() if len(shape) > 1 or name == options.value]
        names = choose(path, "array", grids or list(shapes), options)
        cells = sum(prod(shapes[name]) for name in names)
        check_size(shapes[names[0]] if len(names) == 1 else (cells,), path)
        with np.load(path, allow_pickle=False) as arrays:
            for name in names:
                stored = arrays[name]
                layers.append(Layer(_with_gaps(stored, options), f"the array '{name}'"))
                dtypes.append(_written_type(stored.dtype))
    except InputError:
        raise
    except _DAMAGE:
        raise InputError(f"{path} {_UNREADABLE}") from None

    def write(grids: Sequence[Array], target: Path) -> None:
        members = zip(names, grids, dtypes, strict=True)
        _copy_npz(path, {f"{name}.npy": new.astype(dtype) for name, new, dtype in members}, target)

    return GridFile(path, layers, write, write)


def _with_gaps(stored: Array, options: ReadOptions) -> Array:
    values = np.array(stored, float)
    values[holds_code(stored, options.codes)] = np.nan
    return values


def _written_type(stored: np.dtype) -> np.dtype:
    """Whole numbers have no NaN, and no room for a fill."""
    return stored if stored.kind == "f" else np.dtype(float)


def _copy_npz(path: Path, replaced: dict[str, Array], target: Path) -> None:
    """The other members are copied as bytes, so none of them is ever interpreted."""
    with (
        atomic_path(target) as scratch,
        zipfile.ZipFile(path) as source,
        zipfile.ZipFile(scratch, "w", zipfile.ZIP_DEFLATED) as copy,
    ):
        for member in source.namelist():
            with copy.open(member, "w", force_zip64=True) as out:
                if member in replaced:
                    np.save(out, replaced[member])
                else:
                    with source.open(member) as original:
                        shutil.copyfileobj(original, out)


def _numeric_shapes(path: Path) -> dict[str, Shape]:
    """Read from the headers alone, so that an array past the limit is never loaded."""
    shapes = {}
    with zipfile.ZipFile(path) as archive:
        for member in (name for name in archive.namelist() if name.endswith(".npy")):
            with archive.open(member) as stream:
                if np.lib.format.read_magic(stream) == (1, 0):
                    shape, _, dtype = np.lib.format.read_array_header_1_0(stream)
                else:
                    shape, _, dtype = np.lib.format.read_array_header_2_0(stream)
            if dtype.kind in "fiub" and shape:
                shapes[member.removesuffix(".npy")] = shape
    return shapes
