"""Keeping the folders of results and figures true: nothing in them is stale without saying so."""

import json
import re
import shutil
from contextlib import suppress
from pathlib import Path

from gmrfselect.errors import InputError
from gmrfselect.io.atomic import write_text
from gmrfselect.study import names
from gmrfselect.study.store.folders import Store
from gmrfselect.study.workflow import locks

MARKER = "OUT-OF-DATE"
_NOTICE = (
    "These results are out of date: a later run of the study has begun, and has failed or not yet "
    "finished. Run the study again to replace them."
)
_BANNER = (
    '<p class="stale" role="alert" style="padding:1em;background:#b3261e;color:#fff">'
    f"<strong>{_NOTICE}</strong></p>"
)


def mark_out_of_date(store: Store) -> None:
    """This is done before the work, since a run that is killed can mark nothing."""
    if not store.summary.is_file():
        return
    for folder in (store.results, store.figures):
        if any(folder.glob("*.*")):
            write_text(folder / MARKER, _NOTICE + "\n")
    # These two may be missing, edited past reading, or too large for a disk that is nearly full.
    with suppress(OSError, ValueError):
        page = store.report.read_text(encoding="utf-8")
        if _BANNER not in page:
            write_text(store.report, re.sub("<body[^>]*>", rf"\g<0>{_BANNER}", page, count=1))
    with suppress(OSError, ValueError, TypeError):
        content = json.loads(store.provenance.read_text(encoding="utf-8")) | {"out_of_date": True}
        write_text(store.provenance, json.dumps(content, indent=1) + "\n")


def mark_unless_running(study: object, root: Path) -> None:
    """For a study that has become invalid. A live run looks after its own marks."""
    with suppress(InputError):
        names.require_safe(str(study))
        store = Store(str(study), root)
        if store.summary.is_file():
            with locks.held(store):
                mark_out_of_date(store)


def remove_partial_files(store: Store) -> None:
    """Those that a killed run was writing."""
    for folder in (store.results, store.figures):
        for partial in folder.rglob(".partial-*"):
            partial.unlink(missing_ok=True)


def keep_only(store: Store, current: list[Path]) -> None:
    """Set aside the files that have left the study. They might be the user's after all."""
    listed = {*_ever_written(store), *(file.relative_to(store.root).as_posix() for file in current)}
    write_text(store.results / ".outputs", "".join(f"{name}\n" for name in sorted(listed)))
    for file in dropped(store, current):
        (store.cache / "removed").mkdir(exist_ok=True)
        shutil.move(file, store.cache / "removed" / file.name)


def _ever_written(store: Store) -> list[str]:
    """Names stay listed after they are dropped, because git may bring their files back.

    The list lies outside the cache, so that it outlasts it and can be committed with the tables.
    """
    listed = []
    with suppress(OSError, ValueError):
        listed += (store.results / ".outputs").read_text(encoding="utf-8").splitlines()
    with suppress(OSError, ValueError):  # where version 1 of the results kept its list
        listed += json.loads((store.cache / "outputs.json").read_text(encoding="utf-8"))
    return listed


def dropped(store: Store, current: list[Path]) -> list[Path]:
    files = {store.root / name for name in _ever_written(store)}
    for latex in store.results.glob("*.tex"):  # a table is known by its three formats, list or not
        formats = [latex.with_suffix(ending) for ending in (".md", ".csv", ".tex")]
        if all(file.is_file() for file in formats):
            files.update(formats)
    existing = list(filter(Path.is_file, current))
    return [
        file
        for file in sorted(files - set(existing))
        if file.parent in (store.results, store.figures)
        and file.is_file()
        and not any(map(file.samefile, existing))  # a name may differ only in its case
    ]
