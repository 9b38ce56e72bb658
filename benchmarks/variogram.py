"""An empirical variogram and an exponential fit for each 20 x 20 field, against the peers."""

import shutil
import subprocess
import tempfile
from functools import partial
from math import nan
from pathlib import Path

import gstools
import numpy as np
import skgstat

from benchmarks.common import SAMPLE, fields, ours_text, peer_text, show, timed, timed_each
from gmrfselect.estimators.base import Batch
from gmrfselect.estimators.geostatistics.kriging import Kriging
from gmrfselect.estimators.geostatistics.variogram import empirical

CELLS = np.indices((20, 20), float).reshape(2, -1).T
GSTAT = """
arguments <- commandArgs(TRUE)
fields <- as.matrix(read.table(arguments[1]))
points <- expand.grid(y = 0:19, x = 0:19)
sp::coordinates(points) <- ~ x + y
one <- function(z) {
  data <- sp::SpatialPointsDataFrame(points, data.frame(z = z))
  edges <- seq_len(as.integer(arguments[2])) - 1e-9
  found <- gstat::variogram(z ~ 1, data, boundaries = edges, cressie = as.logical(arguments[3]))
  suppressWarnings(gstat::fit.variogram(found, gstat::vgm(1, "Exp", 3)))
  found$gamma
}
invisible(one(fields[1, ]))
seconds <- min(replicate(3, system.time(apply(fields, 1, one))[["elapsed"]]))
cat(seconds, format(one(fields[1, ]), digits = 12))
"""


def by_scikit_gstat(x, edges, robust):
    name = "cressie" if robust else "matheron"
    found = skgstat.Variogram(
        CELLS, x.ravel(), estimator=name, model="exponential", bin_func=edges[1:]
    )
    return found.experimental


def by_gstools(x, edges, robust):
    name = "cressie" if robust else "matheron"
    centres, values = gstools.vario_estimate(CELLS.T, x.ravel(), edges, estimator=name)
    gstools.Exponential(dim=2).fit_variogram(centres, values, nugget=False)
    return values


def by_gstat(x, max_lag, robust):
    with tempfile.TemporaryDirectory() as folder:
        np.savetxt(Path(folder) / "x.txt", x.reshape(len(x), -1))
        (Path(folder) / "run.R").write_text(GSTAT)
        command = ["Rscript", "run.R", "x.txt", str(max_lag), str(robust).upper()]
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    seconds, *values = map(float, done.stdout.split() or ["nan"])
    return seconds / len(x), np.array(values)


def compare(title, x, max_lag, robust):
    name = "cressie-hawkins" if robust else "matheron"
    estimator = Kriging(family="exponential", bins="mean", max_lag=max_lag, variogram=name)
    batched = timed(lambda: estimator.fit(Batch(x, "window")))[0] / len(x)
    alone = timed_each(lambda one: estimator.fit(Batch(one[None], "window")), x)[0]
    show(f"{title} ({name}, lags to {max_lag})", ours_text(alone, batched, len(x)))

    edges, peers = np.arange(1, max_lag + 1) - 1e-9, {}
    for peer, function in (("scikit-gstat", by_scikit_gstat), ("GSTools", by_gstools)):
        each, found = timed_each(partial(function, edges=edges, robust=robust), x)
        peers[peer] = each, found[0]
    each, values = by_gstat(x[:SAMPLE], max_lag, robust) if shutil.which("Rscript") else (nan, [])
    if np.isfinite(each):
        peers["R's gstat"] = each, values
    else:
        show("  R's gstat", "not installed")
    ours = empirical(x[:1], max_lag, "mean", robust).values[0]
    for peer, (each, values) in peers.items():
        np.testing.assert_allclose(values, ours, rtol=1e-5)
        show(f"  {peer}", peer_text(each, alone, batched))


def main():
    x = fields(1000, model="exponential", range=3)
    compare("the paper's variogram", x, max_lag=20, robust=True)
    compare("the usual variogram", x, max_lag=9, robust=False)
