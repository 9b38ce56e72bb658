"""DataFrames are matched by label."""

import doctest

import numpy as np
import pandas as pd
import pytest

from gmrfselect import DataWarning, InputError, SpatialCholeskyLasso
from gmrfselect.stations import estimator

RNG = np.random.default_rng(0)
SITES = pd.DataFrame(RNG.random((5, 2)) * 9 + [0, 50], list("abcde"), ["lon", "lat"])
DATA = pd.DataFrame(RNG.normal(size=(30, 5)).cumsum(axis=1), columns=SITES.index)
MIXED = list("cabed")
PLAIN = SpatialCholeskyLasso(SITES.to_numpy(), metric="great-circle").fit(DATA.to_numpy())


@pytest.mark.parametrize(
    "locations",
    [
        SITES.loc[MIXED],
        SITES.loc[MIXED].rename_axis("code").reset_index(),
        SITES[["lat", "lon"]],
        pd.concat([SITES.rename(index=str.upper) + 1, SITES]),
        SITES.reset_index(drop=True),
    ],
    ids=["shuffled", "ids in a column", "latitude first", "further sites", "no labels"],
)
def test_locations(locations):
    model = SpatialCholeskyLasso(locations, metric="great-circle").fit(DATA)
    np.testing.assert_allclose(model.precision_, PLAIN.precision_, atol=1e-12)


@pytest.mark.parametrize("labels", [list("abcde"), [50, 40, 30, 20, 10], [0, 1, 2, 3, 4]])
def test_columns_in_another_order(labels):
    data, columns = DATA.set_axis(labels, axis=1), [2, 0, 1, 4, 3]
    sites = SITES.set_axis(labels)
    model = SpatialCholeskyLasso(sites, metric="great-circle").fit(data)
    mixed = data.iloc[:, columns]
    np.testing.assert_allclose(model.krige(mixed), PLAIN.krige(DATA.to_numpy())[:, columns])
    np.testing.assert_allclose(model.krige(mixed, site=0), PLAIN.krige(DATA.to_numpy(), site=2))
    np.testing.assert_allclose(model.mahalanobis(mixed), PLAIN.mahalanobis(DATA.to_numpy()))
    assert model.score(mixed) == pytest.approx(PLAIN.score(DATA.to_numpy()))
    holed = data.mask(data > 1)
    for own, other in zip(
        model.fill(holed, True), model.fill(holed.iloc[:, columns], True), strict=True
    ):
        pd.testing.assert_frame_equal(own.iloc[:, columns], other)
    tuned = SpatialCholeskyLasso(sites, tuning="validation")
    usual = tuned.fit(data[:15], X_validation=data[15:]).scores_
    np.testing.assert_allclose(tuned.fit(data[:15], X_validation=mixed[15:]).scores_, usual)


def test_a_site_by_its_label_and_nullable_numbers():
    model = SpatialCholeskyLasso(SITES).fit(DATA)
    np.testing.assert_allclose(model.krige(DATA[MIXED], site="b"), model.krige(DATA)[:, 1])
    holed = DATA.mask(DATA > 1)
    np.testing.assert_allclose(model.fill(holed.astype("Float64")), model.fill(holed))


def test_labels_that_do_not_match():
    model = SpatialCholeskyLasso(SITES).fit(DATA)
    with pytest.raises(InputError, match="no column for the fitted site e"):
        model.fill(DATA.rename(columns={"e": "f"}))
    with pytest.raises(InputError, match="does not know the site f"):
        model.fill(DATA.assign(f=1.0))
    with pytest.raises(InputError, match="lacks the site f"):
        model.fit(DATA.rename(columns={"e": "f"}))
    with pytest.raises(InputError, match="more than one column for the site 'a'"):
        model.fit(DATA.rename(columns={"e": "a"}))
    with pytest.warns(DataWarning, match="matched by position"):
        model.fit(DATA.rename(columns=str.upper))


def test_the_map_names_each_site_at_its_place():
    axes = SpatialCholeskyLasso(SITES.loc[MIXED]).fit(DATA).plot("c").axes[0]
    assert {text.get_text(): tuple(text.xy) for text in axes.texts} == {
        name: tuple(place) for name, place in SITES.iterrows()
    }


def test_the_docstrings_examples():
    failed, tried = doctest.testmod(estimator)
    assert tried > 15 and not failed
