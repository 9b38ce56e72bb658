import numpy as np
import plain
import pytest
from scipy import optimize, stats

from gmrfselect.errors import InputError
from gmrfselect.estimators.base import Batch
from gmrfselect.estimators.geostatistics import grid_search
from gmrfselect.estimators.geostatistics.covariance import Covariance
from gmrfselect.estimators.geostatistics.density import Density, Profile
from gmrfselect.estimators.geostatistics.exact_likelihood import ExactLikelihood
from gmrfselect.estimators.geostatistics.search_space import correlation_at
from gmrfselect.fields.models import checked_model

MATERN = {"range": 2.0, "kappa": 1.2, "variance": 3.0, "nugget": 0.4}
STRETCHED = MATERN | {"anisotropy": 1.8, "angle": 25.0}


def dense(shape, model, **parameters):
    """The covariance matrix that a study's field with these parameters has."""
    field, cells = checked_model({"model": model, **parameters}), plain.cells(shape)
    return field.covariance(cells[:, None] - cells) + field.nugget * np.eye(len(cells))


def deviance(x, matrix):
    total = 0
    for observation in x.reshape(len(x), -1):
        seen = ~np.isnan(observation)
        total -= 2 * stats.multivariate_normal(cov=matrix[seen][:, seen]).logpdf(observation[seen])
    return total


def sample(shape, share, model, count=1, n=1, **parameters):
    x = plain.draw(plain.truth(shape, model=model, **parameters), count, n)
    return np.where(np.random.default_rng(0).random(x.shape) < share, np.nan, x)


def fit(x, *families, **options):
    estimator, batch = ExactLikelihood(families=list(families), **options), Batch(x, "window")
    return estimator.predict(batch, estimator(batch))


def standard_errors(x, covariance, names):
    density = Density.on_lattice(x[None])
    return Profile(density, density.by_lag(covariance)).standard_errors(names, covariance)


@pytest.mark.parametrize("shape", [(5, 5), (4, 7)])
def test_the_deviance_on_the_grid_against_a_dense_log_density(shape, rng):
    x, cells = rng.normal(size=(1, 2, *shape)), plain.cells(shape)
    points = np.array([[40, -10, 8, -5, 0], [0, 5, 0, 0, 0]])
    expected = []
    for point in points * grid_search._STEPS:
        rho = correlation_at("matern", point).at(cells[:, None] - cells)
        flat = x.reshape(2, -1)
        sill = np.trace(flat @ np.linalg.solve(rho, flat.T)) / x.size
        expected.append(deviance(x[0], sill * rho))
    found = grid_search.GridDeviance("matern", x)(np.zeros(2, int), points)
    assert np.diff(found) == pytest.approx(np.diff(expected))


@pytest.mark.parametrize("share", [0, 0.3])
def test_the_gradient_against_differences(share, rng):
    density = Density.on_lattice(sample((5, 7), share, "matern", n=2, **MATERN))
    by_lag = Covariance(family="matern", **STRETCHED).at(density.lags)
    step = 1e-6 * rng.normal(size=len(by_lag))
    gradient, _ = Profile(density, by_lag).derivatives([step])
    change = Profile(density, by_lag + step).deviance - Profile(density, by_lag - step).deviance
    assert 2 * gradient[0] == pytest.approx(change, rel=1e-5)


@pytest.mark.parametrize(
    ("model", "share", "true"),
    [
        ("exponential", 0, {"range": 2, "variance": 3}),
        ("exponential", 0.3, {"range": 2, "variance": 3}),
        ("spherical", 0.3, {"range": 4, "variance": 1e-6}),
        ("matern", 0, MATERN),
        ("matern", 0.3, MATERN),
    ],
)
def test_the_reported_parameters_maximise_the_dense_likelihood(model, share, true):
    x = sample((7, 8), share, model, n=2, **true)

    def objective(logs):
        return deviance(x[0], dense((7, 8), model, **dict(zip(true, np.exp(logs), strict=True))))

    found = fit(x, model, nugget="nugget" in true).parameters
    assert set(found) == set(true)
    start = np.log(list(true.values()))
    best = optimize.minimize(objective, start, bounds=[(s - 9, s + 2) for s in start])
    assert objective(np.log([found[name][0] for name in true])) < best.fun + 0.01


@pytest.mark.parametrize("share", [0, 0.3])
def test_the_standard_errors_against_a_dense_information_matrix(share):
    x = sample((5, 7), share, "matern", n=3, **STRETCHED)[0]
    matrix = dense((5, 7), "matern", **STRETCHED)
    slopes = [
        (dense((5, 7), "matern", **STRETCHED | {name: value + 1e-7}) - matrix) / 1e-7
        for name, value in STRETCHED.items()
    ]
    information = 0
    for seen in ~np.isnan(x.reshape(3, -1)):
        solved = [np.linalg.solve(matrix[seen][:, seen], slope[seen][:, seen]) for slope in slopes]
        information += np.einsum("jab,kba->jk", solved, solved) / 2
    found = standard_errors(x, Covariance(family="matern", **STRETCHED), list(STRETCHED))
    expected = np.sqrt(np.diag(np.linalg.inv(information)))
    np.testing.assert_allclose(list(found.values()), expected, rtol=1e-4)


