"""Station series with gaps, and shrinking to the stationary model, against dense computations."""

import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats
from scipy.spatial.distance import cdist

from gmrfselect import DataWarning, InputError, SpatialCholeskyLasso
from gmrfselect.estimators.cholesky import conditional, em, search, stationary
from gmrfselect.estimators.cholesky.geometry import Sites
from gmrfselect.stations import seasons

PLACES = np.random.default_rng(1).random((8, 2))
DISTANCES = Sites(PLACES).distances
COVARIANCE = 4 * (0.8 * np.exp(-DISTANCES / 4) + 0.2 * np.eye(8))
NAMES = list("abcdefgh")


def draw(times, share=0.0, seed=0, covariance=COVARIANCE):
    rng = np.random.default_rng(seed)
    means = 10.0 * np.arange(len(covariance))
    x = rng.multivariate_normal(means, covariance, times, method="cholesky")
    return np.where(rng.random(x.shape) < share, np.nan, x)


def dense_conditional(row, mean, covariance):
    gaps, seen = np.isnan(row), ~np.isnan(row)
    slopes = np.linalg.solve(covariance[np.ix_(seen, seen)], covariance[seen]).T
    filled = mean + slopes @ (row - mean)[seen]
    return filled, (covariance - slopes @ covariance[seen]) * np.outer(gaps, gaps)


def log_likelihood(x, mean, covariance):
    return sum(
        stats.multivariate_normal.logpdf(row[seen], mean[seen], covariance[np.ix_(seen, seen)])
        for row, seen in zip(x, np.isfinite(x), strict=True)
        if seen.any()
    )


def blend(**options):
    return SpatialCholeskyLasso(PLACES, shrink_to="stationary", **options)


@given(st.integers(0, 10**6), st.floats(0, 1))
def test_the_completion_of_any_gaps(seed, share):
    mean = 10.0 * np.arange(8)
    x = draw(4, share, seed)[[0, 1, 2, 3, 0, 1]]  # some times share their gaps
    found = conditional.complete(x - mean, np.linalg.inv(COVARIANCE))
    fills, spreads = zip(*(dense_conditional(row, mean, COVARIANCE) for row in x), strict=True)
    np.testing.assert_allclose(found.filled + mean, fills, atol=1e-9)
    np.testing.assert_allclose(found.spread, sum(spreads), atol=1e-9)
    constant = np.isfinite(x).sum() * np.log(2 * np.pi)
    expected = -2 * log_likelihood(x, mean, COVARIANCE) - constant
    assert found.deviance == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize("shrink_to", ["independence", "stationary"])
def test_fills_are_those_of_a_dense_conditional_normal(shrink_to):
    x = draw(30, 0.4)
    x[3] = np.nan
    model = SpatialCholeskyLasso(PLACES, shrink_to=shrink_to).fit(x)
    filled, std = model.fill(x, return_std=True)
    for row, own, own_std in zip(x, filled, std, strict=True):
        expected, spread = dense_conditional(row, model.location_, model.covariance_)
        np.testing.assert_allclose(own, expected, atol=1e-8)
        np.testing.assert_allclose(own_std**2, spread.diagonal(), atol=1e-8)
    assert np.array_equal(filled[np.isfinite(x)], x[np.isfinite(x)])
    assert model.score(x) * 30 == pytest.approx(
        log_likelihood(x, model.location_, model.covariance_)
    )
    predicted = model.krige(x)
    for site in range(8):
        without = np.where(np.arange(8) == site, np.nan, x)
        np.testing.assert_allclose(predicted[:, site], model.fill(without)[:, site], atol=1e-8)


def test_with_no_penalty_a_short_record_gets_andersons_estimate(monkeypatch):
    """Where one of two series starts late, maximum likelihood has a closed form."""
    monkeypatch.setattr(em, "TOLERANCE", 1e-13)
    x = draw(40)[:, :2]
    x[:15, 1] = np.nan
    slope, intercept = np.polyfit(*x[15:].T, 1)
    residual = np.var(x[15:, 1] - slope * x[15:, 0])
    model = SpatialCholeskyLasso([0, 1], penalty=0).fit(x)
    mean, variance = x[:, 0].mean(), x[:, 0].var()
    np.testing.assert_allclose(model.location_, [mean, intercept + slope * mean], atol=1e-5)
    expected = variance * np.outer([1, slope], [1, slope]) + np.diag([0, residual])
    np.testing.assert_allclose(model.covariance_, expected, rtol=1e-4)


