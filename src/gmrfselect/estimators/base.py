"""What every estimator takes and gives."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import ClassVar

from numpy.random import Generator

from gmrfselect.arrays import Array, Shape
from gmrfselect.lattice.neighborhoods import Neighborhoods
from gmrfselect.options import Options


@dataclass(frozen=True)
class Batch:
    """Independent data sets ``x``, shaped ``(batch, n, *shape)``, with NaN for gaps."""

    x: Array
    boundary: str
    generators: Callable[[], list[Generator]] | None = None  # one for each data set
    holdout: Callable[[], Array] | None = None  # draws a second sample like x, for validation

    @property
    def shape(self) -> Shape:
        return self.x.shape[2:]


@dataclass(frozen=True)
class Estimate:
    """Stencils or, on a free boundary, precision matrices; NaN where a fit failed.

    An estimator that chooses among candidates gives its choice in ``order``. ``path`` holds the
    candidates, as coefficients of ``models`` or as precision matrices, to find the oracle.
    """

    value: Array
    order: Array | None = None
    path: Array | None = None
    models: Neighborhoods | None = None
    details: dict[str, Array] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class Estimator(Options):
    """Subclasses declare their options as fields, and a study checks them by their types."""

    boundaries: ClassVar[tuple[str, ...]] = ("torus", "window")
    takes_gaps: ClassVar[bool] = False
    batched: ClassVar[bool] = True  # if not, it is given batches of one

    def check(self, shape: Shape, boundary: str, n: int) -> None:
        """Raise ``InputError`` if the options do not suit this lattice."""

    def __call__(self, batch: Batch) -> Estimate:
        raise NotImplementedError
