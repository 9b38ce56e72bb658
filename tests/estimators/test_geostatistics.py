import numpy as np
import plain
import pytest
from scipy import optimize

from gmrfselect.errors import InputError
from gmrfselect.estimators.base import Batch
from gmrfselect.estimators.geostatistics import kriging, variogram
from gmrfselect.estimators.geostatistics.covariance import Covariance
from gmrfselect.estimators.geostatistics.kriging import Kriging
from gmrfselect.estimators.geostatistics.kriging_weights import KrigingSquare
from gmrfselect.estimators.geostatistics.scikit_gstat import ScikitGstat, converted
from gmrfselect.estimators.geostatistics.variogram_fit import Parameters
from gmrfselect.lattice.correlations import FAMILIES, correlation

X = plain.draw(plain.truth((12, 13), model="exponential", range=2), 4)


GAPPY = np.where(np.random.default_rng(0).random(X.shape) < 0.3, np.nan, X)


@pytest.mark.parametrize("x", [X, GAPPY[:1]], ids=["complete", "gaps"])
@pytest.mark.parametrize("robust", [True, False])
def test_the_empirical_variogram_against_scikit_gstat(robust, x):
    import skgstat

    ours, seen = variogram.empirical(x, 7, "midpoint", robust), ~np.isnan(x[0, 0])
    theirs = skgstat.Variogram(
        np.argwhere(seen).astype(float),
        x[0, 0][seen],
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

    ours = Kriging(family=family, nugget=nugget, weights=weights).fit(Batch(X[:1], "window"))
    ours = Parameters(**ours.parameters)
    bounds = [np.log([0.05, 100]), np.log([0.01, 10]), (0, 0.99 * nugget)]
    starts = [(np.log(r), 0, 0) for r in (0.3, 1.2, 3, 8)]
    best = min(optimize.minimize(lambda p: misfit(*p), s, bounds=bounds).fun for s in starts)
    curve = ours.variance + ours.nugget
    curve = curve - ours.variance * correlation(family, found.distances / ours.range, ours.kappa)
    errors = found.values[0] / curve - 1 if weights == "cressie" else found.values[0] - curve
    assert found.pairs @ errors**2 < 1.002 * best


def test_lags_that_no_observed_pair_has_are_left_out():
    x = X[:1].copy()
    x[..., 1::2, :] = x[..., 1::2] = np.nan
    np.testing.assert_allclose(variogram.empirical(x, 3, "exact", True).distances, [2, 8**0.5])
    with pytest.raises(InputError, match="max_lag"):
        variogram.empirical(x, 1.5, "exact", True)


@pytest.mark.parametrize("share", [0, 0.3])
def test_the_parameters_are_those_of_the_field(share, rng):
    true = {"range": 2, "kappa": 1, "variance": 3, "nugget": 0.5}
    x = plain.draw(plain.truth((24, 24), model="matern", **true), n=400)
    x[rng.random(x.shape) < share] = np.nan
    found = Kriging(family="matern", nugget=True, max_lag=8)(Batch(x, "window")).parameters
    assert {name: values[0] for name, values in found.items()} == pytest.approx(true, rel=0.1)


@pytest.mark.parametrize("kind", [Kriging, ScikitGstat])
def test_a_fit_with_gaps_does_not_depend_on_its_batch(kind):
    x, estimator = np.concatenate([X[:1], GAPPY[1:3]]), kind(family="exponential")
    together = estimator(Batch(x, "window")).parameters
    assert set(together) == {"range", "variance"}
    for k in range(3):
        for name, alone in estimator(Batch(x[k : k + 1], "window")).parameters.items():
            assert together[name][k] == pytest.approx(alone[0])


def test_a_local_search_stops_at_the_near_edge_of_a_flat_stretch():
    x = plain.draw(plain.truth((20, 20), model="wave", range=0.25), 5)
    recipe = Kriging(family="circular", bins="midpoint", max_lag=20, search="local")
    np.testing.assert_allclose(recipe(Batch(x, "window")).parameters["range"], 1.5)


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
        square.solve(rho(square.lags)[None], ordinary)[0][0], expected, atol=1e-8
    )


def test_a_constant_field_fails_alone():
    x = np.concatenate([np.zeros_like(X[:1]), X[1:]])
    x[..., 3, 3] = np.nan
    estimator, batch = Kriging(family="matern"), Batch(x, "window")
    found = estimator.predict(batch, estimator(batch))
    for values in (found.value, found.mean, found.parameters["variance"]):
        assert np.isnan(values).reshape(4, -1).any(axis=1).tolist() == [True, False, False, False]


@pytest.mark.parametrize("family", ["exponential", "spherical", "gaussian", "matern"])
def test_scikit_gstats_range_is_converted(family):
    from skgstat import models

    theirs = [7.0, 2.0, *[1.3] * (family == "matern"), 0.5]
    lags = np.array([0.5, 2, 5])
    ours = Covariance(family=family, **Parameters(*converted(family, theirs))._asdict())
    np.testing.assert_allclose(
        ours.sill - ours.at(lags[:, None]), getattr(models, family)(lags, *theirs)
    )


def test_the_default_square_fits_a_volume(rng):
    estimator = Kriging(family="spherical")
    estimator.check((9, 9, 9), "window", 1)
    assert estimator(Batch(rng.normal(size=(1, 1, 9, 9, 9)), "window")).value.shape == (1, 5, 5, 5)


def test_methods_share_a_variogram_only_if_its_settings_agree(monkeypatch):
    calls, batch = [], Batch(X, "window")
    monkeypatch.setattr(kriging, "empirical", lambda *a: calls.append(a) or variogram.empirical(*a))
    for options in ({}, {"max_lag": 5}, {"bins": "mean"}, {"variogram": "matheron"}):
        for family in ("exponential", "spherical"):
            Kriging(family=family, **options)(batch)
    assert len(calls) == 4
