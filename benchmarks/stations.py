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
        ours = np.mean([timed(SpatialCholeskyLasso(grid).fit, x, repeats=5)[0] for x in samples])
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            theirs = np.mean([timed(GraphicalLassoCV().fit, x, repeats=2)[0] for x in samples])
        show(f"25 sites, {count} replicates, 5-fold cross-validation", f"{ours * 1e3:.1f} ms")
        show("  GraphicalLassoCV", f"{theirs:.2f} s, {theirs / ours:.0f} times as long")

    rng = np.random.default_rng(0)
    sites = rng.random((2000, 2))
    root = np.linalg.cholesky(np.exp(-np.linalg.norm(sites[:, None] - sites, axis=-1) / 0.1))
    model = SpatialCholeskyLasso(sites, max_predecessors=30)
    seconds = timed(model.fit, rng.normal(size=(200, 2000)) @ root.T, repeats=1)[0]
    show("2,000 sites, 200 replicates, 30 predecessors", f"{seconds:.1f} s")
