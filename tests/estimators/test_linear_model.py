"""Estimators at scattered sites, and with a mean."""

import shutil
import subprocess
from dataclasses import replace
from itertools import product

import numpy as np
import plain
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats
from scipy.spatial.distance import cdist, pdist

from gmrfselect.errors import InputError
from gmrfselect.estimators.base import Batch
from gmrfselect.estimators.geostatistics import linear_model, variogram
from gmrfselect.estimators.geostatistics.exact_likelihood import ExactLikelihood
from gmrfselect.estimators.geostatistics.kriging import Kriging
from gmrfselect.estimators.geostatistics.least_squares import OrdinaryLeastSquares
from gmrfselect.estimators.interpolation.methods import InverseDistance

REML = ExactLikelihood(families=["exponential"], nugget=True, restricted=True)
KRIGING = Kriging(family="exponential", nugget=True)
COEFFICIENTS = ["intercept", "dose", "soil"]


def exponential(sites, range, variance, nugget=0):
    return variance * np.exp(-cdist(sites, sites) / range) + nugget * np.eye(len(sites))


def scattered(count=80, hidden=15, axes=2, seed=0):
    rng = np.random.default_rng(seed)
    sites, dose = rng.random((count, axes)), rng.normal(size=count)
    soil = np.sin(4 * sites[:, 0])
    field = np.linalg.cholesky(exponential(sites, 0.2, 1, 0.3)) @ rng.normal(size=count)
    x = 2 + dose / 2 - soil + field
    x[:hidden] = np.nan
    covariates = {"dose": dose[None, None], "soil": soil[None, None]}
    return Batch(x[None, None], "sites", sites=sites[None], covariates=covariates, has_mean=True)


def on_lattice(shape, n, share):
    rng = np.random.default_rng(1)
    x = plain.draw(plain.truth(shape, model="exponential", range=2, nugget=0.3), n=n)
    covariates = {name: rng.normal(size=x.shape) for name in COEFFICIENTS[1:]}
    x = np.where(rng.random(x.shape) < share, np.nan, 2 + x + covariates["dose"])
    return Batch(x, "window", covariates=covariates, has_mean=True)


def with_an_observation_hidden():
    batch = on_lattice((4, 5), 4, 0.1)
    batch.x[0, 1] = np.nan
    return batch


def run(estimator, batch):
    return estimator.predict(batch, estimator(batch))


def of_first(table, names):
    return np.array([table[name][0] for name in names])


def covariance_of(found):
    return {name: found.parameters[name][0] for name in ("range", "variance", "nugget")}


class Dense:
    """The textbook's matrices for all values of a batch of one."""

    def __init__(self, batch, **covariance):
        sites = plain.cells(batch.shape) if batch.sites is None else batch.sites[0]
        self.matrix = np.kron(np.eye(batch.x.shape[1]), exponential(sites, **covariance))
        self.x, self.seen = batch.x.ravel(), ~np.isnan(batch.x.ravel())
        self.design = np.column_stack(
            [np.ones(self.x.size), *map(np.ravel, batch.covariates.values())]
        )
        self.known = self.matrix[self.seen][:, self.seen]
        design, inverse = self.design[self.seen], np.linalg.inv(self.known)
        self.information = design.T @ inverse @ design
        self.beta = np.linalg.solve(self.information, design.T @ inverse @ self.x[self.seen])
        self.projection = inverse - inverse @ design @ np.linalg.solve(
            self.information, design.T @ inverse
        )

    def log_likelihood(self, restricted):
        normal = stats.multivariate_normal(self.design[self.seen] @ self.beta, self.known)
        penalty = np.linalg.slogdet(self.information / (2 * np.pi))[1] / 2
        return normal.logpdf(self.x[self.seen]) - restricted * penalty

    def kriged(self, targets):
        """Each column of ``targets`` weighs all the values. Predictions, and their deviations."""
        design = self.design[self.seen]
        system = np.block([[self.known, design], [design.T, 0 * self.information]])
        right = np.vstack([self.matrix[self.seen] @ targets, self.design.T @ targets])
        weights, errors = np.linalg.solve(system, right)[: len(design)], -targets
        errors[self.seen] += weights
        return self.x[self.seen] @ weights, np.sqrt(np.diag(errors.T @ self.matrix @ errors))


