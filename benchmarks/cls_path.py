"""The whole CLS path of a 20 x 20 window, against plain loops on daqp."""

import daqp
import numpy as np

from benchmarks.common import fields, ours_text, peer_text, show, timed, timed_each
from gmrfselect.lattice import moments, regression
from gmrfselect.lattice.neighborhoods import nested


def _distinct_frequencies(side):
    return 2 * np.pi / side * np.array([(i, j) for i in range(side // 2 + 1) for j in range(i + 1)])


class LeastSquaresLoop:
    """The path as a careful user would write it, with what the data do not change set up once."""

    def __init__(self, models):
        self.models = models
        self.orbits = [np.argwhere(b) - np.array(b.shape) // 2 for b in models.basis]
        self.table = self.cosines(_distinct_frequencies(64))
        self.fine_grid = _distinct_frequencies(256)
        self.finer = self.cosines(self.fine_grid)
        self.neighbors = np.concatenate(self.orbits)

    def cosines(self, frequencies):
        return np.array([np.cos(frequencies @ o.T).sum(axis=-1) for o in self.orbits]).T

    def path(self, x, solver):
        sums = np.array([sum(np.roll(x, -h, (0, 1)) for h in orbit) for orbit in self.orbits])
        criteria = [np.mean(x**2)]
        for size, reach in zip(self.models.dimensions[1:], self.models.reaches[1:], strict=True):
            inner = slice(reach, -reach)
            design, y = sums[:size, inner, inner].reshape(size, -1).T, x[inner, inner].ravel()
            theta = solver(design.T @ design / len(y), design.T @ y / len(y))
            criteria.append(np.mean((y - design @ theta) ** 2))
        return np.array(criteria)

    def by_daqp(self, gram, right, table=None):
        table = np.ascontiguousarray(self.table[:, : len(right)] if table is None else table)
        return daqp.solve(gram, -right, table, np.ones(len(table)), primal_tol=1e-9)[0]

    def by_daqp_off_the_grid(self, gram, right):
        """Adds the worst frequency until the violation is below 1e-8, as the package does."""
        size = len(right)
        table = self.table[:, :size]
        for _ in range(50):
            theta = self.by_daqp(gram, right, table)
            heights = self.finer[:, :size] @ theta
            if heights.max() < 0.995:
                break
            weights = np.repeat(theta, [len(orbit) for orbit in self.orbits[:size]])
            lags, point = self.neighbors[: len(weights)], self.fine_grid[heights.argmax()]
            for _ in range(3):
                curvature = (lags.T * (weights * np.cos(lags @ point))) @ lags + 1e-9 * np.eye(2)
                step = np.linalg.solve(curvature, -(weights * np.sin(lags @ point)) @ lags)
                point = point + np.clip(step, -0.02, 0.02)
            worst = self.cosines(point)[:size]
            if worst @ theta < 1 + 1e-8:
                break
            table = np.vstack([table, worst])
        return theta


def main():
    models = nested(2, True, 18)
    loop = LeastSquaresLoop(models)
    x = fields(500, model="exponential", range=3)
    seconds, path = timed(lambda: regression.valid_path(moments.moments(models, x)))
    batched = seconds / len(x)
    alone = timed_each(lambda one: regression.valid_path(moments.moments(models, one[None])), x)[0]
    show("exponential field, 18 models", ours_text(alone, batched, len(x)))
    for title, solver, tolerance in (
        ("daqp, valid on a 64 x 64 grid only", loop.by_daqp, 5e-3),
        ("daqp, refined off the grid", loop.by_daqp_off_the_grid, 1e-4),
    ):
        each, criteria = timed_each(lambda one, solver=solver: loop.path(one[0], solver), x)
        np.testing.assert_allclose(criteria, path.criteria[: len(criteria)], rtol=tolerance)
        show(f"  {title}", peer_text(each, alone, batched))
