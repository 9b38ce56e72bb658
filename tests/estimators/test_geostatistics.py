import numpy as np
import plain
import pytest
from scipy import optimize, stats

from gmrfselect.estimators.base import Batch
from gmrfselect.estimators.geostatistics import exact_likelihood, variogram
from gmrfselect.estimators.geostatistics.kriging import Kriging
from gmrfselect.estimators.geostatistics.kriging_weights import KrigingSquare
from gmrfselect.estimators.geostatistics.scikit_gstat import converted
from gmrfselect.estimators.geostatistics.variogram_fit import Parameters
from gmrfselect.lattice.correlations import FAMILIES, correlation

X = plain.draw(plain.truth((12, 13), model="exponential", range=2), 4)


@pytest.mark.parametrize("robust", [True, False])
def test_the_empirical_variogram_against_scikit_gstat(robust):
    import skgstat

    ours = variogram.empirical(X, 7, "midpoint", robust)
    theirs = skgstat.Variogram(
        plain.cells((12, 13)).astype(float),
        X[0].ravel(),
        bin_func=np.arange(2, 8) - 1e-9,
        estimator="cressie" if robust else "matheron",
        fit_method=None,
    )
    assert ours.pairs.tolist() == theirs.bin_count.tolist()
    divisor = 0.914 + 0.988 / ours.pairs  # to which scikit-gstat adds a second-order term
    expected = theirs.experimental * (1 + robust * 0.09 / ours.pairs**2 / divisor)
    np.testing.assert_allclose(ours.values[0], expected, rtol=1e-9)


def test_exact_lags():
    found = variogram.empirical(X, 2, "exact", robust=False)
    np.testing.assert_allclose(found.distances, [1, 2**0.5, 2])
    steps = np.concatenate([np.diff(X[1, 0], axis=axis).ravel() for axis in (0, 1)])
    assert found.values[1, 0] == pytest.approx(np.mean(steps**2) / 2)


@pytest.mark.parametrize("weights", ["cressie", "pairs"])
@pytest.mark.parametrize("nugget", [False, True])
@pytest.mark.parametrize("family", FAMILIES)
def test_the_global_fit_is_as_good_as_a_general_optimisers(family, nugget, weights):
    found = variogram.empirical(X[:1], 4, "exact", robust=True)

    def misfit(log_range, log_kappa, share):
        u = found.distances / np.exp(log_range)
        curve = 1 - (1 - share) * correlation(family, u, np.exp(log_kappa)) + 1e-14
        design = found.values[0] / curve if weights == "cressie" else curve
        target = np.ones(len(u)) if weights == "cressie" else found.values[0]
        root = np.sqrt(found.pairs)
        return np.linalg.lstsq((root * design)[:, None], root * target)[1][0]

    ours = Kriging(family=family, nugget=nugget, weights=weights).parameters(X[:1])
    bounds = [np.log([0.05, 100]), np.log([0.01, 10]), (0, 0.99 * nugget)]
    starts = [(np.log(r), 0, 0) for r in (0.3, 1.2, 3, 8)]
    best = min(optimize.minimize(lambda p: misfit(*p), s, bounds=bounds).fun for s in starts)
    assert misfit(np.log(ours.range[0]), np.log(ours.kappa[0]), ours.nugget[0]) < 1.002 * best


def test_a_local_search_stops_at_the_near_edge_of_a_flat_stretch():
    x = plain.draw(plain.truth((20, 20), model="wave", range=0.25), 5)
    recipe = Kriging(family="circular", bins="midpoint", max_lag=20, search="local")
    np.testing.assert_allclose(recipe.parameters(x).range, 1.5)


@pytest.mark.parametrize("ordinary", [False, True])
@pytest.mark.parametrize("stretch", [1, 2])
def test_kriging_weights_solve_the_dense_system(ordinary, stretch):
    def rho(lags):
        return np.exp(-np.hypot(lags[..., 0] + (stretch - 1) * lags[..., 1], lags[..., 1]) / 3)

    square = KrigingSquare(5, 2, isotropic=stretch == 1)
    points = np.delete(plain.cells((5, 5)) - 2, 12, axis=0)
    system, right = rho(points[:, None] - points), rho(points)
    if ordinary:
        system, right = np.pad(system, (0, 1), constant_values=1), np.append(right, 1)
        system[-1, -1] = 0
    expected = np.insert(np.linalg.solve(system, right)[:24], 12, 0).reshape(5, 5)
    np.testing.assert_allclose(
        square.stencils(rho(square.lags)[None], ordinary)[0], expected, atol=1e-8
    )


def test_a_constant_field_fails_alone():
    x = np.concatenate([np.zeros_like(X[:1]), X[1:]])
    weights = Kriging(family="exponential")(Batch(x, "window")).value
    assert np.isnan(weights).any(axis=(1, 2)).tolist() == [True, False, False, False]


@pytest.mark.parametrize("family", ["exponential", "spherical", "gaussian", "matern"])
def test_scikit_gstats_range_is_converted(family):
    from skgstat import models

    theirs = [7.0, 2.0, *[1.3] * (family == "matern"), 0.5]
    lags = np.array([0.5, 2, 5])
    ours = Parameters(*np.array([converted(family, theirs)]).T).correlation(family, lags)[0]
    np.testing.assert_allclose(2.5 * (1 - ours), getattr(models, family)(lags, *theirs))


@pytest.mark.parametrize("shape", [(5, 5), (4, 7)])
def test_the_exact_likelihood_against_a_dense_log_density(shape, rng):
    x, cells = rng.normal(size=(1, 2, *shape)), plain.cells(shape)
    points = np.array([[40, -10, 8, -5], [0, 5, 0, 0]])
    expected = []
    for point in points:
        lags = (cells[:, None] - cells).reshape(-1, 2)
        rho = exact_likelihood.correlation_at("matern", point[None], lags).reshape(len(cells), -1)
        flat = x.reshape(2, -1)
        sill = np.trace(flat @ np.linalg.solve(rho, flat.T)) / x.size
        expected.append(-2 * stats.multivariate_normal(cov=sill * rho).logpdf(flat).sum())
    found = exact_likelihood.Deviance("matern", x)(np.zeros(2, int), points)
    assert np.diff(found) == pytest.approx(np.diff(expected))


def test_the_likelihood_finds_the_family_and_the_anisotropy():
    truth = plain.truth((12, 12), model="spherical", range=5, anisotropy=2, angle=30)
    estimator = exact_likelihood.ExactLikelihood(
        families=["exponential", "spherical"], isotropic=False
    )
    theta = estimator(Batch(plain.draw(truth, 2, n=40), "window")).value
    assert truth.loss(theta).max() < 0.01 * truth.sigma2
