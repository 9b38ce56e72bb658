"""Which study a Snakemake command line and its ``config`` mean, in any of their spellings."""

import argparse
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import yaml

from gmrfselect.errors import InputError
from gmrfselect.study.spec.yaml_file import with_numbers
from gmrfselect.study.workflow.bundled import default_study

_DEFINING_KEYS = ("study", "methods", "scenarios")


def typed_options(arguments: list[str]) -> tuple[argparse.Namespace, list[str]]:
    """Snakemake keeps only the last of a repeated option. This keeps all, and gives the rest."""
    parser = argparse.ArgumentParser(add_help=False, allow_abbrev=False, exit_on_error=False)
    parser.add_argument("--config", "-C", nargs="*", action="extend", default=[])
    parser.add_argument("--configfile", "--configfiles", nargs="*", action="extend", default=[])
    with suppress(argparse.ArgumentError):
        return parser.parse_known_args(arguments)
    return parser.parse_known_args([])


def require_top_level(entries: list[str]) -> None:
    for entry in entries:
        if not re.match(r"[A-Za-z_]\w+=", entry):
            raise InputError(
                f"'{entry}' cannot be an override. Write KEY=VALUE, with a top-level key of the "
                "study, as in replicates=50."
            )


def as_we_read_it(config: dict[str, Any], overrides: dict[str, Any]) -> dict[str, Any]:
    """Snakemake takes 1e3 and -.5 for text, and all that ``--config`` has in a list or mapping."""
    typed = (re.escape(part) for part in _parts(dict(overrides)) if isinstance(part, str))
    return with_numbers(config, "|".join([r"[-+]?[\d.]+[eE][-+]?\d+|[-+]\.\d+", *typed]))


def _parts(value: Any) -> Iterator[Any]:
    """Itself, and all that it holds at any depth."""
    yield value
    if isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _parts(item)


def study_file(named: Path | None, given: list[Path], arguments: list[str]) -> Path:
    """The file given to ``gmrfselect run`` or with ``--configfile``; else the default."""
    if len(set(typed_options(arguments)[0].configfile)) > 1 or len(set(given)) > 1:
        raise InputError("Several --configfile files were given. Run one study at a time.")
    if named and given and named.resolve() != given[0].resolve():
        raise InputError(
            f"Both {named.name} and --configfile {given[0].name} were given, but a study is one "
            "file. Name one of them, and override its keys with --config KEY=VALUE."
        )
    return named or next(iter(given), default_study())


def folder_of(config: dict[str, Any], files: list[Path]) -> Path:
    """Where a study's paths start: at the config file whose study is most like it, or else here."""
    folder, most = Path.cwd(), 1
    # Of two that are as like it, Snakemake has let the later stand.
    for file in files:
        with suppress(yaml.YAMLError):
            for part in _parts(yaml.safe_load(file.read_bytes())):
                if isinstance(part, dict) and "scenarios" in part:
                    same = sum(part.get(key) == config.get(key) for key in _DEFINING_KEYS)
                    if same >= most:
                        folder, most = file.resolve().parent, same
    return folder
