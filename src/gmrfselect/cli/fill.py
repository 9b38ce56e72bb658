"""The ``fill`` command: read, then fit and predict each band or variable, then write."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import gmrfselect
from gmrfselect.cli import common
from gmrfselect.cli.common import FILE
from gmrfselect.cli.grids import grid_options, mask_file, read_given
from gmrfselect.errors import InputError

if TYPE_CHECKING:
    from gmrfselect.cli.fill_layers import Filled
    from gmrfselect.io.grid_file import GridFile

MAX_DRAWS = 1000


@click.command()
@grid_options
@click.option("-o", "--output", type=FILE, help="The filled grid.  [default: FILE-filled]")
@click.option("--std", type=FILE, help="The standard deviations.  [default: OUTPUT-std]")
@click.option("--fit", "saved", type=FILE, help="Use a saved fit instead of fitting FILE.")
@click.option("--check", is_flag=True, help="Also hide known cells, and print the error there.")
@click.option("--plot", type=FILE, help="Draw the data, the fill and its uncertainty to a file.")
@click.option(
    "--bounds", nargs=2, type=float, metavar="LOW HIGH", help="Limits of the fills; inf for none."
)
@click.option(
    "--max-distance",
    type=click.FloatRange(0),
    metavar="CELLS",
    help="Leave empty the gaps that are further than this from any data.",
)
@click.option("--holes-only", is_flag=True, help="Leave empty the gaps that reach the edge.")
@click.option(
    "--draws",
    type=click.IntRange(0, MAX_DRAWS),
    default=0,
    metavar="N",
    help="Also write N random fills that agree with the data, as OUTPUT-draw-1 and so on.",
)
@click.option("--seed", type=click.IntRange(0), default=0, show_default=True, help="Of the draws.")
def fill(
    file: Path,
    output: Path | None,
    std: Path | None,
    saved: Path | None,
    plot: Path | None,
    **given: Any,
) -> None:
    """Fill the gaps of the grid in FILE, and give their standard deviations.

    All bands of a raster are filled, unless --value picks one. --value all fills every grid of a
    NetCDF or .npz file.
    """
    from gmrfselect.cli.fill_layers import FillOptions, fill_layers
    from gmrfselect.io import grid_output

    options = FillOptions.taken_from(given)
    inputs = [file, saved, mask_file(given["exclude"])]
    common.protect(inputs, [output, std, plot])
    common.check_plot(plot)
    fit = gmrfselect.Fit.load(saved) if saved else None
    if fit and given["transform"] not in (None, fit.transform):
        raise InputError(
            f"{saved} was not fitted with --transform {given['transform']}. Fit again with it, or "
            "leave it out."
        )
    grid = read_given(file, given, len(fit.shape) if fit else given["ndim"], several=True)
    output = output or grid_output.default_output(grid)
    std = std or output.with_stem(f"{output.stem}-std")
    digits = len(str(options.draws))
    draws = [
        output.with_stem(f"{output.stem}-draw-{k + 1:0{digits}}") for k in range(options.draws)
    ]
    common.protect(inputs, [output, std, plot, *draws])
    for path in (output, std):
        grid_output.check_output(grid, path)
    if draws:
        _require_room_to_draw(grid, len(fit.shape) if fit else given["ndim"])

    results = fill_layers(grid.layers, fit, given, options)

    grid_output.write_filled(grid, [result.values for result in results], output)
    common.wrote(output)
    grid_output.write_std(grid, [result.std for result in results], std)
    common.wrote(std)
    if plot:
        _plot(results, plot)
    for path in draws:
        grid_output.write_filled(grid, [next(result.draws) for result in results], path)
        common.wrote(path)


def _require_room_to_draw(grid: "GridFile", ndim: int) -> None:
    from math import prod

    from gmrfselect.grids.model import MAX_SIMULATED_CELLS

    cells = max(prod(sorted(layer.values.shape)[-ndim:]) for layer in grid.layers)
    if cells > MAX_SIMULATED_CELLS:
        raise InputError(
            f"--draws takes at most {MAX_SIMULATED_CELLS:,} cells, not {cells:,}. Leave it out, or "
            "fill a part of the grid."
        )


def _plot(results: "list[Filled]", path: Path) -> None:
    """Of the first layer that was filled."""
    for result in results:
        if result.figure:
            common.save_plot(result.figure(), path)
            return
    click.echo(f"Nothing was filled, so {path} was not drawn.", err=True)
