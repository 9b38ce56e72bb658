"""Distances between sites, and which of them are Voronoi neighbors."""

import statistics
from itertools import combinations, pairwise
from typing import Any

import numpy as np

from gmrfselect.arrays import Array
from gmrfselect.errors import InputError, require_choice

METRICS = ("euclidean", "great-circle")
MAX_SITES = 10_000
_DIGITS = 8  # relative distances are rounded, so that a change of units breaks no tie


class Sites:
    """Distances are in units of the median distance to a site's nearest neighbor.

    For the great-circle metric, ``locations`` are longitude and latitude in degrees.
    """

    def __init__(self, locations: object, metric: str = "euclidean") -> None:
        from scipy.spatial.distance import cdist

        require_choice("metric", metric, METRICS)
        self.locations, self.metric = _checked(locations, metric), metric
        if metric == "great-circle":
            on_sphere = _unit_vectors(self.locations)
            distances = 2 * np.arcsin(np.minimum(cdist(on_sphere, on_sphere) / 2, 1))
            self.plane = _stereographic(on_sphere)
        else:
            self.plane = self.locations - self.locations.mean(axis=0)
            distances = cdist(self.plane, self.plane)
        np.fill_diagonal(distances, np.inf)
        nearest = distances.min(axis=1)
        unit = statistics.median(nearest.tolist())
        if nearest.min() <= 1e-7 * unit:
            site = int(np.argmin(nearest))
            raise DuplicateSitesError(site, int(np.argmin(distances[site])))
        np.fill_diagonal(distances, 0)
        self.distances = np.round(distances / unit, _DIGITS)
        self.plane = self.plane / unit

    def __len__(self) -> int:
        return len(self.locations)

    def neighbors(self) -> list[set[int]]:
        """Sites whose Voronoi cells share more than a corner."""
        from scipy.spatial import Delaunay, Voronoi

        _, spread, axes = np.linalg.svd(self.plane, full_matrices=False)
        points = self.plane @ axes[spread > 1e-7 * spread[0]].T
        if points.shape[1] == 1:
            links = list(pairwise(np.argsort(points[:, 0])))
        elif points.shape[1] == 2:
            cells = Voronoi(points)
            ends = np.array(cells.ridge_vertices)
            lengths = np.abs(cells.vertices[ends[:, 0]] - cells.vertices[ends[:, 1]]).max(axis=1)
            links = cells.ridge_points[(ends < 0).any(axis=1) | (lengths > 1e-6)].tolist()
        else:
            links = [
                pair for corner in Delaunay(points).simplices for pair in combinations(corner, 2)
            ]
        adjacent: list[set[int]] = [set() for _ in range(len(self))]
        for first, second in links:
            adjacent[first].add(int(second))
            adjacent[second].add(int(first))
        return adjacent


class DuplicateSitesError(InputError):
    def __init__(self, first: Any, second: Any) -> None:
        super().__init__(
            f"Sites {first} and {second} have the same location. Drop one, or average the two."
        )
        self.pair = first, second


def _checked(locations: object, metric: str) -> Array:
    try:
        points = np.array(locations, float)
    except (TypeError, ValueError):
        raise InputError("'locations' must be numbers, one row for each site.") from None
    points = points[:, None] if points.ndim == 1 else points
    if points.ndim != 2 or not 1 <= points.shape[1] <= 3 or not 2 <= len(points) <= MAX_SITES:
        raise InputError(
            f"'locations' has shape {points.shape}. Give 2 to {MAX_SITES:,} sites, as rows of "
            "one to three coordinates."
        )
    if not np.isfinite(points).all():
        site = np.argmin(np.isfinite(points).all(axis=1))
        raise InputError(f"Site {site} has a missing or infinite coordinate. Mend it or drop it.")
    if metric == "great-circle" and (points.shape[1] != 2 or np.abs(points[:, 1]).max() > 90):
        raise InputError(
            "Great-circle distances need longitude then latitude, in degrees, with the latitude "
            "within 90. Check that the two are not swapped."
        )
    return points


def _unit_vectors(degrees: Array) -> Array:
    lon, lat = np.radians(degrees).T
    return np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=1)


def _stereographic(on_sphere: Array) -> Array:
    """This projection maps circles to circles, so it keeps the Voronoi neighbors."""
    x, y, z = on_sphere.mean(axis=0)
    lon, lat = np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))])
    centre, east, north = _unit_vectors(np.array([[lon, lat], [lon + 90, 0], [lon, lat + 90]]))
    plane = 2 * on_sphere @ np.array([east, north]).T / (1 + 1e-9 + on_sphere @ centre)[:, None]
    return plane - plane.mean(axis=0)
