import shutil
import subprocess

import numpy as np
import plain
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib import cbook

from gmrfselect.errors import DataWarning
from gmrfselect.estimators.base import Batch
from gmrfselect.estimators.geostatistics import prediction
from gmrfselect.estimators.geostatistics.covariance import Covariance
from gmrfselect.estimators.geostatistics.kriging import Kriging
from gmrfselect.estimators.geostatistics.scikit_gstat import ScikitGstat
from gmrfselect.estimators.interpolation.splines import harmonic
from gmrfselect.lattice import stencils

FIELD = {"range": 2.5, "variance": 3, "nugget": 0.4}
X = plain.draw(plain.truth((9, 11), model="exponential", **FIELD))[0, 0]
X[2:6, 3:8] = X[0, ::2] = np.nan
GAP = np.isnan(X)


def predicted(estimator, x):
    batch = Batch(x[None, None], "window")
    return estimator.predict(batch, estimator(batch))


@given(st.lists(st.integers(2, 6), min_size=1, max_size=3), st.booleans(), st.integers(0, 9))
def test_kriging_solves_the_textbook_system(shape, ordinary, seed):
    rng = np.random.default_rng(seed)
    x = rng.normal(2, size=shape)
    x.flat[rng.permutation(x.size)[: x.size // 2]] = np.nan
    cells, gap = plain.cells(shape), np.isnan(x).ravel()
    distance = np.linalg.norm(cells[:, None] - cells, axis=-1)
    dense = 3 * np.exp(-distance / 2.5) + 0.4 * (distance == 0)
    system, right, values = dense[~gap][:, ~gap], dense[~gap][:, gap], x.ravel()[~gap]
    if ordinary:
        system = np.pad(system, (0, 1), constant_values=1)
        system[-1, -1] = 0
        right, values = np.vstack([right, np.ones(gap.sum())]), np.append(values, 0)
    weights = np.linalg.solve(system, right)
    mean, std = prediction.krige(x, Covariance(family="exponential", **FIELD), ordinary)
    np.testing.assert_allclose(mean.ravel()[gap], values @ weights, atol=1e-8)
    np.testing.assert_allclose(std.ravel()[gap] ** 2, 3.4 - (weights * right).sum(axis=0))
    assert np.array_equal(mean.ravel()[~gap], x.ravel()[~gap]) and not std.ravel()[~gap].any()


def test_the_scikit_gstat_baseline_predicts_as_scikit_gstat_does():
    import skgstat

    x = 5 + X / np.nanstd(X)
    ours = predicted(ScikitGstat(family="exponential", maxlag=None), x)
    fit = skgstat.Variogram(np.argwhere(~GAP).astype(float), x[~GAP], model="exponential")
    theirs = skgstat.OrdinaryKriging(fit, min_points=1, max_points=X.size)
    theirs.range = np.inf  # or it would use only the cells within the effective range
    expected = theirs.transform(*np.argwhere(GAP).T.astype(float))
    np.testing.assert_allclose(ours.mean[0, 0][GAP], expected, rtol=1e-6)
    np.testing.assert_allclose(ours.std[0, 0][GAP] ** 2, theirs.sigma, rtol=1e-6)


@pytest.mark.slow
def test_kriging_against_gstat():
    if not shutil.which("Rscript"):
        pytest.skip("R is absent")
    script = """
    if (!requireNamespace("gstat", quietly = TRUE)) quit(status = 77)
    cells <- read.table(file("stdin"), col.names = c("x", "y", "z"), na.strings = "nan")
    model <- gstat::vgm(psill = 3, "Mat", range = 2.5, nugget = 0.4, kappa = 1.3)
    gap <- is.na(cells$z)
    found <- gstat::krige(z ~ 1, ~ x + y, cells[!gap, ], cells[gap, ], model, debug.level = 0)
    writeLines(sprintf("%.17g %.17g", found$var1.pred, found$var1.var))
    """
    cells = "".join(f"{i} {j} {z}\n" for (i, j), z in np.ndenumerate(X))
    run = subprocess.run(["Rscript", "-e", script], input=cells, capture_output=True, text=True)
    if run.returncode == 77:
        pytest.skip("gstat is absent")
    assert run.returncode == 0, run.stderr
    mean, std = prediction.krige(X, Covariance(family="matern", kappa=1.3, **FIELD), True)
    theirs = np.loadtxt(run.stdout.splitlines(), unpack=True)
    np.testing.assert_allclose([mean[GAP], std[GAP] ** 2], theirs, atol=1e-7)


@pytest.mark.parametrize("shape", [(48, 48), (1300,), (11, 11, 11)])
def test_kriging_by_tiles_is_nearly_exact_in_a_wide_hole(shape, rng, monkeypatch):
    covariance = Covariance(family="matern", range=8, kappa=1)
    by_lag = covariance.at(stencils.offsets(stencils.lag_shape(shape)))
    root = np.linalg.cholesky(stencils.pair_matrix(by_lag, plain.cells(shape)))
    x = (root @ rng.normal(size=len(root))).reshape(shape)
    x[rng.random(shape) < 0.1] = x[tuple(slice(7, 37) for _ in shape)] = np.nan
    gap = np.isnan(x)
    assert (~gap).sum() > prediction.EXACT_UP_TO
    mean, std = prediction.krige(x, covariance, ordinary=False)
    monkeypatch.setattr(prediction, "EXACT_UP_TO", x.size)
    exact_mean, exact_std = prediction.krige(x, covariance, ordinary=False)
    assert (std >= exact_std - 1e-9).all() and (std <= 1.05 * exact_std).all()
    assert np.mean(((mean - exact_mean)[gap] / exact_std[gap]) ** 2) < 0.02


@pytest.mark.parametrize("factor", [1, 4])
def test_overconfidence_is_the_ratio_of_true_to_claimed_errors(factor):
    x = factor * plain.draw(plain.truth((30, 30), model="exponential", **FIELD), n=2)[0]
    x[0] = x[1, :9] = np.nan
    found = prediction.overconfidence(x, Covariance(family="exponential", **FIELD))
    assert found == pytest.approx(factor, rel=0.15)


@pytest.fixture(scope="module")
def rounded_terrain():
    """Heights in steps of 20 m, so that many adjacent cells are equal, and three wide holes."""
    heights = cbook.get_sample_data("jacksboro_fault_dem.npz")["elevation"][:100, :100]
    truth = (heights / 20).round() - (heights / 20).mean()
    x = truth.copy()
    x[10:30, 10:30] = x[60:80, 20:40] = x[40:60, 65:85] = np.nan
    return x, truth


def test_a_kappa_that_the_data_refute_is_lowered(rounded_terrain):
    x, truth = rounded_terrain
    estimator, gap = Kriging(family="matern"), np.isnan(x)
    assert estimator(Batch(truth[None, None], "window")).parameters["kappa"] > 5
    found = predicted(estimator, x)
    errors = (found.mean[0, 0] - truth)[gap]
    assert found.parameters["kappa"] < 3
    assert np.linalg.norm(errors) < 1.5 * np.linalg.norm((harmonic(x) - truth)[gap])
    assert np.mean(np.abs(errors) < 1.96 * found.std[0, 0][gap]) > 0.7


def test_a_family_that_the_data_refute_gets_a_warning(rounded_terrain):
    with pytest.warns(DataWarning, match="nugget"):
        predicted(Kriging(family="gaussian"), rounded_terrain[0])
