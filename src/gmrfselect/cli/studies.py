"""Commands for simulation studies."""

import json
import shlex
import sys
from pathlib import Path
from typing import TYPE_CHECKING

import click

from gmrfselect.cli import common
from gmrfselect.cli.common import FILE
from gmrfselect.errors import InputError
from gmrfselect.study.workflow.bundled import bundled, default_study

if TYPE_CHECKING:
    from gmrfselect.study.scoring.scores import Scores
    from gmrfselect.study.spec.pairings import Pairing

_study = click.argument("file", required=False, type=FILE)


def _located(file: Path | None) -> Path:
    """A file; else a study that ships with the package. By default config.yaml, or the paper's."""
    if file is None:
        return default_study()
    shipped = {path.stem: path for path in bundled("workflow/studies").glob("*.yaml")}
    shipped["verzelen2009"] = bundled("config.yaml")
    return file if file.is_file() else shipped.get(str(file), file)


@click.command()
@click.argument("file", default="study.yaml", type=FILE)
def init(file: Path) -> None:
    """Write a commented starter study to FILE (study.yaml)."""
    from gmrfselect.io.atomic import write_text

    if file.exists():
        raise InputError(f"{file} exists already. Give another name.")
    write_text(file, bundled("workflow/studies/starter.yaml").read_text(encoding="utf-8"))
    name = f"./{file}" if str(file).startswith("-") else str(file)
    click.echo(f"Wrote {file}. Edit it, then run:\n  gmrfselect run {shlex.quote(name)}")


class _PassesOn(click.Command):
    """Everything after -- is Snakemake's, even when no FILE stands before it."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        cut = args.index("--") if "--" in args else len(args)
        ctx.meta["snakemake"] = args[cut + 1 :]
        return super().parse_args(ctx, args[:cut])


@click.command(cls=_PassesOn)
@_study
@click.option("-c", "--cores", type=click.IntRange(1), help="[default: all]")
@click.option("--profile", help="'slurm', or the folder of a Snakemake profile.")
@click.option("-n", "--dry-run", is_flag=True, help="Only list what would be computed.")
@click.option("--retry-failed", is_flag=True, help="Also try the stored failures again.")
@click.option("-v", "--verbose", is_flag=True, help="Show Snakemake's own log.")
@click.pass_context
def run(
    ctx: click.Context,
    file: Path | None,
    cores: int | None,
    profile: str | None,
    dry_run: bool,
    retry_failed: bool,
    verbose: bool,
) -> None:
    """Run the study in FILE, computing only what is new.

    With no FILE, runs ./config.yaml, or else the study of Verzelen (2009). FILE can also name a
    study that ships with the package, such as zhu-liu2009. Arguments after -- go to Snakemake.
    """
    from gmrfselect.cli import launch
    from gmrfselect.study.spec.study import read_study

    passed_on = ctx.meta["snakemake"]
    path = _located(file).absolute() if file else None
    if path:
        read_study(path)
    elif not any(argument.startswith("--configfile") for argument in passed_on):
        _say_which_study()
    arguments = []
    if profile:
        folder = bundled("workflow/profiles/slurm") if profile == "slurm" else profile
        arguments += ["--profile", str(folder)]
    if cores or not profile:
        arguments += ["--cores", str(cores or "all")]
    # A flag comes last, so that what follows is not taken for another value of an option.
    arguments += ["--dry-run" if dry_run else "--rerun-incomplete", *passed_on]
    sys.exit(0 if launch.run(arguments, path, retry_failed, verbose) else 1)


def _say_which_study() -> None:
    if Path("study.yaml").is_file() and not Path("config.yaml").is_file():
        click.echo(
            "No FILE was given, so this is the study of Verzelen (2009). For your own, use "
            "'gmrfselect run study.yaml'.",
            err=True,
        )


@click.command()
@_study
def check(file: Path | None) -> None:
    """Validate the study in FILE without running it."""
    from gmrfselect.study.spec.checks import study_warnings, unread_keys
    from gmrfselect.study.spec.published import unmatched
    from gmrfselect.study.spec.study import load_study

    study = load_study(_located(file))
    warnings = unread_keys(study.other_keys) + study_warnings(study.file, study.pairings)
    for warning in [*warnings, *unmatched(study.published, study.pairings)]:
        click.echo(f"Warning: {warning}", err=True)
    scenarios = {pairing.scenario.name for pairing in study.pairings}
    methods = {pairing.method.name for pairing in study.pairings}
    fits = sum(pairing.replicates for pairing in study.pairings)
    click.echo(
        f"'{study.name}' is valid: {len(scenarios)} scenarios, {len(methods)} methods, "
        f"{fits:,} fits."
    )


@click.command()
@_study
@click.option("--scenario", required=True)
@click.option("--method", default="*", help="[default: all of the scenario's]")
@click.option("--replicate", type=click.IntRange(0), required=True, help="Counted from 0.")
@click.option("--save", type=FILE, help="Write the data to a .npz, .npy, .csv or .asc file.")
def replay(
    file: Path | None, scenario: str, method: str, replicate: int, save: Path | None
) -> None:
    """Rerun one replicate, and show its scores, its warnings and any traceback."""
    from gmrfselect.study.scoring.replicates import score
    from gmrfselect.study.store import keys
    from gmrfselect.study.summary.derived import with_derived

    failed, chosen = False, _chosen_pairings(_located(file), scenario, method)
    design = chosen[0].task.design
    inputs = [Path(design.folder, name) for own in chosen for name in keys.inputs(own.task)]
    common.protect([file, *inputs], [save])
    if save:
        from gmrfselect.study.workflow.generating import save_replicate

        save_replicate(design, replicate, save)
        common.wrote(save)
    for pairing in chosen:
        scores = with_derived(pairing, score(pairing.task, [replicate], isolate=True), replicate)
        click.echo(f"{pairing.label}, replicate {replicate}: {_described(scores)}")
        for warning in scores.warnings.get(replicate, []):
            click.echo(f"Warning: {warning}", err=True)
        if replicate in scores.errors:
            click.echo(scores.errors[replicate], err=True)
            failed = True
    sys.exit(1 if failed else 0)


def _chosen_pairings(path: Path, scenario: str, method: str) -> list["Pairing"]:
    from gmrfselect.study.names import matching
    from gmrfselect.study.spec.study import load_study

    pairings = load_study(path, sample=False).pairings
    scenario = matching("scenario", [scenario], (pairing.scenario.name for pairing in pairings))[0]
    by_method = {
        pairing.method.name: pairing for pairing in pairings if pairing.scenario.name == scenario
    }
    return [by_method[name] for name in matching("method", [method], by_method)]


def _described(scores: "Scores") -> str:
    """The scores of a single replicate, under the names of the columns of replicates.csv."""
    parts = []
    for metric, (value,) in scores.metrics.items():
        shown = "n/a" if scores.is_absent(metric)[0] else f"{value:.10g}"
        parts.append(f"{'loss' if metric == 'risk' else metric} {shown}")
    if scores.order[0] >= 0:
        parts.append(f"order {scores.order[0]}")
    return ", ".join(parts)


@click.command()
def schema() -> None:
    """Print the JSON Schema of a study file, for editors."""
    from gmrfselect.study.spec.schema import json_schema

    click.echo(json.dumps(json_schema(), indent=1))
