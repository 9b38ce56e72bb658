"""Station data: a table of sites and a table of their series; and writing the latter back."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from gmrfselect.arrays import Array
from gmrfselect.errors import InputError
from gmrfselect.io.grid_file import ReadOptions
from gmrfselect.io.nodata import holds_code
from gmrfselect.io.stations.series import Layout, find_layout
from gmrfselect.io.stations.sites import read_sites
from gmrfselect.io.tables.sheets import Changes, Sheet, read_sheet
from gmrfselect.io.tables.table import find_table


@dataclass(frozen=True, kw_only=True)
class ColumnNames:
    """The columns that a user has named. The others are found."""

    id: str | None = None  # in the table of sites
    coords: tuple[str, str] | None = None  # likewise: east, then north
    time: str | None = None  # in the data; several are joined by commas


@dataclass(frozen=True)
class Stations:
    series: pd.DataFrame  # times by sites, in the order of the table of sites
    locations: Array
    geographic: bool  # whether locations are longitude and latitude
    description: str
    sheet: Sheet
    layout: Layout

    def write_filled(self, filled: pd.DataFrame, path: Path) -> None:
        """A copy of the data's file, with the gaps filled."""
        gaps = self.series.isna() & filled.notna()
        self._write(self._changes(filled, gaps), path)

    def write_std(self, std: pd.DataFrame, path: Path) -> None:
        """A copy with standard deviations for values, and none of the data's totals."""
        blanks = dict.fromkeys(self.layout.summaries, np.nan)
        self._write({**blanks, **self._changes(std, std.notna())}, path)

    def _write(self, changes: Changes, path: Path) -> None:
        self.sheet.write(changes, path, after=int(self.layout.rows.max()))

    def _changes(self, new: pd.DataFrame, wanted: pd.DataFrame) -> Changes:
        layout, sites = self.layout, self.layout.series.columns
        values = new[sites].to_numpy()
        changes: dict[tuple[int, int], float | str] = {}
        next_row = len(self.sheet.rows)
        # A new row of a long table copies its time and its site from rows that have them.
        row_of_time, row_of_site = layout.rows.max(axis=1), layout.rows.max(axis=0)
        for time, site in np.argwhere(wanted[sites].to_numpy()).tolist():
            row = int(layout.rows[time, site])
            if row < 0:
                row, next_row = next_row, next_row + 1
                for column in layout.time_columns:
                    changes[row, column] = self._copied(row_of_time[time], column)
                changes[row, layout.site_column] = self._copied(
                    row_of_site[site], layout.site_column
                )
            changes[row, int(layout.columns[time, site])] = values[time, site]
        return changes

    def _copied(self, row: int, column: int) -> str | float:
        text = self.sheet.rows[row][column]
        return float(text) if re.fullmatch(r"[1-9]\d{0,9}", text) else text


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
    sheet = read_sheet(data, options.decimal, options.sheet)
    table = find_table(sheet, has_header=True).without_blank_rows()
    layout = find_layout(table, site_table.id_choices, value=options.value, time=names.time)
    places = site_table.locations(layout.ids, layout.series.columns)
    series = layout.series.mask(holds_code(layout.series.to_numpy(), options.nodata))[
        list(places.index)
    ]
    kept = series if missing == "keep" else _without_gaps(series, missing, data)
    description = f"Read {data}: {layout.description}; {len(kept)} times at {kept.shape[1]} sites"
    if kept.shape != series.shape:
        description += f" (of {len(series)} at {series.shape[1]}, before dropping gaps)"
    if layout.ids is not site_table.id_choices[0]:
        description += f" (by '{layout.ids.heading}')"
    if gaps := kept.isna().to_numpy().sum():
        description += f"; {gaps:,} of {kept.size:,} values missing"
    locations = places.loc[kept.columns].to_numpy()
    return Stations(kept, locations, site_table.geographic, description, sheet, layout)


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
