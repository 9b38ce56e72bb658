"""What every estimator takes and gives."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, fields, replace
from typing import Any, ClassVar, TypeVar

import numpy as np
from numpy.random import Generator

from gmrfselect.arrays import Array, Shape
from gmrfselect.lattice.neighborhoods import Neighborhoods
from gmrfselect.options import Options

T = TypeVar("T")


@dataclass(frozen=True)
class Batch:
    """Independent data sets ``x``, shaped ``(batch, n, *shape)``, with NaN for gaps.

    At scattered sites the boundary is "sites", and ``x`` is ``(batch, 1, count)``.
    """

    x: Array
    boundary: str
    generators: Callable[[], list[Generator]] | None = None  # one for each data set
    holdout: Callable[[], Array] | None = None  # draws a second sample like x, for validation
    sites: Array | None = None  # (batch, count, axes)
    covariates: dict[str, Array] = field(default_factory=dict)  # each shaped like x, with no gap
    has_mean: bool = False  # whether the scenario has sites, covariates or a mean
    _shared: dict[Hashable, Any] = field(default_factory=dict, init=False, repr=False)

    def once(self, key: Hashable, compute: Callable[[], T]) -> T:
        """What several methods need of these data. None of them may change it."""
        if key not in self._shared:
            self._shared[key] = compute()
        return self._shared[key]

    @property
    def shape(self) -> Shape:
        return self.x.shape[2:]


@dataclass(frozen=True, kw_only=True)
class Selection:
    """How a neighborhood was chosen. Each array has one row for each data set."""

    coefficients: Array  # of the estimate, one for each orbit
    criterion: Array  # of each candidate
    nodes: Array  # of each candidate
    weights: Array | None = None  # of each candidate, if they are averaged
    penalty: Array | None = None  # its constant, if one was used
    standard_errors: Array | None = None  # of the selected candidate's coefficients
    gaps: Array | None = None  # how they were treated: "none", "dropped" or "em"


@dataclass(frozen=True)
class Estimate:
    """What a method returns for a batch. A part that it does not give is None, or empty.

    ``value`` holds stencils or, on a free boundary, precision matrices; NaN where a fit failed.
    An estimator that chooses among candidates gives its choice in ``order``. ``path`` holds the
    candidates, as coefficients of ``models`` or as precision matrices, to find the oracle.
    """

    value: Array | None = None
    order: Array | None = None
    path: Array | None = None
    models: Neighborhoods | None = None
    selection: Selection | None = None
    sigma2: Array | None = None  # the conditional variance that goes with a stencil
    mean: Array | None = None  # the data with their gaps predicted, shaped like the batch
    std: Array | None = None  # of those predictions
    parameters: dict[str, Array] = field(default_factory=dict)
    standard_errors: dict[str, Array] = field(default_factory=dict)  # of the parameters
    intervals: dict[str, Array] = field(default_factory=dict)  # (batch, 2), if not the normal ones
    p_values: dict[str, Array] = field(default_factory=dict)  # likewise, of a test of zero
    # Which fits are the solver's answer and not the data's, by a phrase that completes
    # "12 of 100 fits ...", such as "stopped at the upper bound of range".
    cautions: dict[str, Array] = field(default_factory=dict)


def stacked(parts: list[Estimate]) -> Estimate:
    """The estimates of several batches by one estimator, as those of a single batch."""
    first = parts[0]

    def arrays(records: list) -> dict[str, Array]:
        names = (f.name for f in fields(records[0]))
        return {
            name: np.concatenate([getattr(record, name) for record in records])
            for name in names
            if isinstance(getattr(records[0], name), np.ndarray)
        }

    def by_name(tables: list[dict[str, Array]]) -> dict[str, Array]:
        return {name: np.concatenate([table[name] for table in tables]) for name in tables[0]}

    selections = [part.selection for part in parts]
    return Estimate(
        **arrays(parts),
        models=first.models,
        selection=Selection(**arrays(selections)) if first.selection else None,
        parameters=by_name([part.parameters for part in parts]),
        standard_errors=by_name([part.standard_errors for part in parts]),
        intervals=by_name([part.intervals for part in parts]),
        p_values=by_name([part.p_values for part in parts]),
        cautions=by_name([part.cautions for part in parts]),
    )


@dataclass(frozen=True, kw_only=True)
class Estimator(Options):
    """Subclasses declare their options as fields, and a study checks them by their types."""

    boundaries: ClassVar[tuple[str, ...]] = ("torus", "window")
    takes_gaps: ClassVar[bool] = False
    batched: ClassVar[bool] = True  # if not, it is given batches of one

    def check(self, shape: Shape, boundary: str, n: int) -> None:
        """Raise ``InputError`` if the options do not suit this lattice."""

    def check_observations(self, observed: int, covariates: list[str]) -> None:
        """The same, for the number of observed values and the covariates of a scenario."""

    def fits_mean(self, batch: Batch) -> bool:
        """If not, a study removes the observed mean from any data that have a mean."""
        return False

    def __call__(self, batch: Batch) -> Estimate:
        raise NotImplementedError

    def predict(self, batch: Batch, estimate: Estimate) -> Estimate:
        """``estimate`` with ``mean`` and ``std``, as far as this method can give them.

        It is a step of its own because most studies never ask for it. By default the stencil is
        taken as a GMRF's.
        """
        from gmrfselect.lattice.conditional import fill

        if estimate.mean is not None or estimate.value is None or batch.boundary == "free":
            return estimate
        mean, spread = np.full(batch.x.shape, np.nan), np.full(batch.x.shape, np.nan)
        with_std = estimate.sigma2 is not None
        for k, i in np.ndindex(batch.x.shape[:2]):
            if np.isfinite(estimate.value[k]).all():
                mean[k, i], spread[k, i] = fill(
                    batch.x[k, i], estimate.value[k], batch.boundary == "torus", with_std
                )
        if estimate.sigma2 is None:
            return replace(estimate, mean=mean)
        sigma = np.sqrt(estimate.sigma2).reshape(-1, *[1] * (spread.ndim - 1))
        return replace(estimate, mean=mean, std=sigma * spread)
