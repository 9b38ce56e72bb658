import json
import subprocess
import sys

import numpy as np
import pandas as pd
import plain
import pytest
import yaml
from click.testing import CliRunner

import gmrfselect
from gmrfselect.cli import main

X = plain.draw(plain.truth((24, 30), model="exponential", range=2))[0, 0].round(6)


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def invoke(*arguments, status=0):
        result = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result

    return invoke


def test_the_wheat_and_barley_answers(run, shared):
    options = "--method", "cls", "--max-dim", 24, "--json"
    wheat = json.loads(
        run("fit", shared / "data/mercer-hall-wheat.tsv", "--value", "grain", *options).stdout
    )
    assert (wheat["order"], wheat["shape"], wheat["path"]["nodes"][1]) == (1, [20, 25], 414)
    found = wheat["theta"][0][1], wheat["theta"][1][0], wheat["sigma2"]
    assert found == pytest.approx((0.3429, 0.1432, 0.1097), abs=5e-5)
    barley = json.loads(run("fit", shared / "data/goulden-barley.tsv", *options).stdout)
    assert (barley["order"], barley["sigma2"]) == (3, pytest.approx(830.1, abs=0.05))


def test_fit_fill_and_simulate_agree_with_python(run, rng):
    x = np.where(rng.random(X.shape) < 0.1, np.nan, X)
    np.savetxt("my grid.csv", x, delimiter=",")
    fit = gmrfselect.fit(x)
    assert run("fit", "my grid.csv", "--save", "fit.json").stdout == fit.summary() + "\n"
    run("fill", "my grid.csv", "--fit", "fit.json")
    for name, expected in zip(("filled", "filled-std"), fit.predict(x, True), strict=True):
        np.testing.assert_allclose(
            np.loadtxt(f"my grid-{name}.csv", delimiter=","), expected, atol=1e-9
        )
    run("simulate", "fit.json", "--shape", "8x9", "--seed", 4, "-o", "new.npy")
    assert np.array_equal(np.load("new.npy"), fit.sample((8, 9), 4))


@pytest.mark.parametrize("shape", [(720,), (24, 30), (8, 9, 10)])
def test_diagnostics_in_each_dimension(run, tmp_path, shape):
    np.save("x.npy", X.reshape(shape))
    run("fit", "x.npy", "--ndim", len(shape), "--plot", "x.png")
    assert (tmp_path / "x.png").stat().st_size > 20_000


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["fit", "absent.csv"], "does not exist"),
        (["fill", "x.npy", "-o", "x.npy"], "already an input"),
        (["fill", "x.npy", "-o", "x.tif"], "End the name with"),
        (["fit", "x.npy", "--plot", "x.doc"], "End its name with"),
        (["fit", "x.npy", "--save", "x.npy/fit.json"], "x.npy"),
        (["simulate", "x.npy", "-o", "y.npy"], "not a saved fit"),
        (["init", "x.npy"], "exists already"),
        (["run", "absent.yaml"], "no study file"),
    ],
)
def test_an_error_is_one_line_and_loses_nothing(run, arguments, message):
    np.save("x.npy", X)
    last = run(*arguments, status=1).stderr.splitlines()[-1]
    assert last.startswith("Error: ") and message in last
    assert np.array_equal(np.load("x.npy"), X)


def test_stations(run, tmp_path):
    ids = ["007", "=A1", *(f"s{k}" for k in range(7))]
    series = plain.draw(plain.truth((3, 3), "free", model="exponential", range=2), n=30).reshape(
        30, 9
    )
    pd.DataFrame(series, columns=ids).to_csv("data.csv")
    sites = pd.DataFrame(plain.cells((3, 3)), pd.Index(ids, name="id"), ["x", "y"])
    sites.to_csv("sites.csv")
    files = "data.csv", "--sites", "sites.csv"
    found = json.loads(
        run("fit-stations", *files, "--json", "--precision", "q.csv", "--plot", "m.pdf").stdout
    )
    model = gmrfselect.SpatialCholeskyLasso(sites).fit(series)
    assert found["neighbors"]["007"] == [ids[k] for k in model.neighbors_[0]]
    precision = pd.read_csv("q.csv", index_col="id")
    np.testing.assert_allclose(precision, model.precision_, atol=1e-7)
    assert precision.columns[:2].tolist() == ["007", "'=A1"] and (tmp_path / "m.pdf").is_file()
    errors = json.loads(run("compare-stations", *files, "--json").stdout)
    assert errors["exponential"]["median"] < errors["sample-covariance"]["median"]
    sites.replace(2, 1).to_csv("sites.csv")
    assert "Sites =A1 and s0" in run("fit-stations", *files, status=1).stderr


def test_replay_gives_the_studys_loss_and_field(run, tmp_path):
    (tmp_path / "s.yaml").write_text(yaml.safe_dump(plain.small_study()))
    shown = run(
        "replay",
        "s.yaml",
        "--scenario",
        "one",
        "--method",
        "cls",
        "--replicate",
        7,
        "--save",
        "x.npy",
    )
    row = gmrfselect.run_study("s.yaml", per_replicate=True, progress=False).iloc[7]
    assert f"loss {row.loss:.10g}"[:12] in shown.stdout and f"order {row.order:.0f}" in shown.stdout
    fit = gmrfselect.fit(np.load("x.npy"), "cls", isotropic=True, max_dim=5, trend="none")
    truth = plain.truth((12, 12), model="exponential", range=2)
    assert truth.loss(fit.theta[None])[0] == pytest.approx(row.loss)


def test_replay_of_a_real_grid_with_a_plug_in(run, tmp_path):
    np.save("grid.npy", X + 100)
    (tmp_path / "mine.py").write_text(
        "import warnings, numpy\n"
        "def fill(x):\n"
        "    warnings.warn('crude')\n"
        "    return {'mean': numpy.full(x.shape, numpy.nanmean(x))}\n"
    )
    study = plain.small_study(
        methods={"mine": {"estimator": "mine.py:fill"}},
        scenarios=[{"name": "real", "data": {"file": "grid.npy"}, "missing": 0.2}],
        metrics=["rmse"],
    )
    (tmp_path / "s.yaml").write_text(yaml.safe_dump(study))
    replay = "replay", "s.yaml", "--scenario", "real", "--replicate", 3, "--save"
    shown = run(*replay, "seen.npy")
    seen = np.load("seen.npy")
    errors = (X + 100)[np.isnan(seen)] - np.nanmean(seen)
    assert float(shown.stdout.split()[-1]) == pytest.approx(np.sqrt(np.mean(errors**2)))
    assert "loss n/a" in shown.stdout and "crude" in shown.stderr
    assert "already an input" in run(*replay, "grid.npy", status=1).stderr


def test_the_starter_study_is_valid(run):
    run("init")
    assert "3 scenarios" in run("check", "study.yaml").stdout


@pytest.mark.parametrize(
    ("module", "unwanted"),
    [("cli", "numpy"), ("study.workflow.worker", "scipy pandas pydantic matplotlib snakemake")],
)
def test_start_up_imports_little(module, unwanted):
    code = f"import sys, gmrfselect.{module}; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not set(loaded) & set(unwanted.split())


def test_running_out_of_memory_is_a_message(run, monkeypatch):
    np.save("x.npy", X)
    monkeypatch.setattr(gmrfselect, "fit", lambda *_, **__: np.empty(2**59))
    assert "memory ran out" in run("fit", "x.npy", status=1).stderr
