"""What a known covariance says of a sample's mean, of its hidden values and of its average."""

import numpy as np

from gmrfselect.arrays import Array, blocks
from gmrfselect.estimators.geostatistics.covariance import Covariance
from gmrfselect.estimators.geostatistics.kriging_system import KrigingSystem, Simple, Trend
from gmrfselect.estimators.geostatistics.sample import Sample

_PAIRS_AT_ONCE = 2**15


class LinearModel:
    """Generalised least squares, universal kriging and block kriging.

    The n observations of a sample are independent, and share the coefficients of their mean.
    """

    def __init__(self, sample: Sample, covariance: Covariance) -> None:
        self.sample, self.covariance = sample, covariance
        self.hidden = np.isnan(sample.values)
        self.systems = [self._system(i) for i in range(len(self.hidden))]
        whitened = [system for system in self.systems if system is not None]
        self.trend = Trend(
            np.concatenate([system.values for system in whitened]),
            np.concatenate([system.design for system in whitened]),
        )

    def predictions(self) -> tuple[Array, Array]:
        """The values with the hidden ones predicted, and their standard deviations."""
        sites, values, design = self.sample
        mean, std = values.copy(), np.zeros(values.shape)
        for i, hidden in enumerate(self.hidden):
            for part in blocks(int(hidden.sum()), len(sites), budget=2**21):
                targets = np.flatnonzero(hidden)[part]
                cross = self.covariance.between(sites[targets], sites[~hidden])
                simple = self._simple(i, cross, self.covariance.diagonal, design[i, targets])
                mean[i, targets], std[i, targets] = self.trend.universal(simple)
        return mean, std

    def average(self) -> tuple[float, float]:
        """The mean of all values, and its standard error. Only the hidden ones' sum is unknown."""
        sites, values, design = self.sample
        sums = []
        for i, hidden in enumerate(self.hidden):
            cross, variance = self._of_sum(sites[hidden], sites[~hidden])
            sums.append(self._simple(i, cross[None], variance, design[i, hidden].sum(axis=0)[None]))
        total, std = self.trend.universal(Simple(*map(sum, zip(*sums, strict=True))))
        return (np.nansum(values) + total[0]) / values.size, std[0] / values.size

    def _system(self, i: int) -> KrigingSystem | None:
        sites, values, design = self.sample
        seen = ~self.hidden[i]
        if not seen.any():
            return None
        matrix = self.covariance.between(sites[seen], sites[seen])
        np.fill_diagonal(matrix, self.covariance.diagonal)
        return KrigingSystem(matrix, values[i, seen], design[i, seen])

    def _simple(self, i: int, cross: Array, variance: float, design: Array) -> Simple:
        if (system := self.systems[i]) is None:
            return Simple(np.zeros(len(design)), np.full(len(design), variance), design)
        return system.simple(cross, variance, design)

    def _of_sum(self, summed: Array, observed: Array) -> tuple[Array, float]:
        """For the sum over some sites: its covariance with each observed value; its variance."""
        cross, variance = np.zeros(len(observed)), len(summed) * self.covariance.nugget
        for part in blocks(len(summed), len(self.sample.sites), budget=_PAIRS_AT_ONCE):
            cross += self.covariance.between(summed[part], observed).sum(axis=0)
            # The pairs within the block come in both orders, and those with later sites in one.
            onward = self.covariance.between(summed[part], summed[part.start :]).sum(axis=0)
            variance += onward.sum() + onward[part.stop - part.start :].sum()
        return cross, variance
