"""Reading the file of published values."""

import math
import re
from collections.abc import Container, Iterator
from pathlib import Path
from typing import NamedTuple

from gmrfselect.errors import InputError, require_choice, suggest
from gmrfselect.io.tables import numbers
from gmrfselect.io.tables.sheets import Sheet, read_sheet
from gmrfselect.normal import Z
from gmrfselect.study import names
from gmrfselect.study.spec.layout import Key, first_few, known_metrics
from gmrfselect.study.spec.pairings import Pairing

EVIDENCE = ("shown", "plausible", "unknown")
_REQUIRED = ("table", "scenario", "method", "metric", "value")
_OPTIONAL = (
    *("standard_error", "half_width", "replicates", "last_digit"),
    *("group", "cause", "evidence"),
)


class Published(NamedTuple):
    table: str
    key: Key
    value: float
    standard_error: float  # NaN if none was published
    last_digit: float
    replicates: int = 0  # 0 if not given
    group: str = ""  # verdicts are counted by it
    cause: str = ""  # of a difference from ours
    evidence: str = "unknown"


def read_published(path: Path, pairings: list[Pairing]) -> list[Published]:
    sheet, metrics = read_sheet(path), known_metrics(pairings)
    found = []
    for line, record in _records(sheet):
        with names.within(f"{path}, line {line}"):
            found.append(_published(record, sheet.decimal))
            require_choice("metric", found[-1].key[2], metrics)
    if not found:
        raise InputError(f"{path} has a header but no values. Check that it was saved whole.")
    return found


def _records(sheet: Sheet) -> Iterator[tuple[int, dict[str, str]]]:
    """Each line under the header, by column. Titles and remarks are too short to be either."""
    lines = [
        (line, row)
        for line, row in enumerate(sheet.rows, start=1)
        if sum(bool(text.strip()) for text in row) >= 3
    ]
    headed = (k for k, (_, row) in enumerate(lines) if set(_REQUIRED) & set(map(_column, row)))
    start = next(headed, None)
    if start is None:
        raise InputError(f"{sheet.path} has no header. Start it with: {','.join(_REQUIRED)}")
    header, body = list(map(_column, lines[start][1])), lines[start + 1 :]
    for name in (*_REQUIRED, *_OPTIONAL):
        if name in _REQUIRED and name not in header:
            raise InputError(f"{sheet.path} has no column '{name}'. {suggest(name, header)}")
        if header.count(name) > 1:
            raise InputError(f"{sheet.path} has several columns '{name}'. Rename all but one.")
    numbered = (row[0] == str(k) and len(row) > len(header) for k, (_, row) in enumerate(body, 1))
    if len(body) > 1 and all(numbered):
        header = ["", *header]  # R's write.table gives its row numbers no name
    for line, row in body:
        if "".join(row[len(header) :]).strip():
            raise InputError(
                f"{sheet.path}, line {line} has more entries than the header. "
                "Put quotes round text that holds a comma."
            )
        yield line, dict(zip(header, row, strict=False))


def _column(heading: str) -> str:
    """Its usual name, whatever the heading's case, spacing or units."""
    plain = re.sub(r"\s*[(\[].*|[\s_.-]", "", heading).casefold()
    usual = {name.replace("_", ""): name for name in (*_REQUIRED, *_OPTIONAL)}
    return usual.get(plain, heading.strip())


def _published(record: dict[str, str], decimal: str) -> Published:
    def text(column: str) -> str:
        found = " ".join(record.get(column, "").split())
        return "" if found == "NA" and column in _OPTIONAL else found

    def number(column: str) -> float:
        found = numbers.parse(text(column), decimal)
        if found is None:
            raise InputError(f"'{text(column)[:40]}' under '{column}' is not a number. Mend it.")
        if column != "value" and found < 0:
            raise InputError(f"'{column}' is negative. Mend it, or leave it empty.")
        return found

    if math.isnan(number("value")):
        raise InputError("The value is missing. Fill it in, or delete the row.")
    evidence = text("evidence").lower() or "unknown"
    require_choice("evidence", evidence, EVIDENCE)
    if evidence != "unknown" and not text("cause"):
        raise InputError(f"The evidence is '{evidence}', but there is no cause. Add one.")
    error, digit, count = map(number, ("standard_error", "last_digit", "replicates"))
    if not math.isnan(count) and (count < 2 or not count.is_integer()):
        raise InputError(
            f"'replicates' is {text('replicates')}. Give a whole number above 1, as in 2000."
        )
    table, scenario, method, metric = (numbers.tidy(text(name)) for name in _REQUIRED[:4])
    return Published(
        table=table,
        key=(scenario, method, metric),
        value=number("value"),
        standard_error=number("half_width") / Z if math.isnan(error) else error,
        last_digit=0.0 if math.isnan(digit) else digit,
        replicates=0 if math.isnan(count) else int(count),
        group=text("group"),
        cause=text("cause"),
        evidence=evidence,
    )


def unmatched(
    published: list[Published], pairings: list[Pairing], given: Container[Key] | None = None
) -> list[str]:
    """A warning that names what matches nothing. After a run, ``given`` has our estimates."""
    run = {(pairing.scenario.name, pairing.method.name) for pairing in pairings}
    scenarios, methods = {pair[0] for pair in run}, {pair[1] for pair in run}
    lacking = []
    for scenario, method, metric in (value.key for value in published):
        if scenario not in scenarios:
            lacking.append(f"the scenario '{scenario}'")
        elif method not in methods:
            lacking.append(f"the method '{method}'")
        elif (scenario, method) not in run:
            lacking.append(f"'{method}' on '{scenario}'")
        elif given is not None and (scenario, method, metric) not in given:
            lacking.append(f"the {metric} of '{method}' on '{scenario}'")
    if not lacking:
        return []
    count = "1 published value is" if len(lacking) == 1 else f"{len(lacking)} published values are"
    return [f"{count} not compared, as the study lacks {first_few(lacking, 12)}."]
