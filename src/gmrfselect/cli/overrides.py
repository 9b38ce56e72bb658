"""The study and the overrides that a Snakemake command line asks for, in any spelling."""

import argparse
import io
import re
from contextlib import redirect_stderr, suppress
from pathlib import Path
from typing import Any

from snakemake.cli import parse_args, parse_config

from gmrfselect.errors import InputError
from gmrfselect.study.spec.yaml_file import read_scalar
from gmrfselect.study.workflow.plan import default_study


def _typed(arguments: list[str]) -> tuple[argparse.Namespace, list[str]]:
    """Snakemake keeps only the last of a repeated option. This keeps all, and gives the rest."""
    parser = argparse.ArgumentParser(add_help=False, allow_abbrev=False, exit_on_error=False)
    parser.add_argument("--config", "-C", nargs="*", action="extend", default=[])
    parser.add_argument("--configfile", "--configfiles", nargs="*", action="extend", default=[])
    with suppress(argparse.ArgumentError):
        return parser.parse_known_args(arguments)
    return parser.parse_known_args([])


def parsed_quietly(arguments: list[str]) -> tuple[Any, argparse.Namespace]:
    """Snakemake's own reading of a command line, without its remark on profiles."""
    said = io.StringIO()
    try:
        with redirect_stderr(said):
            return parse_args(arguments)
    except SystemExit as stop:
        if not stop.code:
            raise
        raise InputError(said.getvalue().strip().splitlines()[-1].replace("error: ", "")) from None


def check_entries(entries: list[str] | None) -> None:
    for entry in entries or ():
        if not re.match(r"[A-Za-z_]\w+=", entry):
            raise InputError(
                f"'{entry}' cannot be an override. Write KEY=VALUE, with a top-level key of the "
                "study, as in replicates=50."
            )


def overrides(settings: Any, arguments: list[str]) -> dict[str, Any]:
    """A profile's ``config``, then each ``--config`` in turn."""
    typed, rest = _typed(arguments)
    found = dict(settings.config)
    if typed.config and found:
        check_entries(typed.config)
        found = parse_config(typed.config) | found
        # Any --config makes Snakemake drop a profile's. After --directory, it may be out of reach.
        with suppress(InputError):
            found = parse_config(parsed_quietly(rest)[1].config) | found
    return _with_numbers(found)


def _with_numbers(value: Any) -> Any:
    """Snakemake leaves the numbers inside a list or a mapping as text."""
    if isinstance(value, dict):
        return {key: _with_numbers(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_with_numbers(item) for item in value]
    return read_scalar(value) if isinstance(value, str) and value else value


def study_file(named: Path | None, settings: Any, arguments: list[str]) -> Path:
    """The file given to ``gmrfselect run`` or with ``--configfile``; else the default."""
    given = list(map(Path, settings.configfiles))
    if len(set(_typed(arguments)[0].configfile)) > 1 or len(set(given)) > 1:
        raise InputError("Several --configfile files were given. Run one study at a time.")
    if named and given and named.resolve() != given[0].resolve():
        raise InputError(
            f"Both {named.name} and --configfile {given[0].name} were given, but a study is one "
            "file. Name one of them, and override its keys with --config KEY=VALUE."
        )
    return named or next(iter(given), default_study())
