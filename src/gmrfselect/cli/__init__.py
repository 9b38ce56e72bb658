"""The ``gmrfselect`` command. Each subcommand imports what it needs when it runs."""

import warnings
from typing import Any

import click

from gmrfselect import __version__
from gmrfselect.cli import fill, grids, stations, studies
from gmrfselect.errors import DataWarning, InputError


class _Commands(click.Group):
    """Shows bad input as one plain message, with no traceback."""

    def invoke(self, ctx: click.Context) -> Any:
        with warnings.catch_warnings():
            warnings.simplefilter("default", DataWarning)
            warnings.showwarning = _show_warning
            try:
                return super().invoke(ctx)
            except InputError as error:
                raise click.ClickException(str(error)) from None
            except MemoryError:
                raise click.ClickException(
                    "The memory ran out. Close other programs, or work on a part of the data."
                ) from None
            except BrokenPipeError:
                raise
            except OSError as error:
                where = f": {error.filename}" if error.filename else ""
                raise click.ClickException(f"{error.strerror or error}{where}") from None


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    click.echo(f"Warning: {message}", err=True)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__)
def main() -> None:
    """Neighborhood selection and simulation studies for Gaussian fields."""


for command in (
    *(studies.init, studies.run, studies.check, studies.replay, studies.schema),
    *(grids.fit, fill.fill, grids.simulate),
    *(stations.fit_stations, stations.fill_stations, stations.compare_stations),
):
    main.add_command(command)
