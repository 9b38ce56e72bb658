"""The manual's examples run, and its links lead somewhere."""

import doctest
import html
import inspect
import re
import runpy
import shlex
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from click.testing import CliRunner
from markdown_it import MarkdownIt

import gmrfselect
from gmrfselect.cli import main
from gmrfselect.study.spec.study import load_study
from gmrfselect.study.spec.yaml_file import read_yaml

DOCS = Path(__file__).parent.parent / "docs"
TUTORIALS = runpy.run_path(str(DOCS / "scripts/tutorials.py"))


def blocks(page):
    return re.findall(r"```(\w+)\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


def public_objects():
    """Each public function and class, and the methods that those classes define."""
    found = {
        name: getattr(module, name)
        for module in (gmrfselect, gmrfselect.theory)
        for name in module.__all__
    }
    for owner in (gmrfselect.Fit, gmrfselect.SpatialCholeskyLasso):
        for name, member in inspect.getmembers(owner, inspect.isroutine):
            ours = getattr(member, "__module__", "") or ""
            if ours.startswith("gmrfselect") and not name.startswith("_"):
                found[f"{owner.__name__}.{name}"] = member
    return found


PUBLIC = public_objects()
FUNCTIONS = [name for name, found in PUBLIC.items() if inspect.isroutine(found)]


@pytest.mark.parametrize("page", ["api", "stations", "methods"])
def test_the_examples_run(tmp_path, monkeypatch, page):
    monkeypatch.chdir(tmp_path)
    found, variables = blocks(DOCS / f"{page}.md"), {}
    assert found
    for language, code in found:
        if language == "python":
            exec(code, variables)
        for line in code.splitlines() if language == "sh" else ():
            result = CliRunner().invoke(main, shlex.split(line)[1:], catch_exceptions=False)
            assert result.exit_code == 0, result.output


@pytest.mark.slow
@pytest.mark.parametrize("page", TUTORIALS["TUTORIALS"], ids=lambda page: page.stem)
def test_a_tutorial_prints_and_draws_what_it_shows(tmp_path, page):
    def words(text):  # the last digits differ between machines; `make pictures` updates them
        return re.sub(r"-?\d[\d.,]*(e[-+]\d+)?", "0", text).split()

    shown = page.read_text(encoding="utf-8")
    assert words(TUTORIALS["rerun"](page, tmp_path)) == words(shown)
    pictures = TUTORIALS["PICTURE"].findall(shown)
    assert len(pictures) == shown.count("![")
    assert all((tmp_path / drawn).exists() for drawn, _ in pictures)


@pytest.mark.parametrize("name", PUBLIC)
def test_a_docstring_example_runs_alone(tmp_path, monkeypatch, name):
    """With only NumPy and the public names, as a reader has them."""
    monkeypatch.chdir(tmp_path)
    names = {"gmrfselect": gmrfselect, "np": np} | PUBLIC
    example = doctest.DocTestParser().get_doctest(inspect.getdoc(PUBLIC[name]), names, name, "", 0)
    assert not doctest.DocTestRunner().run(example).failed


@pytest.mark.parametrize("name", [*FUNCTIONS, "SpatialCholeskyLasso"])
def test_a_docstring_gives_each_parameter_a_type(name):
    entries = re.findall(r"^(\w[\w, ]*) : \S", inspect.getdoc(PUBLIC[name]), re.MULTILINE)
    described = {"self", *", ".join(entries).split(", ")}
    assert set(inspect.signature(PUBLIC[name]).parameters) <= described


def test_the_public_names_are_in_the_manual():
    listed, reference = (DOCS / "api.md").read_text(), (DOCS / "reference.rst").read_text()
    members = [name for name in dir(gmrfselect.Fit) if not name.startswith("_")]
    expected = [*gmrfselect.__all__, *members, *inspect.signature(gmrfselect.fit).parameters]
    assert not [name for name in expected if not re.search(rf"[`.]{name}[`(]", listed)]
    assert not [name for name in PUBLIC if "." not in name and f".{name}" not in reference]


def test_the_version_is_the_same_everywhere(root):
    citation = yaml.safe_load((root / "CITATION.cff").read_text())
    newest = re.search(r"^## (\S+)", (root / "CHANGELOG.md").read_text(), re.MULTILINE)[1]
    assert citation["version"] == newest == gmrfselect.__version__


def test_links_lead_somewhere(root):
    """By GitHub's rules for anchors; `make docs` checks the site's."""
    for page in [*root.glob("*.md"), *DOCS.glob("*.md")]:
        for link in re.findall(r"\]\((?!http)([^)\s]+)\)", page.read_text()):
            path, _, anchor = link.partition("#")
            target = page.parent / path if path else page
            assert target.exists(), (page.name, link)
            if anchor:
                headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
                anchors = [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]
                assert anchor in anchors, (page.name, link)


@pytest.mark.parametrize("page", sorted(DOCS.glob("*.md")), ids=lambda page: page.stem)
def test_formulas_survive_on_github(page):
    """GitHub reads a formula as Markdown first, and its MathJax refuses operatorname."""
    text = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)
    rendered = html.unescape(MarkdownIt().render(text))
    formulas = re.findall(r"\$\$.*?\$\$|\$[^$\n]+\$", text, re.DOTALL)
    assert not [one for one in formulas if one not in rendered or "operatorname" in one]


def test_the_readme_shows_the_committed_table_and_verdicts(root):
    readme = (root / "README.md").read_text(encoding="utf-8")
    table = (root / "results/verzelen2009/table2.md").read_text(encoding="utf-8")
    rows = [line for line in readme.splitlines() if line.startswith("|") and "±" in line]
    assert len(rows) == 6 and all(row in re.sub(" <sup>.</sup>", "", table) for row in rows)

    shown, study = Counter(), None
    for named, *counts in re.findall(r"\| (?:`(\S+)` )?\| [^|]+" + r"\| (\d+) " * 4, readme):
        study = named or study
        verdicts = ("agrees", "inconclusive", "close", "differs")
        shown.update({(study, v): int(n) for v, n in zip(verdicts, counts, strict=True)})
    found = Counter(
        (name, verdict)
        for name in ("verzelen2009", "dumelle2022", "zhu-liu2009", "verzelen2010")
        for verdict in pd.read_csv(root / "results" / name / "comparison.csv").verdict
    )
    assert +shown == found


def test_the_readmes_scenario_can_be_added_to_the_papers_study(root, monkeypatch):
    monkeypatch.chdir(root)
    (added,) = (code for language, code in blocks(root / "README.md") if language == "yaml")
    study = read_yaml(root / "config.yaml")
    study["scenarios"] += yaml.safe_load(added)
    pairings = load_study(study, sample=False).pairings
    methods = {pairing.method.name for pairing in pairings if pairing.scenario.name == "long-range"}
    assert "cls" in methods and "aic" not in methods
