"""Grids in NumPy's formats. Pickled objects are never loaded."""

import zipfile
from pathlib import Path

import numpy as np

from gmrfselect.arrays import Array
from gmrfselect.errors import InputError
from gmrfselect.io.atomic import atomic_path
from gmrfselect.io.grid_file import GridFile, ReadOptions, check_size, choose

_UNREADABLE = "is not a NumPy array of real numbers. Save one with numpy.save."


def write_npy(values: Array, path: Path) -> None:
    with atomic_path(path) as scratch, scratch.open("wb") as out:
        np.save(out, values)


def read_npy(path: Path, options: ReadOptions) -> GridFile:
    try:
        mapped = np.lib.format.open_memmap(path, mode="r")
    except (ValueError, EOFError):
        raise InputError(f"{path} {_UNREADABLE}") from None
    check_size(mapped.shape, path)
    if mapped.dtype.kind not in "fiub":
        raise InputError(f"{path} {_UNREADABLE}")
    return GridFile(np.array(mapped, float), "an array", write_npy)


def read_npz(path: Path, options: ReadOptions) -> GridFile:
    try:
        shapes = _numeric_shapes(path)
        grids = [name for name, shape in shapes.items() if len(shape) > 1 or name == options.value]
        name = choose(path, "array", grids or list(shapes), options.value)
        check_size(shapes[name], path)
        with np.load(path, allow_pickle=False) as arrays:
            values = arrays[name].astype(float)
    except InputError:
        raise
    except (ValueError, EOFError, zipfile.BadZipFile):
        raise InputError(f"{path} {_UNREADABLE}") from None

    def write(new: Array, target: Path) -> None:
        # The other members are copied as bytes, so none of them is ever interpreted.
        with (
            atomic_path(target) as scratch,
            zipfile.ZipFile(path) as source,
            zipfile.ZipFile(scratch, "w", zipfile.ZIP_DEFLATED) as copy,
        ):
            for member in source.namelist():
                with copy.open(member, "w", force_zip64=True) as out:
                    if member == f"{name}.npy":
                        np.save(out, new)
                    else:
                        out.write(source.read(member))

    return GridFile(values, f"the array '{name}'", write)


def _numeric_shapes(path: Path) -> dict[str, tuple[int, ...]]:
    shapes = {}
    with zipfile.ZipFile(path) as archive:
        for member in (name for name in archive.namelist() if name.endswith(".npy")):
            with archive.open(member) as stream:
                first = np.lib.format.read_magic(stream) == (1, 0)
                read = (
                    np.lib.format.read_array_header_1_0
                    if first
                    else np.lib.format.read_array_header_2_0
                )
                shape, _, dtype = read(stream)
            if dtype.kind in "fiub" and shape:
                shapes[member.removesuffix(".npy")] = shape
    return shapes
