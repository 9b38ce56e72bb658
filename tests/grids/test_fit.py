import json

import numpy as np
import pandas as pd
import plain
import pytest
import xarray
from hypothesis import given
from hypothesis import strategies as st
from matplotlib import cbook

import gmrfselect
from gmrfselect import DataWarning, Fit, InputError
from gmrfselect.estimators.base import Batch
from gmrfselect.estimators.neighborhood.cls import Cls
from gmrfselect.lattice.neighborhoods import nested

STENCIL = [[0.03, 0.27, 0], [0.1, 0, 0.1], [0, 0.27, 0.03]]
X = plain.draw(plain.truth((22, 26), model="gmrf", stencil=STENCIL))[0, 0]
GAPPY = np.where(np.random.default_rng(1).random(X.shape) < 0.1, np.nan, X)
ELEVATION = cbook.get_sample_data("jacksboro_fault_dem.npz")["elevation"][:90, :100].astype(float)


def test_any_container_gives_the_same_fit_and_is_not_changed():
    whole = np.round(100 * X).astype(int)
    gappy = np.where(np.arange(whole.size).reshape(whole.shape) == 40, np.nan, whole)
    masked = np.ma.array(whole, mask=np.isnan(gappy))
    nullable = pd.DataFrame(gappy).astype("Int64")
    for reference, others in [
        (whole.astype(float), [whole, whole.tolist(), pd.DataFrame(whole), whole[None]]),
        (gappy, [masked, nullable, xarray.DataArray(gappy), np.asfortranarray(gappy)]),
    ]:
        before = reference.copy()
        theta = gmrfselect.fit(reference).theta
        assert np.array_equal(reference, before, equal_nan=True)
        for other in others:
            np.testing.assert_allclose(gmrfselect.fit(other).theta, theta, atol=1e-12)


@given(
    st.sampled_from(["multiscale", "adaptive", "cls"]),
    st.booleans(),
    st.sampled_from([(1e-6, 0), (1e6, 0), (1, 1e6)]),
)
def test_units_do_not_matter(method, gaps, change):
    x, (scale, shift) = GAPPY if gaps else X, change
    usual, changed = (gmrfselect.fit(v, method, max_dim=12) for v in (x, scale * x + shift))
    assert changed.order == usual.order
    np.testing.assert_allclose(changed.theta, usual.theta, atol=1e-6)
    assert changed.sigma2 == pytest.approx(scale**2 * usual.sigma2)


@pytest.mark.parametrize("method", ["multiscale", "adaptive", "cls"])
@pytest.mark.parametrize("boundary", ["window", "torus"])
@pytest.mark.parametrize("x", [X, GAPPY, GAPPY[:, :22]], ids=["complete", "gaps", "square"])
def test_transposing_the_grid_transposes_theta(method, boundary, x):
    usual, turned = (gmrfselect.fit(grid, method, boundary) for grid in (x, x.T))
    np.testing.assert_allclose(turned.theta, usual.theta.T, atol=1e-6)


@pytest.mark.parametrize(("trend", "bend"), [("linear", 0), ("quadratic", 0.05)])
def test_a_trend_is_removed_and_put_back(trend, bend):
    i, j = np.indices(X.shape)
    surface = 4 + 0.7 * i - j + bend * (i * j - i * i)
    flat, tilted = (gmrfselect.fit(x, order=1, trend=trend) for x in (GAPPY, GAPPY + surface))
    np.testing.assert_allclose(tilted.theta, flat.theta, atol=1e-9)
    np.testing.assert_allclose(
        tilted.predict(GAPPY + surface), flat.predict(GAPPY) + surface, atol=1e-7
    )


def test_the_treatment_of_gaps_is_stated():
    one_gap = np.where(X[0, 0] == X, np.nan, X)
    fits = [gmrfselect.fit(x, "cls") for x in (X, one_gap, GAPPY)]
    assert [fit.gaps for fit in fits] == ["none", "dropped", "em"]
    assert "dropped" in fits[1].summary() and "EM" in fits[2].summary()


@pytest.mark.parametrize("shape", [(400,), (9, 10, 11)])
def test_gaps_on_a_line_and_in_a_volume(shape, rng):
    phi = 0.4 / len(shape)
    x = plain.draw(plain.truth(shape, "torus", model="gmrf-disc", radius=1, phi=phi), n=3)[0]
    x[rng.random(x.shape) < 0.3] = np.nan
    fit = gmrfselect.fit(x, "adaptive", "torus", max_dim=9, ndim=len(shape))
    assert fit.gaps == "em" and fit.theta.max() == pytest.approx(phi, abs=0.05)
    assert np.isfinite(fit.predict(x)).all() and fit.sample(seed=0).shape == shape


