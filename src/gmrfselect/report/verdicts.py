"""The verdict on each of our estimates that has a published value."""

import math
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from gmrfselect.normal import Z
from gmrfselect.report.results import Results
from gmrfselect.study.metrics.metric import Metric
from gmrfselect.study.spec.layout import RISK
from gmrfselect.study.spec.published import Published
from gmrfselect.study.summary.rows import Row

# What one value does, and what several do.
_PREDICATES = {
    "agrees": ("agrees", "agree"),
    "close": ("is close", "are close"),
    "differs": ("differs", "differ"),
    "inconclusive": ("is inconclusive", "are inconclusive"),
}
_SHARES_OF_LINKS = ("correct_zeros", "correct_nonzeros")  # shares that are averaged as means


class Comparison(NamedTuple):
    published: Published
    ours: Row
    verdict: str
    error: float  # our standard error, as the verdict took it
    their_error: float
    margin: float  # a smaller difference is of little consequence
    replicates_needed: int | None = None  # if it is inconclusive, and more would settle it

    @property
    def cause(self) -> tuple[str, str]:
        """With its evidence. Only a value that is known not to agree has one."""
        if self.verdict in ("agrees", "inconclusive"):
            return "", ""
        return self.published.cause or "No cause is known.", self.published.evidence


def compared(
    published: list[Published], results: Results, metrics: dict[str, Metric]
) -> list[Comparison]:
    return [
        compare(value, row, metrics[row.metric])
        for value in published
        if (row := results.rows.get(value.key))
    ]


def compare(published: Published, ours: Row, metric: Metric) -> Comparison:
    # From the interval's longer side: a share of 20 in 20 has no spread, but is far from certain.
    error = max(ours.ci_high - ours.estimate, ours.estimate - ours.ci_low) / Z
    their_error = published.standard_error
    if math.isnan(their_error) and published.replicates:
        their_error = error * math.sqrt((ours.replicates - ours.failures) / published.replicates)
    their_error = _or_zero(their_error)

    rounding = published.last_digit / 2
    margin = max(_margin(published.value, ours, metric), rounding)

    def found(verdict: str, needed: int | None = None) -> Comparison:
        return Comparison(published, ours, verdict, error, their_error, margin, needed)

    if math.isinf(published.value) or math.isinf(ours.estimate):
        return found("agrees" if published.value == ours.estimate else "differs")
    difference = abs(ours.estimate - published.value)
    if difference > 3 * math.hypot(_or_zero(error), their_error) + rounding:
        return found("close" if difference <= margin else "differs")
    # Past this error, a value that differs would have agreed too, and the paper is not to blame.
    most_error = max(margin / 3, 2 * their_error)
    if error <= most_error:
        return found("agrees")
    if math.isnan(error) or not most_error:
        return found("inconclusive")
    return found("inconclusive", _rounded_up(ours.replicates * (error / most_error) ** 2))


def _margin(value: float, ours: Row, metric: Metric) -> float:
    if is_share(ours, metric):
        return min(max(min(value, 1 - value) / 2, 0.01), 0.05)
    spread = _or_zero(ours.mcse) * math.sqrt(ours.replicates - ours.failures)  # of one replicate
    # The size of a bias, or of anything else that is near 0 and may be negative, is no yardstick.
    if metric.nominal == 0 or (metric.signed and abs(value) < spread / 5):
        return max(abs(value), spread) / 5
    return abs(value) / 5


def is_share(row: Row, metric: Metric) -> bool:
    if metric.average == "share" or row.metric in _SHARES_OF_LINKS:
        return True
    # A user's own coverage may be a plain mean. It still varies as zeros and ones must.
    variance = row.mcse**2 * (row.replicates - row.failures - 1)
    return variance > 0 and math.isclose(variance, row.estimate * (1 - row.estimate), rel_tol=1e-6)


def _or_zero(number: float) -> float:
    return 0.0 if math.isnan(number) else number


def _rounded_up(count: float) -> int:
    """To two digits."""
    step = 10 ** max(math.floor(math.log10(count)) - 1, 0)
    return math.ceil(count / step) * step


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
            implied.append(
                Published(
                    table=risk.table,
                    key=(*risk.key[:2], "oracle_risk"),
                    value=value,
                    standard_error=value * math.hypot(*errors),
                    last_digit=value * sum(roundings),
                    replicates=risk.replicates,
                )
            )
    return implied


def by_group(comparisons: list[Comparison]) -> dict[str, list[Comparison]]:
    """The only group is named "" if the file has none."""
    unnamed = "Others" if any(each.published.group for each in comparisons) else ""
    groups: dict[str, list[Comparison]] = {}
    for each in comparisons:
        groups.setdefault(each.published.group or unnamed, []).append(each)
    return groups


def tally(comparisons: list[Comparison]) -> str:
    """Such as "3 agree, 1 is close.", then any metric that this hides, and the advice."""
    counts = Counter(each.verdict for each in comparisons)
    phrases = [
        f"{counts[verdict]} {one if counts[verdict] == 1 else several}"
        for verdict, (one, several) in _PREDICATES.items()
        if counts[verdict]
    ]
    text = ", ".join(phrases) + "."
    by_metric: dict[str, list[str]] = {}
    for each in comparisons:
        by_metric.setdefault(each.ours.metric, []).append(each.verdict)
    for name, verdicts in by_metric.items():
        if counts["agrees"] and len(verdicts) > 1 and set(verdicts) <= {"close", "differs"}:
            text += f" None of the {len(verdicts)} values of {name} agrees."
    return f"{text} {advice(comparisons)}".strip()


def advice(comparisons: Iterable[Comparison]) -> str:
    """How many replicates would leave none of these inconclusive."""
    needed = [each.replicates_needed for each in comparisons if each.replicates_needed]
    if not needed:
        return ""
    what = "value" if len(needed) == 1 else "values"
    return f"About {max(needed):,} replicates would settle the inconclusive {what}."
