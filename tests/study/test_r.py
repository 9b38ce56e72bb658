"""Estimators in R."""

import shutil
import subprocess

import numpy as np
import pytest

from gmrfselect import InputError
from gmrfselect.study.scoring.replicates import score

needs_r = pytest.mark.skipif(not shutil.which("Rscript"), reason="R is not installed")


def estimates(scores, name):
    return scores.parameters[name][:, 1].tolist()


def test_without_r_the_message_says_what_to_install(bench, monkeypatch):
    bench.write("fit <- function(x) x", "mine.R")
    monkeypatch.setenv("PATH", str(bench.folder))
    with pytest.raises(InputError, match=r"method m: .*no Rscript on the PATH. Install R"):
        bench.pairing("mine.R:fit")


@needs_r
@pytest.mark.slow
@pytest.mark.parametrize("lattice", [{"shape": [7, 9]}, {"shape": [6, 5], "n": 2}, {"shape": [30]}])
def test_r_is_given_and_gives_what_python_is_and_does(bench, lattice):
    bench.write(
        """
        fit <- function(x, shift, more) {
          stopifnot(!any(is.nan(x)), identical(more$text, 'é"); q("no\\\\'), is.null(more$none))
          cat("no end of line")
          first <- slice.index(as.array(x), 1)
          list(mean = first * shift[2] + 0 * is.na(x), std = 1 + is.na(x),
               parameters = c(range = sum(x * first, na.rm = TRUE)),
               standard_errors = list(range = more$error))
        }
        """,
        "mine.R",
    )
    bench.write("""
    def fit(x, shift, more):
        first = 1 + np.indices(x.shape)[0]
        return {"mean": first * shift[1], "std": 1 + np.isnan(x),
                "parameters": {"range": np.nansum(x * first)},
                "standard_errors": {"range": more["error"]}}
    """)
    options = {"shift": [3, 0.1], "more": {"text": 'é"); q("no\\', "none": None, "error": 20}}
    asked = {"metrics": ["rmse", "crps", "range_bias", "range_coverage"], "replicates": 3}
    in_r, in_python = (
        bench.rows({"estimator": f"{file}:fit", **options}, lattice | {"missing": 0.3}, **asked)
        for file in ("mine.R", "mine.py")
    )
    assert len(in_r) == 4 and in_r.estimate.to_dict() == pytest.approx(in_python.estimate.to_dict())


@needs_r
@pytest.mark.slow
def test_one_process_serves_a_job_and_each_replicate_has_its_seed(bench):
    bench.write(
        """
        fit <- function(x) {
          drawn <- runif(1)
          RNGkind("Wichmann-Hill")
          list(theta = matrix(c(0.3, 0, 0.3), 1),
               parameters = c(range = drawn, nugget = Sys.getpid()))
        }
        """,
        "mine.R",
    )
    task = bench.pairing("mine.R:fit", metrics=["range_bias", "nugget_bias", "seconds"]).task
    together, alone = score(task, range(4)), score(task, [3])
    assert len(set(estimates(together, "nugget"))) == 1
    assert len(set(estimates(together, "range"))) == 4
    assert estimates(together, "range")[3:] == estimates(alone, "range")
    assert together.metrics["risk"][0] == task.design.truth.loss(np.array([[[0.3, 0, 0.3]]]))[0]
    assert (together.metrics["seconds"] < 0.1).all()


@needs_r
@pytest.mark.slow
@pytest.mark.parametrize("place", [{"shape": None, "sites": {"count": 12}}, {"shape": [3, 4]}])
def test_r_gets_a_matrix_of_sites_and_a_data_frame_of_covariates(bench, place):
    bench.write(
        """
        fit <- function(x, sites, covariates) {
          stopifnot(is.matrix(sites), is.data.frame(covariates))
          model <- lm(as.vector(x) ~ covariates$pH + covariates[["2é"]] + sites[, 1])
          list(parameters = c(pH = coef(model)[[2]], range = coef(model)[[4]]))
        }
        """,
        "mine.R",
    )
    scenario = place | {"covariates": {"pH": {"model": "normal"}, "2é": {"model": "normal"}}}
    task = bench.pairing("mine.R:fit", scenario, metrics=["pH_bias"]).task
    found, batch = score(task, [0]), task.design.batch([0])
    first = np.indices((3, 4))[0] if batch.sites is None else batch.sites[..., 0]
    columns = [np.ones(12), *batch.covariates.values(), first]
    expected = np.linalg.lstsq(np.column_stack([c.ravel() for c in columns]), batch.x.ravel())[0]
    assert estimates(found, "pH") + estimates(found, "range") == pytest.approx(expected[[1, 3]])


