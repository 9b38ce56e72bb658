import numpy as np
import plain
import pytest
from scipy import fft, integrate, linalg, special

from gmrfselect import InputError
from gmrfselect.fields import samplers
from gmrfselect.lattice import correlations, stencils
from gmrfselect.lattice.neighborhoods import nested

FORMULAS = {
    "exponential": lambda u: np.exp(-u),
    "gaussian": lambda u: np.exp(-(u**2)),
    "spherical": lambda u: 1 - 1.5 * u + 0.5 * u**3 if u < 1 else 0,
    # The overlap of two discs of diameter 1.
    "circular": lambda u: 4 / np.pi * integrate.quad(lambda t: np.sqrt(1 - t * t), min(u, 1), 1)[0],
    "wave": lambda u: np.sin(u) / u if u else 1,
    "matern": lambda u: (1 + u) * np.exp(-u),  # kappa 1.5
}
STENCIL = [[0.05, 0.25, 0], [0.1, 0, 0.1], [0, 0.25, 0.05]]


def sampled_covariance(sampler):
    """Exact, since a sampler is linear in its noise."""
    size = np.prod(sampler.noise_shape)
    fields = sampler.colour(np.eye(size).reshape(size, *sampler.noise_shape)).reshape(size, -1)
    return fields.T @ fields


def dense_covariance(model, shape, scale):
    points = plain.cells(shape)
    distance = np.linalg.norm(points[:, None] - points, axis=-1)
    return np.vectorize(FORMULAS[model], otypes=[float])(distance / scale)


def parameters(model):
    return {"model": model} | ({"kappa": 1.5} if model == "matern" else {})


@pytest.mark.parametrize("model", FORMULAS)
def test_each_window_sampler_has_its_covariance(model):
    field = plain.truth((5, 6), **parameters(model), range=2.5, variance=2, nugget=0.3)
    expected = 2 * dense_covariance(model, (5, 6), 2.5) + 0.3 * np.eye(30)
    np.testing.assert_allclose(sampled_covariance(field.sampler), expected, atol=1e-8)


def test_the_singular_wave_field_is_sampled_exactly():
    sampler = plain.truth((20, 20), model="wave", range=0.5).sampler
    expected = dense_covariance("wave", (20, 20), 0.5)
    np.testing.assert_allclose(sampled_covariance(sampler), expected, atol=1e-10)


@pytest.mark.parametrize("shape", [(30,), (7, 8), (3, 4, 5)])
def test_circulant_embedding_is_exact(monkeypatch, shape):
    monkeypatch.setattr(samplers, "DENSE_UP_TO", 0)
    sampler = plain.truth(shape, model="exponential", range=0.9).sampler
    assert isinstance(sampler, samplers.CirculantSampler)
    expected = dense_covariance("exponential", shape, 0.9)
    np.testing.assert_allclose(sampled_covariance(sampler), expected, atol=1e-10)


@pytest.mark.parametrize("dense_up_to", [0, 1000])
def test_geometric_anisotropy(monkeypatch, dense_up_to):
    monkeypatch.setattr(samplers, "DENSE_UP_TO", dense_up_to)
    field = plain.truth((8, 8), model="exponential", range=2, anisotropy=3, angle=45)
    covariance = sampled_covariance(field.sampler).reshape(8, 8, 8, 8)
    assert covariance[3, 3, 4, 4] == pytest.approx(np.exp(-(2**0.5) / 2))
    assert covariance[3, 3, 4, 2] == pytest.approx(np.exp(-3 * 2**0.5 / 2))


@pytest.mark.parametrize(
    ("shape", "angle"), [((9,), None), ((5, 6), 0), ((5, 6), 30), ((3, 1, 4), 0), ((3, 4, 5), 30)]
)
def test_a_small_window_is_coloured_by_the_symmetric_root(shape, angle):
    stretch = {} if angle is None else {"anisotropy": 2, "angle": angle}
    field = plain.truth(shape, model="exponential", range=2, **stretch)
    cells = plain.cells(shape)
    expected = linalg.sqrtm(field.model.covariance(cells[:, None] - cells))
    root = field.sampler.colour(np.eye(len(cells))).reshape(expected.shape)
    np.testing.assert_allclose(root, expected, atol=1e-12)


