"""Fills on a graded mesh and in tiles, against dense kriging."""

import numpy as np
import plain
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal

from gmrfselect.lattice import stencils
from gmrfselect.lattice.filling import mesh, tiles


def smooth_stencil(ndim, power, kappa2):
    """Of the precision (kappa2 + Laplacian)^power, skewed if there is room."""
    root = np.zeros((3,) * ndim)
    for axis in range(ndim):
        root[tuple(slice(None) if k == axis else 1 for k in range(ndim))] += [-1, 2, -1]
    root[(0,) * ndim] -= 0.2
    root[(2,) * ndim] -= 0.2
    root[(1,) * ndim] += 0.4 + kappa2
    q = root if power == 1 else signal.convolve(root, root)
    return stencils.residual_filter(q / q.max(), ndim)


def kriged(x, theta, torus):
    """From the covariance on a torus so large that a window on it is one on the plane."""
    host = x.shape if torus else ({1: 4096, 2: 512, 3: 48}[x.ndim],) * x.ndim
    periodic = np.fft.ifftn(1 / (1 - np.fft.fftn(stencils.wrap(theta, host)).real)).real
    by_lag = stencils.unwrap(periodic, stencils.lag_shape(x.shape))
    covariance, gap = stencils.pair_matrix(by_lag, plain.cells(x.shape)), np.isnan(x).ravel()
    weights = np.linalg.solve(covariance[~gap][:, ~gap], covariance[~gap][:, gap])
    variance = covariance[gap][:, gap] - covariance[gap][:, ~gap] @ weights
    return x.flat[~gap] @ weights, np.sqrt(np.diag(variance))


def drawn(shape, theta, seed):
    host = tuple(2 * side for side in shape)
    noise = np.fft.fftn(np.random.default_rng(seed).normal(size=host))
    field = np.fft.ifftn(noise / np.sqrt(1 - np.fft.fftn(stencils.wrap(theta, host)).real)).real
    return field[tuple(map(slice, shape))]


def assert_near(x, theta, torus, tolerance):
    mean, std = kriged(x, theta, torus)
    (found,), found_std = tiles.conditional(x[None], theta, torus, with_std=True)
    gap = np.isnan(x)
    assert np.max(np.abs(found[gap] - mean) / std) < tolerance
    np.testing.assert_allclose(found_std[gap], std, rtol=tolerance / 3)
    assert np.array_equal(found[~gap], x[~gap]) and not found_std[~gap].any()


@given(st.sampled_from([(40,), (11, 14), (4, 13), (5, 6, 5)]), st.booleans(), st.integers(0, 99))
@settings(max_examples=12)
def test_any_gaps(shape, torus, seed):
    theta = smooth_stencil(len(shape), power=2 if len(shape) < 3 else 1, kappa2=0.2)
    x = drawn(shape, theta, seed)
    x[np.random.default_rng(seed).random(shape) < 0.4] = np.nan
    assert_near(x, theta, torus, tolerance=1e-7 if torus else 0.02)


def test_a_smooth_field_is_not_held_fixed_beyond_the_edge():
    theta = smooth_stencil(2, power=2, kappa2=0.003)
    x = drawn((26, 22), theta, 0)
    x[:14] = np.nan
    assert_near(x, theta, torus=False, tolerance=0.02)


@pytest.mark.parametrize("torus", [False, True])
def test_tiles_agree_with_one_solve_in_a_gap_wider_than_a_tile(monkeypatch, torus):
    theta = smooth_stencil(2, power=2, kappa2=0.01)
    x = drawn((75, 80), theta, 1)
    x[15:62, 10:60] = x[:4, 70:] = np.nan
    (whole,), std = tiles.conditional(x[None], theta, torus, with_std=True)
    small = tiles.TILINGS[2]._replace(most_unknown=0, side=40, fade=8)
    monkeypatch.setitem(tiles.TILINGS, 2, small)
    reports = []
    (tiled,), tiled_std = tiles.conditional(
        x[None], theta, torus, True, lambda *r: reports.append(r)
    )
    gap = np.isnan(x)
    assert reports == [(1, 4), (2, 4), (3, 4), (4, 4)]
    assert np.max(np.abs(tiled - whole)[gap] / std[gap]) < 0.25
    np.testing.assert_allclose(tiled_std[gap], std[gap], rtol=0.06)
    # A seam would be a step, and so a bend far above any in the smooth fill.
    for axis in (0, 1):
        bends = [np.abs(np.diff(fill[22:55, 18:52], 2, axis)).max() for fill in (tiled, whole)]
        assert bends[0] < 2 * bends[1]


def test_many_tiles_are_solved_in_other_processes(monkeypatch, rng):
    theta = smooth_stencil(1, power=2, kappa2=0.1)
    x = np.where(rng.random(1200) < 0.3, np.nan, drawn((1200,), theta, 0))
    monkeypatch.setitem(tiles.TILINGS, 1, tiles.TILINGS[1]._replace(most_unknown=0, side=200))
    assert_near(x, theta, torus=False, tolerance=1e-3)


def test_a_coarse_node_takes_the_coefficient_of_a_parabola():
    """On even knots, cubic splines with those coefficients add up to the parabola itself."""
    cells = np.arange(-60, 61)
    parabola = np.polynomial.Polynomial([3, -2, 0.5])
    spline = np.convolve(np.convolve(np.ones(4), np.ones(4)), np.convolve(np.ones(4), np.ones(4)))
    spline /= 4**3
    variance = np.average(np.arange(-6, 7) ** 2, weights=spline)
    taps, weights = mesh._taps(np.array([0.4]), np.array([variance]))
    coefficients = [weights[:, 0] @ parabola(centre + taps[:, 0]) for centre in cells]
    field = np.convolve(np.where(cells % 4 == 0, coefficients, 0), spline, "same")
    np.testing.assert_allclose(field[10:-10], parabola(cells + 0.4)[10:-10])
