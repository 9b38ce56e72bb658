"""The options that ``fit`` and ``fill`` share, and reading a grid by them."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from gmrfselect.cli import common
from gmrfselect.cli.common import FILE

if TYPE_CHECKING:
    from gmrfselect.io.grid_file import GridFile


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

    grid = read_grid(file, replace(common.read_options(given), ndim=ndim, several=several))
    click.echo(grid.description, err=True)
    return grid
