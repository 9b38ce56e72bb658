"""Commands for station data."""

import json
import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import click

import gmrfselect
from gmrfselect.cli import common
from gmrfselect.cli.common import FILE
from gmrfselect.errors import InputError
from gmrfselect.progress import Progress

_ORDERINGS = ["natural", "default", "minimum-degree", "minimum-degree-plain", "random"]
_MANY_TIMES = 500  # above this, leaving out one at a time is slow
_MANY_WITH_GAPS = 2000  # values; likewise, since a fit with gaps iterates

_input_options = common.options(
    click.argument("data", type=FILE),
    click.option("--sites", type=FILE, required=True, help="A table of id and lon, lat or x, y."),
    click.option("--id", "id_column", metavar="COLUMN", help="The column of ids in SITES."),
    click.option("--coords", nargs=2, metavar="EAST NORTH", help="The coordinates in SITES."),
    click.option(
        "--metric",
        type=click.Choice(["euclidean", "great-circle"]),
        help="[default: great-circle for columns named lon and lat]",
    ),
    click.option("--site", metavar="COLUMN", help="The column of sites in DATA."),
    click.option("--time", metavar="COLUMN[,COLUMN]", help="The times in DATA."),
    common.reading,
    common.select,
    click.option(
        "--remove-monthly-means",
        is_flag=True,
        help="Model each site's departures from its monthly means. The times must be dates.",
    ),
    common.transform,
)
_missing_option = click.option(
    "--missing",
    type=click.Choice(["keep", "error", "drop-times", "drop-sites"]),
    default="keep",
    show_default=True,
    help="What to do about gaps. keep uses every observed value.",
)
_model_options = common.options(
    click.option("--penalty", type=float, help="How strongly to shrink.  [default: tuned]"),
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
        "--seed", "random_state", type=click.IntRange(0), default=0, help="Of any random choice."
    ),
    click.option("--json", "as_json", is_flag=True, help="Print the result as JSON."),
)


def _shrink_option(default: str) -> common.Decorator:
    return click.option(
        "--shrink-to",
        type=click.Choice(["independence", "stationary"]),
        default=default,
        show_default=True,
        help="independence gives a sparse precision matrix; stationary fills gaps better.",
    )


def _prepare(data: Path, sites: Path, given: dict[str, Any]) -> tuple[Any, Any]:
    """The stations, and the model that the remaining options describe."""
    from gmrfselect.io.stations.files import read_stations
    from gmrfselect.io.stations.layout import ColumnNames

    names = ColumnNames(
        id=given.pop("id_column"),
        coords=given.pop("coords"),
        site=given.pop("site"),
        time=given.pop("time"),
    )
    missing = given.pop("missing", "keep")
    stations = read_stations(data, sites, common.read_options(given), missing, names)
    metric = given.pop("metric") or ("great-circle" if stations.geographic else "euclidean")
    distances = "Euclidean" if metric == "euclidean" else metric
    click.echo(f"{stations.description}, with {distances} distances.", err=True)
    return stations, gmrfselect.SpatialCholeskyLasso(stations.locations, metric=metric, **given)


