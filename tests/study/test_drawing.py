"""What is drawn: gaps, outliers, generators, real grids and sweeps."""

import numpy as np
import pytest

from gmrfselect import InputError
from gmrfselect.study.drawing import data, sources
from gmrfselect.study.spec.study import load_study
from gmrfselect.study.store.keys import task_key

BLOBS = {"pattern": "blobs", "share": 0.25, "size": 3}
GENERATOR = """
def draw(shape, rng, rate=4):
    return rng.poisson(rate, shape), {"rate": rate}
"""


@pytest.fixture
def grid(bench, rng):
    """A sloping grid far from zero, with a gap of its own under a corner of the mask."""
    values = 500 + np.cumsum(rng.normal(size=(14, 16)), axis=0)
    values[2, 2] = values[10, 10] = np.nan
    mask = np.zeros(values.shape, np.uint8)
    mask[2:5, 2:6] = 255
    np.save("dem.npy", values)
    np.save("mask.npy", mask)
    return values


REAL = {"data": {"file": "dem.npy"}, "missing": {"mask": "mask.npy"}}


def test_gaps_and_outliers_leave_the_field_and_each_other_alone(bench):
    field = {"model": "exponential", "range": 2, "variance": 3, "nugget": 1}
    usual = {"field": field, "shape": [20, 20]}
    whole = bench.design(**usual).draw(range(30))
    gappy = bench.design(**usual, missing=BLOBS).draw(range(30))
    both = bench.design(**usual, missing=BLOBS, outliers={"share": 0.2, "scale": 10}).draw(
        range(30)
    )
    assert np.array_equal(both.clean, whole.batch.x) and np.array_equal(both.hidden, gappy.hidden)
    assert np.array_equal(np.isnan(both.batch.x), both.hidden)
    assert not np.array_equal(both.hidden[0], both.hidden[1])
    noise = (both.batch.x - both.clean)[~both.hidden]
    assert np.mean(noise != 0) == pytest.approx(0.2)
    assert noise[noise != 0].std() == pytest.approx(10 * 2, rel=0.06)


def test_a_replicate_is_the_same_in_any_batch(bench):
    bench.write(GENERATOR)
    design = bench.design(
        data={"generator": "mine.py:draw"},
        shape=[8, 9],
        n=2,
        missing=BLOBS,
        outliers={"share": 0.1, "scale": 3},
    )
    together = design.batch(range(5)).x
    assert np.array_equal(together[3], design.batch([3]).x[0], equal_nan=True)
    assert not np.array_equal(together[3, 0], together[3, 1], equal_nan=True)


def test_a_real_grid_is_scored_where_the_mask_hides_a_value(bench, grid):
    bench.write("def fit(x): return {'mean': np.full(x.shape, np.nanmean(x))}")
    hidden = np.zeros(grid.shape, bool)
    hidden[2:5, 2:6] = True
    errors = grid[hidden] - np.nanmean(grid[~hidden])
    rows = bench.rows("mine.py:fit", REAL, metrics=["mae"], replicates=2)
    assert rows.estimate.to_dict() == {"mae": pytest.approx(np.nanmean(np.abs(errors)))}


@pytest.mark.parametrize("method", ["cls", "harmonic", "mine.py:stencil", "mine.py:fit"])
def test_the_level_of_the_data_changes_no_score(bench, grid, method):
    bench.write("""
    import gmrfselect
    def stencil(x): return {"theta": 0.2 * np.array([[0, 1, 0], [1, 0, 1], [0, 1, 0]]), "sigma2": 1}
    def fit(x): return gmrfselect.fit(x, order=1)
    """)
    high = bench.rows(method, REAL, metrics=["rmse", "crps"], replicates=2).estimate
    np.save("dem.npy", grid - 500)
    low = bench.rows(method, REAL, metrics=["rmse", "crps"], replicates=2).estimate
    assert high.to_dict() == pytest.approx(low.to_dict(), rel=1e-6) and high["rmse"] < 5


def test_outliers_in_data_are_scaled_by_its_spread_and_not_its_level(bench, grid):
    drawn = bench.design(**REAL, outliers={"share": 1, "scale": 3}).draw(range(10))
    observed = ~np.isnan(drawn.batch.x)
    noise = (drawn.batch.x - drawn.clean)[observed]
    assert noise.std() == pytest.approx(3 * drawn.clean[observed].std(), rel=0.06)


