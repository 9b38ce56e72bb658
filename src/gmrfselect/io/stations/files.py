"""Station data: a table of sites and a table of their series; and writing the latter back."""

from dataclasses import dataclass
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

from gmrfselect.arrays import Array
from gmrfselect.errors import InputError
from gmrfselect.io.grid_file import ReadOptions
from gmrfselect.io.stations.layout import ColumnNames, SeriesLayout, find_layout
from gmrfselect.io.stations.series import PlacedSeries, read_series, without_summaries
from gmrfselect.io.stations.sites import read_sites
from gmrfselect.io.tables.long import select_rows
from gmrfselect.io.tables.sheets import Changes, read_sheet
from gmrfselect.io.tables.table import Table, find_table


@dataclass(frozen=True, kw_only=True)
class Stations:
    series: pd.DataFrame  # times by sites, in the order of the table of sites
    locations: Array
    geographic: bool  # whether locations are longitude and latitude
    description: str
    table: Table  # the rows of the series
    others: list[tuple[int, int]]  # the sheet's cells that hold totals, or other series
    layout: SeriesLayout
    placed: PlacedSeries
    selected: list[int]  # the columns by which rows were selected
    has_totals: bool

    def write_filled(self, filled: pd.DataFrame, path: Path) -> None:
        """A copy of the data's file, with the gaps filled."""
        self.table.write(self._changes(filled.where(self.series.isna())), path)

    def write_std(self, std: pd.DataFrame, path: Path) -> None:
        """A copy with standard deviations for values. Totals and other series are emptied."""
        self.table.write(self._changes(std), path, emptied=self.others)

    def _changes(self, new: pd.DataFrame) -> Changes:
        """A new row copies its time, its site and its selection from rows that have them."""
        rows, columns, texts = self.placed.rows, self.placed.columns, self.table.sheet.rows
        values = new[self.placed.values.columns].to_numpy()
        row_of_time, row_of_site = rows.max(axis=1).tolist(), rows.max(axis=0).tolist()
        changes: Changes = {}
        added: dict[tuple[int, int], int] = {}
        for time, site in np.argwhere(~np.isnan(values)).tolist():
            row = int(rows[time, site])
            if row < 0:
                assert self.layout.site is not None
                like = row_of_time[time]
                row = added.setdefault((like, site), len(texts) + len(added))
                for column in (*self.layout.times, *self.selected):
                    changes[row, column] = texts[like][column]
                changes[row, self.layout.site] = texts[row_of_site[site]][self.layout.site]
            changes[row, int(columns[time, site])] = values[time, site]
        return changes


def read_stations(
    data: Path,
    sites: Path,
    options: ReadOptions,
    missing: str = "keep",
    names: ColumnNames | None = None,
) -> Stations:
    """``missing`` is "keep", "error", "drop-times" or "drop-sites"."""
    names = names or ColumnNames()
    site_table = read_sites(sites, decimal=options.decimal, id_column=names.id, coords=names.coords)
    sheet = read_sheet(data, options.decimal, options.sheet, options.nodata)
    table = find_table(sheet, has_header=True).without_blank_rows()
    chosen, selected = select_rows(table, options.select)
    layout = find_layout(chosen, site_table.id_choices, names, options.value, list(selected))
    body = without_summaries(chosen, layout)
    placed = read_series(body, layout, options.nodata)
    places = site_table.locations(layout.ids, placed.values.columns)
    series = placed.values[list(places.index)]
    kept = series if missing == "keep" else _without_gaps(series, missing, data)
    at = "".join(f" at {name}={wanted}" for name, wanted in options.select)
    description = (
        f"Read {data}{at}: {layout.description}; {len(kept)} times at {kept.shape[1]} sites"
    )
    if kept.shape != series.shape:
        description += f" (of {len(series)} at {series.shape[1]}, before dropping gaps)"
    if layout.ids is not site_table.id_choices[0]:
        description += f" (by '{layout.ids.heading}')"
    if gaps := kept.isna().to_numpy().sum():
        description += f"; {gaps:,} of {kept.size:,} values missing"
    left_out = set(table.rows) - set(body.rows)
    return Stations(
        series=kept,
        locations=places.loc[kept.columns].to_numpy(),
        geographic=site_table.geographic,
        description=description,
        table=body,
        others=[*product(left_out, layout.values), *product(table.rows, layout.totals)],
        layout=layout,
        placed=placed,
        selected=list(selected),
        has_totals=bool(layout.totals) or len(body.rows) < len(chosen.rows),
    )


def _without_gaps(series: pd.DataFrame, missing: str, path: Path) -> pd.DataFrame:
    gaps = series.isna()
    if not gaps.any(axis=None):
        return series
    kept = series.dropna(axis="columns" if missing == "drop-sites" else "index")
    if missing != "error" and not kept.empty:
        return kept
    row, column = np.argwhere(gaps.to_numpy())[0]
    raise InputError(
        f"{path} has missing values, the first at site '{series.columns[column]}' and time "
        f"{series.index[row]}. --missing keep uses every value; --missing drop-times keeps "
        f"{(~gaps.any(axis=1)).sum()} of {len(series)} times; --missing drop-sites keeps "
        f"{(~gaps.any()).sum()} of {series.shape[1]} sites."
    )
