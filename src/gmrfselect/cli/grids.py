"""The commands ``fit`` and ``simulate``, and the options and reading that ``fill`` shares."""

import warnings
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import gmrfselect
from gmrfselect.cli import common
from gmrfselect.cli.common import FILE
from gmrfselect.errors import InputError

if TYPE_CHECKING:
    from gmrfselect.io.grid_file import GridFile, Layer, ReadOptions


grid_options = common.options(
    click.argument("file", type=FILE),
    common.reading,
    click.option(
        "--coords", nargs=2, metavar="ROW COLUMN", help="A long table's coordinate columns."
    ),
    click.option("--matrix", is_flag=True, help="The table's rows and columns are the grid's."),
    common.select,
    click.option("--continuous", is_flag=True, help="Take declared categories as measurements."),
    click.option(
        "--exclude",
        metavar="MASK",
        help="Cells that are neither used nor filled: those where MASK is not 0. It is a variable, "
        "array or column of FILE, another file, or OTHER_FILE:NAME.",
    ),
    common.transform,
    click.option(
        "--method",
        type=click.Choice(["multiscale", "adaptive", "cls", "aic", "bic"]),
        help="[default: multiscale; adaptive with --order or --rho]",
    ),
    click.option(
        "--boundary", type=click.Choice(["window", "torus"]), default="window", show_default=True
    ),
    click.option("--isotropic", is_flag=True, help="Share coefficients between directions."),
    click.option("--max-dim", type=int, help="The most coefficients.  [default: from the size]"),
    click.option("--order", type=int, help="Fix the neighborhood instead of selecting it."),
    click.option(
        "--trend",
        type=click.Choice(["none", "mean", "linear", "quadratic"]),
        default="mean",
        show_default=True,
    ),
    click.option(
        "--ndim", type=click.IntRange(1, 3), default=2, help="1 for a series, 3 for a volume."
    ),
    click.option("--rho", type=float, help="Bound the eigenvalues of I - C(theta)."),
    click.option("--penalty", type=float, help="For cls: the penalty's constant."),
    click.option("--phi-max", type=float, help="For cls: multiply the penalty by rho^2 phi-max."),
    click.option(
        "--ties", type=click.Choice(["first", "last"]), help="For cls: which largest jump."
    ),
)


def read_given(file: Path, given: dict[str, Any], ndim: int, several: bool = False) -> "GridFile":
    """Read FILE by the options in ``given``, which keeps only those of ``gmrfselect.fit``."""
    from gmrfselect.io.grids import read_grid

    options = replace(common.read_options(given), ndim=ndim, several=several)
    grid = read_grid(file, options)
    click.echo(grid.description, err=True)
    if given["exclude"] is not None:
        given["exclude"] = _read_mask(given["exclude"], file, options)
    return grid


def mask_file(mask: str | None) -> Path | None:
    """The file that --exclude names, unless it names a part of the grid's own file."""
    names = [mask, mask.rpartition(":")[0]] if mask else []
    return next((Path(name) for name in names if Path(name).is_file()), None)


def _read_mask(mask: str, file: Path, options: "ReadOptions") -> "Layer":
    from gmrfselect.io.grid_file import ReadOptions
    from gmrfselect.io.grids import read_grid

    other = mask_file(mask)
    if other:
        name = None if Path(mask) == other else mask.rpartition(":")[2]
        options = ReadOptions(value=name, ndim=options.ndim)
    else:
        options = replace(options, value=mask, nodata=(), several=False)
    options = replace(options, continuous=True)
    try:
        with warnings.catch_warnings(action="ignore"):  # they would be of a mask's few values
            try:
                layer = read_grid(other or file, options).layers[0]
            except InputError:  # a mask need not have the axis that the grid was selected from
                layer = read_grid(other or file, replace(options, select=())).layers[0]
    except InputError as error:
        cause = str(error).replace("with --value", "as --exclude FILE:NAME")
        raise InputError(
            f"--exclude {mask}: {'' if other else 'there is no such file, and '}{cause}"
        ) from None
    marked = int(((layer.values > 0) | (layer.values < 0)).sum())
    click.echo(f"Excluded the {marked:,} cells where {mask} is not 0.", err=True)
    return layer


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
