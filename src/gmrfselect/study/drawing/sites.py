"""The sites of a scenario: drawn from a pattern, or read from a file."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.random import Generator

from gmrfselect.arrays import Array
from gmrfselect.errors import InputError
from gmrfselect.fields.scattered import SitePattern
from gmrfselect.options import Options, checked, without_defaults
from gmrfselect.study.drawing.grid_files import in_a_studys_words
from gmrfselect.study.drawing.streams import branch
from gmrfselect.study.plugins import files

MAX_SITES = 5000
MAX_OBSERVED = 2000


@dataclass(frozen=True, kw_only=True)
class SitesEntry(Options):
    """A table of sites. ``coords`` and ``decimal`` are as for a table of stations."""

    file: str
    coords: tuple[str, str] | None = None
    decimal: str | None = None


def require_within_limits(count: int, observed: int) -> None:
    if count > MAX_SITES:
        raise InputError(f"There are {count:,} sites, past the limit of {MAX_SITES:,}. Use fewer.")
    if observed > MAX_OBSERVED:
        raise InputError(
            f"{observed:,} sites are observed, past the limit of {MAX_OBSERVED:,}. Use fewer "
            "sites, or hide some with 'observed'."
        )


def checked_sites(given: dict[str, Any]) -> dict[str, Any]:
    if "file" in given:
        return without_defaults(checked(SitesEntry, given))
    pattern = checked(SitePattern, given)
    pattern.check()
    return without_defaults(pattern)


@dataclass(frozen=True)
class SiteSource:
    settings: dict[str, Any]  # as ``checked_sites`` returned them
    folder: str

    @property
    def count(self) -> int:
        return len(self._read[0]) if self.files else self.settings["count"]

    @cached_property
    def fixed(self) -> Array | None:
        """The sites, if they are the same in every replicate."""
        if self.files:
            return self._read[0]
        pattern = SitePattern(**self.settings)
        return pattern.grid() if pattern.pattern == "grid" else None

    def draw(self, generators: list[Generator]) -> Array:
        """``(batch, count, 2)``. It takes nothing from the generators' own streams."""
        if self.fixed is not None:
            return np.repeat(self.fixed[None], len(generators), axis=0)
        pattern = SitePattern(**self.settings)
        return np.stack([pattern.draw(branch(rng, "sites")) for rng in generators])

    @property
    def description(self) -> str:
        if self.files:
            return f"{self.count} sites of {self.settings['file']}"
        return f"{self.count} sites ({SitePattern(**self.settings).pattern})"

    @property
    def files(self) -> list[str]:
        return [self.settings["file"]] if "file" in self.settings else []

    @property
    def warnings(self) -> list[str]:
        return self._read[1] if self.files else []

    @cached_property
    def _read(self) -> tuple[Array, list[str]]:
        from gmrfselect.io.stations.sites import read_coordinates

        entry = SitesEntry(**self.settings)
        path = files.located(entry.file, Path(self.folder))
        (sites, geographic), texts = in_a_studys_words(
            lambda: read_coordinates(path, decimal=entry.decimal, coords=entry.coords)
        )
        if len(sites) < 2:
            raise InputError(f"{entry.file} has fewer than two sites. Add some.")
        if geographic:
            texts.append(
                f"{entry.file} has longitudes and latitudes. Distances and ranges are taken in "
                "degrees, as on a flat map. For true distances, give projected x and y."
            )
        return sites, texts
