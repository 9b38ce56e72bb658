"""The nearest valid stencil, by cutting planes.

A stencil is valid if its response, ``sum(theta[h] cos(h . w))``, is at most 1 at every frequency
w. That is a linear constraint for each w, and a window has infinitely many. So each round finds
the peaks of the response that exceed 1, adds their constraints as *cuts*, and solves again with
the cuts alone. Each stencil of a batch is one *program*, and all go through a round together.
"""

import numpy as np

from gmrfselect.arrays import Array, blocks
from gmrfselect.lattice import spectra
from gmrfselect.lattice.cuts import Cuts, joined, shortest_steps, tangent_points
from gmrfselect.lattice.neighborhoods import Neighborhoods
from gmrfselect.lattice.validity import PeakFinder, Peaks, Points, peak_finders

TOLERANCE = 1e-8  # a smaller violation is removed by shrinking the stencil
_MAX_ROUNDS = 100
_OPENING_ROUNDS = 3  # after these, the peaks seldom stray from the cuts that bind


def nearest_valid(
    models: Neighborhoods, coefficients: Array, whiteners: Array, rho: float | None = None
) -> tuple[Array, Array]:
    """The valid ``coefficients + step @ whiteners`` with the shortest step, and ``|step|^2``.

    That squared length is what the constraint adds to the least-squares criterion. ``rho`` also
    bounds the eigenvalues ``1 - response`` from above.
    """
    batch_shape, size = coefficients.shape[:-1], coefficients.shape[-1]
    if size == 0:
        return coefficients, np.zeros(batch_shape)
    programs = _Programs(models, coefficients.reshape(-1, size), whiteners.reshape(-1, size, size))
    # Each constraint is `scale * response <= 1`. The second scale makes it `1 - response <= rho`.
    scales = [1.0] if rho is None else [1.0, 1 / (1 - rho)]
    doubtful = np.arange(len(programs.start))
    for find_peaks in peak_finders(models):  # a quick search, then a thorough one
        highest = _cut_until_valid(programs, doubtful, find_peaks, scales)
        programs.solution /= highest[:, None]
        doubtful = np.flatnonzero((highest > 1) | (programs.squared_step > 0))
    return programs.solution.reshape(coefficients.shape), programs.squared_step.reshape(batch_shape)


def _cut_until_valid(
    programs: "_Programs", unsolved: Array, find_peaks: PeakFinder, scales: list[float]
) -> Array:
    """Returns the highest peak that is left in each program's solution, or 1 if none is above 1."""
    highest = np.ones(len(programs.start))
    for rounds_done in range(_MAX_ROUNDS + 1):
        if not len(unsolved):
            break
        highest[unsolved] = 1
        violations = {}
        for scale in scales:
            near = programs.held_at(unsolved, scale) if rounds_done >= _OPENING_ROUNDS else None
            rows, height, frequency = find_peaks(scale * programs.solution[unsolved], near)
            program, too_high = unsolved[rows], height > 1 + TOLERANCE
            np.maximum.at(highest, program, height)
            violations[scale] = Peaks(program[too_high], height[too_high], frequency[too_high])
        if rounds_done < _MAX_ROUNDS:  # the last round only measures
            unsolved = programs.cut(violations)
    return highest


class _Programs:
    """For each stencil: where it started, its solution so far, and the cuts that hold it there."""

    def __init__(self, models: Neighborhoods, start: Array, whiteners: Array) -> None:
        self.models, self.start, self.whiteners = models, start, whiteners
        self.solution = start.copy()
        self.squared_step = np.zeros(len(start))
        self.cuts = self._cuts_at(np.empty(0, int), np.empty((0, models.ndim)), scale=1.0)

    def held_at(self, programs: Array, scale: float) -> Points:
        """Where cuts bind, with the programs numbered by their places in ``programs``."""
        own = np.isin(self.cuts.program, programs) & (self.cuts.scale == scale)
        return np.searchsorted(programs, self.cuts.program[own]), self.cuts.frequency[own]

    def cut(self, violations: dict[float, Peaks]) -> Array:
        """Add cuts at each scale's peaks, solve again, and return the programs that moved."""
        violated = np.unique(np.concatenate([peaks.stencil for peaks in violations.values()]))
        if not len(violated):
            return violated
        reopened = np.isin(self.cuts.program, violated)
        binding = self.cuts.select(reopened)
        parts = [binding]
        for scale, peaks in violations.items():
            parts.append(self._cuts_at(peaks.stencil, peaks.frequency, scale))
            if not self.models.torus and len(peaks.stencil):
                same_scale = binding.select(binding.scale == scale)
                program, frequency = tangent_points(self.models, same_scale, peaks)
                parts.append(self._cuts_at(program, frequency, scale))
        cuts = joined(parts)
        steps, multipliers = shortest_steps(violated, cuts, TOLERANCE / 10)
        # A cut that no longer binds is dropped, which keeps the programs small.
        still_binding = cuts._replace(multiplier=multipliers).select(multipliers > 0)
        self.cuts = joined([self.cuts.select(~reopened), still_binding])
        solution = self.start[violated] + (steps[:, None] @ self.whiteners[violated])[:, 0]
        moved = (solution != self.solution[violated]).any(axis=1)
        self.solution[violated], self.squared_step[violated] = solution, np.vecdot(steps, steps)
        return violated[moved]

    def _cuts_at(self, program: Array, frequency: Array, scale: float) -> Cuts:
        """``cosines @ (start + step @ whitener) <= 1``, rewritten as ``normal @ step <= bound``."""
        cosines = scale * spectra.cosines(self.models, frequency)
        normal = np.empty_like(cosines)
        for part in blocks(len(program), self.whiteners[0].size, budget=2**16):
            normal[part] = (self.whiteners[program[part]] @ cosines[part, :, None])[..., 0]
        length = np.sqrt(np.vecdot(normal, normal)) + 1e-300
        return Cuts(
            program=program,
            scale=np.full(len(program), scale),
            frequency=frequency,
            normal=normal / length[:, None],
            bound=(1 - np.vecdot(cosines, self.start[program])) / length,
            length=length,
            multiplier=np.zeros(len(program)),
        )
