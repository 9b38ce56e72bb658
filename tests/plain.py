"""Slow, direct computations that the tests compare the package against."""

import numpy as np

from gmrfselect.fields.models import checked_model
from gmrfselect.fields.truth import place


def truth(shape, boundary="window", **field):
    return place(checked_model(field), shape, boundary)


def draw(field, count=1, n=1, seed=0):
    return field.sampler.draw(np.random.default_rng(seed).spawn(count), n)


def cells(shape):
    return np.array(list(np.ndindex(*shape)))


def links(stencil):
    centre = np.array(stencil.shape) // 2
    return [(index - centre, stencil[tuple(index)]) for index in np.argwhere(stencil != 0)]


def dense_c(stencil, shape, torus):
    """The matrix C(theta)."""
    matrix = np.zeros((np.prod(shape),) * 2)
    for row, cell in enumerate(cells(shape)):
        for offset, weight in links(stencil):
            other = cell + offset
            if torus or ((other >= 0) & (other < shape)).all():
                matrix[row, np.ravel_multi_index(other, shape, mode="wrap")] += weight
    return matrix


def regression_rows(x, basis, torus):
    """(cell, orbit sums) for each cell of (n, *shape) whose whole neighborhood is observed."""
    shape, rows = x.shape[1:], []
    orbits = [links(stencil) for stencil in basis]

    def at(field, cell):
        inside = torus or ((cell >= 0) & (cell < shape)).all()
        return field[tuple(cell % shape)] if inside else np.nan

    for field in x:
        for cell in cells(shape):
            sums = [sum(w * at(field, cell + h) for h, w in orbit) for orbit in orbits]
            rows.append([field[tuple(cell)], *sums])
    rows = np.array(rows)
    return rows[~np.isnan(rows).any(axis=1)]


def eigenvalues(stencil, side):
    """Of I - C(theta) on a torus with this side, by a plain FFT."""
    laid = np.zeros((side,) * stencil.ndim)
    for offset, weight in links(stencil):
        laid[tuple(offset % side)] += weight
    return 1 - np.fft.fftn(laid).real


def padded(stencil, side):
    return np.pad(stencil, [((side - s) // 2,) * 2 for s in stencil.shape])


def small_study(**changes):
    study = {
        "study": "small",
        "seed": 3,
        "replicates": 12,
        "methods": {
            "cls": {"estimator": "cls", "isotropic": True, "max_dim": 5},
            "kriging": {"estimator": "kriging", "family": "exponential"},
        },
        "scenarios": [
            {"name": "one", "field": {"model": "exponential", "range": 2}, "shape": [12, 12]}
        ],
        "figures": [],
    }
    return study | changes


def summary(pairing, scores):
    from gmrfselect.study.summary.study import Summary

    found = Summary()
    found.add(pairing, scores)
    return found
