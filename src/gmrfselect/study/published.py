"""Published values, and the verdict on each of ours."""

import math
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gmrfselect.errors import InputError, require_choice
from gmrfselect.io.sheets import read_sheet
from gmrfselect.io.tables import find_table
from gmrfselect.study.cells import Cell
from gmrfselect.study.layout import Key, known_metrics


class Published(NamedTuple):
    table: str
    key: Key
    value: float
    standard_error: float
    last_digit: float


def read_published(path: Path, cells: list[Cell]) -> list[Published]:
    """The columns half_width (or standard_error) and last_digit are optional."""
    table = find_table(read_sheet(path), has_header=True).without_blank_rows()

    def optional(name: str) -> np.ndarray:
        column = table.find([name.replace("_", "")])
        return np.zeros(len(table.rows)) if column is None else np.nan_to_num(table.numbers(column))

    labels = [table.texts(table.named(name)) for name in ("table", "scenario", "method", "metric")]
    errors = optional("standard_error") + optional("half_width") / 1.96
    numbers = table.numbers(table.named("value")), errors, optional("last_digit")
    found = []
    for row, (number, scenario, method, metric, *values) in enumerate(
        zip(*labels, *numbers, strict=True)
    ):
        try:
            require_choice("metric", metric, known_metrics(cells))
            if math.isnan(values[0]):
                raise InputError("The value is missing. Fill it in, or delete the row.")
        except InputError as error:
            raise InputError(f"{table.place(row)}: {error}") from None
        found.append(Published(number, (scenario, method, metric), *map(float, values)))
    return found


def verdict(published: Published, estimate: float, mcse: float) -> str:
    if math.isinf(published.value) or math.isinf(estimate):
        return "agrees" if published.value == estimate else "differs"
    difference = abs(estimate - published.value)
    spread = math.hypot(published.standard_error, 0 if math.isnan(mcse) else mcse)
    if difference <= 3 * spread + published.last_digit / 2:
        return "agrees"
    return "close" if difference <= 0.2 * abs(published.value) else "differs"
