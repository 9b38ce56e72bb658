"""The nearest valid stencil: a quadratic program with one constraint for each frequency.

Each round finds the frequencies that violate the constraint, adds them as cuts, and solves
again. All programs of a batch go through a round together.
"""

from typing import NamedTuple

import daqp
import numpy as np

from gmrfselect.arrays import Array, blocks
from gmrfselect.lattice import spectra
from gmrfselect.lattice.neighborhoods import Neighborhoods
from gmrfselect.lattice.validity import Peaks, peak_finders

TOLERANCE = 1e-8  # a smaller violation is removed by shrinking the stencil
_MAX_ROUNDS = 100


def nearest_valid(
    models: Neighborhoods, coefficients: Array, whiteners: Array, rho: float | None = None
) -> tuple[Array, Array]:
    """The valid ``coefficients + v @ whiteners`` with the shortest ``v``, and ``|v|^2``."""
    lead, size = coefficients.shape[:-1], coefficients.shape[-1]
    if size == 0:
        return coefficients, np.zeros(lead)
    programs = _Programs(models, coefficients.reshape(-1, size), whiteners.reshape(-1, size, size))
    # The upper bound on the eigenvalues is the same constraint on theta / (1 - rho).
    factors = [1.0] if rho is None else [1.0, 1 / (1 - rho)]
    unsolved = np.arange(len(programs.start))
    for finder in peak_finders(models):
        highest = np.ones(len(programs.start))
        for rounds_left in range(_MAX_ROUNDS, -1, -1):
            if not len(unsolved):
                break
            highest[unsolved] = 1
            violations = {}
            for factor in factors:
                found, height, frequency = finder(factor * programs.solution[unsolved])
                np.maximum.at(highest, unsolved[found], height)
                cut = height > 1 + TOLERANCE
                violations[factor] = Peaks(unsolved[found[cut]], height[cut], frequency[cut])
            unsolved = programs.cut(violations) if rounds_left else unsolved
        programs.solution /= highest[:, None]
        unsolved = np.flatnonzero((highest > 1) | (programs.distance > 0))
    return programs.solution.reshape(coefficients.shape), programs.distance.reshape(lead)


class _Cuts(NamedTuple):
    """Constraints ``normal @ v <= bound`` with unit normals, sorted by their program."""

    program: Array
    factor: Array
    frequency: Array
    normal: Array
    bound: Array
    length: Array  # of the normal before it was scaled
    multiplier: Array

    def select(self, index: Array) -> "_Cuts":
        return _Cuts(*(column[index] for column in self))


class _Programs:
    """Least-distance programs, each with the cuts that bind its solution."""

    def __init__(self, models: Neighborhoods, start: Array, whiteners: Array) -> None:
        self.models, self.start, self.whiteners = models, start, whiteners
        self.solution = start.copy()
        self.distance = np.zeros(len(start))
        self.cuts = self._new_cuts(np.empty(0, int), np.empty((0, models.ndim)), 1.0)

    def cut(self, violations: dict[float, Peaks]) -> Array:
        """Add cuts at the violations, solve again, and return the programs that moved."""
        programs = np.unique(np.concatenate([peaks.stencil for peaks in violations.values()]))
        if not len(programs):
            return programs
        again = np.isin(self.cuts.program, programs)
        old = self.cuts.select(again)
        parts = [old]
        for factor, peaks in violations.items():
            parts.append(self._new_cuts(peaks.stencil, peaks.frequency, factor))
            binding = old.select(old.factor == factor)
            if not self.models.torus and len(peaks.stencil):
                parts.append(self._new_cuts(*_tangent_points(self.models, binding, peaks), factor))
        cuts = _joined(parts)
        moved = self._solve(programs, cuts)
        self.cuts = _joined([self.cuts.select(~again), cuts.select(cuts.multiplier > 0)])
        return moved

    def _new_cuts(self, program: Array, frequency: Array, factor: float) -> _Cuts:
        cosines = factor * spectra.cosines(self.models, frequency)
        normal = np.empty_like(cosines)
        for part in blocks(len(program), self.whiteners[0].size, budget=2**16):
            normal[part] = (self.whiteners[program[part]] @ cosines[part, :, None])[..., 0]
        length = np.sqrt(np.vecdot(normal, normal)) + 1e-300
        bound = (1 - np.vecdot(cosines, self.start[program])) / length
        factors, multiplier = np.full(len(program), factor), np.zeros(len(program))
        return _Cuts(
            program, factors, frequency, normal / length[:, None], bound, length, multiplier
        )

    def _solve(self, programs: Array, cuts: _Cuts) -> Array:
        first, last = (np.searchsorted(cuts.program, programs, side) for side in ("left", "right"))
        # daqp's tolerances are absolute, so each program is scaled to a distance of about 1.
        unit = -np.minimum.reduceat(cuts.bound, first)
        bound = cuts.bound / np.repeat(unit, last - first)
        tolerance = np.maximum(
            TOLERANCE / 10 / unit / np.maximum.reduceat(cuts.length, first), 1e-14
        )
        steps = -cuts.normal[first]  # exact for one cut
        cuts.multiplier[first] = 1
        identity, zero = np.eye(steps.shape[1]), np.zeros(steps.shape[1])
        unbounded, plain = np.full(len(bound), -1e30), np.zeros(len(bound), np.intc)
        several = np.flatnonzero(last - first > 1)
        for row, start, stop, primal_tol in zip(
            *(
                column.tolist()
                for column in (several, first[several], last[several], tolerance[several])
            ),
            strict=True,
        ):
            constraints = cuts.normal[start:stop], bound[start:stop], unbounded[: stop - start]
            step, _, status, details = daqp.solve(
                identity, zero, *constraints, plain[: stop - start], primal_tol=primal_tol
            )
            found = (step, details["lam"]) if status > 0 else _by_nnls(*constraints[:2])
            steps[row], cuts.multiplier[start:stop] = found
        steps *= unit[:, None]
        solution = self.start[programs] + (steps[:, None] @ self.whiteners[programs])[:, 0]
        moved = (solution != self.solution[programs]).any(axis=1)
        self.solution[programs], self.distance[programs] = solution, np.vecdot(steps, steps)
        return programs[moved]


