"""A study of predictions on simulated and real grids, as its reader sees it."""

import html
import os
import re
import shutil
import subprocess
import sys

import numpy as np
import pandas as pd
import plain
import pytest

from gmrfselect.report import overview
from gmrfselect.report.curves import curves
from gmrfselect.report.figures import draw_figure, write_figure
from gmrfselect.report.page import write_page
from gmrfselect.report.results import read_results
from gmrfselect.study.metrics import catalog as metrics

PLUG_IN = """
import warnings
import numpy as np

def fit(x):
    if np.nanmean(x[0]) > np.nanmean(x):
        warnings.warn("did not <converge>")
    if np.nanmean(x[-1]) > np.nanmean(x) + 0.3 * np.nanstd(x):
        raise ValueError("no luck")
    return {
        "mean": np.nan_to_num(x, nan=np.nanmean(x)),
        "std": np.full(x.shape, np.nanstd(x)),
        "parameters": {"variance": 0.5 + np.nanvar(x) / 10},
        "standard_errors": {"variance": 100},
    }
"""
CLOUDS = {
    "name": "clouds-{missing.share}",
    "field": {"model": "exponential", "range": 3},
    "shape": [12, 12],
    "missing": {"pattern": "blobs", "size": 3},
    "sweep": {"missing.share": [0.1, 0.3]},
    "note": "Holes of size {missing.size}.",
}
TERRAIN = {"name": "terrain", "data": {"file": "dem.npy"}, "missing": 0.2}


@pytest.fixture
def run(finished, rng):
    def with_changes(**changes):
        np.save("dem.npy", 800 + 50 * rng.normal(size=(10, 14)))
        study = plain.small_study(
            metrics=["rmse", "coverage", "variance_bias", "variance_coverage", "range_coverage"],
            methods={"harmonic": {"estimator": "harmonic"}, "own": {"estimator": "own.py:fit"}},
            scenarios=[CLOUDS, TERRAIN],
            figures=None,
        )
        return finished(study | changes, own_py=PLUG_IN)

    return with_changes


def page_of(plan):
    for name in plan.figure_names:
        write_figure(plan, name)
    write_page(plan)
    return (plan.store.results / "report.html").read_text(encoding="utf-8")


def test_the_tables_and_the_page(run):
    plan = run()
    tables = {table.name: table for table in overview.text_tables(plan)}
    assert list(tables) == ["rmse", "coverage", "variance_bias", "variance_coverage"]
    harmonic, own = tables["variance_coverage"].rows[0][1]
    assert harmonic.text == "n/a" and re.fullmatch(
        r"1\.00 \[0\.\d\d, 1\.00\] \(\d failed\)", own.text
    )
    assert "Holes of size 3." in tables["rmse"].footnotes.values()
    assert "| terrain | n/a | n/a |" in (plan.store.results / "table1.md").read_text()
    assert overview.headline(plan).startswith("Lowest rmse, in 3 scenarios: harmonic in 2")
    assert "Failed fits are left out" in overview.headline(plan)

    page = page_of(plan)
    assert page.count("<img") == 7  # fields, estimates, zip, and the four metrics that were given
    assert metrics.METRICS["coverage"].meaning in page
    warnings = page[page.index('id="failures"') :]
    assert "replicates failed" in warnings and "x ValueError: no luck" in warnings
    assert "gave a warning" in warnings and "did not &lt;converge&gt;" in warnings
    assert "did not <converge>" in (plan.store.results / "logs" / "warnings.log").read_text()


def test_paired_differences_for_every_metric(finished):
    plan = finished(plain.small_study(metrics=["frobenius"]))
    each, paired, risks = (
        pd.read_csv(plan.store.results / f"{name}.csv")
        for name in ("replicates", "paired-differences", "differences")
    )
    direct = each.pivot(index="replicate", columns="method", values="frobenius").eval(
        "kriging - cls"
    )
    row = paired.set_index("metric").loc["frobenius"]
    assert (row.difference, row.mcse) == pytest.approx((direct.mean(), direct.sem()))
    assert paired[paired.metric == "risk"].drop(columns="metric").equals(risks)


