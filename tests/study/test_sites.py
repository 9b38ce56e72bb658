"""Scenarios at scattered sites, and with covariates, a mean or a transform."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

from gmrfselect import InputError
from gmrfselect.fields.models import checked_model
from gmrfselect.fields.scattered import SitePattern, SiteSampler
from gmrfselect.study.spec.study import load_study

FIELD = {"model": "exponential", "range": 0.3, "nugget": 0.5}
PLOTS = {"sites": {"count": 30}, "field": FIELD}
COVARIATES = {"dose": {"model": "normal"}, "soil": {"model": "exponential", "range": 0.2}}
MEAN = {"intercept": 2, "dose": 0.5, "soil": -1}
REGRESSION = PLOTS | {"observed": 20, "covariates": COVARIATES, "mean": MEAN}


def study(scenario, method="least-squares", **changes):
    methods = {"m": {"estimator": method} if isinstance(method, str) else method}
    usual = {"study": "s", "seed": 1, "replicates": 4, "metrics": ["average_bias"]}
    return usual | {"methods": methods, "scenarios": [{"name": "one"} | scenario]} | changes


def design(scenario):
    return load_study(study(scenario)).pairings[0].task.design


@settings(max_examples=30, deadline=None, derandomize=True)
@given(
    st.sampled_from(["exponential", "gaussian", "spherical"]),
    st.floats(0.05, 5),
    st.sampled_from([0, 0.3]),
    st.floats(1, 4),
    st.floats(0, 180),
)
def test_the_sampler_has_the_covariance_of_the_lattice(model, reach, nugget, anisotropy, angle):
    keys = {"range": 6 * reach, "nugget": nugget, "anisotropy": anisotropy, "angle": angle}
    field = checked_model({"model": model, "variance": 2} | keys)
    cells = np.argwhere(np.ones((5, 7)))
    sampler = SiteSampler(field, cells.astype(float))
    root = np.column_stack([sampler.colour(unit) for unit in np.eye(35)])
    expected = field.covariance(cells[:, None] - cells) + nugget * np.eye(35)
    np.testing.assert_allclose(root @ root.T, expected, atol=1e-7)


def test_a_field_is_correlated_as_its_own_sites_say():
    batch = design(PLOTS).batch(range(300))
    whitened = [
        np.linalg.solve(np.linalg.cholesky(np.exp(-cdist(at, at) / 0.3) + 0.5 * np.eye(30)), x)
        for at, (x,) in zip(batch.sites, batch.x, strict=True)
    ]
    assert np.abs(np.cov(np.transpose(whitened)) - np.eye(30)).max() < 0.3
    assert np.var(whitened) == pytest.approx(1, abs=0.05)
    assert not np.array_equal(batch.sites[0], batch.sites[1])


def test_the_patterns_lie_in_the_unit_square(rng):
    grid = SitePattern(pattern="grid", count=9).draw(rng)
    assert {*map(tuple, grid)} == {(x, y) for x in (0, 0.5, 1) for y in (0, 0.5, 1)}
    clustered, uniform = (
        SitePattern(pattern=p, count=200).draw(rng) for p in ("clustered", "uniform")
    )
    nearest = [np.sort(cdist(at, at))[:, 1].mean() for at in (clustered, uniform)]
    assert clustered.min() >= 0 and clustered.max() <= 1 and nearest[0] < 0.7 * nearest[1]


@pytest.mark.parametrize("place", [{}, {"sites": None, "shape": [5, 6]}])
def test_the_response_is_the_transform_of_the_mean_plus_the_same_field(place):
    field = design(PLOTS | place).draw(range(3)).clean
    drawn = design(REGRESSION | place | {"transform": "exp"}).draw(range(3))
    dose, soil = drawn.batch.covariates.values()
    np.testing.assert_allclose(drawn.clean, np.exp(2 + 0.5 * dose - soil + field))
    assert [np.isfinite(x).sum() for x in drawn.batch.x] == [20] * 3
    assert np.array_equal(drawn.hidden, np.isnan(drawn.batch.x))
    for truth, values in zip(drawn.parameters, drawn.clean, strict=True):
        assert truth["average"] == pytest.approx(values.mean()) and truth.items() >= MEAN.items()


def test_a_replicate_does_not_depend_on_its_batch():
    together, alone = (design(REGRESSION).arrays(rows) for rows in (range(4), [2]))
    assert list(together) == ["x", "sites", "dose", "soil"]
    for name, values in together.items():
        np.testing.assert_array_equal(values[2], alone[name][0])
    np.testing.assert_array_equal(design(REGRESSION).batch(range(4)).x[:, 0], together["x"])


def test_a_confounded_covariate_has_that_correlation_and_its_own_variance():
    covariates = {"z": {"model": "normal", "variance": 4, "confounded": -0.6}}
    batch = design(PLOTS | {"covariates": covariates}).batch(range(500))
    z = batch.covariates["z"].ravel()
    assert np.corrcoef(z, batch.x.ravel())[0, 1] == pytest.approx(-0.6, abs=0.03)
    assert z.var() == pytest.approx(4, rel=0.06)


@pytest.mark.parametrize("place", [{"sites": {"count": 100}}, {"shape": [10, 10]}])
def test_a_field_with_no_variance_is_white_noise(place):
    noise = {"model": "exponential", "variance": 0, "nugget": 4}
    x = design(place | {"field": noise}).batch(range(100)).x.reshape(100, 100)
    assert x.var() == pytest.approx(4, rel=0.05)
    assert x.mean(axis=1).var() == pytest.approx(0.04, rel=0.4)


def test_a_sweep_reaches_every_number():
    keys = ["sites.count", "observed", "mean.dose", "covariates.soil.confounded", "nugget"]
    sweep = dict(zip(keys, [[40], [25], [3], [0.5], [0.1]], strict=True))
    swept = design(REGRESSION | {"sweep": sweep})
    assert (swept.shape, swept.observed, swept.mean["dose"]) == ([40], 25, 3)
    assert (swept.covariates["soil"]["confounded"], swept.field["nugget"]) == (0.5, 0.1)
    assert "confounded" not in COVARIATES["soil"]


def test_sites_are_read_from_a_file(bench):
    bench.write("site;x;y\na;100,5;7\nb;300;8\nc;200;900\n", "sites.csv")
    found = design(PLOTS | {"sites": {"file": "sites.csv"}})
    assert found.batch(range(2)).sites.tolist() == [[[100.5, 7], [300, 8], [200, 900]]] * 2
    assert found.files == ["sites.csv"]


ECHO = """
def echo(x, sites, covariates):
    total = np.nansum(x * sites[:, 1] * covariates["soil"]) + covariates["dose"][-1]
    return {"parameters": {"average": total}}
