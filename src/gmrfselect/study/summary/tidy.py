"""The tables that have a row for each replicate: replicates.csv and estimates.csv."""

from collections.abc import Iterator
from itertools import repeat
from typing import Any

import numpy as np

from gmrfselect.arrays import Array, blocks
from gmrfselect.io.text import csv_text
from gmrfselect.study.metrics.parameters import Estimates
from gmrfselect.study.scoring.scores import Scores
from gmrfselect.study.spec.pairings import Pairing
from gmrfselect.study.summary.derived import estimates_of

Columns = list[str | Array]  # text stands for a column that repeats it
ESTIMATE_COLUMNS = ("scenario", "method", "replicate", "parameter", *Estimates._fields)
_CELLS_AT_ONCE = 100_000


def replicate_columns(pairings: list[Pairing]) -> list[str]:
    extra = dict.fromkeys(name for pairing in pairings for name in list(pairing.entries)[1:])
    return ["scenario", "method", "replicate", "loss", "order", "failed", *extra]


def replicate_table(pairing: Pairing, scores: Scores, header: list[str]) -> Columns:
    absent = np.full(len(scores.order), np.nan)
    return [
        pairing.scenario.name,
        pairing.method.name,
        np.arange(len(scores.order)),
        scores.metrics["risk"],
        np.where(scores.order < 0, np.nan, scores.order),
        scores.failed.astype(int),
        *(scores.metrics.get(name, absent) for name in header[6:]),
    ]


def estimate_tables(pairing: Pairing, scores: Scores) -> Iterator[Columns]:
    """One for each parameter. A replicate that gave no estimate keeps its row."""
    names, replicates = (pairing.scenario.name, pairing.method.name), np.arange(len(scores.order))
    for parameter in sorted(scores.parameters):
        estimates = estimates_of(pairing, scores, parameter)
        yield [*names, replicates, parameter, *(column.filled(np.nan) for column in estimates)]


def rows_of(table: Columns) -> Iterator[tuple[Any, ...]]:
    columns = (repeat(column) if isinstance(column, str) else column.tolist() for column in table)
    return zip(*columns, strict=False)


def csv_blocks(table: Columns) -> Iterator[str]:
    """What ``csv_text`` makes of the rows, but a column at a time, which is faster."""
    count = max(len(column) for column in table if not isinstance(column, str))
    for block in blocks(count, len(table), _CELLS_AT_ONCE):
        columns = [
            repeat(csv_text([[column]])[:-1]) if isinstance(column, str) else _cells(column[block])
            for column in table
        ]
        yield "\n".join(map(",".join, zip(*columns, strict=False))) + "\n"


def _cells(numbers: Array) -> list[str]:
    if np.isnan(numbers).all():
        return [""] * len(numbers)
    text = "%.10g," * len(numbers) % tuple(numbers.tolist())
    return text.replace("nan", "").replace("inf", "Inf").split(",")[:-1]