def test_figures_suit_their_metric(run):
    plan = run()
    for name, ideal in (("coverage", 0.95), ("variance_bias", 0)):
        (axes,) = draw_figure(plan, name).axes
        (line,) = (line for line in axes.lines if line.get_linestyle() == ":")
        low, high = axes.get_xlim()
        assert low < line.get_xdata()[0] == ideal < high and axes.get_xscale() == "linear"
    simulated, terrain = draw_figure(plan, "rmse").axes
    assert simulated.get_xlim()[1] < terrain.get_xlim()[0]
    image = draw_figure(plan, "fields").axes[2].images[0].get_array()
    assert 0.1 < image.mask.mean() < 0.3 and (image.mean(), image.std()) == pytest.approx((0, 1))


@pytest.mark.parametrize(
    ("sweep", "expected"),
    [
        ({"missing.share": [0.1, 0.3], "missing.size": [2, 3]}, ["c-2", "c-3"]),
        (
            [{"missing.share": 0.1, "missing.size": 2}, {"missing.share": 0.3, "missing.size": 3}],
            ["c"],
        ),
    ],
)
def test_curves_along_a_dotted_key(run, sweep, expected):
    plan = run(
        scenarios=[CLOUDS | {"name": "c-{missing.share}-{missing.size}", "sweep": sweep}],
        methods={"harmonic": {"estimator": "harmonic"}},
        figures=[{"kind": "curves", "x": "missing.share", "metrics": ["rmse"]}],
    )
    found = list(curves(plan.study.figures[0], read_results(plan)))
    assert [(c.scenario, c.x.tolist()) for c in found] == [(name, [0.1, 0.3]) for name in expected]


def test_a_metrics_entry_alone_says_how_it_is_reported(finished, monkeypatch):
    total = metrics.Metric(
        label="Total weight",
        meaning="The sum of the weights.",
        measure=lambda trial: trial.estimate.value.sum(axis=(1, 2)),
        nominal=1,
    )
    monkeypatch.setitem(metrics.METRICS, "frobenius", total)
    methods = {"kriging": {"estimator": "kriging", "family": "exponential"}}
    plan = finished(plain.small_study(metrics=["frobenius"], methods=methods, figures=None))
    assert "| one | 1.000 |" in (plan.store.results / "frobenius.md").read_text()
    assert "<figcaption>Total weight: The sum of the weights." in page_of(plan)


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("chromium"), reason="needs chromium")
def test_nothing_is_cut_off_on_a_phone(run, tmp_path):
    methods = {f"a-method-with-a-long-name-{k}": {"estimator": "harmonic"} for k in range(6)}
    measure = """<script>onload = () => {
        const edges = [...document.images].map(image => image.getBoundingClientRect().right);
        for (const box of document.querySelectorAll(".fitted")) edges.push(box.scrollWidth);
        parent.document.title = Math.max(document.documentElement.scrollWidth, ...edges);
    }</script>"""
    page = page_of(run(methods=methods)) + measure
    # A headless window cannot be as narrow as a phone, but a frame can.
    frame = f'<iframe style="width: 360px" srcdoc="{html.escape(page)}"></iframe>'
    (tmp_path / "phone.html").write_text(f'<meta charset="utf-8">{frame}', encoding="utf-8")
    command = ["chromium", "--headless", "--disable-gpu", "--disable-quic", "--no-first-run"]
    command += ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
    command += ["--hide-scrollbars", f"--user-data-dir={tmp_path / 'profile'}", "--dump-dom"]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        command.append("--no-sandbox")
    done = subprocess.run(
        [*command, (tmp_path / "phone.html").as_uri()], capture_output=True, timeout=120
    )
    assert re.search(rb"<title>(\d+)", done.stdout)[1] == b"360"


def test_a_sweeps_like_warnings_take_one_line(run):
    shares = {"missing.share": [0.1, 0.15, 0.2, 0.25, 0.3, 0.35]}
    found = overview.warnings(run(scenarios=[CLOUDS | {"sweep": shares}], metrics=["rmse"]))
    (line,) = (line for line in found if "gave a warning" in line)
    assert line.endswith("notes.csv has 5 more like it.")


def test_tables_and_the_page_load_no_matplotlib():
    code = "import sys, gmrfselect.report.outputs, gmrfselect.report.page, gmrfselect.cli.tables; "
    subprocess.run(
        [sys.executable, "-c", code + "sys.exit('matplotlib' in sys.modules)"], check=True
    )
