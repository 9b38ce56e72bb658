"""Data that a Gaussian model does not suit: noticing them, and the transforms that help.

NaN marks a gap throughout, and a ``transform`` of None changes nothing.
"""

import numpy as np

from gmrfselect.arrays import Array
from gmrfselect.errors import InputError, require_choice

TRANSFORMS = ("log", "sqrt")
_FEWEST = 30  # values from which anything is concluded
_STRONG_SKEW = 2.0  # an exponential distribution's
_MANY_ZEROS = 0.2


def transformed(values: Array, transform: str | None) -> Array:
    """The values on the scale on which they are modelled."""
    if transform is None:
        return values
    require_choice("transform", transform, TRANSFORMS)
    if negative := np.count_nonzero(values < 0):
        raise InputError(
            f"The transform '{transform}' takes no negative values, and the data hold {negative:,}"
            f", down to {np.nanmin(values):g}. If they are no-data codes, mark them as gaps; "
            "otherwise leave out the transform."
        )
    if transform == "sqrt":
        return np.sqrt(values)
    if zeros := np.count_nonzero(values == 0):
        raise InputError(
            f"The transform 'log' takes no zeros, and the data hold {zeros:,}. Use 'sqrt'."
        )
    return np.log(values)


def untransformed(values: Array, transform: str | None) -> Array:
    """Draws or quantiles in the data's units. A negative root stands for 0."""
    if transform is None:
        return values
    return np.exp(values) if transform == "log" else np.maximum(values, 0) ** 2


def untransformed_moments(mean: Array, std: Array, transform: str | None) -> tuple[Array, Array]:
    """The mean and standard deviation of ``untransformed(Z)``, for Z normal with those given."""
    if transform is None:
        return mean, std
    if transform == "log":
        level = np.exp(mean + std**2 / 2)
        return level, level * np.sqrt(np.expm1(std**2))
    from scipy.special import ndtr

    # The moments of Z**2, less those of the part below 0: this way round nothing cancels.
    with np.errstate(divide="ignore", invalid="ignore"):
        t = np.where(std > 0, mean / std, np.copysign(np.inf, mean))
    below, density = ndtr(-t), np.exp(-(t**2) / 2) / np.sqrt(2 * np.pi)
    second, fourth = mean**2 + std**2, mean**4 + 6 * mean**2 * std**2 + 3 * std**4
    lost_second = second * below - mean * std * density
    lost_fourth = fourth * below - (mean**3 * std + 5 * mean * std**3) * density
    variance = 4 * mean**2 * std**2 + 2 * std**4
    variance += lost_second * (2 * second - lost_second) - lost_fourth
    return np.maximum(second - lost_second, 0), np.sqrt(np.maximum(variance, 0))


def skew_warning(values: Array) -> str | None:
    """For data that are never negative, and have many zeros or a long upper tail."""
    known = values[~np.isnan(values)]
    if len(known) < _FEWEST or known.min() < 0:
        return None
    zeros = np.mean(known == 0)
    skew = _skewness(known)
    if zeros >= _MANY_ZEROS and skew > 0:
        finding, remedy = f"{zeros:.0%} of the values are 0", "sqrt"
    elif skew > _STRONG_SKEW:
        finding = "The values are strongly skewed"
        remedies = ["sqrt"] if zeros else TRANSFORMS
        left = {name: abs(_skewness(transformed(known, name))) for name in remedies}
        remedy = min(left, key=left.__getitem__)
        if left[remedy] > 0.75 * skew:  # as for heights far above 0: no transform would help
            return None
    else:
        return None
    return (
        f"{finding}, so fills may be negative and their intervals wrong. "
        f"Add --transform {remedy} (in Python, transform='{remedy}')."
    )


def _skewness(known: Array) -> float:
    """With the highest few values pulled in, since wild ones are another matter."""
    centred = np.minimum(known, np.quantile(known, 0.998, method="lower"))
    centred = centred - centred.mean()
    spread = centred.std()
    return float(np.mean((centred / spread) ** 3)) if spread else 0.0


def angle_warning(values: Array, axes: tuple[int, ...]) -> str | None:
    """For values whose neighbors along ``axes`` are far closer round a circle than on a line."""
    steps = np.abs(np.concatenate([np.diff(values, axis=axis).ravel() for axis in axes]))
    steps = steps[~np.isnan(steps)]
    if len(steps) < _FEWEST:
        return None
    least, most = np.nanmin(values), np.nanmax(values)
    for turn, unit in ((360, "degrees"), (2 * np.pi, "radians")):
        slack = turn / 1000  # for rounding
        start = 0 if least >= 0 else -turn / 2
        if least < start - slack or most > start + turn + slack:
            continue
        around = np.minimum(steps, turn - steps)
        if np.sum(steps > 0.85 * turn) >= 2 and np.sum(around**2) < 0.4 * np.sum(steps**2):
            return (
                f"The values look like angles in {unit}: they jump between {least:.3g} and "
                f"{most:.3g}, so fills may point the opposite way. Fill their sine and cosine "
                "instead, and take the arctangent."
            )
    return None


def wild(residuals: Array) -> Array:
    """Which few residuals are so far beyond the others that they would decide a fit.

    A residual is a value less a robust guess at it, such as the median of its neighbors.
    """
    size = np.abs(residuals)
    ranked = np.sort(size[~np.isnan(size)])
    if len(ranked) >= _FEWEST:
        ordinary = ranked[-1 - max(len(ranked) // 100, 5)]
        far = size > 6 * ordinary
        if ordinary and np.sum(size[far] ** 2) > 0.5 * np.sum(ranked**2):
            return far
    return np.zeros(size.shape, bool)
