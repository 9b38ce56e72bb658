"""The table of sites: its coordinates, and the column of ids that the data refer to."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from gmrfselect.arrays import Array
from gmrfselect.errors import InputError
from gmrfselect.io.axes import EASTING, LATITUDE, LONGITUDE, NORTHING
from gmrfselect.io.tables.sheets import read_sheet
from gmrfselect.io.tables.table import Table, find_table
from gmrfselect.io.warning import warn

SITE_NAMES = ("stationid", "siteid", "station", "site")
_ID_NAMES = ("id", *SITE_NAMES, "code", "name")
_SEXAGESIMAL = re.compile(r"\D{0,2}\d+ ?[:°º] ?\d")


class Ids:
    """Ids are text. One that lost its leading zeros, or gained R's X, is matched with a warning."""

    def __init__(self, table: Table, column: int) -> None:
        self.texts, self.path = table.texts(column), table.sheet.path
        self.heading = table.header.get(column, "")
        self._exact = set(self.texts)
        counts = Counter(map(_bare, self._exact))
        self._by_bare = {_bare(site): site for site in self._exact if counts[_bare(site)] == 1}

    def knows(self, name: str) -> bool:
        return bool(name) and (name in self._exact or _bare(name) in self._by_bare)

    def share_of(self, names: Iterable[str]) -> float:
        distinct = set(names)
        return sum(map(self.knows, distinct)) / len(distinct)

    def resolve(self, names: list[str]) -> list[str]:
        loose = [name for name in dict.fromkeys(names) if name not in self._exact]
        for name in loose:
            if not name:
                raise InputError("A row or column of the data has no site id. Add it, or drop it.")
            if not self.knows(name):
                raise InputError(
                    f"The site '{name}' is not in {self.path}, under '{self.heading}'. Add it "
                    "there, or drop it; or name another column of that table with --id."
                )
        if loose:
            warn(
                f"{len(loose)} ids match {self.path} only apart from their leading zeros, an X, "
                f"capitals or punctuation, such as '{loose[0]}', taken as "
                f"'{self._by_bare[_bare(loose[0])]}'."
            )
        return [name if name in self._exact else self._by_bare[_bare(name)] for name in names]


def _bare(name: str) -> str:
    """R turns spaces and dashes in a header into dots. A quote keeps text from being a formula."""
    name = re.sub(
        r"^X?0*(?=\d)|(?<=\d)\.0$", "", unicodedata.normalize("NFKC", name).removeprefix("'")
    )
    return re.sub(r"[\s._-]+", ".", name).rstrip(".").casefold()


@dataclass(frozen=True)
class SiteTable:
    table: Table
    axes: list[int]  # the columns that run east and north
    geographic: bool  # whether those are longitude and latitude
    id_choices: list[Ids]  # the likeliest first

    def locations(self, ids: Ids, wanted: Iterable[str]) -> pd.DataFrame:
        """Of the sites ``wanted``, in this table's order. Faults in other rows do no harm."""
        used = set(wanted)
        rows = [row for row, site in zip(self.table.rows, ids.texts, strict=True) if site in used]
        names = [site for site in ids.texts if site in used]
        points = _coordinates(self.table.with_rows(rows), self.axes)
        # A table of readings can repeat a site's coordinates in each of its rows.
        placed = pd.DataFrame(points, names)[np.isfinite(points).all(axis=1)]
        placed = placed[~placed.reset_index().duplicated().to_numpy()]
        if placed.index.has_duplicates:
            raise InputError(
                f"{ids.path} lists the site '{placed.index[placed.index.duplicated()][0]}' more "
                "than once, in different places. Keep one."
            )
        if unplaced := sorted(used - set(placed.index)):
            raise InputError(
                f"The site '{unplaced[0]}' in {ids.path} lacks a coordinate. Fill it in."
            )
        return placed


def read_sites(
    path: Path, *, decimal: str | None, id_column: str | None, coords: tuple[str, str] | None
) -> SiteTable:
    table, axes, geographic = _read_axes(path, decimal, coords)
    columns = [table.named(id_column)] if id_column else _id_columns(table, axes)
    return SiteTable(table, axes, geographic, [Ids(table, column) for column in columns])


def read_coordinates(
    path: Path, *, decimal: str | None = None, coords: tuple[str, str] | None = None
) -> tuple[Array, bool]:
    """Of every row, east then north; and whether they are longitude and latitude."""
    table, axes, geographic = _read_axes(path, decimal, coords)
    points = _coordinates(table, axes)
    if not np.isfinite(points).all():
        where = table.place(int(np.argmin(np.isfinite(points).all(axis=1))))
        raise InputError(f"{where} lacks a coordinate. Fill it in.")
    return points, geographic


def _coordinates(table: Table, axes: list[int]) -> Array:
    for axis in axes:
        if angle := next(filter(_SEXAGESIMAL.match, table.texts(axis)), None):
            raise InputError(
                f"{table.sheet.path} has coordinates in degrees:minutes:seconds, such as {angle}. "
                "Give decimal degrees, negative to the west and south: 50:57:29 is 50.9581."
            )
    return np.stack([table.numbers(axis) for axis in axes], axis=1)


def _read_axes(
    path: Path, decimal: str | None, coords: tuple[str, str] | None
) -> tuple[Table, list[int], bool]:
    table = find_table(read_sheet(path, decimal), has_header=True).without_blank_rows()
    axes = [table.named(name) for name in coords] if coords else _usual_axes(table)
    if axes[0] == axes[1]:
        raise InputError("--coords names one column twice. Give the east and the north coordinate.")
    named = replace(table, header={axis: table.name(axis) for axis in axes})
    longitude, latitude = named.find(LONGITUDE), named.find(LATITUDE)
    if longitude is not None and latitude is not None:
        return table, [longitude, latitude], True
    return table, axes, False


def _usual_axes(table: Table) -> list[int]:
    for names in ((LONGITUDE, LATITUDE), (EASTING, NORTHING), (("row",), ("col", "column"))):
        axes = [column for column in map(table.find, names) if column is not None]
        if len(axes) == 2:
            return axes
    raise InputError(
        f"{table.sheet.path} has no columns named lon and lat, or x and y. Name its coordinates "
        "with --coords EAST NORTH, and add --metric great-circle if they are in degrees. It has "
        f"{', '.join(filter(None, table.header.values()))}."
    )


def usual_id_columns(table: Table) -> list[int]:
    return [column for name in _ID_NAMES if (column := table.find([name])) is not None]


def _id_columns(table: Table, axes: list[int]) -> list[int]:
    others = [column for column in table.columns if column not in axes]
    if not others:
        raise InputError(f"{table.sheet.path} has no column of site ids. Add one named id.")
    others.sort(key=table.is_index)
    likely = usual_id_columns(table) or others[:1]
    # Other numbers, such as heights or a count of the rows, could match the ids by chance.
    return likely + [c for c in others if c not in likely and not table.is_numeric(c)]