"""


def test_a_plug_in_gets_the_sites_and_the_covariates(bench):
    bench.write(ECHO)
    rows = bench.run(study(REGRESSION, "mine.py:echo"))
    drawn = design(REGRESSION).draw(range(4))
    x, y, (dose, soil) = (
        drawn.batch.x,
        drawn.batch.sites[:, None, :, 1],
        drawn.batch.covariates.values(),
    )
    totals = np.nansum(x * y * soil, axis=2) + dose[..., -1]
    assert rows.estimate.item() == pytest.approx(totals.mean() - drawn.clean.mean())


COUNTS = """
def draw(rng, axes):
    count = rng.integers(20, 30)
    rate = np.full(count, 4.0)
    values = np.where(np.arange(count) < 5, np.nan, rng.poisson(rate))
    return {"values": values, "sites": rng.random((count, axes)), "hidden": rate,
            "covariates": {"z": rng.normal(size=count)}, "parameters": {"z": 0}}

def five(x, sites, covariates):
    return {"mean": np.full(len(sites), 5), "parameters": {"z": sites.shape[1] + len(covariates)}}
"""


@pytest.mark.parametrize("axes", [1, 3])
def test_a_generator_gives_sites_covariates_and_latent_targets(bench, axes):
    bench.write(COUNTS)
    scenario = {"data": {"generator": "mine.py:draw", "axes": axes}}
    rows = bench.run(study(scenario, "mine.py:five", metrics=["rmse", "z_bias"]))
    assert dict(zip(rows.metric, rows.estimate, strict=True)) == {"rmse": 1, "z_bias": axes + 1}


@pytest.mark.parametrize(
    ("returned", "message"),
    [
        ("{'coords': xy, 'y': y}", r"a mapping with the keys \['coords', 'y'\]. It must return an"),
        ("y", "must return its sites"),
        ("{'values': y, 'sites': xy.T}", "a row for each of the 30 values"),
        ("{'values': y, 'sites': xy, 'hidden': y > 0}", "like a mask"),
        ("{'values': y, 'sites': xy, 'covariates': {'z': y * np.nan}}", "known at every site"),
        ("{'values': np.ones(5001), 'sites': np.arange(5001)}", "limit of 5,000"),
    ],
)
def test_what_a_generator_returns_is_checked(bench, returned, message):
    bench.write(f"xy, y = np.eye(30, 2), np.arange(30.0)\ndef draw(rng): return {returned}")
    with pytest.raises(InputError, match=message):
        design({"data": {"generator": "mine.py:draw"}})


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"sites": {"count": 5001}, "observed": 9}, "5,001 sites, past the limit of 5,000"),
        ({"sites": {"count": 2001}}, "2,001 sites are observed, past the limit of 2,000"),
        ({"sites": {"pattern": "grid", "count": 30}}, "such as 36"),
        ({"observed": 31}, "only 30 values"),
        ({"shape": [5, 6]}, "both 'shape' and 'sites'"),
        ({"boundary": "torus"}, "'boundary' is for a lattice"),
        ({"field": {"model": "gmrf-disc", "radius": 1, "phi": 0.1}}, "needs a lattice"),
        ({"field": {"model": "exponential", "variance": 0}}, "both 0"),
        ({"covariates": COVARIATES, "mean": {"sol": 1}}, "Did you mean 'soil'"),
        ({"covariates": {"range": {"model": "normal"}}}, "another parameter"),
        ({"sites": {"file": "twice.csv"}, "field": FIELD | {"nugget": 0}}, "is repeated"),
        ({"sites": {"file": "unnamed.csv"}}, r"'coords' as in \[east, north\]\. It has V1, V2"),
    ],
)
def test_the_message_names_the_cause(bench, changes, message):
    bench.write("x,y\n1,2\n5,3\n1,2\n", "twice.csv")
    bench.write("V1,V2\n1,2\n5,3\n", "unnamed.csv")
    with pytest.raises(InputError, match=message):
        design(PLOTS | changes)


def test_options_are_checked_before_a_generator_has_given_any_sites(bench):
    bench.write("def draw(rng): return dict(values=rng.random(9), sites=rng.random(9))")
    method = {"estimator": "kriging", "family": "exponentail"}
    with pytest.raises(InputError, match="Did you mean 'exponential'"):
        load_study(study({"data": {"generator": "mine.py:draw"}}, method))


def test_a_method_that_needs_a_lattice_says_so():
    with pytest.raises(InputError, match=r"'cls' needs a lattice.*least-squares"):
        load_study(study(PLOTS, "cls"))


@pytest.mark.parametrize(
    ("argument", "outcome"),
    [
        ("doubled: bool", "refused"),
        ("doubled=False", "refused"),
        ("doubled: 'bool | None' = None", "refused"),
        ("doubled", "warned"),
        ("**options", "warned"),
        ("doubled='yes'", "passed"),
    ],
)
def test_no_is_never_silently_true(bench, argument, outcome):
    bench.write(f"def fit(x, {argument}): return dict(parameters=dict(average=0))")
    given = study(PLOTS, {"estimator": "mine.py:fit", "doubled": "no"})
    if outcome == "refused":
        with pytest.raises(InputError, match="Write 'doubled: false'"):
            bench.run(given)
    else:
        bench.run(given)
        assert any("'doubled: false'" in text for text in bench.warnings) == (outcome == "warned")