def test_with_gaps_the_lasso_minimises_the_penalised_observed_likelihood(monkeypatch):
    monkeypatch.setattr(em, "TOLERANCE", 1e-12)
    x, distances = draw(25, 0.2)[:, :3], Sites(PLACES[:3]).distances
    model = SpatialCholeskyLasso(PLACES[:3], 1.5, "default").fit(x)
    below, scales = np.tril_indices(3, -1), stationary.site_scales(x, centre=True)
    target = stationary.fit_stationary(x, distances, scales, True).covariance(distances, scales)

    def objective(theta):
        root = np.eye(3)
        root[below] = -theta[6:]
        covariance = np.linalg.inv(root.T / np.exp(theta[3:6]) @ root)
        pseudo = np.linalg.slogdet(covariance)[1] + np.trace(np.linalg.solve(covariance, target))
        penalty = 1.5 * distances[below] @ np.abs(theta[6:])
        return penalty + pseudo - log_likelihood(x, theta[:3], covariance)

    root = np.linalg.cholesky(model.precision_[::-1, ::-1])[::-1, ::-1].T
    b = -(root / root.diagonal()[:, None])[below]
    found = np.concatenate([model.location_, -2 * np.log(root.diagonal()), b])
    assert np.abs(b).max() > 0.1
    for step in (*np.eye(9), *-np.eye(9)):
        assert objective(found + 1e-3 * step) > objective(found)


def test_the_stationary_model_maximises_the_observed_likelihood():
    x = draw(40, 0.3) - 10.0 * np.arange(8)
    model = stationary.fit_stationary(x, DISTANCES, np.ones(8), centre=False)

    def misfit(theta):
        length, nugget, sill = theta
        covariance = sill * ((1 - nugget) * np.exp(-DISTANCES / length) + nugget * np.eye(8))
        return -log_likelihood(x, np.zeros(8), covariance)

    best = optimize.minimize(misfit, model, bounds=[(0.1, 99), (1e-4, 0.99), (0.1, 99)])
    assert misfit(model) < best.fun + 0.01 and 0.02 < model.nugget < 0.6


def test_records_of_different_periods_do_not_pass_for_a_nugget():
    x = draw(200, covariance=np.exp(-DISTANCES / 4)) + np.linspace(0, 8, 200)[:, None]
    x[:80, ::2] = x[120:, 1::2] = np.nan
    assert stationary.fit_stationary(x, DISTANCES, np.ones(8), centre=True).nugget < 0.02


def test_scales_are_pooled_only_as_far_as_chance_explains_them(rng):
    x = rng.normal(size=(6, 2000))
    alike = stationary.site_scales(3 * x, centre=True)
    assert np.log(alike).std() < 0.05 and np.median(alike) == pytest.approx(3, rel=0.03)
    sizes = np.exp(rng.normal(size=2000))
    errors = np.log(stationary.site_scales(x * sizes, centre=True) / sizes)
    assert errors.std() < np.log(x.std(axis=0)).std() and abs(errors.mean()) < 0.03


def test_the_blend_on_complete_data_is_a_weighted_average():
    x = draw(20)
    scales = stationary.site_scales(x, centre=True)
    target = stationary.fit_stationary(x, DISTANCES, scales, True).covariance(DISTANCES, scales)
    expected = (19 * np.cov(x.T) + 7 * target) / (19 + 7) * (1 + 1 / 20)
    np.testing.assert_allclose(blend(penalty=7).fit(x).covariance_, expected, rtol=1e-4)


def test_the_weight_and_the_inflation_come_from_the_held_out_likelihood():
    x, held = draw(20, 0.2), draw(30, 0.2, seed=1)
    model = blend(tuning="validation").fit(x, X_validation=held)
    assert model.penalty_ == model.penalties_[model.scores_.argmin()]
    constant = np.isfinite(held).sum() * np.log(2 * np.pi)
    assert model.scores_.min() == pytest.approx(-60 * model.score(held) - constant)
    assert model.mahalanobis(held).sum() == pytest.approx(np.isfinite(held).sum())
    fixed = blend(penalty=model.penalty_).fit(x)
    np.testing.assert_allclose(model.covariance_, model.inflation_ * fixed.covariance_)


@pytest.mark.parametrize(("tuning", "cost"), [("aic", 2), ("bic", np.log(40))])
def test_information_criteria_with_gaps(tuning, cost):
    x = draw(40, 0.1)
    model = SpatialCholeskyLasso(PLACES, None, "default", tuning=tuning).fit(x)
    root = np.linalg.cholesky(model.precision_[::-1, ::-1])
    count = np.sum(np.abs(np.tril(root, -1)) > 1e-9)
    deviance = -80 * model.score(x) - np.isfinite(x).sum() * np.log(2 * np.pi)
    assert count and model.scores_.min() == pytest.approx(deviance + cost * count)