BATCHES = {
    "line": scattered(axes=1),
    "plane": scattered(),
    "volume": scattered(axes=3),
    "complete-lattice": on_lattice((5, 5), 2, 0),
    "lattice": on_lattice((5, 6), 3, 0.2),
    "hidden-observation": with_an_observation_hidden(),
}


@pytest.mark.parametrize("restricted", [False, True])
@pytest.mark.parametrize("name", ["line", "plane", "complete-lattice", "lattice"])
def test_the_covariance_maximises_the_dense_likelihood(name, restricted):
    def objective(logs):
        covariance = dict(zip(("range", "variance", "nugget"), np.exp(logs), strict=True))
        return -Dense(BATCHES[name], **covariance).log_likelihood(restricted)

    found = covariance_of(replace(REML, restricted=restricted)(BATCHES[name]))
    start = np.log([2 if "lattice" in name else 0.2, 1, 0.3])
    best = optimize.minimize(objective, start, bounds=[(s - 9, s + 3) for s in start])
    assert -Dense(BATCHES[name], **found).log_likelihood(restricted) < best.fun + 1e-4


@pytest.mark.parametrize("seed", [1, 35])  # where the nearest maximum is not the greatest
def test_no_point_of_a_grid_beats_the_fit_to_white_noise(seed):
    rng = np.random.default_rng(seed)
    batch = Batch(rng.normal(size=(1, 1, 40)), "sites", sites=rng.random((1, 40, 2)))
    found = Dense(batch, **covariance_of(REML(batch))).log_likelihood(True)
    for reach, variance in product([0.01, 0.1, 1, 10], [0.01, 0.3, 1, 1.5]):
        for nugget in np.var(batch.x) * np.array([0.5, 0.95, 1]):
            other = Dense(batch, range=reach, variance=variance, nugget=nugget)
            assert other.log_likelihood(True) < found + 1e-3


@pytest.mark.parametrize("name", BATCHES)
def test_coefficients_predictions_and_the_average_against_dense_matrices(name, monkeypatch):
    monkeypatch.setattr(linear_model, "_PAIRS_AT_ONCE", 150)
    batch = BATCHES[name]
    found = run(REML, batch)
    dense = Dense(batch, **covariance_of(found))
    np.testing.assert_allclose(of_first(found.parameters, COEFFICIENTS), dense.beta, rtol=1e-6)
    errors = np.sqrt(np.diag(np.linalg.inv(dense.information)))
    np.testing.assert_allclose(of_first(found.standard_errors, COEFFICIENTS), errors, rtol=1e-6)
    predictions = [found.mean.ravel(), found.std.ravel()]
    np.testing.assert_allclose(predictions, dense.kriged(np.eye(batch.x.size)), atol=1e-6)
    average = [found.parameters["average"], found.standard_errors["average"]]
    weights = np.full((batch.x.size, 1), 1 / batch.x.size)
    np.testing.assert_allclose(average, dense.kriged(weights), atol=1e-7)


@pytest.mark.parametrize("name", ["plane", "lattice"])
def test_the_covariances_standard_errors_under_reml_against_dense_matrices(name):
    found = REML(BATCHES[name])
    covariance = covariance_of(found)
    dense = Dense(BATCHES[name], **covariance)
    moved = [Dense(BATCHES[name], **covariance | {key: v + 1e-7}) for key, v in covariance.items()]
    products = [dense.projection @ (one.known - dense.known) / 1e-7 for one in moved]
    expected = np.sqrt(np.diag(np.linalg.inv(np.einsum("jab,kba->jk", products, products) / 2)))
    np.testing.assert_allclose(of_first(found.standard_errors, covariance), expected, rtol=1e-4)


def in_r(package, script, batch):
    if not shutil.which("Rscript"):
        pytest.skip("R is absent")
    opening = f"""
    if (!requireNamespace("{package}", quietly = TRUE)) quit(status = 77)
    columns <- c("x", "y", "dose", "soil", "z")
    all <- read.table(file("stdin"), col.names = columns, na.strings = "nan")
    gap <- is.na(all$z)
    options(digits = 15)
    """
    table = np.column_stack(
        [batch.sites[0], *map(np.ravel, batch.covariates.values()), batch.x.ravel()]
    )
    rows = "".join(" ".join(map(str, row)) + "\n" for row in table)
    done = subprocess.run(
        ["Rscript", "-e", opening + script], input=rows, capture_output=True, text=True
    )
    if done.returncode == 77:
        pytest.skip(f"{package} is absent")
    assert done.returncode == 0, done.stderr
    return np.array(done.stdout.split(), float)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["ML", "REML"])
