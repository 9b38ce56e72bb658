"""A run from start to end, in the process of Snakemake that plans it.

``gmrfselect run`` and a bare ``snakemake`` both come here, by way of the Snakefile.
"""

import atexit
import shutil
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, ClassVar

from gmrfselect.cli import overrides
from gmrfselect.cli.terminal import Terminal
from gmrfselect.errors import InputError
from gmrfselect.study import names
from gmrfselect.study.plugins import snapshot
from gmrfselect.study.spec.study import read_study, resolve_file
from gmrfselect.study.store.chunks import Store
from gmrfselect.study.workflow import locks, outputs
from gmrfselect.study.workflow.plan import Plan
from gmrfselect.study.workflow.run import Run

_SNAPSHOTS = Path(".snakemake") / "snapshots"
_FOR_JOBS = (snapshot.VARIABLE, "GMRFSELECT_R_PRELUDE", "PYTHONSAFEPATH")


@dataclass
class Request:
    """What the command line asks for, beyond what Snakemake keeps of it."""

    current: ClassVar["Request | None"] = None

    arguments: list[str]
    file: Path | None = None
    retry_failed: bool = False
    verbose: bool = False
    shows_tables: bool = False
    cleanup: ExitStack = field(default_factory=ExitStack)

    @contextmanager
    def made(self) -> Iterator[None]:
        Request.current = self
        try:
            with self.cleanup:
                yield
        finally:
            Request.current = None


class Launch:
    def __init__(self, workflow: Any) -> None:
        self.request = Request.current or Request(sys.argv[1:])
        atexit.register(self.request.cleanup.close)
        with _plain_errors():
            self.plan = self._planned(workflow)
            self.run = self.plan.next_run(retry_failed=self.request.retry_failed)
        self.terminal = Terminal(
            self.plan,
            self.run,
            workflow.output_settings,
            verbose=self.request.verbose,
            shows_tables=self.request.shows_tables,
        )
        self.request.cleanup.callback(self.terminal.close)
        # Snakemake settles how it will execute only after it has read the Snakefile.
        self._workflow, self._snakemakes_execute = workflow, workflow.execute
        workflow.execute = self._execute

    def _planned(self, workflow: Any) -> Plan:
        settings, arguments = workflow.config_settings, self.request.arguments
        path = overrides.study_file(self.request.file, settings, arguments)
        given = overrides.overrides(settings, arguments)
        document = read_study(path) | given
        store = _store(document)
        self.request.cleanup.enter_context(
            snapshot.temporary(_SNAPSHOTS / store.study if store else None)
        )
        try:
            return Plan(resolve_file(path, document, sample=True), given)
        except InputError:
            if store and not given and not workflow.output_settings.dryrun:
                with suppress(InputError), locks.held(store):  # a live run looks after its own
                    outputs.mark_out_of_date(store)
            raise

    def _execute(self, executor_plugin: Any, *arguments: Any, **options: Any) -> Any:
        workflow = self._workflow
        execution, dag = workflow.execution_settings, workflow.dag_settings
        if execution.no_hooks:
            sys.exit("Error: A study is set up by its hooks. Leave out --no-hooks.")
        if executor_plugin.common_settings.touch_exec:
            sys.exit("Error: --touch would pass old results off as new. Run the study instead.")
        execution.lock = execution.lock and not locks.are_supported()
        dag.force_incomplete = True  # our files are whole or absent, so none needs asking about
        if dag.targets and not Path(self.run.stamp("report")).exists():
            dag.forcetargets = True  # a file that is asked for by name may exist, and be stale
        if dag.forceall or "fit" in dag.forcerun:
            self.run.jobs[:] = self.plan.jobs(refit=True)
        # Each cluster job would read the file again, in whatever state it is by then.
        workflow.config_settings.configfiles = []
        # A cluster job is `python -m snakemake`, which a user's select.py would break.
        with snapshot.environment(PYTHONSAFEPATH="1"):
            workflow.register_envvars(*_FOR_JOBS)
            self.terminal.take_over()
            return self._snakemakes_execute(executor_plugin, *arguments, **options)

    def start(self) -> None:
        """Nothing is written to the results before this."""
        with _plain_errors():
            self.request.cleanup.enter_context(locks.held(self.plan.store))
            if locks.are_supported():
                self._clear_away_killed_runs()
            outputs.begin(self.run)
            self.plan.save_tasks()
            self.run.save(Run.live_file())
        self.terminal.start()

    def _clear_away_killed_runs(self) -> None:
        self.plan.store.remove_partial_files()
        for folder in (_SNAPSHOTS / self.run.study).iterdir():
            if folder.resolve() != snapshot.root() and (folder / Run.live_file().name).exists():
                shutil.rmtree(folder, ignore_errors=True)


def _store(document: dict[str, Any]) -> Store | None:
    """Where the study's results are, if it has a valid name."""
    try:
        names.require_safe(str(document["study"]))
    except (KeyError, InputError):
        return None
    return Store(str(document["study"]))


@contextmanager
def _plain_errors() -> Iterator[None]:
    """Snakemake would wrap an exception in the Snakefile's name and line."""
    try:
        yield
    except (InputError, OSError) as error:
        sys.exit(f"Error: {snapshot.with_original_paths(str(error))}")
