"""Options and checks that several commands share."""

from collections.abc import Callable
from dataclasses import fields
from pathlib import Path
from typing import Any

import click

from gmrfselect.errors import InputError

FILE = click.Path(path_type=Path)
Decorator = Callable[[Any], Any]


def options(*decorators: Decorator) -> Decorator:
    def apply(command: Any) -> Any:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


def _code(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text.strip()


reading = options(
    click.option("--value", help="The column, array, variable or band that holds the values."),
    click.option(
        "--nodata",
        multiple=True,
        type=_code,
        metavar="CODE",
        help="A number, or text in a table, that marks gaps.",
    ),
    click.option("--decimal", type=click.Choice([".", ","]), help="The decimal mark, if in doubt."),
    click.option("--sheet", help="The sheet of a workbook."),
)


def _selections(_: Any, __: Any, given: tuple[str, ...]) -> tuple[tuple[str, str], ...]:
    pairs = []
    for text in given:
        name, equals, value = text.partition("=")
        if not (name.strip() and equals):
            raise InputError(f"--select cannot be '{text}'. Write it like year=2020.")
        pairs.append((name.strip(), value.strip()))
    return tuple(pairs)


select = click.option(
    "--select",
    multiple=True,
    metavar="NAME=VALUE",
    callback=_selections,
    help="Keep one value of a table's column or a NetCDF axis. Repeatable.",
)
transform = click.option(
    "--transform",
    type=click.Choice(["log", "sqrt"]),
    help="Model skewed data on this scale. Results are in the data's own units.",
)


def read_options(given: dict[str, Any]) -> Any:
    """Take the options of ``reading`` out of a command's arguments."""
    from gmrfselect.io.grid_file import ReadOptions

    names = [field.name for field in fields(ReadOptions) if field.name != "ndim"]
    return ReadOptions(**{name: given.pop(name) for name in names if name in given})


def protect(inputs: list[Path | None], outputs: list[Path | None]) -> None:
    """Refuse, before any work, to write over an input, a folder or another output."""
    taken = [path.resolve() for path in inputs if path]
    for path in filter(None, outputs):
        if path.resolve() in taken or path.is_dir():
            what = "a folder" if path.is_dir() else "already an input or output of this command"
            raise InputError(f"{path} is {what}. Write to another file.")
        taken.append(path.resolve())


def check_plot(path: Path | None) -> None:
    if path:
        from gmrfselect.plots.style import check_format

        check_format(path)


def save_plot(figure: Any, path: Path) -> None:
    from gmrfselect.plots.style import save

    save(figure, path)
    wrote(path)


def wrote(path: Path) -> None:
    click.echo(f"Wrote {path}", err=True)