def test_the_fit_against_nlme(method):
    script = f"""
    correlation <- nlme::corExp(c(0.2, 0.2), ~ x + y, nugget = TRUE)
    fit <- nlme::gls(z ~ dose + soil, all[!gap, ], correlation, method = "{method}")
    cat(coef(fit), sqrt(diag(vcov(fit))), coef(fit$modelStruct$corStruct, FALSE), logLik(fit))
    """
    batch = scattered(140)
    theirs, found = in_r("nlme", script, batch), replace(REML, restricted=method == "REML")(batch)
    np.testing.assert_allclose(of_first(found.parameters, COEFFICIENTS), theirs[:3], rtol=1e-3)
    np.testing.assert_allclose(
        of_first(found.standard_errors, COEFFICIENTS), theirs[3:6], rtol=1e-3
    )
    ours = covariance_of(found)
    share = ours["nugget"] / (ours["variance"] + ours["nugget"])
    np.testing.assert_allclose([ours["range"], share], theirs[6:8], rtol=3e-3)
    assert Dense(batch, **ours).log_likelihood(method == "REML") == pytest.approx(
        theirs[8], abs=1e-5
    )


@pytest.mark.slow
@pytest.mark.parametrize(("estimator", "formula"), [(REML, "dose + soil"), (KRIGING, "1")])
def test_predictions_against_gstat(estimator, formula):
    batch = scattered()
    found, gap = run(estimator, batch), np.isnan(batch.x)
    script = """
    model <- gstat::vgm({variance}, "Exp", {range}, {nugget})
    found <- gstat::krige(z ~ {formula}, ~ x + y, all[!gap, ], all[gap, ], model, debug.level = 0)
    cat(found$var1.pred, sqrt(found$var1.var))
    """.format(formula=formula, **covariance_of(found))
    ours = np.append(found.mean[gap], found.std[gap])
    np.testing.assert_allclose(ours, in_r("gstat", script, batch), atol=1e-7)


@pytest.mark.parametrize("name", ["plane", "lattice"])
def test_least_squares_is_the_linear_model_of_white_noise(name):
    batch, seen = BATCHES[name], ~np.isnan(BATCHES[name].x.ravel())
    design = Dense(batch, range=1, variance=1).design[seen]
    beta, (squares,), *_ = np.linalg.lstsq(design, batch.x.ravel()[seen])
    dense = Dense(batch, range=1, variance=0, nugget=squares / (seen.sum() - 3))
    found = run(OrdinaryLeastSquares(), batch)
    average, error = dense.kriged(np.full((batch.x.size, 1), 1 / batch.x.size))
    errors = np.sqrt(np.diag(np.linalg.inv(dense.information)))
    names = [*COEFFICIENTS, "average"]
    np.testing.assert_allclose(of_first(found.parameters, names), [*beta, *average])
    np.testing.assert_allclose(of_first(found.standard_errors, names), [*errors, *error])
    predictions = [found.mean.ravel(), found.std.ravel()]
    np.testing.assert_allclose(predictions, dense.kriged(np.eye(batch.x.size)), atol=1e-9)


def test_with_no_covariates_the_average_is_that_of_a_simple_random_sample():
    batch = scattered(80, 60)
    found, seen = OrdinaryLeastSquares(covariates=[])(batch), batch.x[0, 0, 60:]
    assert set(found.parameters) == {"intercept", "average"}
    assert found.parameters["average"] == pytest.approx(seen.mean())
    assert found.standard_errors["average"] ** 2 == pytest.approx(0.75 * seen.var(ddof=1) / 20)


