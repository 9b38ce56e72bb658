"""Series and locations as users give them: arrays by position, DataFrames by label."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from gmrfselect.arrays import Array
from gmrfselect.errors import InputError, suggest
from gmrfselect.estimators.cholesky.geometry import DuplicateSitesError, Sites
from gmrfselect.io.axes import LATITUDE
from gmrfselect.io.warning import listed, warn

_LAYOUT = "Give one row for each replicate and one column for each site."


def site_labels(X: Any) -> list[str] | None:
    """The columns of a DataFrame, unless they only count from 0."""
    return _labels(getattr(X, "columns", None), "X has more than one column for")


def column_names(X: Any) -> list[str] | None:
    return [str(name) for name in X.columns] if hasattr(X, "columns") else None


def as_series(X: Any, ignored: int | None = None) -> Array:
    """A copy as floats, with NaN for gaps and for the site ``ignored``."""
    try:
        values = X.to_numpy(float, na_value=np.nan) if hasattr(X, "iloc") else X
        x: Array = np.ma.filled(np.ma.array(values, dtype=float, copy=True), np.nan)
    except (TypeError, ValueError):
        raise InputError("X must hold only numbers. Move dates or labels to its index.") from None
    if x.ndim != 2:
        raise InputError(f"X has shape {x.shape}. {_LAYOUT}")
    if ignored is not None:
        x[:, ignored : ignored + 1] = np.nan
    if np.isinf(x).any():
        row, site = np.argwhere(np.isinf(x))[0]
        name = getattr(X, "columns", range(x.shape[1]))[site]
        raise InputError(
            f"{np.isinf(x).sum()} values are infinite, the first in row {row} of site {name}. "
            "Mend them, or mark them as gaps with NaN."
        )
    return x


def require_sites(x: Array, sites: int) -> None:
    if x.shape[1] != sites:
        raise InputError(f"X has shape {x.shape}, but there are {sites} locations. {_LAYOUT}")


def columns_of(X: Any, fitted: list[str] | None, sites: int) -> Array:
    """For each site, its column in ``X``. ``fitted`` is ``column_names`` of the fitted series."""
    given, counting = column_names(X), [str(position) for position in range(sites)]
    if given is None or fitted is None:
        return np.arange(sites)
    if counting in (given, fitted) and sorted(given) != sorted(fitted):  # pandas' default names
        return np.arange(sites)
    site_labels(X)  # refuses repeated ones
    column = {label: position for position, label in enumerate(given)}
    if absent := [label for label in fitted if label not in column]:
        raise InputError(
            f"X has no column for the fitted {named_sites(absent)}. Add one, of NaN if need be."
        )
    if extra := sorted(set(given) - set(fitted)):
        raise InputError(f"The fit does not know the {named_sites(extra)}. Drop those columns.")
    return np.array([column[label] for label in fitted])


def position_of(site: object, labels: list[str] | None, sites: int) -> int:
    """Of a site that is given by position or by label."""
    if isinstance(site, str) and labels:
        if site not in labels:
            raise InputError(f"There is no site '{site}'. {suggest(site, labels)}")
        return labels.index(site)
    if not isinstance(site, int | np.integer) or not -sites <= site < sites:
        raise InputError(f"There is no site {site}. Give a position from 0 to {sites - 1}.")
    return int(site) % sites


def like(X: Any, values: Array) -> Any:
    """``values``, with the index and the columns of ``X`` if it is a DataFrame."""
    return type(X)(values, X.index, X.columns) if hasattr(X, "iloc") else values


def sites_for(locations: object, X: object, metric: str) -> Sites:
    """The sites of the columns of ``X``."""
    labels = site_labels(X)
    try:
        return Sites(_matched_locations(locations, labels, metric), metric)
    except DuplicateSitesError as error:
        if labels is None:
            raise
        raise DuplicateSitesError(*(labels[site] for site in error.pair)) from None


def _matched_locations(locations: Any, labels: list[str] | None, metric: str) -> Any:
    """The coordinates of the sites with these labels, in that order."""
    if not hasattr(locations, "iloc"):
        return locations
    if labels is not None and locations.ndim == 2:
        for name, column in locations.items():
            is_id = column.dtype.kind != "f" and str(name).lower() not in ("x", "y", "z")
            if is_id and locations.shape[1] > 2 and set(labels) <= set(map(str, column)):
                locations = locations.set_index(name)
                break
    first = str(getattr(locations, "columns", [""])[0]).lower()
    if metric == "great-circle" and first in LATITUDE:
        locations = locations.iloc[:, ::-1]
    if labels is None:
        return locations
    index = _labels(locations.index, "'locations' has more than one row for")
    if index is None:
        return locations
    row = {label: position for position, label in enumerate(index)}
    absent = [label for label in labels if label not in row]
    if not absent:
        return locations.iloc[[row[label] for label in labels]]
    if len(absent) == len(labels) == len(index):
        warn(
            f"No column of X, such as '{labels[0]}', is in the index of 'locations', so they are "
            "matched by position. Index 'locations' by the sites' labels to be sure."
        )
        return locations
    raise InputError(
        f"The index of 'locations' lacks the {named_sites(absent)}. Add those rows, or drop those "
        "columns of X."
    )


def named_sites(names: Sequence[object]) -> str:
    """Such as "site a", or "3 sites a, b, c"."""
    return f"site {names[0]}" if len(names) == 1 else f"{len(names)} sites {listed(names, 30)}"


def _labels(index: Any, repeated: str) -> list[str] | None:
    if index is None or list(index) == list(range(len(index))):
        return None
    labels = [str(label) for label in index]
    label, count = Counter(labels).most_common(1)[0]
    if count > 1:
        raise InputError(f"{repeated} the site '{label}'. Keep one.")
    return labels