def test_each_value_is_held_out_once_and_is_then_not_fitted():
    x = draw(60, 0.2)
    folds = search._Problem(x, DISTANCES, None, None, True).folds()
    held = [values[np.isfinite(values)] for _, values in folds]
    assert np.array_equal(np.sort(np.concatenate(held)), np.sort(x[np.isfinite(x)]))
    for (problem, _), values in zip(folds, held, strict=True):
        assert not np.isin(values, problem.x).any()


@pytest.mark.parametrize("best", [1, 4, 8, 64, 512])
def test_the_walk_finds_a_minimum_on_either_side(best):
    scores = search._descend(2.0 ** np.arange(10), 8, lambda k: abs(np.log(k / best)))
    assert min(scores, key=scores.get) == best


def test_the_data_decide_how_far_to_shrink_and_the_intervals_cover(rng):
    places = rng.random((25, 2))
    flat, hilly = (
        0.9 * np.exp(-cdist(points, points)) + 0.1 * np.eye(25)
        for points in (places, np.column_stack([places, rng.normal(size=25)]))
    )
    weights = []
    for covariance in (flat, hilly):
        truth = draw(80, covariance=covariance)
        hidden = rng.random(truth.shape) < 0.3
        x = np.where(hidden, np.nan, truth)
        model = SpatialCholeskyLasso(places, shrink_to="stationary").fit(x)
        filled, std = model.fill(x, return_std=True)
        assert 0.92 < np.mean((np.abs(filled - truth) < 1.96 * std)[hidden]) < 0.98
        weights.append(model.penalty_)
    rigid = SpatialCholeskyLasso(places, 1e9, shrink_to="stationary").fit(x).fill(x)
    assert np.std(filled - truth) < 0.9 * np.std(rigid - truth)
    assert weights[0] > 4 * weights[1]


def test_units_leave_the_fills_unchanged():
    x = draw(30, 0.3)
    usual, scaled = (blend().fit(y).fill(y, return_std=True) for y in (x, 1e6 * x + 1e9))
    np.testing.assert_allclose((scaled[0] - 1e9) / 1e6, usual[0], atol=1e-4)
    np.testing.assert_allclose(scaled[1] / 1e6, usual[1], atol=1e-4)


def test_sites_of_very_different_sizes_are_each_filled_well(rng):
    sizes = np.logspace(-3, 3, 8)
    truth = draw(60)
    hidden = rng.random(truth.shape) < 0.3
    x = np.where(hidden, np.nan, truth * sizes)
    errors = blend().fit(x).fill(x) / sizes - truth
    assert np.sqrt((errors**2).sum(axis=0) / hidden.sum(axis=0)).max() < 2.2


@pytest.mark.parametrize("shrink_to", ["independence", "stationary"])
def test_sites_with_too_little_data_are_named_and_leave_the_rest_alone(shrink_to):
    data = pd.DataFrame(draw(30), columns=NAMES)
    data["a"], data.loc[2:, "d"], data["h"] = np.nan, np.nan, 3.0
    with pytest.warns(DataWarning) as caught:
        model = SpatialCholeskyLasso(PLACES, shrink_to=shrink_to).fit(data)
    assert [str(warning.message).split(".")[0] for warning in caught] == [
        "There are no values at the site a",
        "There are under 5 values at the site d",
        "The values never vary at the site h",
    ]
    rest = [1, 2, 4, 5, 6]
    alone = SpatialCholeskyLasso(PLACES[rest], shrink_to=shrink_to).fit(data.iloc[:, rest])
    np.testing.assert_allclose(model.covariance_[np.ix_(rest, rest)], alone.covariance_, atol=1e-9)
    filled, std = model.fill(data, return_std=True)
    assert filled["a"].isna().all() and std["a"].isna().all()
    assert filled.drop(columns="a").notna().all(axis=None)
    assert np.corrcoef(filled["d"][2:], draw(30)[2:, 3])[0, 1] > 0.3


def test_intervals_cover_at_sites_with_one_value(rng):
    places = rng.random((60, 2))
    truth = draw(40, covariance=0.7 * np.exp(-cdist(places, places)) + 0.3 * np.eye(60))
    x = truth.copy()
    x[:, 15:] = np.where(np.eye(40)[:, np.arange(45) % 40], x[:, 15:], np.nan)
    with pytest.warns(DataWarning, match="at the 45 sites 15, 16"):
        model = SpatialCholeskyLasso(places, shrink_to="stationary").fit(x)
    filled, std = model.fill(x, return_std=True)
    gaps = np.isnan(x)
    assert np.mean(((filled - truth)[gaps] / std[gaps]) ** 2) == pytest.approx(1, abs=0.3)


def test_more_sites_than_times_with_one_gap():
    x = draw(6)
    x[0, 0] = np.nan
    model = SpatialCholeskyLasso(PLACES, penalty=0.1).fit(x)
    assert np.linalg.eigvalsh(model.covariance_)[0] > 0.01


