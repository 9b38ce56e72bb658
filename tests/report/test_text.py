"""What an author types is what a reader sees."""

# ruff: noqa: RUF001
import html
import re
import shutil
import subprocess
import unicodedata

import plain
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from markdown_it import MarkdownIt

from gmrfselect.report import formats, latex
from gmrfselect.report.page import write_page
from gmrfselect.report.results import read_csv, write_csv
from gmrfselect.report.tables import Entry, TextTable

needs_latex = pytest.mark.skipif(
    not (shutil.which("pdflatex") and shutil.which("pdftotext")), reason="needs pdflatex, poppler"
)
CAPTION = "Risk of θ̂ with an ℓ₁ “penalty”"
TYPED = st.text("ab1 _*`[]()<>&|$~#!\\+-.='@é", min_size=1, max_size=12)


def printed(folder, body):
    """The text of the PDF, and pdflatex's log."""
    source = f"\\documentclass{{article}}\\begin{{document}}\\listoftables {body}\\end{{document}}"
    (folder / "a.tex").write_text(source, encoding="utf-8")
    for _ in range(2):  # the second pass reads the captions back
        command = ["pdflatex", "-halt-on-error", "a.tex"]
        done = subprocess.run(command, cwd=folder, capture_output=True, stdin=subprocess.DEVNULL)
        assert done.returncode == 0, done.stdout[-800:]
    text = subprocess.check_output(["pdftotext", "-layout", "a.pdf", "-"], cwd=folder).decode()
    return unicodedata.normalize("NFKC", text), (folder / "a.log").read_text(errors="replace")


def titled(text):
    return TextTable("t", text, ["", "a"], [("b", [Entry("1")])], {})


def test_a_studys_text_reaches_every_format(finished):
    note = "+/- is a 95% interval"
    scenario = {"name": "m-{kappa}", "field": {"model": "matern", "range": 3}, "shape": [12, 12]}
    rows = [{"scenario": "m-*", "label": "κ = {kappa}, r = {range}, {a, b} {other}"}]
    study = plain.small_study(
        methods={"cls": {"estimator": "cls", "max_dim": 4, "note": note}},
        scenarios=[scenario | {"sweep": {"kappa": [0.5, 1]}}],
        tables=[{"name": "t", "caption": CAPTION, "rows": rows, "columns": ["cls"]}],
    )
    plan = finished(study)
    write_page(plan)
    for name in ("t.md", "report.html"):
        text = html.unescape((plan.store.results / name).read_text(encoding="utf-8"))
        assert CAPTION in text and f" {note}" in text
        assert "κ = 0.5, r = 3, {a, b} {other}" in text and "κ = 1," in text
    tex = (plan.store.results / "t.tex").read_text()
    assert r"Risk of $\hat{\theta}$ with an $\ell$$_{1}$ ``penalty''" in tex
    assert r" +/- is a 95\% interval" in tex


@given(TYPED)
@example("'+' marks a gain")
@example("=1+1")
def test_text_comes_back_from_a_csv_file_and_is_no_formula(tmp_path_factory, text):
    path = tmp_path_factory.mktemp("csv") / "notes.csv"
    write_csv(path, ["note", "count"], [[text, 1]])
    assert read_csv(path) == [[text, "1"]]
    assert not path.read_text().splitlines()[1].lstrip('" ').startswith(("=", "@"))


@given(TYPED.filter(str.strip))
@example("1. a_b _c_ __d__")
@example("- a")
def test_markdown_renders_as_typed(text):
    table = TextTable("t", "", [text, "a"], [("b", [Entry("1")])], {"": text})
    page = MarkdownIt().enable(["table", "strikethrough"]).render(formats.markdown(table))
    for tag in ("th", "p"):
        found = re.search(f"<{tag}>(.*?)</{tag}>", page)[1]
        assert "<" not in found and html.unescape(found) == " ".join(text.split())


@needs_latex
def test_latex_prints_as_typed(tmp_path):
    lines = [
        "æ ø ß œ Å é ñ ç š ő",
        "“a” ‘b’ a--b a–b",
        "κ ≤ θ ± σ × ∞ → ≈",
        "a<b>c|d & 5% {e} #1 $2",
    ]
    text, _ = printed(tmp_path, "\n\n".join(map(latex.escaped, [*lines, "5 µm", "σ² ½"])))
    for line in [*lines, "5 μm", "σ2 1/2"]:
        assert line.replace(" ", "") in text.replace(" ", "")


@needs_latex
def test_every_sign_compiles_and_european_letters_need_no_code(tmp_path):
    known = "".join([*latex._MATH, *latex._TEXT, *latex._T1, *map(chr, range(0xA0, 0x100))])
    known += "ąęłńśźżčěřšůőűğışțāēīẽạ x̄ ŷ σ̂² β̃ v⃗ ≠ ≢ xᵢ x⁻¹ ℝ 𝜃 𝒩 ℃ ﬁ"
    assert "U+" not in latex.escaped(known)
    others = (
        "".join(map(chr, range(0x100, 0x500))) + "雪 🙂 %\u0302 \\\u0328 {\u0301 \u0302\x07\u202e"
    )
    texts = [(known + others)[k : k + 60] for k in range(0, len(known + others), 60)]
    tables = [formats.latex(titled(text)) for text in [*texts, "雪"]]
    text, _ = printed(tmp_path, "\\clearpage".join(tables))
    assert "[U+96EA]" in text


@needs_latex
def test_a_wide_table_stays_on_the_page(tmp_path):
    header = ["", *(f"method-{k}" for k in range(14))]
    rows = [("a-long-scenario-name", [Entry("-0.01234 ± 0.00123", "a")] * 14)]
    text, log = printed(tmp_path, formats.latex(TextTable("t", "c", header, rows, {"a": "note"})))
    assert "Overfull" not in log
    assert re.findall(r"method-(\d+)", text) == list(map(str, range(14)))
