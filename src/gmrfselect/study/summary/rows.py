"""The rows of the files that summarise a study."""

from typing import NamedTuple


class Row(NamedTuple):
    scenario: str
    method: str
    metric: str
    estimate: float
    mcse: float
    ci_low: float
    ci_high: float
    replicates: int
    failures: int


class Note(NamedTuple):
    scenario: str
    method: str
    kind: str
    note: str
    metrics: tuple[str, ...] = ()  # those whose numbers may mislead because of it
    share: float | None = None  # of the replicates that it is about, if it counts them

    @property
    def is_warning(self) -> bool:
        return self.kind not in ("remark", "uses-truth", "fixed-data") or bool(self.metrics)


class Difference(NamedTuple):
    """The risk of ``method`` less that of ``versus``, on the replicates where both succeeded."""

    scenario: str
    method: str
    versus: str
    difference: float
    mcse: float
    ci_low: float
    ci_high: float
    pairs: int


class PairedDifference(NamedTuple):
    """The same for any metric."""

    scenario: str
    method: str
    versus: str
    metric: str
    difference: float
    mcse: float
    ci_low: float
    ci_high: float
    pairs: int
