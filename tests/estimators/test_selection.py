import json

import numpy as np
import plain
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage, optimize, stats

import gmrfselect
from gmrfselect.estimators.base import Batch
from gmrfselect.estimators.neighborhood import slope
from gmrfselect.estimators.neighborhood.cls import Cls
from gmrfselect.estimators.neighborhood.likelihood import likelihood_path
from gmrfselect.lattice.neighborhoods import nested


def example(root, name):
    stem = root / "tests" / "reference" / "examples" / name
    expected = json.loads(stem.with_suffix(".json").read_text())
    options = {key: expected[key] for key in ("boundary", "isotropic", "max_dim", "trend")}
    return np.loadtxt(stem.with_suffix(".csv"), delimiter=","), options, expected


@pytest.mark.parametrize("name", ["torus", "window", "anisotropic-gaps"])
def test_the_worked_examples(root, name):
    x, options, expected = example(root, name)
    fit = gmrfselect.fit(x, "cls", **options)
    np.testing.assert_allclose(fit.path["criterion"], expected["criterion"], rtol=1e-5)
    assert fit.path["nodes"].tolist() == expected["nodes"]
    assert fit.path["dimension"].tolist() == expected["dimension"]
    assert (fit.order, fit._penalty / 2) == pytest.approx(
        (expected["order"], expected["n_min"]), rel=1e-4
    )
    np.testing.assert_allclose(plain.padded(fit.theta, 13), expected["theta"], atol=1e-3)


@pytest.mark.parametrize("method", ["aic", "bic"])
def test_the_worked_likelihood(root, method):
    x, options, expected = example(root, "torus")
    fit = gmrfselect.fit(x, method, **options)
    np.testing.assert_allclose(fit.path["criterion"], expected["minus_2_loglik"], rtol=1e-7)
    assert fit.order == expected[f"{method}_order"]


def test_the_likelihood_maximises_a_dense_log_density():
    x = plain.draw(plain.truth((5, 6), "torus", model="gmrf-disc", radius=1, phi=0.2), n=3)
    models = nested(2, False, 4, (5, 6))

    def deviance(parameters):
        q = np.eye(30) - plain.dense_c(models.stencils(parameters[1:]), (5, 6), True)
        if parameters[0] <= 0 or np.linalg.eigvalsh(q)[0] <= 1e-6:
            return 1e9
        normal = stats.multivariate_normal(cov=parameters[0] * np.linalg.inv(q))
        return -2 * normal.logpdf(x.reshape(3, -1)).sum()

    coefficients, sigma2, found = (part[0, -1] for part in likelihood_path(models, x))
    best = np.append(sigma2, coefficients)
    assert found == pytest.approx(deviance(best))
    assert np.abs(optimize.approx_fprime(best, deviance, 1e-7)).max() < 1e-2


@given(st.integers(0, 10**6), st.integers(2, 12))
def test_the_breakpoints_are_exact(seed, count):
    rng = np.random.default_rng(seed)
    criteria = np.sort(rng.random((3, count)))[:, ::-1] + rng.normal(size=(3, count)) / 20
    shapes = np.append(0, np.cumsum(rng.random(count - 1) + 0.01))
    path = slope.slope_path(criteria, shapes)
    for row, constants, orders in zip(criteria, *path, strict=True):
        assert orders[0] == np.argmin(row) and orders[-1] == 0
        for step in np.flatnonzero(np.isfinite(constants))[1:]:
            around = [np.argmin(row + constants[step] * k * shapes) for k in (1 - 1e-9, 1 + 1e-9)]
            assert around == orders[step - 1 : step + 1].tolist()


def test_ties_between_largest_jumps():
    dimensions = np.arange(5)
    path = slope.slope_path(np.array([[11.0, 10, 3, 2.9, 1], [0, 1, 2, 3, 4]]), dimensions * 1.0)
    assert slope.largest_jump(path, dimensions, "first").tolist() == [1, 0]
    assert slope.largest_jump(path, dimensions, "last").tolist() == [4, 0]


def test_the_robust_slope_is_theil_and_sen_on_the_larger_models(rng):
    shapes, criteria = np.arange(9.0), 10 - np.arange(9) + rng.normal(size=(1, 9)) / 5
    expected = -stats.theilslopes(criteria[0, 4:], shapes[4:]).slope
    assert slope.robust_slope(criteria, shapes)[0] == pytest.approx(expected)


