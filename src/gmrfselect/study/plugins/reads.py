"""Which of the user's files a job's plug-ins really read, however they came to them.

A task's key covers the files that the study names. A plug-in may also import a module, open a file
or list a folder, and its chunk is used again only while those are unchanged. The log is a file, so
that every process can add to it: Python's by startup/sitecustomize.py, and R's by reads.R.
"""

import os
import tempfile
from dataclasses import dataclass, field
from pathlib import Path

from gmrfselect.study.plugins import files

NEVER_CURRENT = "changed by the plug-in"  # in place of a digest
_PACKAGE = Path(__file__).resolve().parents[2]
_SYSTEM = ("bin", "dev", "etc", "lib", "lib64", "proc", "run", "sbin", "sys", "usr", "var")
_ABSENT = -1  # in place of a time
_CLOCK_ERROR = 1e-5  # seconds, in a time as R prints it


@dataclass
class Reads:
    """Each file is known by its name from the study's folder."""

    digests: dict[str, str] = field(default_factory=dict)
    written: set[str] = field(default_factory=set)
    edited: set[str] = field(default_factory=set)  # by someone else, after it was opened


def environment(log: Path) -> dict[str, str]:
    """Makes a plug-in's processes write to the log."""
    prelude = Path(__file__).with_name("reads.R")
    return {"GMRFSELECT_READS": str(log), "GMRFSELECT_R_PRELUDE": str(prelude)}


def from_log(log: Path, folder: Path, began: float) -> Reads:
    """``began`` is when the job did, by the clock that dates the files."""
    lines = log.read_bytes().splitlines() if log.is_file() else []
    entries = [os.fsdecode(line).split("\t", 2) for line in lines if line.count(b"\t") >= 2]
    uses = [(use, float(time), Path(os.path.normpath(name))) for use, time, name in entries]
    written = {path for use, _, path in uses if use == "wrote"}
    # What these folders hold changes for reasons that have nothing to do with a plug-in's input.
    busy = {folder, *folder.parents, Path.cwd(), Path(tempfile.gettempdir())}
    busy |= {path.parent for path in written}
    found = Reads(written={files.name_from(folder, files.absolute(path)) for path in written})
    has_started_a_program = False
    for use, modified, path in uses:
        has_started_a_program |= use == "started"
        if path in written or path in busy or not _is_the_users(path, folder):
            continue
        name = files.name_from(folder, path)
        is_an_output = has_started_a_program and modified > began  # perhaps, of that program's
        now = path.stat().st_mtime if path.exists() else _ABSENT
        if abs(now - modified) < _CLOCK_ERROR:
            found.digests.setdefault(name, files.digest(path))
        elif now == _ABSENT and modified > began:
            continue  # a scratch file
        elif is_an_output or use == "may-write" or path.is_dir() or modified == _ABSENT:
            found.digests[name] = NEVER_CURRENT
        else:
            found.edited.add(name)
    return found


def _is_the_users(path: Path, folder: Path) -> bool:
    """Hidden folders hold caches, and the system's hold libraries, unless the study is in one."""
    pairs = zip(path.parts, folder.parts, strict=False)
    shared = next((k for k, (one, other) in enumerate(pairs) if one != other), len(folder.parts))
    if path.is_relative_to(_PACKAGE) or any(
        part.startswith((".", "__pycache__")) for part in path.parts[shared:]
    ):
        return False
    return shared > 2 or not set(path.parts[1:2]) & set(_SYSTEM)