@pytest.mark.filterwarnings("ignore:Kriging errs")
@pytest.mark.parametrize("estimator", [REML, KRIGING, OrdinaryLeastSquares(), InverseDistance()])
@settings(max_examples=8)
@given(st.integers(-6, 6), st.integers(-8, 8), st.integers(1, 3))
def test_the_result_does_not_depend_on_units_or_origins(estimator, length, size, axes):
    batch, length, size = scattered(axes=axes), 10.0**length, 10.0**size
    covariates = batch.covariates | {"soil": 1e5 * (batch.covariates["soil"] + 100)}
    other = replace(
        batch, x=size * (batch.x + 1000), sites=length * (batch.sites + 500), covariates=covariates
    )
    first, second = run(estimator, batch), run(estimator, other)
    np.testing.assert_allclose(second.mean / size - 1000, first.mean, atol=1e-4)
    units = {
        "range": length,
        "variance": size**2,
        "nugget": size**2,
        "dose": size,
        "soil": size / 1e5,
    }
    for table in ("parameters", "standard_errors"):
        for name in units.keys() & getattr(first, table):
            expected = pytest.approx(getattr(first, table)[name], rel=1e-3)
            assert getattr(second, table)[name] / units[name] == expected


@pytest.mark.parametrize("estimator", [REML, KRIGING])
def test_repeated_sites_need_a_nugget(estimator):
    batch = scattered()
    batch.sites[0, [0, 20, 21]] = 0.25, 0.5  # hidden once, and observed twice
    found = run(estimator, batch)
    dense = Dense(
        batch if estimator is REML else replace(batch, covariates={}), **covariance_of(found)
    )
    predictions = [found.mean.ravel(), found.std.ravel()]
    np.testing.assert_allclose(predictions, dense.kriged(np.eye(80)), atol=1e-6)
    with pytest.raises(InputError, match=r"\(0.25, 0.5\) is observed more than once.*nugget"):
        replace(estimator, nugget=False)(batch)


@pytest.mark.parametrize("estimator", [REML, OrdinaryLeastSquares()])
def test_covariates_that_cannot_be_fitted_are_named(estimator):
    batch = scattered()
    dose, soil = batch.covariates.values()
    batch.covariates.update(both=3 + 1e6 * dose - soil * 1e5, level=np.full(dose.shape, 7.0))
    with pytest.raises(InputError, match="'both' is collinear with 'dose' and 'soil'"):
        estimator(batch)
    with pytest.raises(InputError, match="'level' is constant"):
        replace(estimator, covariates=["dose", "level"])(batch)
    with pytest.raises(InputError, match=r"doze.*dose"):
        replace(estimator, covariates=["doze"]).check_observations(50, ["dose"])
    with pytest.raises(InputError, match="at least 3 observed"):
        estimator.check_observations(2, ["dose"])


def test_anisotropy_at_sites_is_reported_in_canonical_form(rng):
    sites, turn = rng.random((400, 2)), np.radians(150)
    axes = np.array([[np.cos(turn), np.sin(turn)], [-3 * np.sin(turn), 3 * np.cos(turn)]])
    x = np.linalg.cholesky(exponential(sites @ axes.T, 0.2, 1)) @ rng.normal(size=400)
    batch = Batch(x[None, None], "sites", sites=sites[None], has_mean=True)
    found = ExactLikelihood(families=["exponential"], isotropic=False)(batch)
    for name, true in {"anisotropy": 3, "angle": 150}.items():
        assert abs(found.parameters[name] - true) < 3 * found.standard_errors[name] < true * 0.6


@pytest.mark.parametrize("robust", [False, True])
def test_the_variogram_at_sites_against_scikit_gstat(robust):
    import skgstat

    batch = scattered(hidden=0)
    sites, values = batch.sites[0], batch.x[0, 0]
    ours = variogram.at_sites(values, pdist(sites), 0.6, "midpoint", robust)
    edges, name = np.linspace(0.04, 0.6, 15), "cressie" if robust else "matheron"
    theirs = skgstat.Variogram(sites, values, bin_func=edges, estimator=name, fit_method=None)
    assert ours.pairs.tolist() == theirs.bin_count.tolist()
    np.testing.assert_allclose(ours.distances, edges - 0.02)
    np.testing.assert_allclose(ours.values[0], theirs.experimental, rtol=1e-3)


def test_inverse_distance_at_sites():
    sites = np.array([[[0.0], [1], [3], [3], [4], [9]]])
    batch = Batch(np.array([[[1, np.nan, 6, np.nan, 2, 100]]]), "sites", sites=sites)
    found = InverseDistance(neighbors=3)(batch).mean[0, 0]
    assert found[[1, 3]] == pytest.approx([(1 + 6 / 4 + 2 / 9) / (1 + 1 / 4 + 1 / 9), 6])
