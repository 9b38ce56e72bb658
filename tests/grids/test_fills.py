"""What a user does with the default fit: fills, intervals, draws, checks and the summary."""

import numpy as np
import plain
import pytest
import xarray as xr
from matplotlib import cbook
from scipy import ndimage, special

import gmrfselect
from gmrfselect import DataWarning, Fit, InputError
from gmrfselect.estimators.interpolation.splines import thin_plate
from gmrfselect.grids import gmrf
from gmrfselect.grids.check import like_gaps
from gmrfselect.grids.fills import Filling

FIELD = plain.draw(plain.truth((36, 40), model="matern", range=3, kappa=1))[0, 0]
HOLED = FIELD.copy()
HOLED[12:21, 14:23] = HOLED[:5, 30:] = np.nan
GAP = np.isnan(HOLED)


@pytest.fixture(scope="module")
def fit():
    return gmrfselect.fit(HOLED)


@pytest.fixture
def run(run, fit):
    np.save("x.npy", HOLED)
    fit.save("fit.json")
    return run


def covered(truth, x):
    filled, std = gmrfselect.fit(x).predict(x, return_std=True)
    return np.abs(filled - truth) < 1.96 * std


def semivariance(x, lag):
    return np.mean((x[lag:] - x[:-lag]) ** 2) / 2


def test_holes_in_real_terrain():
    truth = cbook.get_sample_data("jacksboro_fault_dem.npz")["elevation"][:100, :100] * 1.0
    x = truth.copy()
    for top, left in ((12, 15), (20, 62), (60, 20), (66, 64)):
        x[top : top + 20, left : left + 20] = np.nan
    fit, gap = gmrfselect.fit(x), np.isnan(x)
    filled, std = fit.predict(x, return_std=True)
    assert np.std((filled - truth)[gap]) < 1.1 * np.std((thin_plate(x) - truth)[gap])
    assert 0.88 < np.mean((np.abs(filled - truth) < 1.96 * std)[gap]) < 0.995
    draw = fit.sample(seed=0)
    for lag in (1, 4, 16):
        assert 0.5 < semivariance(draw, lag) / semivariance(truth, lag) < 2


def test_intervals_follow_local_roughness(rng):
    truth = plain.draw(plain.truth((70, 70), model="exponential", range=3))[0, 0]
    truth[:, 35:] *= 5
    gap = rng.random(truth.shape) < 0.15
    x = np.where(gap, np.nan, truth)
    filled, std = gmrfselect.fit(x).predict(x, return_std=True)
    for half in (np.s_[:, :25], np.s_[:, 45:]):
        # One standard deviation for both halves would give about 0.3 and 1.4.
        assert 0.65 < np.std((filled - truth)[half][gap[half]] / std[half][gap[half]]) < 1.2


def test_intervals_at_the_edge_of_smooth_rounded_data():
    shares = []
    for seed in range(4):
        noise = np.random.default_rng(seed).normal(size=(90, 90))
        truth = np.round(1000 * ndimage.gaussian_filter(noise, 4, truncate=8)[30:56, 30:56])
        x = np.vstack([np.full((7, 26), np.nan), truth[7:]])
        shares.append(covered(truth, x)[:7].mean())
    assert np.mean(shares) > 0.85


def test_the_smooth_cases(run):
    run("fill smooth_edge.csv -o out.csv")
    run("fit smooth_truth.csv --save s.json")
    names = ("smooth_truth", "out", "out-std")
    truth, filled, std = (np.loadtxt(f"{name}.csv", delimiter=",") for name in names)
    assert np.mean((np.abs(filled - truth) < 1.96 * std)[std > 0]) > 0.8
    # The grid holds only a few hills, so one draw's roughness varies tenfold with its seed.
    draws = [Fit.load("s.json").sample(seed=seed) for seed in range(12)]
    assert 0.6 < np.mean([semivariance(draw, 1) for draw in draws]) / semivariance(truth, 1) < 1.6


@pytest.mark.filterwarnings("ignore:A fit by")
@pytest.mark.parametrize("method", ["multiscale", "cls"])
def test_draws_agree_with_the_data_and_vary_as_the_fill_says(method, monkeypatch):
    monkeypatch.setitem(gmrf._LEAST_PADDING, 2, 30)
    x = HOLED[5:28, 8:30]
    fit, gap = gmrfselect.fit(x, method), np.isnan(x)
    filled, std = fit.predict(x, return_std=True)
    filling = Filling.of(fit, x)
    drawn = filling.draws(150, np.random.default_rng(0))
    draws = np.array([filling.grid.restore(draw, False) for draw in drawn])
    assert np.all(draws[:, ~gap] == x[~gap])
    scores = (draws - filled)[:, gap] / std[gap]
    assert abs(scores.mean()) < 0.15 and scores.std() == pytest.approx(1, abs=0.08)
    assert np.array_equal(fit.sample(given=x, seed=3), fit.sample(given=x, seed=3))
    with pytest.raises(InputError, match="Leave out 'shape'"):
        fit.sample((5, 5), given=x)


def test_least_squares_warns_of_wide_gaps_and_samples(root, recwarn):
    old = Fit.load(root / "tests/stored/fit-1.json")
    x = old._trend.on((20, 20)) + FIELD[:20, :20]
    x[4:6, 4:6] = np.nan
    old.predict(x)
    assert not [warning for warning in recwarn if "multiscale" in str(warning.message)]
    x[10:16, 10:16] = np.nan
    for call in (lambda: old.predict(x), old.sample):
        with pytest.warns(DataWarning, match="again with the method 'multiscale'"):
            call()


