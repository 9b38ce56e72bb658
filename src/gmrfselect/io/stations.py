"""Station data: a table of sites, and their series in a wide or a long table."""

import re
import warnings
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from gmrfselect.arrays import Array
from gmrfselect.errors import DataWarning, InputError
from gmrfselect.io.grid_file import ReadOptions
from gmrfselect.io.grid_tables import EASTING, LATITUDE, LONGITUDE, NORTHING
from gmrfselect.io.grids import warn_of_nodata
from gmrfselect.io.sheets import read_sheet
from gmrfselect.io.tables import Table, find_table

_IDS = ("id", "stationid", "siteid", "station", "site", "code", "name")
_TIMES = ("time", "date", "datetime", "year", "month", "day", "hour", "t", "replicate", "rep")


@dataclass(frozen=True)
class Stations:
    series: pd.DataFrame  # times by sites, in the order of the table of sites
    locations: Array
    geographic: bool  # whether locations are longitude and latitude
    description: str


def read_stations(
    data: Path, sites: Path, options: ReadOptions, missing: str = "error"
) -> Stations:
    """``missing`` is "error", "drop-times" or "drop-sites"."""
    places, geographic = _read_sites(sites, options)
    table = find_table(read_sheet(data, options.decimal, options.sheet), has_header=True)
    series, layout = _read_series(
        table.without_blank_rows(), _Ids(list(places.index), sites), options
    )
    series = series.mask(series.isin(options.nodata))
    series = series[[site for site in places.index if site in series.columns]]
    if series.notna().any(axis=None):
        warn_of_nodata(series.to_numpy(), data)
    complete = _without_gaps(series, missing, data)
    distances = "great-circle" if geographic else "Euclidean"
    description = f"Read {data}: {layout}; {len(complete)} times at {complete.shape[1]} sites"
    if complete.shape != series.shape:
        description += f" (of {len(series)} at {series.shape[1]}, before dropping gaps)"
    locations = places.loc[complete.columns].to_numpy()
    return Stations(complete, locations, geographic, f"{description}, with {distances} distances.")


def _read_sites(path: Path, options: ReadOptions) -> tuple[pd.DataFrame, bool]:
    table = find_table(read_sheet(path, options.decimal), has_header=True).without_blank_rows()
    for names in ((LONGITUDE, LATITUDE), (EASTING, NORTHING), (("row",), ("col", "column"))):
        axes = [column for column in map(table.find, names) if column is not None]
        if len(axes) == 2:
            break
    else:
        raise InputError(
            f"{path} has no columns named lon and lat, or x and y. Rename its coordinates."
        )
    column = table.find(_IDS)
    if column is None:
        others = [c for c in table.columns if c not in axes]
        if not others:
            raise InputError(f"{path} has no column of site ids. Add one named id.")
        column = next((c for c in others if not table.is_index(c)), others[0])
    ids = table.texts(column)
    _require_distinct(ids, f"{path} lists the site")
    places = pd.DataFrame(np.stack([table.numbers(axis) for axis in axes], axis=1), ids)
    unplaced = places.index[~np.isfinite(places).all(axis=1)]
    if len(unplaced):
        raise InputError(f"The site '{unplaced[0]}' in {path} lacks a coordinate. Fill it in.")
    return places, names[0] == LONGITUDE


class _Ids:
    """Ids are text. One that lost its leading zeros, or gained R's X, is matched with a warning."""

    def __init__(self, ids: list[str], path: Path) -> None:
        self.ids, self.path = dict.fromkeys(ids), path
        counts = Counter(map(self._bare, ids))
        self.by_bare = {self._bare(site): site for site in ids if counts[self._bare(site)] == 1}

    @staticmethod
    def _bare(name: str) -> str:
        return re.sub(r"^X?0*(?=\d)", "", name)

    def knows(self, name: str) -> bool:
        return name in self.ids or self._bare(name) in self.by_bare

    def resolve(self, names: list[str]) -> list[str]:
        loose = [name for name in dict.fromkeys(names) if name not in self.ids]
        for name in loose:
            if not self.knows(name):
                raise InputError(
                    f"The site '{name}' is not in {self.path}. Add it there, or drop it."
                )
        if loose:
            warnings.warn(
                f"{len(loose)} ids match {self.path} only apart from their leading zeros or an X, "
                f"such as '{loose[0]}', taken as '{self.by_bare[self._bare(loose[0])]}'.",
                DataWarning,
                stacklevel=2,
            )
        return [name if name in self.ids else self.by_bare[self._bare(name)] for name in names]


def _read_series(table: Table, ids: _Ids, options: ReadOptions) -> tuple[pd.DataFrame, str]:
    if not table.header:
        raise InputError(f"{table.sheet.path} has no header. Add one that names its columns.")
    times = [
        c
        for name in _TIMES
        if (c := table.find([name])) is not None and not ids.knows(table.header[c])
    ]
    site = table.find(_IDS)
    if site is None or sum(map(ids.knows, table.header.values())) > len(table.header) / 2:
        first = table.columns[0]
        labels = times or [first] * (not ids.knows(table.header[first]))
        columns = [c for c in table.columns if c not in labels and not table.is_index(c)]
        names = ids.resolve([table.header[column] for column in columns])
        _require_distinct(names, f"{table.sheet.path} has a column for the site")
        index = _joined(table, labels) if labels else range(1, len(table.rows) + 1)
        _require_distinct(
            list(map(str, index)) if times else [], f"{table.sheet.path} lists the time"
        )
        values = {name: table.numbers(column) for name, column in zip(names, columns, strict=True)}
        return pd.DataFrame(values, index), "one column for each site"
    if not times:
        raise InputError(
            f"{table.sheet.path} has a column of sites but none of times. Give it one row for each "
            "site and time, with a column named time, date or year; or one column for each site."
        )
    value = table.value_column(options.value, [site, *times])
    keys = pd.MultiIndex.from_arrays([_joined(table, times), ids.resolve(table.texts(site))])
    if keys.has_duplicates:
        where = table.place(int(np.argmax(keys.duplicated())))
        raise InputError(
            f"{where} repeats a site and time. Keep one row for each, or average them."
        )
    series = pd.Series(table.numbers(value), keys).unstack()
    in_time = sorted(series.index, key=lambda t: [(len(p), p) for p in re.findall(r"\d+|\D+", t)])
    return series.loc[in_time], f"'{table.header[value]}', one row for each site and time"


def _joined(table: Table, columns: list[int]) -> list[str]:
    return ["-".join(parts) for parts in zip(*map(table.texts, columns), strict=True)]


def _require_distinct(names: list[str], subject: str) -> None:
    for name, count in Counter(names).items():
        if count > 1:
            raise InputError(f"{subject} '{name}' more than once. Keep one.")


def _without_gaps(series: pd.DataFrame, missing: str, path: Path) -> pd.DataFrame:
    gaps = series.isna()
    if missing != "error" or not gaps.any(axis=None):
        return series.dropna(axis="columns" if missing == "drop-sites" else "index")
    row, column = np.argwhere(gaps.to_numpy())[0]
    raise InputError(
        f"{path} has missing values, the first at site '{series.columns[column]}' and time "
        f"{series.index[row]}. --missing drop-times keeps {(~gaps.any(axis=1)).sum()} of "
        f"{len(series)} times; --missing drop-sites keeps {(~gaps.any()).sum()} of "
        f"{series.shape[1]} sites."
    )