@pytest.mark.parametrize(
    ("shape", "field"),
    [
        ((60, 60, 2), {"range": 4}),
        ((2, 2100), {"range": 20}),
        ((1, 3, 1400), {"range": 20}),
        ((70, 70), {"range": 400, "anisotropy": 100}),
    ],
)
def test_an_embedding_grows_along_the_axes_that_need_it(monkeypatch, shape, field):
    monkeypatch.setattr(samplers, "EMBEDDING_LIMIT", 3_000_000)
    truth = plain.truth(shape, model="exponential", **field)
    sampler, lags = truth.sampler, stencils.lag_shape(shape)
    sampled = stencils.unwrap(fft.irfftn(sampler.amplitude**2, sampler.noise_shape), lags)
    np.testing.assert_allclose(sampled, truth.covariance(lags), atol=1e-9)


def test_embeddings_have_the_lengths_that_seeds_were_defined_by():
    for least in range(1, 500):
        assert samplers._fast_length(least) == fft.next_fast_len(least, real=True)


def test_a_field_with_no_embedding_is_refused_with_the_reason(monkeypatch):
    monkeypatch.setattr(samplers, "EMBEDDING_LIMIT", 200_000)
    with pytest.raises(InputError, match="no circulant embedding"):
        plain.draw(plain.truth((100, 100), model="wave", range=2))


@pytest.mark.parametrize("boundary", ["torus", "free"])
def test_a_gmrf_has_the_inverse_of_its_precision(boundary):
    field = plain.truth((4, 7), boundary, model="gmrf", stencil=STENCIL, variance=2)
    c = plain.dense_c(np.array(STENCIL), (4, 7), boundary == "torus")
    expected = 2 * np.linalg.inv(np.eye(28) - c)
    np.testing.assert_allclose(sampled_covariance(field.sampler), expected, atol=1e-10)


def test_a_gmrf_on_a_window_has_the_elliptic_integral_as_its_variance():
    field = plain.truth((6, 6), model="gmrf-disc", radius=1, phi=0.24)
    assert np.diag(sampled_covariance(field.sampler)) == pytest.approx(
        2 / np.pi * special.ellipk(0.96**2)
    )
    assert field.sigma2 == pytest.approx(1)


def test_matern_at_its_extremes():
    u = np.array([0, 1e-300, 0.3, 5, 1e6])
    np.testing.assert_allclose(correlations.matern(u, 0.5), np.exp(-u), atol=1e-12)
    assert correlations.matern(u, 30)[[0, 1, 4]].tolist() == [1, 1, 0]


def test_the_torus_loss_is_the_dense_trace(rng):
    field = plain.truth((6, 5), "torus", model="gmrf", stencil=STENCIL)
    models = nested(2, False, 10)
    coefficients = rng.normal(size=(1, 10)) / 10
    theta = models.stencils(coefficients)
    true = plain.dense_c(np.array(STENCIL), (6, 5), True)
    error = plain.dense_c(theta[0], (6, 5), True) - true
    expected = np.trace(error @ np.linalg.inv(np.eye(30) - true) @ error) / 30
    assert field.loss(theta)[0] == pytest.approx(expected)
    assert field.path_loss(models, coefficients)[0] == pytest.approx(expected)
    assert field.frobenius(theta)[0] == pytest.approx(np.sum(error**2) / 30)


def test_the_window_loss_is_the_excess_prediction_error(rng):
    field = plain.truth((20, 20), model="spherical", range=3)
    theta = nested(2, False, 6).stencils(rng.normal(size=(1, 6)) / 10)
    covariance = dense_covariance("spherical", (11, 11), 3)
    errors = np.eye(121)[60] - plain.padded(theta[0], 11).ravel()
    best = 1 / np.linalg.inv(covariance)[60, 60]
    assert field.loss(theta)[0] == pytest.approx(errors @ covariance @ errors - best)


def test_the_conditional_variance_printed_for_the_wave_field():
    assert plain.truth((20, 20), model="wave", range=0.25).sigma2 == pytest.approx(0.658, abs=5e-4)


def test_regions_link_only_cells_that_they_both_hold():
    cross, square = [[0, 0.1, 0], [0.1, 0, 0.1], [0, 0.1, 0]], [[0.2] * 3, [0.2, 0, 0.2], [0.2] * 3]
    regions = [{"columns": [1, 4], "stencil": cross}, {"columns": [3, 4], "stencil": square}]
    q = plain.truth((5, 5), "free", model="gmrf-regions", regions=regions).precision.reshape(
        (5,) * 4
    )
    assert (q[0, 0, 0, 1], q[0, 0, 1, 0], q[0, 2, 1, 3]) == (0, 0, 0)
    assert (q[0, 2, 0, 3], q[0, 3, 1, 4], q[0, 3, 0, 4]) == (-0.1, -0.2, -0.2)