def test_a_repeated_series_with_gaps_fills_its_twin():
    truth = draw(60)
    truth[:, 1] = truth[:, 0]
    x = truth.copy()
    x[::4, 1] = np.nan
    for model in (blend(penalty=0.5), SpatialCholeskyLasso(PLACES, penalty=2)):
        assert np.abs(model.fit(x).fill(x) - truth).max() < 0.5


def test_an_iteration_that_does_not_settle_says_so(monkeypatch):
    monkeypatch.setattr(em, "MOST_ITERATIONS", 1)
    with pytest.warns(DataWarning, match="still changing"):
        blend(penalty=1).fit(draw(20, 0.3))


@pytest.mark.parametrize(
    ("model", "x", "message"),
    [
        (blend(tuning="bic"), draw(20), "Tune by 'cv'"),
        (blend(penalty=0), draw(20), "above 0"),
        (SpatialCholeskyLasso(PLACES, shrink_to="zero"), draw(20), "'stationary'"),
        (blend(), draw(6, 0.7), "two sites with 5 or more"),
        (blend(remove_monthly_means=True), draw(20), "need the date"),
        (blend(assume_centered=np.ones(8)), draw(20), "assume_centered"),
    ],
)
def test_bad_input(model, x, message):
    with pytest.raises(InputError, match=message):
        model.fit(x)


def test_options_that_have_no_effect_are_named():
    with pytest.warns(DataWarning, match="no use for weights"):
        blend(max_predecessors=3).fit(draw(20))


def monthly(years, amplitude, seed=0):
    dates = pd.date_range("2000-01-01", periods=12 * years, freq="MS")
    cycle = np.cos(np.outer(dates.month, np.ones(8)) * np.pi / 6 + np.arange(8) / 4)
    return pd.DataFrame(draw(len(dates), seed=seed) + amplitude * cycle, dates, NAMES)


def test_seasons_and_dependence_are_warned_of_and_noise_is_not():
    seasonal = monthly(10, 6)
    for index in (seasonal.index, seasonal.index.to_period("M"), seasonal.index.strftime("%Y-%m")):
        with pytest.warns(DataWarning, match=r"season explains 8\d%"):
            blend(penalty=9).fit(seasonal.set_axis(index))
    with pytest.warns(DataWarning, match=r"correlation of 0\.[89]\d from one time"):
        blend(penalty=9).fit((draw(100) - 10 * np.arange(8)).cumsum(axis=0))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        blend(penalty=9, remove_monthly_means=True).fit(seasonal)
        for seed in range(12):
            blend(penalty=9).fit(monthly(1 + seed % 3, 0, seed))


def test_on_complete_data_monthly_means_are_the_plain_ones():
    data = monthly(5, 6)
    model = blend(remove_monthly_means=True).fit(data)
    filled, std = model.fill(data[:12] * np.nan, return_std=True)
    np.testing.assert_allclose(filled, data.groupby(data.index.month).mean())
    np.testing.assert_allclose(std**2, np.tile(model.covariance_.diagonal() * 1.2, (12, 1)))


def test_monthly_means_allow_for_the_years_that_a_site_missed(rng):
    months = np.arange(96) % 12
    cycles, weather = rng.normal(size=(12, 3)), rng.normal(size=(96, 1))
    x = 100 * np.cos(months * np.pi / 6)[:, None] + cycles[months] + weather
    whole = x.reshape(8, 12, 3).mean(axis=0)
    x[:48, 0] = np.nan
    found = np.nanmean(x, axis=0) + seasons.monthly_means(x, months).departures
    np.testing.assert_allclose(found, whole, atol=0.01)


def test_with_gaps_a_site_has_at_most_30_predecessors(rng):
    x = rng.normal(size=(60, 34))
    x[0, 0] = np.nan
    last_row = SpatialCholeskyLasso(np.arange(34), 1e-4, "default").fit(x).precision_[-1]
    assert np.flatnonzero(last_row).tolist() == list(range(3, 34))


def test_monthly_means_give_better_fills_that_still_cover(rng):
    squares, scores = {False: [], True: []}, []
    for seed in range(3):
        truth = monthly(8, 10, seed)
        truth += 3 * rng.normal(size=(12, 8))[truth.index.month - 1]
        hidden = rng.random(truth.shape) < 0.25
        hidden[truth.index.month == 7, 2] = True  # a site that is never read in July
        data = truth.mask(hidden)
        for remove in squares:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", DataWarning)
                filled, std = blend(remove_monthly_means=remove).fit(data).fill(data, True)
            squares[remove].extend((filled - truth).to_numpy()[hidden] ** 2)
        scores.extend(((filled - truth) / std).to_numpy()[hidden])
    assert np.mean(squares[True]) < np.mean(squares[False])
    assert np.std(scores) == pytest.approx(1, abs=0.12)