def test_a_sample_for_validation_is_centred_like_the_data(bench):
    bench.write("""
    def draw(shape, rng): return float(open("level").read()) + np.cumsum(rng.normal(size=shape))
    def total(theta, truth): return np.abs(theta).sum()
    """)
    method = {"estimator": "cholesky-lasso", "tuning": "validation"}
    scenario = {"data": {"generator": "mine.py:draw"}, "shape": [4], "boundary": "free", "n": 30}
    totals = []
    for level in ("0", "100"):
        bench.write(level, "level")
        totals += [bench.scores(method, scenario, metrics=["mine.py:total"], replicates=2).metrics]
    np.testing.assert_allclose(totals[0]["total"], totals[1]["total"], rtol=1e-6)


def test_a_method_never_sees_a_hidden_value(bench, grid):
    scenario = REAL | {"outliers": {"share": 0.1, "scale": 2}}
    seen = bench.design(**scenario).batch(range(2)).x
    grid[3, 3] += 1000
    np.save("dem.npy", grid)
    assert np.array_equal(bench.design(**scenario).batch(range(2)).x, seen, equal_nan=True)


def test_editing_a_grid_or_a_mask_changes_the_key(bench, grid):
    keys = {task_key(bench.pairing("cls", REAL).task)}
    np.save("dem.npy", grid + 1)
    keys.add(task_key(bench.pairing("cls", REAL).task))
    np.save("mask.npy", np.load("mask.npy")[::-1])
    assert len({*keys, task_key(bench.pairing("cls", REAL).task)}) == 3


def test_a_grid_is_read_as_fit_reads_it(bench, grid):
    coded = np.nan_to_num(grid, nan=-9999)
    np.savez("two.npz", height=coded, other=-coded)
    np.savetxt("dem.csv", coded, delimiter=",")
    np.save("stack.npy", [grid, grid])
    for given in (
        {"file": "two.npz", "value": "height", "nodata": -9999},
        {"file": "dem.csv", "nodata": [-9999]},
    ):
        np.testing.assert_allclose(bench.design(data=given).batch([0]).x[0, 0], grid)
    assert bench.design(data={"file": "stack.npy"}).n == 2
    assert bench.design(data={"file": "stack.npy", "ndim": 3}).shape == [2, 14, 16]
    bench.rows("harmonic", {"data": {"file": "dem.csv"}, "missing": 0.1}, metrics=["mae"])
    assert "looks like a no-data value" in bench.warnings[0] and "--" not in bench.warnings[0]


def test_a_generator_gives_the_true_parameters(bench):
    bench.write(GENERATOR + "def fit(x): return {'parameters': {'rate': x.mean()}}")
    scenario = {"data": {"generator": "mine.py:draw", "rate": 9}, "shape": [10, 10]}
    means = bench.design(**scenario).batch(range(12)).x.mean(axis=(1, 2, 3))
    rows = bench.rows("mine.py:fit", scenario, metrics=["rate_bias", "range_bias"])
    assert rows.estimate.to_dict() == {"rate_bias": pytest.approx(means.mean() - 9)}


def test_a_new_kind_of_data_is_one_entry(bench, monkeypatch):
    class Ramp(sources.Source):
        @classmethod
        def checked(cls, given, folder):
            return given

        def draw(self, generators):
            ramp = self.settings["ramp"] * np.indices(self.domain.shape)[0]
            values = np.array([[ramp + rng.random()] for rng in generators])
            return sources.Population(values, [{}] * len(generators))

    monkeypatch.setitem(data.DATA, "ramp", Ramp)
    mask = np.zeros((9, 9))
    mask[4, 4] = 1
    np.save("mask.npy", mask)
    scenario = {"data": {"ramp": 2}, "shape": [9, 9], "missing": {"mask": "mask.npy"}}
    assert bench.rows("harmonic", scenario, metrics=["rmse"]).estimate["rmse"] < 1e-6


def designs(bench, **scenario):
    pairings = load_study(bench.study("harmonic", scenario), sample=False).pairings
    return {pairing.scenario.name: pairing.task.design for pairing in pairings}


def test_a_sweep_reaches_any_number_by_a_dotted_key(bench):
    found = designs(
        bench,
        name="{missing.pattern}-{missing.share}-{outliers.scale}-{range}",
        missing=BLOBS,
        outliers={"share": 0.1},
        sweep={"missing.share": [0.1, 0.3], "outliers.scale": [5], "field.range": [1, 4]},
    )
    assert list(found) == ["blobs-0.1-5-1", "blobs-0.1-5-4", "blobs-0.3-5-1", "blobs-0.3-5-4"]
    last = found["blobs-0.3-5-4"]
    assert last.missing == BLOBS | {"share": 0.3}
    assert (last.outliers["scale"], last.field["range"]) == (5, 4)


