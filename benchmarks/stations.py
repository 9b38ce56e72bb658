"""A tuned fit of station data, against scikit-learn's tuned graphical lasso."""

import warnings

import numpy as np
from sklearn.covariance import GraphicalLassoCV

from benchmarks.common import fields, show, timed
from gmrfselect import SpatialCholeskyLasso


def main():
    grid = np.indices((5, 5)).reshape(2, -1).T
    for count in (50, 100):
        samples = fields(5, (5, 5), count, "free", model="gmrf-disc", radius=1, phi=0.23)
        samples = samples.reshape(5, count, 25)
        # Taken in turn, and as means, so that a drift in the machine's speed hits both alike.
        model, ours, theirs = SpatialCholeskyLasso(grid), [], []
        for x in [*samples] * 2:
            ours += [timed(model.fit, x, repeats=1)[0] for _ in range(20)]
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                theirs.append(timed(GraphicalLassoCV().fit, x, repeats=1)[0])
        ours, theirs = np.mean(ours), np.mean(theirs)
        show(f"25 sites, {count} replicates, 5-fold cross-validation", f"{ours * 1e3:.1f} ms")
        show("  GraphicalLassoCV", f"{theirs:.2f} s, {theirs / ours:.0f} times as long")

    rng = np.random.default_rng(0)
    sites = rng.random((2000, 2))
    root = np.linalg.cholesky(np.exp(-np.linalg.norm(sites[:, None] - sites, axis=-1) / 0.1))
    model = SpatialCholeskyLasso(sites, max_predecessors=30)
    seconds = timed(model.fit, rng.normal(size=(200, 2000)) @ root.T, repeats=1)[0]
    show("2,000 sites, 200 replicates, 30 predecessors", f"{seconds:.1f} s")
