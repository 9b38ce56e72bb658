"""The cuts of ``cutting_planes``: solving with them, and guessing where the next should go."""

from typing import NamedTuple

import daqp
import numpy as np

from gmrfselect.arrays import Array
from gmrfselect.lattice.neighborhoods import Neighborhoods
from gmrfselect.lattice.validity import Peaks


class Cuts(NamedTuple):
    """A table of constraints ``normal @ step <= bound``, one a row, sorted by their program."""

    program: Array
    scale: Array  # the cut says that `scale * response <= 1` at its frequency
    frequency: Array
    normal: Array  # of length 1
    bound: Array
    length: Array  # of the normal before it was scaled
    multiplier: Array  # Lagrange's: positive where the cut binds

    def select(self, kept: Array) -> "Cuts":
        return self.take(np.flatnonzero(kept))

    def take(self, rows: Array) -> "Cuts":
        return Cuts(*(column.take(rows, axis=0) for column in self))


def joined(parts: list[Cuts]) -> Cuts:
    cuts = Cuts(*(np.concatenate(column) for column in zip(*parts, strict=True)))
    return cuts.take(np.argsort(cuts.program, kind="stable"))


def _spans(sorted_programs: Array, programs: Array) -> tuple[Array, Array]:
    """Where each program's rows start and stop in a sorted table."""
    starts = np.searchsorted(sorted_programs, programs, "left")
    return starts, np.searchsorted(sorted_programs, programs, "right")


def shortest_steps(programs: Array, cuts: Cuts, tolerance: float) -> tuple[Array, Array]:
    """The shortest step that meets each program's cuts, and the multiplier of each cut.

    ``tolerance`` is how far the response may still exceed 1 at a cut.
    """
    starts, stops = _spans(cuts.program, programs)
    owner = np.repeat(np.arange(len(programs)), stops - starts)
    # daqp's tolerances are absolute, so each program is measured in units of its deepest cut.
    unit = -np.minimum.reduceat(cuts.bound, starts)
    bounds = cuts.bound / unit[owner]
    tolerances = np.maximum(tolerance / unit / np.maximum.reduceat(cuts.length, starts), 1e-14)

    # Often the step that goes straight to the deepest cut's plane meets the other cuts too.
    deepest = np.maximum.reduceat(np.where(bounds == -1, np.arange(len(bounds)), 0), starts)
    steps, multipliers = -cuts.normal[deepest], np.zeros(len(bounds))
    multipliers[deepest] = 1
    excess = np.vecdot(cuts.normal, steps.take(owner, axis=0)) - bounds
    unsolved = np.flatnonzero(np.maximum.reduceat(excess, starts) > tolerances)

    # The others minimise step' I step / 2, with upper bounds only, all of them inequalities.
    identity, zero = np.eye(steps.shape[1]), np.zeros(steps.shape[1])
    no_lower_bound, inequality = np.full(len(bounds), -1e30), np.zeros(len(bounds), np.intc)
    for k in unsolved.tolist():
        own = slice(starts[k], stops[k])
        constraints = cuts.normal[own], bounds[own], no_lower_bound[own], inequality[own]
        step, _, status, details = daqp.solve(
            identity, zero, *constraints, primal_tol=tolerances[k]
        )
        if status > 0:
            steps[k], multipliers[own] = step, details["lam"]
        else:
            steps[k], multipliers[own] = _by_nnls(cuts.normal[own], bounds[own])
    return steps * unit[:, None], multipliers


def _by_nnls(normals: Array, bounds: Array) -> tuple[Array, Array]:
    """Lawson and Hanson's solution, for the rare nearly parallel cuts on which daqp cycles."""
    from scipy.optimize import nnls

    system = -np.vstack([normals.T, bounds])
    target = np.eye(len(system))[-1]
    multipliers, _ = nnls(system, target, maxiter=100 * len(bounds))
    residual = system @ multipliers - target
    return -residual[:-1] / residual[-1], multipliers


def tangent_points(models: Neighborhoods, binding: Cuts, peaks: Peaks) -> tuple[Array, Array]:
    """Where the final responses will touch 1, as (program, frequency). This only saves rounds.

    Binding cuts surround such a point, with a peak between them. Their centre of mass under the
    multipliers finds it to second order; cuts at the peaks alone only halve the distance.
    """
    summits = _folded(models, peaks.frequency)
    peak, shift, has_peak = _nearest_peaks(models, binding, peaks.stencil, summits)
    close = has_peak & (np.vecdot(shift, shift) < (2 / models.reaches[-1]) ** 2)
    peak, shift, mass = peak[close], shift[close], (binding.multiplier / binding.length)[close]

    cuts_around = np.bincount(peak, minlength=len(summits))
    surrounded = np.flatnonzero(cuts_around)
    total_mass = np.bincount(peak, mass)[surrounded]
    moment = np.array([np.bincount(peak, mass * along)[surrounded] for along in shift.T]).T
    # A lone cut overshoots: the point lies between it and the peak that it causes.
    share = np.where(cuts_around[surrounded] > 1, 1, 0.25) / total_mass
    return peaks.stencil[surrounded], summits[surrounded] + share[:, None] * moment


def _nearest_peaks(
    models: Neighborhoods, cuts: Cuts, peak_programs: Array, summits: Array
) -> tuple[Array, Array, Array]:
    """For each cut: its program's nearest peak, the shift from there, and whether there is one."""
    starts, stops = _spans(peak_programs, cuts.program)
    # A row for each cut, with its program's peaks. Short rows repeat their last.
    most = (stops - starts).max(initial=1)
    candidates = np.minimum(starts[:, None] + np.arange(most), stops[:, None] - 1)
    frequency = _folded(models, cuts.frequency)[:, None]
    shifts = frequency - summits[candidates]
    if not models.isotropic:  # w and -w are the same cut, and either may be the nearer
        shifts = _wrapped(np.concatenate([shifts, -frequency - summits[candidates]], axis=1))
        candidates = np.tile(candidates, 2)
    squared_distances = np.einsum("ijk,ijk->ij", shifts, shifts)
    nearest = np.arange(len(shifts)), np.argmin(squared_distances, axis=1)
    return candidates[nearest], shifts[nearest], stops > starts


def _folded(models: Neighborhoods, frequency: Array) -> Array:
    """An isotropic response ignores the coordinates' signs and order: take them as standard."""
    return np.sort(np.abs(_wrapped(frequency)), axis=-1) if models.isotropic else frequency


def _wrapped(angle: Array) -> Array:
    return angle - 2 * np.pi * np.rint(angle / (2 * np.pi))