def test_a_list_of_mappings_pairs_its_values(bench):
    bench.write(GENERATOR)
    sweep = [{"rate": 2, "shape": [8, 8]}, {"data.rate": 5, "shape": [9, 9], "missing.share": 0.1}]
    found = designs(bench, name="r{rate}", data={"generator": "mine.py:draw"}, sweep=sweep)
    assert {name: (d.data["rate"], d.shape, d.missing) for name, d in found.items()} == {
        "r2": (2, [8, 8], 0),
        "r5": (5, [9, 9], {"share": 0.1}),
    }
    paired = [{"order": 1, "isotropic": True}, {"order": 2, "isotropic": False}]
    pairings = load_study(
        bench.study(methods={"o{order}": {"estimator": "cls", "sweep": paired}})
    ).pairings
    assert [pairing.task.options for pairing in pairings] == [paired[0], {"order": 2}]


def test_a_sweep_can_list_whole_patterns_and_files(bench, grid):
    (bench.folder / "grids").mkdir()
    np.save("grids/a.npy", grid)
    patterns = [BLOBS, {"pattern": "edge", "share": 0.1}]
    sweep = {"missing": patterns, "data.file": ["grids/a.npy"]}
    found = designs(bench, name="{data.file}-{missing.pattern}", data={}, sweep=sweep)
    assert list(found) == ["a.npy-blobs", "a.npy-edge"]


def generated(function):
    return {"data": {"generator": f"mine.py:{function}"}, "shape": [9, 9]}


@pytest.mark.parametrize(
    ("scenario", "message"),
    [
        ({"missing": {"pattern": "blob", "share": 0.1}}, "missing: 'pattern' cannot be 'blob'"),
        ({"missing": {"pattern": "blobs"}}, "'share' is missing"),
        ({"missing": {"share": 25}}, "'share' cannot be 25"),
        ({"missing": BLOBS | {"size": 50}}, "smaller 'size'"),
        ({"missing": {"mask": "mask.npy", "share": 0.1}}, "Unknown key 'share'"),
        ({"missing": {"mask": "mask.npy"}}, r"shape \[14, 16\], but the data have \[12, 12\]"),
        (REAL | {"missing": {"mask": "dem.npy"}}, "hides every cell"),
        (REAL | {"missing": {"mask": "nowhere.npy"}}, "There is no file"),
        (REAL | {"shape": [5, 5]}, "Remove 'shape'"),
        (REAL | {"n": 3}, "Remove 'n'"),
        (REAL | {"field": {"model": "exponential", "range": 1}}, "both 'field' and 'data'"),
        ({"outliers": {"share": 0.1, "scal": 3}}, "Did you mean 'scale'"),
        ({"data": {"fil": "dem.npy"}}, "needs the key 'generator' or 'file'"),
        ({"data": {"generator": "mine.py:draw"}}, "'shape' is missing"),
        ({"data": {"generator": "mine.py:draw", "rat": 1}, "shape": [9, 9]}, "Did you mean 'rate'"),
        ({"data": {"generator": "mine.R:draw"}}, "Only estimators can be written in R"),
        (generated("small"), r"returned the shape \(3,\)"),
        (generated("broken"), "ZeroDivisionError"),
        (generated("dies"), "Python exited"),
    ],
)
def test_the_message_names_the_cause(bench, grid, scenario, message):
    bench.write(
        GENERATOR + "def small(shape, rng): return np.ones(3)\n"
        "def broken(shape, rng): return 1 / 0\n"
        "def dies(shape, rng): __import__('os')._exit(1)"
    )
    with pytest.raises(InputError, match=message):
        bench.design(**scenario)


def test_a_table_that_resembles_records_can_be_declared_a_matrix(bench, rng):
    values = rng.normal(size=(40, 4))
    np.savetxt("strip.csv", values, delimiter=",", header="oak,elm,ash,fir", comments="")
    with pytest.raises(InputError, match="the key 'matrix'"):
        bench.design(data={"file": "strip.csv"}, missing=0.1)
    design = bench.design(data={"file": "strip.csv", "matrix": True}, missing=0.1)
    shown = design.batch(range(1)).x[0, 0]
    assert shown[~np.isnan(shown)] == pytest.approx(values[~np.isnan(shown)])


def test_a_word_and_a_number_mark_the_gaps_of_a_table(bench):
    bench.write("1.5,2.5,lost\n4.5,-1,6.5\n7.5,8.5,9.5\n", "grid.csv")
    design = bench.design(data={"file": "grid.csv", "matrix": True, "nodata": ["lost", -1]})
    assert np.flatnonzero(np.isnan(design.batch([0]).x)).tolist() == [2, 4]
