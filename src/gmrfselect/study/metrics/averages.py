"""The ways to average a metric over replicates, each with the intervals that suit it."""

import math
from typing import NamedTuple

import numpy as np

from gmrfselect.arrays import Array
from gmrfselect.normal import Z


class Interval(NamedTuple):
    estimate: float
    mcse: float
    low: float
    high: float


def mean_and_error(values: Array) -> tuple[float, float]:
    if len(values) < 2:
        return float(values.sum()) if len(values) else math.nan, math.nan
    spread = values.std(ddof=1) if np.ptp(values) else 0.0
    return float(values.mean()), float(spread / math.sqrt(len(values)))


def _symmetric(estimate: float, mcse: float) -> Interval:
    return Interval(estimate, mcse, estimate - Z * mcse, estimate + Z * mcse)


class Mean:
    def interval(self, values: Array) -> Interval:
        return _symmetric(*mean_and_error(values))

    def difference(self, values: Array, others: Array) -> Interval:
        """The estimate from ``values`` less that from ``others``, on the same replicates."""
        return _symmetric(*mean_and_error(values - others))


class _FunctionOfMeans(Mean):
    """Its standard errors are by the delta method."""

    def linearised(self, values: Array) -> tuple[float, Array]:
        """The estimate, and a term for each replicate whose mean varies as the estimate does."""
        raise NotImplementedError

    def interval(self, values: Array) -> Interval:
        estimate, terms = self.linearised(values)
        return _symmetric(estimate, mean_and_error(terms)[1])

    def difference(self, values: Array, others: Array) -> Interval:
        (first, terms), (second, other_terms) = self.linearised(values), self.linearised(others)
        return _symmetric(first - second, mean_and_error(terms - other_terms)[1])


class Root(_FunctionOfMeans):
    """The root of the mean square. Its interval is symmetric on a log scale, so never negative."""

    def linearised(self, values: Array) -> tuple[float, Array]:
        root = math.sqrt(mean_and_error(values**2)[0])
        return root, values**2 / (2 * root) if root else values

    def interval(self, values: Array) -> Interval:
        root, mcse, *_ = super().interval(values)
        factor = math.exp(Z * mcse / root) if root else 1.0
        return Interval(root, mcse, root / factor, root * factor)


class Spread(Root):
    """The standard deviation. Its error follows from the kurtosis, and not from normality."""

    def linearised(self, values: Array) -> tuple[float, Array]:
        if len(values) < 2:
            return math.nan, values
        centred = values - values.mean() if np.ptp(values) else np.zeros(len(values))
        return super().linearised(centred * math.sqrt(len(values) / (len(values) - 1)))

    def interval(self, values: Array) -> Interval:
        """Bonett's (2006). A sample's kurtosis is too low, and less so about a trimmed mean."""
        count, (spread, _) = len(values), self.linearised(values)
        if count < 6 or not spread:
            return super().interval(values)
        cut = int(count / (2 * math.sqrt(count - 4)))
        scaled = (values - np.sort(values)[cut:-cut].mean()) / spread
        kurtosis = count * np.sum(scaled**4) / (count - 1) ** 2
        widening = count / (count - Z)
        relative = widening * math.sqrt((kurtosis - (count - 3) / count) / (count - 1)) / 2
        centre, factor = math.sqrt(widening) * spread, math.exp(Z * relative)
        return Interval(spread, relative * spread, min(centre / factor, spread), centre * factor)


class Median(Mean):
    def interval(self, values: Array) -> Interval:
        """Between two order statistics, whose distance gives the error (Price and Bonett, 2001)."""
        count = len(values)
        if count < 2:
            return _symmetric(*mean_and_error(values))
        outside = max(round((count - 1 - Z * math.sqrt(count)) / 2), 0)  # on each side
        low, high = np.sort(values)[[outside, -1 - outside]].tolist()
        reach = (count - 1 - 2 * outside) / math.sqrt(count)  # Z, but for the rounding
        return Interval(float(np.median(values)), (high - low) / (2 * reach), low, high)

    def difference(self, values: Array, others: Array) -> Interval:
        """Two medians covary as far as the pairs fall on the same side of them."""
        first, second = self.interval(values), self.interval(others)
        agreement = np.sign(values - first.estimate) @ np.sign(others - second.estimate)
        # As for a share, add a pair that disagrees each way: close methods may show none.
        correlation = (agreement - 2) / (len(values) + 2)
        variance = first.mcse**2 + second.mcse**2 - 2 * correlation * first.mcse * second.mcse
        return _symmetric(first.estimate - second.estimate, math.sqrt(variance))


class Share(Mean):
    """Values from 0 to 1: a yes or a no in each replicate, or a share of its cells."""

    def interval(self, values: Array) -> Interval:
        """Wilson's, for as many independent trials as would vary as these shares do.

        That number is the effective sample size of Korn and Graubard (1998). For a yes or a no it
        is the number of replicates.
        """
        share, mcse = mean_and_error(values)
        if _is_binary(values) and len(values):
            trials: float = len(values)
            mcse = math.sqrt(share * (1 - share) / trials)
        elif mcse > 0:
            trials = max(share * (1 - share) / mcse**2, len(values))
        else:
            return _symmetric(share, mcse)
        pull = Z**2 / trials
        centre = (share + pull / 2) / (1 + pull)
        half = Z * math.sqrt(share * (1 - share) / trials + pull / (4 * trials)) / (1 + pull)
        low, high = 0.0 if share == 0 else centre - half, 1.0 if share == 1 else centre + half
        return Interval(share, mcse, low, high)

    def difference(self, values: Array, others: Array) -> Interval:
        """For a yes or a no, Bonett and Price (2012): add a pair that disagrees each way."""
        found = super().difference(values, others)
        low, high = found.low, found.high
        if len(values) and _is_binary(values) and _is_binary(others):
            padded = np.append(values - others, [-1, 1])
            _, _, low, high = _symmetric(padded.mean(), padded.std() / math.sqrt(len(padded)))
        return found._replace(low=float(np.clip(low, -1, 1)), high=float(np.clip(high, -1, 1)))


def _is_binary(values: Array) -> bool:
    return bool(np.isin(values, (0, 1)).all())


class Ratio(_FunctionOfMeans):
    """The mean of the first column over that of the second, which comes from the same data."""

    def __init__(self, noise: float = 0.0) -> None:
        self.noise = noise  # a smaller denominator is rounding error

    def linearised(self, values: Array) -> tuple[float, Array]:
        above, below = values.T
        if len(values) and below.mean() > self.noise:
            ratio = float(above.mean() / below.mean())
            return ratio, (above - ratio * below) / below.mean()
        exact = len(values) and not below.any()
        return math.inf if exact else math.nan, np.full(len(values), np.nan)


AVERAGES = {
    "mean": Mean(),
    "root": Root(),
    "share": Share(),
    "spread": Spread(),
    "median": Median(),
}
