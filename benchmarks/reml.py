"""A REML fit at scattered sites, exponential with a nugget, against R's nlme::gls.

Both sides estimate an intercept and a slope, with standard errors. Ours also gives those of the
covariance's parameters. Our batch is a loop over its data sets, which share no arithmetic.
"""

import subprocess
import tempfile
from pathlib import Path

import numpy as np
from scipy.spatial.distance import cdist

from benchmarks.common import SAMPLE, ours_text, peer_text, show, timed, timed_each
from gmrfselect.estimators.base import Batch
from gmrfselect.estimators.geostatistics.exact_likelihood import ExactLikelihood

REML = ExactLikelihood(families=["exponential"], nugget=True, restricted=True)
# It gets no starting values, as ours gets none. A fit that fails is left out of its time.
NLME = """
options(digits = 12)
sets <- read.table("sets.txt", col.names = c("set", "x", "y", "dose", "z"))
fit <- function(data) nlme::gls(z ~ dose, data, nlme::corExp(form = ~ x + y, nugget = TRUE))
for (data in split(sets, sets$set)) {
  found <- try(fit(data), silent = TRUE)
  if (inherits(found, "try-error")) next
  seconds <- min(replicate(2, system.time(fit(data), gcFirst = FALSE)[["elapsed"]]))
  cat(data$set[1], seconds, coef(found)[2], "\\n")
}
"""


def draw(count, sets):
    """Sites in the unit square, a covariate, and a field whose variance is half nugget."""
    rng = np.random.default_rng(0)
    sites, dose = rng.random((sets, count, 2)), rng.normal(size=(sets, 1, count))
    x = dose.copy()
    for one, places in zip(x, sites, strict=True):
        matrix = np.exp(-cdist(places, places) / 0.3) + np.eye(count)
        one += np.linalg.cholesky(matrix) @ rng.normal(size=count)
    return sites, dose, x


def by_nlme(sites, dose, x):
    """The numbers of the data sets that it fitted, its seconds, and its slopes."""
    numbers = np.indices(x.shape)[0]
    table = np.column_stack([numbers.ravel(), sites.reshape(-1, 2), dose.ravel(), x.ravel()])
    with tempfile.TemporaryDirectory() as folder:
        np.savetxt(Path(folder) / "sets.txt", table)
        (Path(folder) / "run.R").write_text(NLME)
        printed = subprocess.check_output(["Rscript", "run.R"], cwd=folder, text=True)
    numbers, seconds, slopes = np.loadtxt(printed.splitlines(), ndmin=2, unpack=True)
    return numbers.astype(int), seconds, slopes


def compare(count, sets):
    sites, dose, x = draw(count, sets)

    def ours(rows):
        covariates = {"dose": dose[rows]}
        return REML(
            Batch(x[rows], "sites", sites=sites[rows], covariates=covariates, has_mean=True)
        )

    fitted, seconds, slopes = by_nlme(sites, dose, x)
    batched, found = timed(ours, fitted)
    alone = timed_each(ours, fitted[:, None])[0]
    show(f"{count} sites", ours_text(alone, batched / len(fitted), len(fitted)))
    show("  nlme::gls", peer_text(seconds.mean(), alone, batched / len(fitted)))
    apart = np.abs(found.parameters["dose"] - slopes) / found.standard_errors["dose"]
    show("  its failures", f"{sets - len(fitted)} of {sets}")
    show(
        "  slopes apart, in standard errors",
        f"median {np.median(apart):.1g}, most {apart.max():.1g}",
    )


def main():
    compare(100, SAMPLE)
    compare(20, SAMPLE)  # where the overhead of Python counts most
    compare(200, 4)
