"""Run the tutorials, and write what they print and draw back into the manual.

    python docs/scripts/tutorials.py [PAGE ...]

A tutorial is any page that draws a picture. Its blocks run in order, in an empty folder:

- a ``python`` or ``sh`` block is run, and a ``text`` block right after it is its output;
- an output that starts with ``...`` is cut to its last paragraph;
- a block under ``<!-- file: NAME -->`` is saved as NAME instead;
- an image under ``<!-- picture: PATH -->`` is the file that the tutorial wrote to PATH.
"""

import os
import re
import shutil
import subprocess
import sys
from contextlib import chdir, redirect_stdout
from io import StringIO
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

BLOCK = re.compile(
    r"(?:<!-- file: (?P<file>\S+) -->\n)?"
    r"```(?P<language>\w+)\n(?P<code>.*?)```\n"
    r"(?:\n```text\n(?P<output>.*?)```\n)?",
    re.DOTALL,
)
PICTURE = re.compile(r"<!-- picture: (\S+) -->\n!\[.*?\]\((\S+)\)")
PAGES = sorted(Path(__file__).resolve().parents[1].glob("*.md"))
TUTORIALS = [page for page in PAGES if PICTURE.search(page.read_text(encoding="utf-8"))]
# Lines of progress, which come and go with the machine's speed.
PROGRESS = re.compile(r"^(\[\d+ (s|min)\]|\S+: [\d,]+ of [\d,]+ \w+).*\n", re.MULTILINE)


def rerun(page: Path, folder: Path) -> str:
    """The page's text, with the output that its blocks give in ``folder``."""
    variables: dict[str, Any] = {}

    def with_output(block: re.Match[str]) -> str:
        if block["file"]:
            Path(block["file"]).write_text(block["code"], encoding="utf-8")
            return block[0]
        if block["language"] == "python":
            output = run_python(block["code"], variables)
        elif block["language"] == "sh":
            output = run_shell(block["code"])
        else:
            return block[0]
        if block["output"] is None:
            return block[0]
        if block["output"].startswith("..."):
            output = "...\n" + output.split("\n\n")[-1]
        lines = "".join(f"{line.rstrip()}\n" for line in output.strip("\n").splitlines())
        return f"```{block['language']}\n{block['code']}```\n\n```text\n{lines}```\n"

    text = page.read_text(encoding="utf-8")
    with chdir(folder):
        return BLOCK.sub(with_output, text)


def run_python(code: str, variables: dict[str, Any]) -> str:
    with redirect_stdout(StringIO()) as printed:
        exec(code, variables)
    return printed.getvalue()


def run_shell(code: str) -> str:
    settings = {
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
        "PYTHONUNBUFFERED": "1",  # keeps the two streams in the order of a terminal
        "COLUMNS": "100",
    }
    done = subprocess.run(
        ["sh", "-ec", code],
        env=os.environ | settings,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
    )
    if done.returncode:
        raise RuntimeError(f"{code}failed:\n{done.stdout}")
    return PROGRESS.sub("", done.stdout)


def refresh(page: Path) -> None:
    with TemporaryDirectory() as folder:
        text = rerun(page, Path(folder))
        for drawn, shown in PICTURE.findall(text):
            shutil.copyfile(Path(folder, drawn), page.parent / shown)
    page.write_text(text, encoding="utf-8")


if __name__ == "__main__":
    os.environ["MPLBACKEND"] = "Agg"
    for tutorial in map(Path, sys.argv[1:] or TUTORIALS):
        refresh(tutorial)
        print(f"Refreshed {tutorial.name}")
