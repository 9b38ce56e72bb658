import sys
from pathlib import Path

# `python -m` puts the working folder first, where a user's select.py would hide Python's own.
if not sys.flags.safe_path and sys.path[0] == str(Path.cwd()):
    del sys.path[0]

from gmrfselect.cli import main

main(prog_name="gmrfselect")
