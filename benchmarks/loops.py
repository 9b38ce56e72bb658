"""The paper's methods as a careful user would write them: one replicate at a time.

Whatever does not depend on the data is computed once, outside the loop.
"""

import daqp
import numpy as np
from scipy import optimize

from gmrfselect.lattice.correlations import correlation


def _distinct_frequencies(side):
    return 2 * np.pi / side * np.array([(i, j) for i in range(side // 2 + 1) for j in range(i + 1)])


class LeastSquaresLoop:
    """The CLS path, by a general solver and a 64 x 64 grid of constraints."""

    def __init__(self, models):
        self.models = models
        self.orbits = [np.argwhere(b) - np.array(b.shape) // 2 for b in models.basis]
        self.table = self.cosines(_distinct_frequencies(models.torus[0] if models.torus else 64))
        self.fine_grid = _distinct_frequencies(256)
        self.finer = self.cosines(self.fine_grid)
        self.neighbors = np.concatenate(self.orbits)

    def cosines(self, frequencies):
        return np.array([np.cos(frequencies @ o.T).sum(axis=-1) for o in self.orbits]).T

    def path(self, x, solver):
        sums = np.array([sum(np.roll(x, -h, (0, 1)) for h in orbit) for orbit in self.orbits])
        criteria = [np.mean(x**2)]
        for size, reach in zip(self.models.dimensions[1:], self.models.reaches[1:], strict=True):
            inner = slice(None) if self.models.torus else slice(reach, -reach)
            design, y = sums[:size, inner, inner].reshape(size, -1).T, x[inner, inner].ravel()
            theta = solver(design.T @ design / len(y), design.T @ y / len(y))
            criteria.append(np.mean((y - design @ theta) ** 2))
        return np.array(criteria)

    def by_slsqp(self, gram, right):
        table = self.table[:, : len(right)]
        free = np.linalg.lstsq(gram, right)[0]
        if (table @ free).max() <= 1:
            return free
        return optimize.minimize(
            lambda theta: (theta @ gram @ theta - 2 * right @ theta, 2 * (gram @ theta - right)),
            free / (table @ free).max(),
            jac=True,
            method="SLSQP",
            constraints={"type": "ineq", "fun": lambda t: 1 - table @ t, "jac": lambda _: -table},
            options={"ftol": 1e-10},
        ).x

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


def likelihood_path(x, orbits):
    """-2 log-likelihood of each size of model on a torus, each from the one before."""
    frequencies = 2 * np.pi * np.indices(x.shape).reshape(2, -1).T / x.shape
    table = np.array([np.cos(frequencies @ orbit.T).sum(axis=1) for orbit in orbits]).T
    power = np.abs(np.fft.fft2(x).ravel()) ** 2 / x.size

    def deviance(theta):
        own = table[:, : len(theta)]
        eigenvalues = np.maximum(1 - own @ theta, 1e-12)
        sigma2 = np.mean(power * eigenvalues)
        value = x.size * (np.log(2 * np.pi * sigma2) + 1) - np.log(eigenvalues).sum()
        return value, (1 / eigenvalues - power / sigma2) @ own

    theta, values = np.zeros(0), [deviance(np.zeros(0))[0]]
    for _ in orbits:
        found = optimize.minimize(deviance, np.append(theta, 0), jac=True, method="BFGS")
        theta = found.x
        values.append(found.fun)
    return np.array(values)


def kriging_weights(x, family):
    """The inferred recipe, on scikit-gstat's empirical variogram."""
    import skgstat

    cells = np.indices(x.shape, float).reshape(2, -1).T
    edges = np.arange(2, 21) - 1e-9
    found = skgstat.Variogram(
        cells, x.ravel(), estimator="cressie", bin_func=edges, fit_method=None
    )
    values, pairs = found.experimental, found.bin_count

    def misfit(logs):
        ratio = values / (1 - correlation(family, (edges - 0.5) / np.exp(logs[0]), np.exp(logs[1])))
        return 1 - (pairs @ ratio) ** 2 / (pairs @ ratio**2) / pairs.sum()

    bounds = [np.log([0.05, 100]), np.log([1, 10 if family == "matern" else 1])]
    scale, kappa = np.exp(optimize.minimize(misfit, [np.log(3), 0], bounds=bounds, tol=1e-12).x)
    square = np.indices((11, 11)).reshape(2, -1).T
    distances, which = np.unique(
        np.linalg.norm(square[:, None] - square, axis=-1), return_inverse=True
    )
    matrix = correlation(family, distances / scale, kappa)[which] + 1e-10 * np.eye(121)
    around = np.arange(121) != 60
    weights = np.linalg.solve(matrix[np.ix_(around, around)], matrix[around, 60])
    return np.insert(weights, 60, 0).reshape(11, 11)