@pytest.mark.filterwarnings("ignore:A fit by")
def test_least_squares_fills_by_tiles_what_is_too_much_at_once(monkeypatch):
    fit = gmrfselect.fit(HOLED, order=1)
    at_once = fit.predict(HOLED, return_std=True)
    monkeypatch.setattr(gmrf, "_MOST_AT_ONCE", 0)
    for old, new in zip(at_once, fit.predict(HOLED, return_std=True), strict=True):
        np.testing.assert_allclose(new[12:21], old[12:21], atol=1e-4)


def test_a_fit_saved_in_format_2_still_opens(root):
    stored = Fit.load(root / "tests/stored/fit-2.json")
    filled, std = stored.predict(HOLED, return_std=True)
    assert (stored.method, stored.shape) == ("multiscale", (36, 40))
    assert np.mean((np.abs(filled - FIELD) < 1.96 * std)[GAP]) > 0.8


def test_the_summary_leads_with_the_dependence():
    truth = plain.truth((90, 90), model="exponential", range=4, anisotropy=3, angle=30)
    x = plain.draw(truth)[0, 0]
    fit = gmrfselect.fit(x)
    neighbors, fades, anisotropy = fit.summary().split("\n")[:3]
    numbers = [float(word) for word in neighbors.split() if word[0].isdigit()]
    assert numbers == pytest.approx([1 - semivariance(v, 1) / x.var() for v in (x, x.T)], abs=0.03)
    lags = [int(word) for word in fades.split() if word.isdigit()]
    for lag, line in zip(
        lags, (fit.correlation(20)[20:, 20], fit.correlation(20)[20, 20:]), strict=True
    ):
        assert line[lag] < 0.05 <= line[:lag].min()
    assert 2 < float(anisotropy.split()[2]) < 4 and "(0.9, 0.5)" in anisotropy


@pytest.mark.parametrize("north_up", [True, False])
def test_anisotropy_is_given_as_a_compass_bearing(north_up):
    """It reaches along (rows, columns) = (0.87, 0.5), where latitude rises with the row."""
    x = plain.draw(plain.truth((70, 70), model="exponential", range=4, anisotropy=4, angle=30))
    grid = xr.DataArray(x[0, 0], {"lat": np.arange(70) / 100, "lon": np.arange(70) / 100})
    summary = gmrfselect.fit(grid[::-1] if north_up else grid).summary()
    bearing = summary.split(" degrees east of north")[0].split()[-1]
    assert int(bearing) == pytest.approx(30, abs=6)


def test_the_variance_of_a_field_too_wide_for_its_host_torus():
    phi = 0.25 - 1e-7
    field = gmrf.MultiscaleGmrf(phi * np.array([[0, 1, 0], [1, 0, 1], [0, 1, 0]]), 1, False, None)
    expected = 2 / np.pi * special.ellipk(16 * phi**2)
    assert field.covariance((20, 20), 1)[1, 1] == pytest.approx(expected, rel=0.03)


def test_limits_on_what_is_filled(run, fit):
    filled = fit.predict(HOLED)
    low, high = np.quantile(filled[GAP], [0.2, 0.8])
    assert "outside --bounds" in run(f"fill x.npy --fit fit.json --bounds {low} {high}")
    np.testing.assert_allclose(
        np.load("x-filled.npy"), np.where(GAP, filled.clip(low, high), HOLED)
    )

    run("fill x.npy --fit fit.json --holes-only")
    at_edge = GAP & (np.indices(GAP.shape)[0] < 5)
    for name in ("x-filled.npy", "x-filled-std.npy"):
        assert np.array_equal(np.isnan(np.load(name)), at_edge)

    run("fill x.npy --fit fit.json --max-distance 3")
    far = np.zeros(GAP.shape, bool)
    far[15:18, 17:20] = far[:2, 33:] = True
    assert np.array_equal(np.isnan(np.load("x-filled.npy")), far)
    assert "lower limit" in run("fill x.npy --bounds 2 1", status=1)


def test_draws_and_maps_are_written(run, tmp_path):
    run("fill x.npy --fit fit.json --draws 2 --bounds -0.5 inf --plot fill.png")
    first, second = (np.load(f"x-filled-draw-{k}.npy") for k in (1, 2))
    assert np.array_equal(first[~GAP], HOLED[~GAP]) and first[GAP].min() >= -0.5
    assert np.mean(first[GAP] != second[GAP]) > 0.3
    assert (tmp_path / "fill.png").stat().st_size > 10_000


def test_the_check_reports_the_error_on_cells_that_the_fit_never_saw(run):
    ours, spline = run("fill x.npy --check").split("intervals cover\n")[1].split("\n")[:2]
    hidden = like_gaps(GAP, ~GAP, np.random.default_rng(0))
    x = np.where(hidden, np.nan, HOLED)
    for line, filled in ((ours, gmrfselect.fit(x).predict(x)), (spline, thin_plate(x))):
        rmse = np.sqrt(np.mean((filled - FIELD)[hidden] ** 2))
        assert float(line.split()[2]) == pytest.approx(rmse, rel=1e-3)
    assert ours.split()[3] == f"{covered(FIELD, x)[hidden].mean():.1%}"


@pytest.mark.parametrize("share", [0.001, 0.1, 0.9])
def test_the_check_hides_enough_known_cells_but_not_most(share, rng):
    gaps = rng.random((100, 100)) < share
    hidden = like_gaps(gaps, ~gaps, rng)
    assert not (hidden & gaps).any() and 0.07 < hidden.sum() / np.sum(~gaps) <= 0.25
