"""The site that ``make docs`` builds. Its sources start at the repository's root, so that the
pages' links work unchanged on GitHub."""

import re
import shutil
from pathlib import Path

import gmrfselect

project = "gmrfselect"
author = "The gmrfselect developers"
release = gmrfselect.__version__

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx-mathjax-offline"]
root_doc = "README"
include_patterns = ["README.md", "CHANGELOG.md", "docs/*.md", "docs/*.rst", "results/*/*.md"]
exclude_patterns = [".*", "build"]  # not even searched

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4
smartquotes_action = "D"  # dashes only: a quoted value in a docstring is code

autodoc_member_order = "bysource"
autodoc_typehints = "none"  # the docstrings give the types
napoleon_google_docstring = False
napoleon_custom_sections = [("Attributes", "params_style")]
napoleon_use_rtype = False
default_role = "literal"
strip_signature_backslash = True  # keeps the underscore that ends a fitted attribute

html_theme = "furo"
html_title = f"gmrfselect {release}"
html_show_copyright = False
html_copy_source = False
html_static_path = ["site.css"]
html_css_files = ["site.css"]


def sidebar(readme):
    """The README's table of pages, in which a filled first column starts a section."""
    sections = {}
    for title, page in re.findall(r"^\|([^|]*)\| \[[^]]*\]\((\S+)\.md\) \|", readme, re.MULTILINE):
        if title.strip():
            pages = sections.setdefault(title.strip(" *"), [])
        pages.append(page)
        if page == "docs/api":
            pages.append("docs/reference")
    return "".join(
        f"\n```{{toctree}}\n:hidden:\n:caption: {title}\n\n" + "\n".join(pages) + "\n```\n"
        for title, pages in sections.items()
    )


def adapt(app, name, source):
    if name == root_doc:
        source[0] += sidebar(source[0])
    elif name.startswith("results/"):  # a study's table, which is reached only by links
        _, study, table = name.split("/")
        source[0] = f"---\norphan: true\nnosearch: true\n---\n# {study}: {table}\n\n{source[0]}"


def open_linked_files(app, name, template, context, doctree):
    """Let the browser show a linked figure or script, and not only save it."""
    if "body" in context:
        context["body"] = context["body"].replace(' download=""', "")


def write_index(app, error):
    if not error:
        shutil.copyfile(Path(app.outdir, f"{root_doc}.html"), Path(app.outdir, "index.html"))


def setup(app):
    app.connect("source-read", adapt)
    app.connect("html-page-context", open_linked_files)
    app.connect("build-finished", write_index)