def _by_nnls(normals: Array, bounds: Array) -> tuple[Array, Array]:
    """Lawson and Hanson's solution, for the rare nearly parallel cuts on which daqp cycles."""
    from scipy.optimize import nnls

    system = -np.vstack([normals.T, bounds])
    target = np.eye(len(system))[-1]
    multipliers, _ = nnls(system, target, maxiter=100 * len(bounds))
    residual = system @ multipliers - target
    return -residual[:-1] / residual[-1], multipliers


def _joined(parts: list[_Cuts]) -> _Cuts:
    cuts = _Cuts(*(np.concatenate(column) for column in zip(*parts, strict=True)))
    return cuts.select(np.argsort(cuts.program, kind="stable"))


def _tangent_points(models: Neighborhoods, binding: _Cuts, peaks: Peaks) -> tuple[Array, Array]:
    """Where the solutions will touch the constraint, as (program, frequency).

    Binding cuts surround such a point, and their centre of mass under the multipliers finds it
    to second order. Cuts at the peaks alone only halve the distance in each round.
    """
    first, last = (np.searchsorted(peaks.stencil, binding.program, s) for s in ("left", "right"))
    rivals = np.minimum(
        first[:, None] + np.arange((last - first).max(initial=1)), last[:, None] - 1
    )
    cut, summit = binding.frequency, peaks.frequency
    if models.isotropic:
        cut, summit = (np.sort(np.abs(_wrapped(w)), axis=-1) for w in (cut, summit))
    steps = cut[:, None] - summit[rivals]
    if not models.isotropic:
        steps = _wrapped(np.concatenate([steps, -cut[:, None] - summit[rivals]], axis=1))
        rivals = np.tile(rivals, 2)
    nearest = np.arange(len(cut)), np.argmin(np.einsum("ijk,ijk->ij", steps, steps), axis=1)
    peak, steps = rivals[nearest], steps[nearest]
    around = (last > first) & (np.vecdot(steps, steps) < (2 / models.reaches[-1]) ** 2)
    peak, steps, mass = peak[around], steps[around], (binding.multiplier / binding.length)[around]
    count = np.bincount(peak, minlength=len(summit))
    near = np.flatnonzero(count)
    moment = np.array([np.bincount(peak, mass * step)[near] for step in steps.T]).T
    # A lone cut overshoots: the point lies between it and the peak that it causes.
    share = np.where(count[near] > 1, 1, 0.25) / np.bincount(peak, mass)[near]
    return peaks.stencil[near], summit[near] + share[:, None] * moment


def _wrapped(angle: Array) -> Array:
    return angle - 2 * np.pi * np.rint(angle / (2 * np.pi))
