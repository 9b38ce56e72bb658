"""The manual's examples run, and its links lead somewhere."""

import re
import shlex

import pytest
from click.testing import CliRunner

from gmrfselect.cli import main
from gmrfselect.study.study import load_study


def blocks(page):
    return re.findall(r"```(\w+)\n(.*?)```", page.read_text(), re.DOTALL)


@pytest.mark.parametrize("page", ["fitting", "api", "stations", "theory"])
def test_the_examples_run(root, tmp_path, monkeypatch, page):
    monkeypatch.chdir(tmp_path)
    found, variables = blocks(root / "docs" / f"{page}.md"), {}
    assert found
    for language, code in found:
        if language == "python":
            exec(code, variables)
        for line in code.splitlines() if language == "sh" else ():
            result = CliRunner().invoke(main, shlex.split(line)[1:], catch_exceptions=False)
            assert result.exit_code == 0, result.output


def test_the_example_study_is_valid(root, tmp_path):
    (tmp_path / "study.yaml").write_text(
        "".join(code for _, code in blocks(root / "docs/studies.md"))
    )
    study = load_study(tmp_path / "study.yaml")
    assert (len(study.pairings), len(study.tables), len(study.figures)) == (4, 1, 1)


def test_links_lead_somewhere(root):
    for page in [root / "README.md", *(root / "docs").glob("*.md")]:
        for link in re.findall(r"\]\((?!http)([^)\s]+)\)", page.read_text()):
            path, _, anchor = link.partition("#")
            target = page.parent / path if path else page
            assert target.exists(), (page.name, link)
            if anchor:
                headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
                anchors = [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]
                assert anchor in anchors, (page.name, link)
