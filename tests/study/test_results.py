"""What a method returns: every kind of result, and those that are refused."""

import sys
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from gmrfselect import InputError, fit
from gmrfselect.estimators.base import Batch
from gmrfselect.study.methods.results import read_result

X = np.where(np.eye(4), np.nan, 1.0)
STENCIL = np.array([[0, 0.2, 0], [0.2, 0, 0.2], [0, 0.2, 0]])
TWO_NEGATIVE = np.diag([-1.0, -1] + [1] * 14)  # whose determinant is positive


def read(found, boundary="window"):
    return read_result(found, Batch(X[None, None], boundary))


@pytest.mark.parametrize(
    ("found", "boundary", "message"),
    [
        (None, "window", "returned no theta, mean or parameters"),
        ({}, "window", "returned no theta, mean or parameters"),
        ("done", "window", "real numbers, not 'done'"),
        ((STENCIL, 1.0), "window", "real numbers"),
        (STENCIL + 0j, "window", "not an array of complex"),
        (np.ma.masked_equal(STENCIL, 0.2), "window", "NaN or infinity"),
        (np.ones((3, 3)), "window", "0 in the middle"),
        (np.ones((4, 4)), "window", "Return predictions as"),
        (np.pad([[0.0]], [(0, 0), (4, 4)], constant_values=0.1), "torus", r"\[0, 4\], which wraps"),
        ({"means": X}, "window", "Did you mean 'mean'"),
        ({"theta": STENCIL, "sigma2": -1}, "window", "no variance can be"),
        ({"theta": STENCIL, "std": X}, "window", "'std' without 'mean'"),
        ({"mean": X.ravel()}, "window", r"\(16,\), but the data have \(4, 4\)"),
        ({"mean": X, "std": -np.ones((4, 4))}, "window", "negative in a gap"),
        ({"parameters": [1, 2]}, "window", "must map names to numbers"),
        ({"parameters": {"range": [1, 2]}}, "window", "must be one number"),
        ({"parameters": {"a": 1}, "standard_errors": {"a": -1}}, "window", "is negative"),
        ({"parameters": {"a": 1}, "standard_errors": {"b": 1}}, "window", "not in 'parameters'"),
        ({"parameters": {"a": 1}, "intervals": {"a": (2, 0)}}, "window", "the low end and then"),
        ({"parameters": {"a": 1}, "intervals": {"a": 2}}, "window", "must be two numbers"),
        ({"parameters": {"a": 1}, "intervals": (0, 2)}, "window", "must map names to numbers"),
        ({"parameters": {"a": 1}, "p_values": {"a": 5}}, "window", "between 0 and 1"),
        ({"parameters": {"a": 1}, "p_values": {"b": 0.1}}, "window", "not in 'parameters'"),
        (STENCIL, "sites", "no stencil"),
        (np.eye(4), "free", "16 x 16"),
        (np.triu(np.ones((16, 16))), "free", "not symmetric"),
        (TWO_NEGATIVE, "free", "not positive definite"),
    ],
)
def test_an_impossible_result_is_refused(found, boundary, message):
    with pytest.raises(InputError, match=message):
        read(found, boundary)


def test_a_result_can_come_in_any_usual_form():
    for found in (
        STENCIL.tolist(),
        {"theta": STENCIL, "mean": None},
        SimpleNamespace(theta=STENCIL),
    ):
        assert np.array_equal(read(found).value, [STENCIL])
    for found in (
        sparse.eye(16),
        SimpleNamespace(precision_=np.eye(16)),
        {"precision": np.eye(16)},
    ):
        assert np.array_equal(read(found, "free").value, [np.eye(16)])


def test_intervals_and_p_values_are_read_by_name():
    table = pd.DataFrame([[0, 2], [-np.inf, 5]], index=["a", "b"])
    for intervals in ({"a": (0, 2), "b": [-np.inf, 5]}, table):
        found = read({"parameters": {"a": 1, "b": 4}, "intervals": intervals, "p_values": {"b": 0}})
        assert {name: ends.tolist() for name, ends in found.intervals.items()} == {
            "a": [[0, 2]],
            "b": [[-np.inf, 5]],
        }
        assert found.p_values == {"b": [0]}


def test_a_fit_predicts_as_it_would_for_its_user(bench):
    bench.write("""
    import gmrfselect
    def fit(x): return gmrfselect.fit(x, order=1)
    """)
    drawn = bench.design(missing=0.2).draw([0])
    x, hidden = drawn.batch.x[0, 0], drawn.hidden[0, 0]
    errors = (fit(x, order=1).predict(x) - drawn.clean[0, 0])[hidden]
    scores = bench.scores("mine.py:fit", {"missing": 0.2}, metrics=["mae", "crps"], replicates=2)
    assert scores.metrics["mae"][0] == pytest.approx(np.abs(errors).mean())
    assert np.isfinite(scores.metrics["crps"]).all()


def test_a_stencil_that_is_no_field_keeps_its_risk(bench):
    bench.write("""
    def invalid(x): return np.indices((3, 3)).sum(axis=0) % 2 * (0.9 if x[5, 5] > 0 else 0.2)
    def causal(x): return np.array([[0, 0.4, 0], [0.4, 0, 0], [0, 0, 0]])
    """)
    scenario = {"missing": {"pattern": "edge", "share": 0.25}}
    invalid = np.sum(bench.design(**scenario).batch(range(12)).x[:, 0, 5, 5] > 0)
    rows = bench.rows("mine.py:invalid", scenario, metrics=["rmse", "crps"])
    assert rows.failures.to_dict() == {"risk": 0, "rmse": invalid}
    assert "not a valid GMRF" in bench.warnings[-1]
    assert list(bench.rows("mine.py:causal", scenario, metrics=["rmse"]).index) == ["risk"]


def test_a_fill_that_leaves_a_hidden_cell_empty_has_failed(bench):
    bench.write("def fit(x): return {'mean': x if x[0, 0] > 0 else np.nan_to_num(x)}")
    scores = bench.scores("mine.py:fit", {"missing": 0.1}, metrics=["rmse", "seconds"])
    assert np.array_equal(
        scores.failed, bench.design(missing=0.1).batch(range(12)).x[:, 0, 0, 0] > 0
    )


def test_a_function_of_a_package(bench, monkeypatch):
    (bench.folder / "own_package").mkdir()
    bench.write("", "own_package/__init__.py")
    bench.write("def fit(x): return np.zeros((1, 1))", "own_package/methods.py")
    monkeypatch.setattr(sys, "path", list(sys.path))
    risk = bench.rows("own_package.methods:fit").estimate["risk"]
    assert risk == pytest.approx(1 - bench.design().truth.sigma2)


def test_a_misspelt_key_is_told_in_plain_words(bench):
    bench.write("def f(x): return {'mean': x, 'sd': x}")
    with pytest.raises(InputError, match=r"with: Unknown key .* 'std'\? Mend the method"):
        bench.rows("mine.py:f", replicates=2)
