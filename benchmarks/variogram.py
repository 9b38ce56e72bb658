"""An empirical variogram and an exponential fit for each 20 x 20 field, against the peers."""

import shutil
import subprocess
import tempfile
from pathlib import Path

import gstools
import numpy as np
import skgstat

from benchmarks.common import fields, show, timed
from gmrfselect.estimators.geostatistics.kriging import Kriging
from gmrfselect.estimators.geostatistics.variogram import empirical

CELLS = np.indices((20, 20), float).reshape(2, -1).T
SAMPLE = 20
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
    return seconds, np.array(values)


def main():
    x = fields(1000, model="exponential", range=3)
    for title, max_lag, robust in (("the paper's", 20, True), ("the peers' usual", 9, False)):
        name = "cressie-hawkins" if robust else "matheron"
        estimator = Kriging(family="exponential", bins="mean", max_lag=max_lag, variogram=name)
        ours = timed(estimator.parameters, x)[0] / len(x)
        show(f"{title} variogram ({name}, lags to {max_lag})", f"{ours * 1e3:.3f} ms")
        edges = np.arange(1, max_lag + 1) - 1e-9
        peers = {}
        for peer, function in (("scikit-gstat", by_scikit_gstat), ("GSTools", by_gstools)):
            seconds, found = timed(
                lambda f=function, e=edges, r=robust: [f(one, e, r) for one in x[:SAMPLE]]
            )
            peers[peer] = seconds, found[0]
        if shutil.which("Rscript") and np.isfinite(
            (found := by_gstat(x[:SAMPLE], max_lag, robust))[0]
        ):
            peers["R's gstat"] = found
        else:
            show("  R's gstat", "not installed")
        for peer, (seconds, values) in peers.items():
            np.testing.assert_allclose(
                values, empirical(x[:1], max_lag, "mean", robust).values[0], rtol=1e-5
            )
            show(
                f"  {peer}",
                f"{seconds / SAMPLE * 1e3:.1f} ms, {seconds / SAMPLE / ours:.0f} times as long",
            )