def test_the_standard_errors_match_the_spread_of_the_estimates():
    true = {"range": 2, "variance": 3, "nugget": 0.5}
    found = fit(sample((6, 6), 0, "exponential", 100, 200, **true), "exponential", nugget=True)
    for name, value in true.items():
        scores = (found.parameters[name] - value) / found.standard_errors[name]
        assert abs(scores.mean()) < 0.35 and 0.8 < scores.std() < 1.2


def test_a_parameter_that_changes_nothing_has_an_infinite_standard_error(rng):
    white = Covariance(family="spherical", range=0.5, variance=2)
    found = standard_errors(rng.normal(size=(1, 5, 5)), white, ["range", "variance"])
    assert found == pytest.approx({"range": np.inf, "variance": 2 * np.sqrt(2 / 25)})


@pytest.mark.parametrize("share", [0, 0.2])
def test_aic_charges_two_for_kappa(share):
    x = sample((6, 7), share, "matern", 20, range=2, kappa=0.8)
    alone = {family: fit(x, family).parameters for family in ("exponential", "matern")}
    gain = np.zeros(len(x))
    for sign, (family, found) in zip((1, -1), alone.items(), strict=True):
        for k in range(len(x)):
            matrix = dense((6, 7), family, **{name: v[k] for name, v in found.items()})
            gain[k] += sign * deviance(x[k], matrix)
    assert ((gain > 0.1) & (gain < 2)).any() and ((gain > 2) & (gain < 4)).any()
    expected = np.where(gain > 2, alone["matern"]["range"], alone["exponential"]["range"])
    np.testing.assert_allclose(fit(x, "exponential", "matern").parameters["range"], expected)


@pytest.mark.parametrize(("share", "n"), [(0, 40), (0.2, 12)])
def test_it_finds_the_family_and_the_anisotropy(share, n):
    true = {"range": 5, "anisotropy": 2, "angle": 30}
    x = sample((10, 10), share, "spherical", n=n, **true)
    found = fit(x, "exponential", "spherical", isotropic=False)
    truth = plain.truth((10, 10), model="spherical", **true)
    assert truth.loss(found.value).max() < 0.01 * truth.sigma2
    assert found.parameters["range"] == pytest.approx(5, rel=0.05)


def test_the_range_of_a_point_is_the_geometric_mean_of_the_two_axes():
    found = correlation_at("exponential", np.log([3, 1, 4, 1, 1]))
    np.testing.assert_allclose(found.at(np.array([[6, 0], [0, 1.5]])), np.exp(-1))


def test_an_unknown_anisotropy_widens_the_standard_error_of_the_range():
    x = sample((6, 6), 0, "exponential", n=50, range=3, anisotropy=2, angle=30)
    found = fit(x, "exponential", isotropic=False).standard_errors["range"][0]
    true = Covariance(family="exponential", range=3, anisotropy=2, angle=30)
    unknowns = ["range", "variance", "anisotropy", "angle"]
    unknown, known = (standard_errors(x[0], true, unknowns[:k])["range"] for k in (4, 2))
    assert abs(found - unknown) < abs(found - known)


def test_it_predicts_by_the_conditional_normal_of_its_parameters():
    x = sample((7, 8), 0.3, "matern", **MATERN)
    found, gap = fit(x, "matern", nugget=True), np.isnan(x).ravel()
    matrix = dense((7, 8), "matern", **{name: v[0] for name, v in found.parameters.items()})
    precision = np.linalg.inv(matrix)
    covariance = np.linalg.inv(precision[gap][:, gap])
    mean = -covariance @ precision[gap][:, ~gap] @ x.ravel()[~gap]
    np.testing.assert_allclose(found.mean.ravel()[gap], mean, atol=1e-6)
    np.testing.assert_allclose(found.std.ravel()[gap] ** 2, np.diag(covariance), rtol=1e-6)


def test_its_stencil_allows_for_the_nugget():
    truth = plain.truth((8, 8), model="matern", **MATERN)
    found = fit(plain.draw(truth, n=200), "matern", nugget=True)
    assert truth.loss(found.value) < 0.002 * truth.sigma2


def test_constant_data_are_refused():
    with pytest.raises(InputError, match="equals the mean"):
        fit(np.zeros((1, 1, 5, 5)), "exponential")