@contextmanager
def _progress(label: str, unit: str = "") -> Iterator[None]:
    """Show the estimators' log. A record with a ``count`` has the steps done, and their total."""
    done = total = 0

    class Display(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            nonlocal done, total
            done, total = getattr(record, "count", (done, total))
            progress.show(done, total, record.getMessage())

    logger, display = logging.getLogger("gmrfselect"), Display()
    level = logger.level
    logger.setLevel(logging.DEBUG)
    logger.addHandler(display)
    try:
        with Progress(label, unit) as progress:
            yield
    finally:
        logger.removeHandler(display)
        logger.setLevel(level)


def _shrinkage(model: Any) -> str:
    how = "given" if model.penalty is not None else f"chosen by {model.tuning}"
    if model.shrink_to == "independence":
        return f"Penalty {model.penalty_:.4g} ({how})"
    return f"The stationary model has the weight of {model.penalty_:.7g} times ({how})"


def _write_table(path: Path, header: list[str], ids: list[str], rows: Any) -> None:
    from gmrfselect.io.atomic import write_text
    from gmrfselect.io.text import csv_text

    body = ([site, *row] for site, row in zip(ids, rows.tolist(), strict=True))
    write_text(path, csv_text([["id", *header], *body]))
    common.wrote(path)


@click.command("fit-stations")
@_input_options
@_missing_option
@_shrink_option("independence")
@_model_options
@click.option("--precision", type=FILE, help="Write the precision matrix to a CSV file.")
@click.option("--covariance", type=FILE, help="Write the covariance matrix to a CSV file.")
@click.option("--plot", type=FILE, help="Draw a map of the neighbors.")
def fit_stations(
    data: Path,
    sites: Path,
    as_json: bool,
    precision: Path | None,
    covariance: Path | None,
    plot: Path | None,
    **given: Any,
) -> None:
    """Estimate which sites depend on which, from the series in DATA (Zhu and Liu 2009)."""
    common.protect([data, sites], [precision, covariance, plot])
    common.check_plot(plot)
    stations, model = _prepare(data, sites, given)
    with _progress("Fitting"):
        model.fit(stations.series)
    ids = list(stations.series.columns)
    for path, matrix in ((precision, model.precision_), (covariance, model.covariance_)):
        if path:
            _write_table(path, ids, ids, matrix)
    if plot:
        common.save_plot(model.plot(), plot)
    neighbors = {
        site: [ids[k] for k in own] for site, own in zip(ids, model.neighbors_, strict=True)
    }
    spread = dict(zip(ids, (model.precision_.diagonal() ** -0.5).tolist(), strict=True))
    if model.transform:
        click.echo(f"These results are on the {model.transform} scale.", err=True)
    if as_json:
        result = {"version": 1, "ids": ids, "penalty": model.penalty_, "neighbors": neighbors}
        click.echo(json.dumps(result | {"conditional_std": spread}))
    else:
        width = max(map(len, [*ids, "Site"]))
        click.echo(f"{_shrinkage(model)}\n\n{'Site':<{width}}  Cond. std  Neighbors")
        for site in ids:
            click.echo(
                f"{site:<{width}}  {spread[site]:>9.4g}  {', '.join(neighbors[site]) or '-'}"
            )


@click.command("fill-stations")
@_input_options
@_shrink_option("stationary")
@_model_options
@click.option("-o", "--output", type=FILE, help="The filled table.  [default: DATA-filled]")
@click.option("--std", type=FILE, help="The standard deviations.  [default: OUTPUT-std]")
@click.option("--check", is_flag=True, help="Also hide known values, and score their fills.")
def fill_stations(
    data: Path,
    sites: Path,
    as_json: bool,
    output: Path | None,
    std: Path | None,
    check: bool,
    **given: Any,
) -> None:
    """Fill the gaps of the series in DATA, and give their standard deviations."""
    from gmrfselect.stations.comparison import check_fill

    output, std = _fill_paths(data, sites, output, std)
    stations, model = _prepare(data, sites, given)
    series = stations.series
    with _progress("Fitting"):
        filled, spread = model.fit(series).fill(series, return_std=True)
    _warn_of_fills(stations, filled)
    stations.write_filled(filled, output)
    common.wrote(output)
    stations.write_std(spread, std)
    common.wrote(std)
    gaps, left = int(series.isna().sum(axis=None)), int(filled.isna().sum(axis=None))
    result = {"version": 1, "penalty": model.penalty_, "gaps": gaps, "filled": gaps - left}
    if not as_json:
        click.echo(f"{_shrinkage(model)}\nFilled {gaps - left:,} of {gaps:,} gaps")
    if check:
        with _progress("Checking", "fits"):
            scores = check_fill(model, series, model.random_state)
        result["check"] = scores.to_dict(orient="index")
        if not as_json:
            click.echo(_check_table(scores))
    if as_json:
        click.echo(json.dumps(result))


def _fill_paths(
    data: Path, sites: Path, output: Path | None, std: Path | None
) -> tuple[Path, Path]:
    from gmrfselect.io.text import require_file

    require_file(data)
    output = output or data.with_stem(f"{data.stem}-filled")
    common.protect([data, sites], [output])
    std = std or output.with_stem(f"{output.stem}-std")
    common.protect([data, sites, output], [std])
    for path in (output, std):
        endings = {path.suffix.lower(), data.suffix.lower()}
        if len(endings) > 1 and not endings <= {".csv", ".tsv", ".txt", ".dat", ""}:
            raise InputError(
                f"{path} would be a copy of {data}, so end its name with {data.suffix or '.csv'}."
            )
    return output, std


def _warn_of_fills(stations: Any, filled: Any) -> None:
    from gmrfselect.io.warning import warn

    series, negative = stations.series, (filled < 0).sum(axis=None)
    if negative and not (series < 0).any(axis=None):
        warn(
            f"{negative:,} filled values are negative, though no observed one is. If that cannot "
            "be, add --transform sqrt."
        )
    if empty := series.isna().all(axis=1).sum():
        warn(f"No site has a value at {empty:,} of the times. Those get each site's mean.")
    if stations.has_totals and series.isna().any(axis=None):
        warn("The table's totals are copied as they are, without the filled values.")


def _check_table(scores: Any) -> str:
    lines = [
        "\nCheck: a tenth of each site's known values were hidden, and filled from a new fit.",
        "Hidden       Values      RMSE  95% coverage  Inverse distance RMSE",
    ]
    for row in scores.itertuples():
        lines.append(
            f"{row.Index:<10} {row.values:>8,} {row.rmse:>9.4g} {row.coverage:>13.1%} "
            f"{row.inverse_distance_rmse:>22.4g}"
        )
    return "\n".join(lines)


@click.command("compare-stations")
@_input_options
@_missing_option
@_model_options
@click.option(
    "--folds",
    type=click.IntRange(2),
    metavar="K",
    help="Hold out K stretches of times in turn.  [default: one time at a time]",
)
@click.option("-o", "--output", type=FILE, help="Write each site's errors to a CSV file.")
def compare_stations(
    data: Path, sites: Path, as_json: bool, folds: int | None, output: Path | None, **given: Any
) -> None:
    """Compare five ways to predict a site from the others, at times that were held out."""
    from gmrfselect.stations.comparison import compare

    common.protect([data, sites], [output])
    stations, model = _prepare(data, sites, given)
    series = stations.series
    slowed_by_gaps = series.isna().any(axis=None) and series.size > _MANY_WITH_GAPS
    if folds is None and (len(series) > _MANY_TIMES or slowed_by_gaps):
        click.echo(
            f"Holding out one time at a time takes {len(series):,} fits of each method. "
            "--folds 10 takes 10.",
            err=True,
        )
    with _progress("Comparing", "folds"):
        errors = compare(model, series, folds)
    summary = errors.agg(["median", "mean"]).T
    if as_json:
        click.echo(summary.to_json(orient="index"))
    else:
        scale = f" on the {model.transform} scale" if model.transform else ""
        click.echo(f"Mean squared prediction error{scale}, summarised over the sites:")
        click.echo(summary.to_string(float_format="{:.4g}".format, na_rep="singular"))
    if output:
        _write_table(output, list(errors.columns), list(errors.index), errors.to_numpy())
