"""The methods of a study on a finite set of sites, and the comparisons on a user's data."""

import numpy as np
import pandas as pd
import plain
import pytest
from sklearn.covariance import LedoitWolf, empirical_covariance, graphical_lasso, log_likelihood

from gmrfselect import InputError, SpatialCholeskyLasso
from gmrfselect.estimators.base import Batch
from gmrfselect.estimators.registry import estimator_class
from gmrfselect.estimators.rivals import covariances
from gmrfselect.stations.comparison import check_fill, compare, hide

GRID = plain.cells((2, 3)).astype(float)
DISTANCES = np.linalg.norm(GRID[:, None] - GRID, axis=-1)
ROOT = np.linalg.cholesky(9 * np.exp(-DISTANCES / 1.5))
X, HELD = np.random.default_rng(0).normal(size=(2, 2, 20, 6)) @ ROOT.T


def estimates(name, **options):
    batch = Batch(
        X.reshape(2, 20, 2, 3),
        "free",
        generators=lambda: [np.random.default_rng(k) for k in range(2)],
        holdout=lambda: HELD.reshape(2, 20, 2, 3),
    )
    return estimator_class(name)(**options)(batch).value


@pytest.mark.parametrize("tuning", ["cv", "validation"])
@pytest.mark.parametrize(
    "options",
    [{}, {"ordering": "random"}, {"max_predecessors": 2}, {"shrink_to": "stationary"}],
    ids=str,
)
def test_a_study_gets_the_precision_that_a_user_gets(options, tuning):
    for k, found in enumerate(estimates("cholesky-lasso", tuning=tuning, **options)):
        model = SpatialCholeskyLasso(
            GRID, assume_centered=True, tuning=tuning, random_state=k, **options
        )
        model.fit(X[k], X_validation=HELD[k] if tuning == "validation" else None)
        np.testing.assert_allclose(found, model.precision_, atol=1e-6)
        assert found[0, 1] < -0.01


def test_ledoit_wolf_is_scikit_learns_precision():
    expected = [LedoitWolf(assume_centered=True).fit(x).precision_ for x in X]
    np.testing.assert_allclose(estimates("ledoit-wolf"), expected, atol=1e-10)


def test_the_graphical_lasso_takes_the_penalty_that_is_best_on_the_validation_set():
    sample, held = (empirical_covariance(x[0], assume_centered=True) for x in (X, HELD))
    penalties = np.abs(np.triu(sample, 1)).max() * 0.8 ** np.arange(1, 20)
    path = [graphical_lasso(sample, penalty, tol=1e-3, enet_tol=1e-6)[1] for penalty in penalties]
    best = np.argmax([log_likelihood(held, precision) for precision in path])
    assert 2 < best < 18
    np.testing.assert_allclose(estimates("graphical-lasso")[0], path[best], atol=1e-10)


def test_the_exponential_rival_with_gaps_nears_that_without(rng):
    x = rng.normal(size=(1500, 6)) @ ROOT.T
    holed = np.where(rng.random(x.shape) < 0.3, np.nan, x)
    np.testing.assert_allclose(
        covariances.exponential_precision_with_gaps(holed, DISTANCES),
        covariances.exponential_precision(x[None], DISTANCES)[0],
        atol=0.006,
    )


@pytest.mark.parametrize("share", [0, 0.15])
def test_the_comparison_against_a_plain_loop(share, rng):
    x = np.where(rng.random((20, 6)) < share, np.nan, X[0] + 50)
    errors = compare(SpatialCholeskyLasso(GRID, penalty=2), pd.DataFrame(x), folds=2)
    squares = {"inverse-distance": [], "cholesky-lasso": [], "shrunk-to-stationary": []}
    for fitted, held in ((x[10:], x[:10]), (x[:10], x[10:])):
        lasso = SpatialCholeskyLasso(GRID, penalty=2).fit(fitted)
        blend = SpatialCholeskyLasso(GRID, shrink_to="stationary").fit(fitted)
        for row in held[np.isfinite(held[:, 0])]:
            anomalies, without = row - np.nanmean(fitted, axis=0), [[np.nan, *row[1:]]]
            others = np.flatnonzero(np.isfinite(row))[1:]
            nearby = np.average(anomalies[others], weights=1 / DISTANCES[0, others])
            squares["inverse-distance"].append((nearby - anomalies[0]) ** 2)
            squares["cholesky-lasso"].append((lasso.fill(without)[0, 0] - row[0]) ** 2)
            squares["shrunk-to-stationary"].append((blend.fill(without)[0, 0] - row[0]) ** 2)
    for name, own in squares.items():
        assert errors[name][0] == pytest.approx(np.mean(own))


def test_too_many_folds():
    with pytest.raises(InputError, match="only 20 times"):
        compare(SpatialCholeskyLasso(GRID), pd.DataFrame(X[0]), folds=21)


@pytest.mark.parametrize("in_runs", [False, True])
def test_a_tenth_of_each_sites_values_are_hidden(in_runs, rng):
    known = np.arange(200)[:, None] % 2 * np.arange(200)[:, None] > [0, 100, 190]
    hidden = hide(known, in_runs, rng)
    assert hidden.sum(axis=0).tolist() == [10, 5, 0] and known[hidden].all()
    assert (np.ptp(np.flatnonzero(hidden[:, 0])) == 18) == in_runs


def test_the_check_scores_a_fit_that_never_saw_the_hidden_values():
    x = np.vstack([*X, *HELD])
    model = SpatialCholeskyLasso(GRID, shrink_to="stationary")
    found = check_fill(model, pd.DataFrame(x), seed=3).loc["scattered"]
    hidden = hide(np.isfinite(x), False, np.random.default_rng(3))
    shown = np.where(hidden, np.nan, x)
    filled, std = model.fit(shown).fill(shown, return_std=True)
    errors, means, nearby = (filled - x)[hidden], np.nanmean(shown, axis=0), []
    for time, site in np.argwhere(hidden):
        seen = ~hidden[time]
        anomaly = np.average((x[time] - means)[seen], weights=DISTANCES[site, seen] ** -2)
        nearby.append(means[site] + anomaly - x[time, site])
    assert found.tolist() == pytest.approx(
        [
            48,
            np.linalg.norm(errors) / 48**0.5,
            np.mean(np.abs(errors) < 1.96 * std[hidden]),
            np.linalg.norm(nearby) / 48**0.5,
        ]
    )