def test_an_irregular_outline():
    x = plain.draw(plain.truth((70, 70), model="gmrf", stencil=STENCIL))[0, 0]
    radius = np.hypot(*(np.indices(x.shape) - 35))
    x[(radius > 32) | (radius < 23)] = np.nan
    fit = gmrfselect.fit(x, "adaptive")
    np.testing.assert_allclose(fit.theta, plain.padded(np.array(STENCIL), 9), atol=0.06)
    with pytest.warns(DataWarning, match="wide gaps.*multiscale"):
        filled, std = fit.predict(x, return_std=True)
    assert std[35, 35] ** 2 == pytest.approx(fit.variogram(30)[0, 0], rel=0.01)
    assert filled[35, 35] == pytest.approx(np.nanmean(x), abs=0.01)


@pytest.mark.parametrize(("share", "count"), [(0, 800), (0.2, 60)])
def test_standard_errors_cover(share, count, rng):
    x = plain.draw(plain.truth((30, 30), model="gmrf", stencil=STENCIL), count)
    x[rng.random(x.shape) < share] = np.nan
    found = Cls(order=2)(Batch(x, "window")).selection
    true = np.tensordot(nested(2, False, 4).basis, STENCIL) / 2
    coverage = np.mean(np.abs(found.coefficients - true) < 1.96 * found.standard_errors)
    assert coverage == pytest.approx(0.95, abs=3 * (0.95 * 0.05 / (2 * count)) ** 0.5)


@pytest.mark.parametrize("boundary", ["window", "torus"])
def test_precision_and_prediction_against_dense_algebra(boundary):
    fit = gmrfselect.fit(X, "cls", boundary, order=2)
    q = (np.eye(X.size) - plain.dense_c(fit.theta, X.shape, boundary == "torus")) / fit.sigma2
    np.testing.assert_allclose(fit.precision(X.shape).toarray(), q, atol=1e-12)
    x = X.copy()
    x[1:-1, 1:-1] = GAPPY[1:-1, 1:-1]
    gap = np.isnan(x).ravel()
    covariance = np.linalg.inv(q[np.ix_(gap, gap)])
    mean = X.mean() - covariance @ q[np.ix_(gap, ~gap)] @ (X.flat[~gap] - X.mean())
    filled, std = fit.predict(x, return_std=True)
    np.testing.assert_allclose(filled.flat[gap], mean, atol=1e-8)
    np.testing.assert_allclose(std.flat[gap] ** 2, np.diag(covariance), atol=1e-8)
    assert np.array_equal(filled.flat[~gap], X.flat[~gap]) and not std.flat[~gap].any()


def test_gaps_on_the_border_are_kriged_as_part_of_a_larger_field():
    fit = gmrfselect.fit(X, "cls", order=2, trend="none")
    x = GAPPY[:10, :10].copy()
    x[0, :4] = np.nan
    field = plain.truth((10, 10), model="gmrf", stencil=fit.theta.tolist(), variance=fit.sigma2)
    root = field.sampler.colour(np.eye(100)).reshape(100, 100)
    covariance, gap = root @ root, np.isnan(x).ravel()
    weights = np.linalg.solve(covariance[np.ix_(~gap, ~gap)], covariance[np.ix_(~gap, gap)])
    np.testing.assert_allclose(fit.predict(x).flat[gap], x.flat[~gap] @ weights, atol=5e-3)
    np.testing.assert_allclose(
        fit.correlation(2), field.covariance((5, 5)) / field.variance, atol=1e-9
    )


def test_predictions_keep_their_labels():
    frame = pd.DataFrame(GAPPY, index=np.arange(22) + 100)
    filled = gmrfselect.fit(X).predict(frame)
    assert filled.index.equals(frame.index) and filled.notna().all(axis=None)


def test_a_sample_is_repeatable_and_refits_to_its_source():
    fit = gmrfselect.fit(X + 10, order=2)
    sample = fit.sample((300, 200), seed=1)
    assert np.array_equal(sample, fit.sample((300, 200), seed=1))
    again = gmrfselect.fit(sample, order=2)
    np.testing.assert_allclose(again.theta, fit.theta, atol=0.015)
    assert (again.sigma2, sample.mean()) == pytest.approx((fit.sigma2, X.mean() + 10), rel=0.03)


