"""A grid as a map: how to draw it north up, and where it lies on Earth."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from gmrfselect.arrays import Array, Shape
from gmrfselect.io.axes import Axis


@dataclass(frozen=True)
class MapView:
    """Draw with ``axes.imshow(view.orient(plane), **view.image_options)``, then ``view.label``."""

    transposed: bool
    flipped: tuple[int, ...]  # the axes of the picture that run against the grid's
    extent: tuple[float, float, float, float]  # left, right, bottom, top
    aspect: float | str
    xlabel: str
    ylabel: str

    def orient(self, plane: Array) -> Array:
        """A view of a plane of the grid, with its first row at the top of the map."""
        return np.flip(plane.T if self.transposed else plane, self.flipped)

    @property
    def image_options(self) -> dict[str, Any]:
        return {"extent": self.extent, "aspect": self.aspect, "origin": "upper"}

    def label(self, axes: Any) -> None:
        """Name the coordinates on matplotlib axes, and write them out in full."""
        axes.set(xlabel=self.xlabel, ylabel=self.ylabel)
        axes.ticklabel_format(style="plain", useOffset=False)
        long_numbers = max(map(abs, self.extent[:2])) >= 10**4
        axes.locator_params(axis="x", nbins=3 if long_numbers else 5, integer=True)
        axes.locator_params(axis="y", nbins=5, integer=True)


def north_up(axes: Sequence[Axis], shape: Shape) -> MapView:
    """The view of a grid's last two axes. With no coordinates, it is that of a printed matrix."""
    (down, across), (height, width) = axes[-2:] or (Axis(), Axis()), shape[-2:]
    transposed = down.direction == "east" or across.direction == "north"
    if transposed:
        down, across, height, width = across, down, width, height
    top, bottom = _edges(down, height)
    left, right = _edges(across, width)
    flipped = []
    if down.step:
        points_up = down.direction == "north" or down.kind == "row"
        if points_up and top < bottom:
            flipped.append(0)
            top, bottom = bottom, top
    if across.direction == "east" and left > right:
        flipped.append(1)
        left, right = right, left
    # A degree of longitude shrinks towards the poles.
    stretch = 1 / np.cos(np.radians((top + bottom) / 2)) if down.kind == "latitude" else 1.0
    proportion = abs(stretch * (top - bottom) / (right - left))
    return MapView(
        transposed=transposed,
        flipped=tuple(flipped),
        extent=(left, right, bottom, top),
        aspect=float(stretch) if stretch > 0 and 1 / 4 <= proportion <= 4 else "auto",
        xlabel=_title(across, "column"),
        ylabel=_title(down, "row"),
    )


def _edges(axis: Axis, size: int) -> tuple[float, float]:
    """The outer edges of the first and the last cell."""
    coordinates = axis.coordinates
    if coordinates is None or not axis.step:
        return -0.5, size - 0.5
    return float(coordinates[0]) - axis.step / 2, float(coordinates[-1]) + axis.step / 2


def _title(axis: Axis, plain: str) -> str:
    name = axis.name.replace("$", r"\$")  # a pair of them would start a formula
    if axis.step:
        return name or plain
    return f"{name} (index)" if name else plain


@dataclass(frozen=True)
class Placement:
    """Where an evenly spaced, north-up grid lies: what one format hands to another."""

    left: float  # the outer edges of the top left cell
    top: float
    width: float  # of a cell
    height: float  # negative if the first row is the southernmost
    crs: str | None = None

    @classmethod
    def of_view(cls, view: MapView, shape: Shape, crs: str | None) -> "Placement":
        """``shape`` is that of the grid once it is oriented."""
        left, right, bottom, top = view.extent
        return cls(left, top, (right - left) / shape[-1], (top - bottom) / shape[-2], crs)

    @property
    def in_degrees(self) -> bool:
        return self.crs is not None and self.crs.lstrip().startswith(("GEOG", "GEODCRS"))

    def axes(self, shape: Shape) -> tuple[Axis, Axis]:
        y = self.top - self.height * (np.arange(shape[-2]) + 0.5)
        x = self.left + self.width * (np.arange(shape[-1]) + 0.5)
        # With no system named, only a grid that spans the globe is taken to be in degrees.
        spans_globe = abs(abs(self.width) * shape[-1] - 360) < 1e-3 and np.abs(y).max() <= 90
        if self.in_degrees or (self.crs is None and spans_globe and y.min() < 0):
            return Axis("latitude", y, "latitude"), Axis("longitude", x, "longitude")
        return Axis("y", y, "y"), Axis("x", x, "x")
