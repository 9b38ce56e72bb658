"""What keeps a job from storing numbers that are not those of the study as it was planned."""

import gc
import os
import sys
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from gmrfselect.errors import InputError
from gmrfselect.study.plugins import files, loading, reads
from gmrfselect.study.plugins.process import Process
from gmrfselect.study.scoring.task import Task
from gmrfselect.study.store import keys

INTERRUPTED = "Interrupted."  # the last line of the log of a job that got Ctrl-C


@contextmanager
def as_a_job() -> Iterator[None]:
    os.environ.pop("PYTHONSAFEPATH", None)  # it was meant for Snakemake, and not for plug-ins
    gc.freeze()  # what has been imported is no garbage, and need not be searched at the exit
    try:
        yield
    except (InputError, OSError) as error:
        sys.exit(f"Error: {error}")
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)


def edited(name: str) -> InputError:
    return InputError(
        f"{name} was edited during the run, so this job stored nothing. Run the study again."
    )


def require_same_code(digest: str) -> None:
    if keys.code_digest() != digest:
        raise edited("gmrfselect itself")


@contextmanager
def unedited(
    tasks: list[Task], inputs: Mapping[str, str]
) -> Iterator[tuple[Process, dict[str, str]]]:
    """Yields a process for plug-ins, and a mapping that ends up with the digests of all it read.

    Raises ``InputError`` if any of that, or of the planned ``inputs``, was edited meanwhile.
    """
    folder = Path(tasks[0].design.folder)

    def require_as_planned(excused: set[str]) -> None:
        for name in files.changed(folder, inputs.items()):
            if name not in excused:
                raise edited(name)

    # A file in a plug-in's options may be a log of its own, which its other jobs write to.
    in_options = files.named_files([task.plugin_options for task in tasks], folder)
    require_as_planned(excused={files.name_from(folder, path) for path in in_options})
    digests: dict[str, str] = {}
    with tempfile.TemporaryDirectory() as scratch:
        log, began = Path(scratch, "reads"), Path(scratch).stat().st_mtime
        try:
            with loading.new_process(reads.environment(log)) as process:
                yield process, digests
        finally:  # an edit may well be what a plug-in failed on
            found = reads.from_log(log, folder, began)
            require_as_planned(excused=found.written)
            if found.edited:
                raise edited(min(found.edited))
    digests |= found.digests
