"""Published values, the verdict on each of ours, and why it differs if it does."""

import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from gmrfselect.errors import InputError, require_choice, suggest
from gmrfselect.io.tables import numbers
from gmrfselect.io.tables.sheets import Sheet, read_sheet
from gmrfselect.normal import Z
from gmrfselect.study import names
from gmrfselect.study.spec.layout import RISK, Key, known_metrics
from gmrfselect.study.spec.pairings import Pairing

EVIDENCE = ("shown", "plausible", "unknown")
_REQUIRED = ("table", "scenario", "method", "metric", "value")
_OPTIONAL = ("standard_error", "half_width", "last_digit", "cause", "evidence")
_CLOSE = 0.2  # as a share of the published value


class Published(NamedTuple):
    table: str
    key: Key
    value: float
    standard_error: float  # NaN if none was published
    last_digit: float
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
    error, digit = number("standard_error"), number("last_digit")
    table, scenario, method, metric = (numbers.tidy(text(name)) for name in _REQUIRED[:4])
    return Published(
        table=table,
        key=(scenario, method, metric),
        value=number("value"),
        standard_error=number("half_width") / Z if math.isnan(error) else error,
        last_digit=0.0 if math.isnan(digit) else digit,
        cause=text("cause"),
        evidence=evidence,
    )


def implied_oracle_risks(published: list[Published]) -> list[Published]:
    """A risk over its oracle ratio, wherever both are published."""
    ratios = {value.key[:2]: value for value in published if value.key[2] == "oracle_ratio"}
    implied = []
    for risk in published:
        ratio = ratios.get(risk.key[:2])
        if risk.key[2] == RISK and ratio and risk.value > 0 and 0 < ratio.value < math.inf:
            value = risk.value / ratio.value
            errors = [part.standard_error / part.value for part in (risk, ratio)]
            roundings = [part.last_digit / part.value for part in (risk, ratio)]
            key = (*risk.key[:2], "oracle_risk")
            implied.append(
                Published(
                    risk.table, key, value, value * math.hypot(*errors), value * sum(roundings)
                )
            )
    return implied


def verdict(published: Published, estimate: float, mcse: float) -> str:
    """One of "agrees", "close", "differs" or "inconclusive"; ``mcse`` is our standard error."""
    if math.isinf(published.value) or math.isinf(estimate):
        return "agrees" if published.value == estimate else "differs"
    ours, theirs = (0 if math.isnan(error) else error for error in (mcse, published.standard_error))
    difference, margin = abs(estimate - published.value), _CLOSE * abs(published.value)
    if difference <= 3 * math.hypot(ours, theirs) + published.last_digit / 2:
        # With so wide an interval, a value that differs would have agreed too.
        too_vague = math.isnan(mcse) or (3 * ours > margin and ours > 2 * theirs)
        return "inconclusive" if too_vague else "agrees"
    return "close" if difference <= margin else "differs"


def explanation(published: Published, found: str) -> tuple[str, str]:
    """The cause and the evidence that go with a verdict."""
    if found == "agrees":
        return "", ""
    if published.cause:
        return published.cause, published.evidence
    if found == "inconclusive":
        return "Our interval is too wide to tell. More replicates would narrow it.", "shown"
    return "No cause is known.", "unknown"
