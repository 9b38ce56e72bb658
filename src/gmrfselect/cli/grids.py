"""Commands for a user's own grid."""

from pathlib import Path
from typing import Any

import click

import gmrfselect
from gmrfselect.cli import common
from gmrfselect.cli.common import FILE
from gmrfselect.errors import InputError

_grid_options = common.options(
    click.argument("file", type=FILE),
    common.reading,
    click.option(
        "--coords", nargs=2, metavar="ROW COLUMN", help="A long table's coordinate columns."
    ),
    click.option(
        "--method",
        type=click.Choice(["adaptive", "cls", "aic", "bic"]),
        default="adaptive",
        show_default=True,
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


def _read(file: Path, given: dict[str, Any], ndim: int) -> tuple[Any, Any]:
    from gmrfselect.io.grids import read_grid

    grid = read_grid(file, common.read_options(given))
    click.echo(grid.description, err=True)
    return grid, grid.values.squeeze() if ndim == 1 else grid.values


@click.command()
@_grid_options
@click.option("--json", "as_json", is_flag=True, help="Print the fit as JSON.")
@click.option("--save", type=FILE, help="Write the fit to a JSON file.")
@click.option("--plot", type=FILE, help="Draw the diagnostics to a PNG, PDF or SVG file.")
def fit(file: Path, as_json: bool, save: Path | None, plot: Path | None, **given: Any) -> None:
    """Select a neighborhood for the grid in FILE, and fit its GMRF."""
    from gmrfselect.fitting.storage import to_json

    common.protect([file], [save, plot])
    common.check_plot(plot)
    _, values = _read(file, given, given["ndim"])
    result = gmrfselect.fit(values, **given)
    click.echo(to_json(result).rstrip() if as_json else result.summary())
    if save:
        result.save(save)
        common.wrote(save)
    if plot:
        common.save_plot(result.plot(), plot)


@click.command()
@_grid_options
@click.option("-o", "--output", type=FILE, help="The filled grid.  [default: FILE-filled]")
@click.option("--std", type=FILE, help="The standard deviations.  [default: OUTPUT-std]")
@click.option("--fit", "saved", type=FILE, help="Use a saved fit instead of fitting FILE.")
def fill(
    file: Path, output: Path | None, std: Path | None, saved: Path | None, **given: Any
) -> None:
    """Fill the gaps of the grid in FILE, and give their standard deviations."""
    from gmrfselect.io.grids import check_new_grid, write_new_grid

    if not file.name:
        raise InputError(f"{file} is a folder. Give the path of a file.")
    output = output or file.with_stem(f"{file.stem}-filled")
    common.protect([file, saved], [output])
    std = std or output.with_stem(f"{output.stem}-std")
    common.protect([file, saved, output], [std])
    result = gmrfselect.Fit.load(saved) if saved else None
    grid, values = _read(file, given, len(result.shape) if result else given["ndim"])
    writers = {}
    for path in (output, std):
        writers[path] = grid.write
        if path.suffix.lower() != file.suffix.lower():
            check_new_grid(path, grid.values.ndim)
            writers[path] = write_new_grid
    result = result or gmrfselect.fit(values, **given)
    click.echo(result.summary())
    for (path, write), new in zip(writers.items(), result.predict(values, True), strict=True):
        write(new.reshape(grid.values.shape), path)
        common.wrote(path)


@click.command()
@click.argument("saved", metavar="FIT", type=FILE)
@click.option(
    "-o", "--output", type=FILE, required=True, help="A .npy, .csv, .tsv, .txt or .asc file."
)
@click.option("--shape", help="Such as 200x300.  [default: the fitted grid's]")
@click.option("--seed", type=click.IntRange(0), help="Makes the draw repeatable.")
def simulate(saved: Path, output: Path, shape: str | None, seed: int | None) -> None:
    """Draw a field from a fit that was saved with 'fit --save'."""
    from gmrfselect.io.grids import check_new_grid, write_new_grid

    common.protect([saved], [output])
    result = gmrfselect.Fit.load(saved)
    check_new_grid(output, len(result.shape))
    try:
        sides = tuple(map(int, shape.lower().replace(",", "x").split("x"))) if shape else None
    except ValueError:
        raise InputError(f"--shape cannot be '{shape}'. Write it like 200x300.") from None
    write_new_grid(result.sample(sides, seed), output)
    common.wrote(output)
