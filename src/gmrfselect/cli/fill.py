"""The ``fill`` command: read, then fit and predict each band or variable, then write."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import gmrfselect
from gmrfselect.cli import common
from gmrfselect.cli.common import FILE
from gmrfselect.cli.grid_options import grid_options, read_given
from gmrfselect.errors import InputError

if TYPE_CHECKING:
    from gmrfselect.arrays import Array
    from gmrfselect.io.grid_file import GridFile, Layer


@dataclass(frozen=True)
class _Filled:
    """Both are shaped like the layer's values. Cells that are NaN remain gaps in the outputs."""

    values: "Array"
    std: "Array"


@click.command()
@grid_options
@click.option("-o", "--output", type=FILE, help="The filled grid.  [default: FILE-filled]")
@click.option("--std", type=FILE, help="The standard deviations.  [default: OUTPUT-std]")
@click.option("--fit", "saved", type=FILE, help="Use a saved fit instead of fitting FILE.")
def fill(
    file: Path, output: Path | None, std: Path | None, saved: Path | None, **given: Any
) -> None:
    """Fill the gaps of the grid in FILE, and give their standard deviations.

    All bands of a raster are filled, unless --value picks one. --value all fills every grid of a
    NetCDF or .npz file.
    """
    from gmrfselect.io import grid_output

    common.protect([file, saved], [output, std])
    fit = gmrfselect.Fit.load(saved) if saved else None
    grid = read_given(file, given, len(fit.shape) if fit else given["ndim"], several=True)
    output = output or grid_output.default_output(grid)
    std = std or output.with_stem(f"{output.stem}-std")
    common.protect([file, saved], [output, std])
    for path in (output, std):
        grid_output.check_output(grid, path)

    results = [_fill_one_of(grid, layer, fit, given) for layer in grid.layers]

    grid_output.write_filled(grid, [result.values for result in results], output)
    common.wrote(output)
    grid_output.write_std(grid, [result.std for result in results], std)
    common.wrote(std)


def _fill_one_of(
    grid: "GridFile", layer: "Layer", fit: "gmrfselect.Fit | None", settings: dict[str, Any]
) -> _Filled:
    """Among several layers, one that is whole, empty or constant is passed over."""
    import numpy as np

    if len(grid.layers) == 1:
        return _fill(layer, fit, settings)
    gaps = np.isnan(layer.values)
    if gaps.all() or not gaps.any() or np.nanmin(layer.values) == np.nanmax(layer.values):
        lack = "data" if gaps.all() else "variation" if gaps.any() else "gaps"
        click.echo(f"\nSkipped {layer.name}: it has no {lack}.", err=True)
        return _Filled(layer.values, np.where(gaps, np.nan, 0.0))
    click.echo(f"\nFilling {layer.name}")
    try:
        return _fill(layer, fit, settings)
    except InputError as error:
        raise InputError(f"In {layer.name}: {error} --value picks one of the others.") from None


def _fill(layer: "Layer", fit: "gmrfselect.Fit | None", settings: dict[str, Any]) -> _Filled:
    from gmrfselect.fitting.plain_range import warn_of_implausible_fills

    fit = fit or gmrfselect.fit(layer, **settings)
    click.echo(fit.summary())
    values, std = fit.predict(layer, return_std=True)
    warn_of_implausible_fills(layer.values, values)
    return _Filled(values, std)
