"""Keeping the folders of results and figures true: nothing in them is stale without saying so."""

import json
import re
import shutil
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from gmrfselect.io.atomic import write_text
from gmrfselect.study.plugins.snapshot import digest_now
from gmrfselect.study.store.chunks import Store
from gmrfselect.study.workflow.run import Run

MARKER = "OUT-OF-DATE"
_NOTICE = (
    "These results are out of date: a later run of the study has begun, and has failed or not yet "
    "finished. Run the study again to replace them."
)
_BANNER = (
    '<p class="stale" role="alert" style="padding:1em;background:#b3261e;color:#fff">'
    f"<strong>{_NOTICE}</strong></p>"
)


def last_intact_run(store: Store) -> Run | None:
    """The last run, if it finished and no output has been edited, restored or removed since."""
    try:
        run = Run.read(store.last_run)
        stamps = [Path(run.stamp(step)) for step, files in run.steps.items() if files]
        written = [json.loads(stamp.read_text(encoding="utf-8")) for stamp in stamps]
    except (OSError, ValueError, TypeError, KeyError):  # none, or one of another release
        return None
    if (store.results / MARKER).exists() or _dropped(run):
        return None
    return run if all(digests == _digests(digests) for digests in written) else None


def _digests(files: Iterable[str]) -> dict[str, str]:
    return {file: digest_now(Path(file)) for file in files}


def record(run: Run, step: str) -> None:
    """Say that a step is done, and what it wrote."""
    write_text(run.stamp(step), json.dumps(_digests(run.steps[step])))


def begin(run: Run) -> None:
    """Outputs are marked before the work, since a run that is killed can mark nothing."""
    store = run.store
    mark_out_of_date(store)
    for folder in store.stamps.glob("*"):
        if folder.name != run.identifier:
            shutil.rmtree(folder, ignore_errors=True)
    run.save(store.last_run)
    names = sorted({*_ever_written(store), *(Path(file).as_posix() for file in run.outputs)})
    write_text(_list_file(store), "".join(f"{name}\n" for name in names))


def finish(run: Run) -> None:
    """Remove what has left the study, and the marks."""
    store = run.store
    for file in _dropped(run):
        # Set aside and not deleted, in case the file is the user's after all.
        (store.cache / "removed").mkdir(exist_ok=True)
        shutil.move(file, store.cache / "removed" / file.name)
    for folder in (store.results, store.figures):
        (folder / MARKER).unlink(missing_ok=True)


def has_outputs(store: Store) -> bool:
    return (store.results / "summary.csv").is_file()


def mark_out_of_date(store: Store) -> None:
    if not has_outputs(store):
        return
    for folder in (store.results, store.figures):
        if folder.is_dir():
            write_text(folder / MARKER, _NOTICE + "\n")
    # These two may be missing, edited past reading, or too large for a disk that is nearly full.
    with suppress(OSError, ValueError):
        page = store.report.read_text(encoding="utf-8")
        if _BANNER not in page:
            write_text(store.report, re.sub("<body[^>]*>", rf"\g<0>{_BANNER}", page, count=1))
    with suppress(OSError, ValueError, TypeError):
        content = json.loads(store.provenance.read_text(encoding="utf-8")) | {"out_of_date": True}
        write_text(store.provenance, json.dumps(content, indent=1) + "\n")


def _list_file(store: Store) -> Path:
    """It lies outside the cache, so that it outlasts it and can be committed with the tables."""
    return store.results / ".outputs"


def _ever_written(store: Store) -> list[str]:
    """Names stay listed after they are dropped, because git may bring their files back."""
    names = []
    with suppress(OSError, ValueError):
        names += _list_file(store).read_text(encoding="utf-8").splitlines()
    with suppress(OSError, ValueError):  # where version 1 of the results kept its list
        names += json.loads((store.cache / "outputs.json").read_text(encoding="utf-8"))
    return names


def _dropped(run: Run) -> list[Path]:
    store = run.store
    files = set(map(Path, _ever_written(store)))
    for latex in store.results.glob("*.tex"):  # a table is known by its three formats, list or not
        formats = [latex.with_suffix(ending) for ending in (".md", ".csv", ".tex")]
        if all(file.is_file() for file in formats):
            files.update(formats)
    current = [path for path in map(Path, run.outputs) if path.is_file()]
    return [
        file
        for file in sorted(files - set(current))
        if file.parent in (store.results, store.figures)
        and file.is_file()
        and not any(map(file.samefile, current))  # a name may differ only in its case
    ]
