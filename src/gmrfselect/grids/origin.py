"""What a fit remembers of its data."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from gmrfselect.arrays import Array, Shape
from gmrfselect.io.axes import Axis

SAMPLED_CELLS = 200_000  # are enough to tell other data from the same


@dataclass(frozen=True)
class DataTraits:
    """Both parts are empty in a fit that an earlier release saved."""

    axes: tuple[Axis, ...] = ()
    roughness: float | None = None  # the mean absolute difference between adjacent cells

    def to_json(self) -> dict[str, Any]:
        def described(axis: Axis) -> dict[str, Any]:
            ends = None if axis.coordinates is None else axis.coordinates[[0, -1]].tolist()
            return {"name": axis.name, "kind": axis.kind, "ends": ends}

        return {"axes": list(map(described, self.axes)), "roughness": self.roughness}

    @classmethod
    def from_json(cls, saved: dict[str, Any] | None, shape: Shape) -> "DataTraits":
        if not saved:
            return cls()
        axes = []
        for axis, size in zip(saved["axes"], shape, strict=bool(saved["axes"])):
            labels = None
            if axis["ends"] is not None:
                first, last = map(float, axis["ends"])
                labels = np.linspace(first, last, size)
            axes.append(Axis(str(axis["name"]), labels, str(axis["kind"])))
        return cls(tuple(axes), saved["roughness"] and float(saved["roughness"]))


def roughness(observations: Array) -> float | None:
    """None if fewer than 50 pairs of adjacent cells are observed."""
    size, every = observations.size, 1 + observations.size // SAMPLED_CELLS
    cells = np.array(np.unravel_index(np.arange(0, size, every), observations.shape))
    differences = []
    for axis in range(1, observations.ndim):
        later = cells[:, cells[axis] > 0]
        earlier = later - np.eye(observations.ndim, dtype=int)[:, [axis]]
        differences.append(observations[tuple(later)] - observations[tuple(earlier)])
    known = np.abs(np.concatenate(differences))
    known = known[~np.isnan(known)]
    return float(known.mean()) if len(known) >= 50 else None
