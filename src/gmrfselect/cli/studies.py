"""Commands for simulation studies."""

import json
import os
import sys
from pathlib import Path

import click

from gmrfselect.cli import common
from gmrfselect.cli.common import FILE
from gmrfselect.errors import InputError

_study = click.argument("file", required=False, type=FILE)


def _located(file: Path | None) -> Path:
    """A file; else a study that ships with the package. By default config.yaml, or the paper's."""
    from gmrfselect.study.plan import bundled

    if file is None:
        return Path("config.yaml") if Path("config.yaml").is_file() else bundled("config.yaml")
    shipped = {path.stem: path for path in bundled("workflow/studies").glob("*.yaml")}
    shipped["verzelen2009"] = bundled("config.yaml")
    return file if file.is_file() else shipped.get(str(file), file)


@click.command()
@click.argument("file", default="study.yaml", type=FILE)
def init(file: Path) -> None:
    """Write a commented starter study to FILE (study.yaml)."""
    from gmrfselect.io.atomic import write_text
    from gmrfselect.study.plan import bundled

    if file.exists():
        raise InputError(f"{file} exists already. Give another name.")
    write_text(file, bundled("workflow/studies/starter.yaml").read_text(encoding="utf-8"))
    click.echo(f"Wrote {file}. Edit it, then run it with 'gmrfselect run'.")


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
@click.pass_context
def run(
    ctx: click.Context, file: Path | None, cores: int | None, profile: str | None, dry_run: bool
) -> None:
    """Run the study in FILE, computing only what is new.

    With no FILE, runs ./config.yaml, or else the study of Verzelen (2009). FILE can also name a
    study that ships with the package, such as zhu-liu2009. Arguments after -- go to Snakemake.
    """
    from gmrfselect.study import locks
    from gmrfselect.study.plan import bundled
    from gmrfselect.study.store import Store
    from gmrfselect.study.study import load_study

    path = _located(file).absolute()
    study = load_study(_located(file))
    command = [sys.executable, "-m", "snakemake", "--snakefile", str(bundled("Snakefile"))]
    if profile:
        command += [
            "--profile",
            str(bundled("workflow/profiles/slurm")) if profile == "slurm" else profile,
        ]
    if cores or not profile:
        command += ["--cores", str(cores or "all")]
    command += ["--rerun-incomplete", *["--dry-run"] * dry_run]
    passed = list(ctx.meta["snakemake"])
    at = passed.index("--config") + 1 if "--config" in passed else 0
    # Snakemake reads the value as YAML, hence the URL. It keeps only the last --config.
    setting = f"study_url={path.as_uri()}"
    passed = [*passed[:at], setting, *passed[at:]] if at else [*passed, "--config", setting]
    if not dry_run:
        locks.take_over(Store(study.name))
    sys.stdout.flush()
    os.execv(sys.executable, [*command, *passed])


@click.command()
@_study
def check(file: Path | None) -> None:
    """Validate the study in FILE without running it."""
    from gmrfselect.study.study import load_study

    study = load_study(_located(file))
    scenarios = {cell.scenario.name for cell in study.cells}
    fits = sum(cell.replicates for cell in study.cells)
    click.echo(
        f"'{study.name}' is valid: {len(scenarios)} scenarios, {len(study.cells)} cells, "
        f"{fits:,} fits."
    )


@click.command()
@_study
@click.option("--scenario", required=True)
@click.option("--method", default="*", help="[default: all of the scenario's]")
@click.option("--replicate", type=click.IntRange(0), required=True, help="Counted from 0.")
@click.option("--save", type=FILE, help="Write the field to a .npy, .csv or .asc file.")
def replay(
    file: Path | None, scenario: str, method: str, replicate: int, save: Path | None
) -> None:
    """Rerun one replicate, and show its losses or its traceback."""
    from gmrfselect.io.grids import write_new_grid
    from gmrfselect.study.names import matching
    from gmrfselect.study.scoring import score
    from gmrfselect.study.study import load_study

    common.protect([file], [save])
    cells = load_study(_located(file), sample=False).cells
    scenario = matching("scenario", [scenario], (cell.scenario.name for cell in cells))[0]
    by_method = {cell.method.name: cell for cell in cells if cell.scenario.name == scenario}
    chosen = [by_method[name] for name in matching("method", [method], by_method)]
    only = range(replicate, replicate + 1)
    if save:
        (x,) = chosen[0].task.design.batch(only).x
        write_new_grid(x[0] if len(x) == 1 else x, save)
        common.wrote(save)
    failed = False
    for cell in chosen:
        scores = score(cell.task, only)
        found = [f"{'loss' if k == 'risk' else k} {v[0]:.10g}" for k, v in scores.metrics.items()]
        found += [f"order {scores.order[0]}"] * bool(scores.order[0] >= 0)
        click.echo(f"{cell.label}, replicate {replicate}: {', '.join(found)}")
        for error in scores.errors.values():
            click.echo(error, err=True)
            failed = True
    sys.exit(int(failed))


@click.command()
def schema() -> None:
    """Print the JSON Schema of a study file, for editors."""
    from gmrfselect.study.schema import json_schema

    click.echo(json.dumps(json_schema(), indent=1))
