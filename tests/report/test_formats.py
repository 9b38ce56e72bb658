import csv
import io
import math
import shutil
import subprocess

import numpy as np
import plain
import pytest

from gmrfselect.report import formats
from gmrfselect.report.curves import Curve
from gmrfselect.report.results import Results
from gmrfselect.report.tables import Entry, TextTable, text_table, with_interval
from gmrfselect.study.spec.study import load_study
from gmrfselect.study.summary.rows import Note, Row

AWKWARD = "=1+1 <b>&_^%$#{}~\\input{x}| [é κ Ω 雪] *a*"
TABLE = TextTable(
    "t",
    AWKWARD,
    [AWKWARD, "@b"],
    [("[1] x", [Entry("∞", "a 12%")]), (AWKWARD, [Entry("1 ± 2")])],
    {"a": AWKWARD},
)


@pytest.mark.parametrize(
    ("value", "half_width", "text"),
    [
        (1.2573, 0.0981, "1.257 ± 0.098"),
        (115.85, 1e-13, "115.8 ± 0.0"),
        (5.8e-8, 1.1e-9, "5.80e-08 ± 1.1e-09"),
        (0, 0, "0 ± 0"),
        (math.inf, math.nan, "∞"),
        (math.nan, math.nan, "undefined"),
    ],
)
def test_digits_follow_the_interval(value, half_width, text):
    assert with_interval(value, half_width) == text


def test_a_risk_shows_its_interval_and_failures_and_a_constant_neither():
    rows = [{"method": "cls", "metric": metric} for metric in ("risk", "oracle_risk")]
    study = load_study(plain.small_study(tables=[{"name": "t", "rows": rows, "columns": ["*"]}]))
    (risk,), (oracle,) = study.tables[0].keys
    found = {
        risk: Row(*risk, 0.5, 0, 0.5, 0.5, 12, 2),
        oracle: Row(*oracle, 0.25, 0, 0.25, 0.25, 12, 0),
    }
    table = text_table(study.tables[0], Results(found, []), [])
    assert [entries[0].text for _, entries in table.rows] == [
        "0.5000 ± 0.0000 (2 failed)",
        "0.2500",
    ]


def test_a_caution_has_one_footnote_and_its_share_stands_beside_the_numbers_it_bears_on():
    columns = [{"metric": metric} for metric in ("risk", "oracle_risk")]
    tables = [{"rows": [{"method": "*"}], "columns": columns}]
    (layout,) = load_study(plain.small_study(tables=tables)).tables
    found = {key: Row(*key, 0.5, 0.1, 0.3, 0.7, 200, 0) for key in layout.shown}
    notes = [
        Note("one", method, "solver", f"{count} of 200 fits stalled.", ("risk",), count / 200)
        for method, count in (("cls", 1), ("kriging", 200))
    ]
    table = text_table(layout, Results(found, notes), [])
    assert [entry.marks for entry in table.entries] == ["a 0.5%", "", "a 100%", ""]
    assert table.footnotes["a"] == "This share of the fits stalled."
    assert r"a 0.5\%" in formats.latex(table)


def test_a_long_table_goes_on_over_pages_and_a_published_row_stays_under_ours():
    rows = [(f"r{k}", [Entry("1", "", "2" * bool(k), "close")]) for k in range(60)]
    source = formats.latex(TextTable("t", "", ["", "m"], rows, {}).with_published_rows())
    pages = source.split(r"\begin{table}")[1:]
    assert len(pages) == 4 and source.count(r"\caption") == 1
    assert [page.count("{}r") for page in pages[1:]] == [p.count("published") for p in pages[1:]]


def test_labels_stay_text_in_spreadsheets_and_markdown():
    rows = list(csv.reader(io.StringIO(formats.csv(TABLE))))
    assert rows[0] == ["'" + AWKWARD, "'@b"]
    lines = [line for line in formats.markdown(TABLE).splitlines() if line.startswith("|")]
    assert {line.replace("\\|", "").count("|") for line in lines} == {3}
    assert "<b>" not in formats.markdown(TABLE)


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_the_latex_compiles(root, tmp_path):
    tables = [formats.latex(TABLE), *(path.read_text() for path in root.glob("results/*/*.tex"))]
    assert len(tables) > 5
    body = "\\clearpage\n".join(tables)
    (tmp_path / "all.tex").write_text(
        f"\\documentclass{{article}}\\begin{{document}}{body}\\end{{document}}"
    )
    done = subprocess.run(
        ["pdflatex", "-halt-on-error", "all.tex"],
        cwd=tmp_path,
        capture_output=True,
        stdin=subprocess.DEVNULL,
    )
    assert done.returncode == 0, done.stdout[-800:]


def test_a_slopes_interval_covers(rng):
    x = 4.0 ** np.arange(5)
    fits = [
        Curve("", "", "", x, x**-0.7 * rng.normal(1, 0.05, 5), 0.05 * x**-0.7).slope()
        for _ in range(200)
    ]
    assert np.mean([abs(slope + 0.7) < half_width for slope, half_width in fits]) > 0.93
    assert np.median(fits, axis=0) == pytest.approx([-0.7, 0.035], abs=0.012)


def test_a_negative_entry_has_no_guard_in_a_csv_but_its_label_has():
    table = TextTable("t", "", ["", "m"], [("-x", [Entry("-0.5 ± 0.1")])], {"": "=1"})
    assert formats.csv(table) == ",m\n'-x,-0.5 +/- 0.1\n'=1,\n"