@pytest.mark.parametrize("boundary", ["window", "torus"])
def test_a_smooth_raster_on_the_boundary_of_validity(boundary, rng):
    fit = gmrfselect.fit(ELEVATION, "cls", boundary, order=1)
    assert fit.on_boundary and "boundary of validity" in fit.summary()
    assert not gmrfselect.fit(X).on_boundary
    sample = fit.sample(seed=0)
    assert sample.std() < 2 * ELEVATION.std()
    again = gmrfselect.fit(sample, "cls", boundary, order=1)
    assert again.sigma2 == pytest.approx(fit.sigma2, rel=0.1)
    assert np.abs(fit.correlation()).max() == 1
    assert np.linalg.eigvalsh(fit.precision((12, 12)).toarray())[0] > 0


def test_filling_a_smooth_raster(rng):
    gap = rng.random(ELEVATION.shape) < 0.1
    gap[0, :3] = True
    x = np.where(gap, np.nan, ELEVATION)
    filled, std = gmrfselect.fit(x).predict(x, return_std=True)
    errors = (filled - ELEVATION)[gap]
    assert errors.std() < 0.05 * ELEVATION.std()
    assert np.mean(np.abs(errors) < 1.96 * std[gap]) == pytest.approx(0.95, abs=0.03)


@pytest.mark.parametrize("method", ["multiscale", "adaptive", "cls", "bic"])
def test_a_saved_fit_comes_back_whole(tmp_path, method):
    x = X if method == "bic" else GAPPY
    fit = gmrfselect.fit(x, method, "torus", trend="linear")
    fit.save(tmp_path / "fit.json")
    loaded = Fit.load(tmp_path / "fit.json")
    assert loaded.summary() == fit.summary()
    pd.testing.assert_frame_equal(loaded.path, fit.path)
    assert np.array_equal(loaded.predict(GAPPY), fit.predict(GAPPY))
    assert len(loaded.plot(x).axes) >= 6


def test_a_fit_saved_in_format_1_still_opens(root):
    fit = Fit.load(root / "tests" / "stored" / "fit-1.json")
    assert (fit.order, fit.shape, fit.gaps) == (1, (22, 26), "em")
    assert np.nanmax(np.abs(fit.predict(GAPPY) - X)) < 4 * fit.sigma2**0.5
    assert f"{fit.theta.max():.4f}" in fit.summary()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": 99}, "Upgrade"),
        ({"format": "x"}, "not a saved fit"),
        ({"theta": [1]}, "damaged"),
    ],
)
def test_a_bad_saved_fit(root, tmp_path, change, message):
    document = json.loads((root / "tests" / "stored" / "fit-1.json").read_text())
    (tmp_path / "bad.json").write_text(json.dumps(document | change))
    with pytest.raises(InputError, match=message):
        Fit.load(tmp_path / "bad.json")


def test_selecting_the_largest_model_earns_a_warning():
    for max_dim, message in ((6, "^The fit chose the largest of few"), (24, "^The largest model")):
        with pytest.warns(DataWarning, match=message) as caught:
            gmrfselect.fit(ELEVATION, "cls", max_dim=max_dim, penalty=1e-6)
        assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.parametrize(
    ("x", "options", "message"),
    [
        (np.full((20, 20), 0.1), {}, "constant"),
        (np.full((20, 20), 3), {"trend": "none"}, "constant"),
        (np.indices((20, 20)).sum(axis=0), {"trend": "linear"}, "exactly a linear trend"),
        (X[:3, :3], {}, "too small"),
        (np.where(X > 2, np.inf, X), {}, "infinity"),
        (X * np.nan, {}, "Only 0 cells"),
        (
            np.where(np.indices(X.shape).sum(axis=0) % 2, np.nan, X),
            {"method": "cls"},
            "next to each other",
        ),
        ([[1, 2], [3]], {}, "equal length"),
        (X[0], {}, "ndim=1"),
        (X * 1e200, {}, "units"),
        (np.broadcast_to(0.0, (20_000, 20_000)), {}, "past the limit"),
        (X, {"method": "clss"}, "Did you mean 'cls'"),
        (X, {"method": "aic"}, "needs a torus"),
        (GAPPY, {"method": "aic", "boundary": "torus"}, "complete grid"),
        (X, {"penalty": 2}, "no option 'penalty'"),
        (X, {"order": -1}, "'order' cannot be -1"),
        (X, {"max_dim": 200}, "too large"),
    ],
)
def test_bad_input(x, options, message):
    with pytest.raises(InputError, match=message):
        gmrfselect.fit(x, **options)
