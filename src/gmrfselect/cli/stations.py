"""Commands for station data."""

import json
from pathlib import Path
from typing import Any

import click

import gmrfselect
from gmrfselect.cli import common
from gmrfselect.cli.common import FILE

_ORDERINGS = ["natural", "default", "minimum-degree", "minimum-degree-plain", "random"]
_station_options = common.options(
    click.argument("data", type=FILE),
    click.option("--sites", type=FILE, required=True, help="A table of id and lon, lat or x, y."),
    common.reading,
    click.option(
        "--missing",
        type=click.Choice(["error", "drop-times", "drop-sites"]),
        default="error",
        show_default=True,
    ),
    click.option("--penalty", type=float, help="Lambda.  [default: tuned]"),
    click.option(
        "--tuning", type=click.Choice(["cv", "aic", "bic"]), default="cv", show_default=True
    ),
    click.option("--ordering", type=click.Choice(_ORDERINGS), default="natural", show_default=True),
    click.option(
        "--weights",
        type=click.Choice(["distance", "constant", "adaptive"]),
        default="distance",
        show_default=True,
    ),
    click.option(
        "--power", type=float, default=1.0, show_default=True, help="Of the distance weights."
    ),
    click.option(
        "--max-predecessors", type=int, help="Regress each site on only this many others."
    ),
    click.option(
        "--seed", "random_state", type=click.IntRange(0), default=0, help="Of the random ordering."
    ),
    click.option("--json", "as_json", is_flag=True, help="Print the result as JSON."),
)


def _prepare(data: Path, sites: Path, missing: str, given: dict[str, Any]) -> tuple[Any, Any]:
    from gmrfselect.estimators.cholesky.geometry import DuplicateSitesError, Sites
    from gmrfselect.io.stations import read_stations

    stations = read_stations(data, sites, common.read_options(given), missing)
    click.echo(stations.description, err=True)
    metric = "great-circle" if stations.geographic else "euclidean"
    try:
        Sites(stations.locations, metric)
    except DuplicateSitesError as error:
        raise DuplicateSitesError(*(stations.series.columns[k] for k in error.pair)) from None
    model = gmrfselect.SpatialCholeskyLasso(stations.locations, metric=metric, **given)
    return stations.series, model


def _write_table(path: Path, header: list[str], ids: list[str], rows: Any) -> None:
    from gmrfselect.io.atomic import write_text
    from gmrfselect.io.text import csv_text

    body = ([site, *row] for site, row in zip(ids, rows.tolist(), strict=True))
    write_text(path, csv_text([["id", *header], *body]))
    common.wrote(path)


@click.command("fit-stations")
@_station_options
@click.option("--precision", type=FILE, help="Write the precision matrix to a CSV file.")
@click.option("--covariance", type=FILE, help="Write the covariance matrix to a CSV file.")
@click.option("--plot", type=FILE, help="Draw a map of the neighbors.")
def fit_stations(
    data: Path,
    sites: Path,
    missing: str,
    as_json: bool,
    precision: Path | None,
    covariance: Path | None,
    plot: Path | None,
    **given: Any,
) -> None:
    """Estimate a sparse precision matrix from the series in DATA (Zhu and Liu 2009)."""
    common.protect([data, sites], [precision, covariance, plot])
    common.check_plot(plot)
    series, model = _prepare(data, sites, missing, given)
    model.fit(series)
    ids = list(series.columns)
    for path, matrix in ((precision, model.precision_), (covariance, model.covariance_)):
        if path:
            _write_table(path, ids, ids, matrix)
    if plot:
        common.save_plot(model.plot(), plot)
    neighbors = {
        site: [ids[k] for k in own] for site, own in zip(ids, model.neighbors_, strict=True)
    }
    spread = dict(zip(ids, (model.precision_.diagonal() ** -0.5).tolist(), strict=True))
    if as_json:
        result = {"version": 1, "ids": ids, "penalty": model.penalty_, "neighbors": neighbors}
        click.echo(json.dumps(result | {"conditional_std": spread}))
    else:
        width = max(map(len, [*ids, "Site"]))
        how = "given" if given["penalty"] is not None else f"chosen by {given['tuning']}"
        click.echo(
            f"Penalty {model.penalty_:.4g} ({how})\n\n{'Site':<{width}}  Cond. std  Neighbors"
        )
        for site in ids:
            click.echo(
                f"{site:<{width}}  {spread[site]:>9.4g}  {', '.join(neighbors[site]) or '-'}"
            )


@click.command("compare-stations")
@_station_options
@click.option("-o", "--output", type=FILE, help="Write each site's errors to a CSV file.")
def compare_stations(
    data: Path, sites: Path, missing: str, as_json: bool, output: Path | None, **given: Any
) -> None:
    """Compare four ways to predict a site from the others, leaving out one time at a time."""
    from gmrfselect.estimators.cholesky.comparison import leave_one_out

    common.protect([data, sites], [output])
    series, model = _prepare(data, sites, missing, given)
    errors = leave_one_out(model, series)
    summary = errors.agg(["median", "mean"]).T
    if as_json:
        click.echo(summary.to_json(orient="index"))
    else:
        click.echo("Mean squared prediction error, summarised over the sites:")
        click.echo(summary.to_string(float_format="{:.4g}".format, na_rep="singular"))
    if output:
        _write_table(output, list(errors.columns), list(errors.index), errors.to_numpy())