def test_the_theorems_penalty_and_bound():
    x = plain.draw(plain.truth((20, 20), model="matern", range=3, kappa=1))[0, 0]
    fit = gmrfselect.fit(x, "cls", "torus", rho=2.5, penalty=0.01, phi_max=8)
    penalised = fit.path["criterion"] + 0.01 * 2.5**2 * 8 * fit.path["dimension"] / 400
    assert 0 < fit.order == np.argmin(penalised)
    assert plain.eigenvalues(fit.theta, 20).max() <= 2.5 + 1e-8


@pytest.mark.parametrize("method", ["cls", "adaptive"])
def test_a_series_gives_its_autoregression(rng, method):
    from scipy.signal import lfilter

    ar = np.array([1, -0.5, 0.3])
    fit = gmrfselect.fit(lfilter([1], ar, rng.normal(size=50_000)), method, ndim=1)
    expected = np.eye(5)[2] - np.correlate(ar, ar, "full") / (ar @ ar)
    np.testing.assert_allclose(plain.padded(fit.theta, 49), plain.padded(expected, 49), atol=0.015)
    assert fit.sigma2 == pytest.approx(1 / (ar @ ar), rel=0.03)


@pytest.mark.parametrize("boundary", ["window", "torus"])
def test_a_volume_against_dense_least_squares(boundary):
    x = plain.draw(plain.truth((8, 9, 10), "torus", model="gmrf-disc", radius=1, phi=0.1))[0]
    fit = gmrfselect.fit(x[0], "cls", boundary, order=2, trend="none", ndim=3)
    models = nested(3, False, 9)
    rows = plain.regression_rows(x, models.basis, boundary == "torus")
    coefficients, rss, *_ = np.linalg.lstsq(rows[:, 1:], rows[:, 0])
    np.testing.assert_allclose(fit.theta, models.stencils(coefficients), atol=1e-9)
    assert fit.sigma2 == pytest.approx(rss[0] / len(rows))
    assert gmrfselect.fit(x[0], "cls", order=1).theta.ndim == 2


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"factor": 3},
        {"ties": "last"},
        {"nodes": "common"},
        {"penalty_per": "cells"},
        {"penalty_per": "cells", "penalty": 1.5},
        {"penalty_per": "cells", "penalty": 1.5, "nodes": "common"},
        {"penalty": 1.5, "nodes": "common"},
        {"calibration": "slope", "factor": 3},
    ],
)
def test_each_variant_against_a_direct_search(options):
    x = plain.draw(plain.truth((14, 14), model="exponential", range=3), n=24).reshape(12, 2, 14, 14)
    estimator = Cls(isotropic=True, max_dim=7, **options)
    estimate = estimator(Batch(x, "window"))
    models = estimate.models
    for k, fields in enumerate(x):
        margins = [models.reaches[-1]] * len(models) if "nodes" in options else models.reaches
        errors = []
        for theta, margin in zip(models.stencils(estimate.path[k]), margins, strict=True):
            inner = slice(margin, 14 - margin)
            errors.append((fields - ndimage.correlate(fields, theta[None]))[:, inner, inner])
        criteria = np.array([np.mean(error**2) for error in errors])
        divisors = [fields.size if "penalty_per" in options else error.size for error in errors]
        shapes = models.dimensions / divisors
        constant = options.get("penalty") or options.get("factor", 2) * minimal_constant(
            criteria, shapes, models.dimensions, options
        )
        assert estimate.selection.penalty[k] == pytest.approx(constant, rel=2e-3)
        assert estimate.order[k] == np.argmin(criteria + constant * shapes)
        # However the fits are scored, the variance is measured on the selected one's own nodes.
        inner = slice(reach := models.reaches[estimate.order[k]], 14 - reach)
        residuals = fields - ndimage.correlate(fields, estimate.value[k][None])
        assert estimate.sigma2[k] == pytest.approx(np.mean(residuals[:, inner, inner] ** 2))


def minimal_constant(criteria, shapes, dimensions, options):
    if "calibration" in options:
        return max(-stats.theilslopes(criteria[3:], shapes[3:]).slope, 0)
    grid = np.geomspace(1e-4, 1e4, 20_000)
    falls = -np.diff(dimensions[np.argmin(criteria + grid[:, None] * shapes, axis=1)])
    return grid[np.flatnonzero(falls == falls.max())[-1 if "ties" in options else 0]]