@needs_r
@pytest.mark.slow
def test_a_script_may_fork_source_its_neighbors_and_close_connections(bench, monkeypatch):
    (bench.folder / "étude").mkdir()
    bench.write("draw <- function(i) runif(1)", "étude/helper.R")
    bench.write(
        """
        rm(list = ls())
        closeAllConnections()
        fit <- function(x) {
          on.exit({ closeAllConnections(); setwd(tempdir()) })
          source("helper.R")
          drawn <- unlist(parallel::mclapply(1:2, draw, mc.cores = 2))
          list(parameters = c(range = drawn[1], nugget = drawn[2]))
        }
        """,
        "étude/mine.R",
    )
    monkeypatch.setenv("LC_ALL", "C")
    task = bench.pairing("étude/mine.R:fit", metrics=["range_bias"]).task
    together, alone = score(task, range(3)), score(task, [2])
    assert not together.errors
    assert len({*estimates(together, "range"), *estimates(together, "nugget")}) == 6
    assert estimates(together, "range")[2:] == estimates(alone, "range")


@needs_r
@pytest.mark.slow
def test_errors_warnings_exits_and_hangs_are_counted_as_pythons_are(bench):
    bench.write(
        """
        fit <- function(x, corners) {
          switch(which.min(abs(corners - x[1, 1])),
            stop("no convergence"), quit(status = 3), warning("singular"), Sys.sleep(60),
            return(lm(1 ~ 1)), NULL)
          matrix(0, 3, 3)
        }
        """,
        "mine.R",
    )
    corners = bench.design().batch(range(6)).x[:, 0, 0, 0].tolist()
    found = bench.scores({"estimator": "mine.R:fit", "corners": corners}, replicates=6, timeout=2)
    causes = {0: "no convergence", 1: "the status 3", 3: "Timed out", 4: "Unknown key"}
    assert {i: causes[i] for i, error in found.errors.items() if causes[i] in error} == causes
    assert found.warnings == {2: ["RWarning: singular"]}
    assert np.isfinite(found.metrics["risk"][[2, 5]]).all()


@needs_r
@pytest.mark.slow
@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("fit <- function(x", "could not be loaded"),
        ("library(nothing.of.the.kind)", "no package called"),
        ("fitt <- function(x) x", "no function 'fit'"),
        ("fit <- function(x, nmax) x", "Unknown key 'nma'. Did you mean 'nmax'"),
    ],
)
def test_a_bad_script_is_refused_before_the_run(bench, source, message):
    bench.write(source, "mine.R")
    with pytest.raises(InputError, match=message):
        bench.pairing({"estimator": "mine.R:fit", "nma": 3})


@needs_r
@pytest.mark.slow
def test_the_example_in_gstat_predicts_as_our_kriging_does(bench, root):
    if subprocess.run(["Rscript", "-e", "library(gstat)"], capture_output=True).returncode:
        pytest.skip("gstat is not installed")
    methods = {
        "gstat": {"estimator": f"{root}/workflow/plugins/baselines.R:krige", "nmax": 30},
        "ours": {"estimator": "kriging", "family": "exponential"},
    }
    scenario = {"shape": [24, 20], "missing": 0.2}
    asked = ["rmse", "crps", "coverage"]
    study = bench.study(scenario=scenario, methods=methods, metrics=asked, replicates=5)
    rows = bench.run(study).pivot(index="metric", columns="method", values="estimate").loc[asked]
    np.testing.assert_allclose(rows.gstat, rows.ours, rtol=0.03)
