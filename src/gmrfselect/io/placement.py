"""Where an evenly spaced, north-up grid lies on Earth: what one format hands to another."""

from dataclasses import dataclass

import numpy as np

from gmrfselect.arrays import Shape
from gmrfselect.io.axes import Axis
from gmrfselect.io.map_view import MapView


@dataclass(frozen=True)
class Placement:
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
