"""Commands for a user's own grid."""

from pathlib import Path
from typing import Any

import click

import gmrfselect
from gmrfselect.cli import common
from gmrfselect.cli.common import FILE
from gmrfselect.cli.grid_options import grid_options, mask_file, read_given
from gmrfselect.errors import InputError


@click.command()
@grid_options
@click.option("--json", "as_json", is_flag=True, help="Print the fit as JSON.")
@click.option("--save", type=FILE, help="Write the fit to a JSON file.")
@click.option("--plot", type=FILE, help="Draw the diagnostics to a PNG, PDF or SVG file.")
def fit(file: Path, as_json: bool, save: Path | None, plot: Path | None, **given: Any) -> None:
    """Select a neighborhood for the grid in FILE, and fit its GMRF."""
    from gmrfselect.grids.storage import to_json

    common.protect([file, mask_file(given["exclude"])], [save, plot])
    common.check_plot(plot)
    grid = read_given(file, given, given["ndim"])
    result = gmrfselect.fit(grid.layers[0], **given)
    click.echo(to_json(result).rstrip() if as_json else result.summary())
    if save:
        result.save(save)
        common.wrote(save)
    if plot:
        common.save_plot(result.plot(), plot)


@click.command()
@click.argument("saved", metavar="FIT", type=FILE)
@click.option(
    "-o", "--output", type=FILE, required=True, help="A .npy, .csv, .tsv, .txt or .asc file."
)
@click.option("--shape", help="Such as 200x300.  [default: the fitted grid's]")
@click.option("--seed", type=click.IntRange(0), help="Makes the draw repeatable.")
def simulate(saved: Path, output: Path, shape: str | None, seed: int | None) -> None:
    """Draw a field from a fit that was saved with 'fit --save'."""
    from gmrfselect.io.grid_output import check_new_grid, write_new_grid

    common.protect([saved], [output])
    result = gmrfselect.Fit.load(saved)
    check_new_grid(output, len(result.shape))
    try:
        sides = tuple(map(int, shape.lower().replace(",", "x").split("x"))) if shape else None
    except ValueError:
        raise InputError(f"--shape cannot be '{shape}'. Write it like 200x300.") from None
    write_new_grid(result.sample(sides, seed), output)
    common.wrote(output)
