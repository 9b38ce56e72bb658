import csv

import numpy as np
import plain
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gmrfselect.errors import InputError
from gmrfselect.estimators.base import Batch
from gmrfselect.estimators.interpolation.methods import Harmonic, InverseDistance, ThinPlate
from gmrfselect.estimators.interpolation.splines import harmonic, thin_plate

SHAPES = st.lists(st.integers(1, 7), min_size=1, max_size=3).map(tuple)
METHODS = [Harmonic(), ThinPlate(), InverseDistance()]


def with_gaps(shape, seed):
    rng = np.random.default_rng(seed)
    x = np.where(rng.random(shape) < 0.6, np.nan, rng.normal(100, size=shape))
    x.flat[rng.integers(x.size)] = 101
    return x


@given(SHAPES, st.booleans(), st.integers(0, 99))
def test_the_splines_minimise_their_dense_energies(shape, torus, seed):
    x = with_gaps(shape, seed)
    adjacent = np.abs(np.indices((3,) * len(shape)) - 1).sum(axis=0) == 1
    links = plain.dense_c(adjacent.astype(float), shape, torus)
    laplacian = np.diag(links.sum(axis=1)) - links
    gap = np.isnan(x).ravel()
    for fill, energy in ((harmonic, laplacian), (thin_plate, laplacian @ laplacian)):
        expected = x.flatten()
        expected[gap] = np.linalg.solve(energy[gap][:, gap], -energy[gap][:, ~gap] @ expected[~gap])
        np.testing.assert_allclose(fill(x, torus=torus).ravel(), expected, rtol=1e-9)


def test_a_thin_plate_restores_a_cubic_in_a_wide_hole():
    rows, columns = np.indices((70, 60)) / 10
    surface = np.asfortranarray(rows**3 - 2 * rows * columns**2 + columns)
    x = surface.copy(order="F")
    x[5:60, 8:50] = np.nan
    np.testing.assert_allclose(thin_plate(x), surface, atol=1e-7)


@given(SHAPES, st.booleans(), st.integers(1, 9), st.sampled_from([0, 1, 2.5]))
def test_inverse_distance_against_a_loop(shape, torus, neighbors, power):
    x = with_gaps(shape, neighbors)
    sites, expected = np.argwhere(~np.isnan(x)), x.copy()
    for cell in np.argwhere(np.isnan(x)):
        steps = np.abs(sites - cell)
        distances = np.linalg.norm(np.minimum(steps, shape - steps) if torus else steps, axis=1)
        near = distances <= np.sort(distances)[:neighbors].max()
        weights = near / distances**power
        expected[tuple(cell)] = np.average(x[~np.isnan(x)], weights=weights)
    found = InverseDistance(power=power, neighbors=neighbors).fill(x, torus)
    np.testing.assert_allclose(found, expected)


@pytest.mark.parametrize("method", METHODS)
def test_each_observation_is_filled_alone_and_keeps_its_known_cells(method):
    x = with_gaps((2, 3, 6, 7), 0)
    x[0, 0] = 1
    mean = method(Batch(x, "torus")).mean
    assert np.array_equal(mean[~np.isnan(x)], x[~np.isnan(x)])
    assert np.array_equal(mean[1, 2], method.fill(x[1, 2], torus=True))


@pytest.mark.parametrize("method", METHODS)
def test_an_empty_grid_is_refused(method):
    with pytest.raises(InputError, match="no observed cell"):
        method.fill(np.full((3, 3), np.nan), torus=False)


def test_a_gap_so_long_that_rounding_would_decide_its_fill_is_refused():
    x = np.linspace(0, 1, 100_000) ** 3
    x[10:-10] = np.nan
    with pytest.raises(InputError, match="too long"):
        thin_plate(x)


@pytest.mark.slow
def test_the_splines_match_the_reference_on_real_rasters(shared):
    rasters = np.load(shared / "data" / "rasters.npz")
    for row in csv.DictReader((shared / "reference" / "fills.csv").read_text().splitlines()):
        truth, hidden = rasters[row["raster"]], rasters[f"{row['raster']}.{row['gaps']}"]
        for fill in (harmonic, thin_plate):
            errors = (fill(np.where(hidden, np.nan, truth)) - truth)[hidden]
            expected = float(row[f"{fill.__name__}_rmse"])
            assert np.sqrt(np.mean(errors**2)) == pytest.approx(expected, rel=1e-4)
