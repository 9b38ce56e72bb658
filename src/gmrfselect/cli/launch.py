"""All that knows of Snakemake's objects. They are only read, and its ``config`` is filled in.

The Snakefile makes a ``Launch``. ``gmrfselect run`` calls ``run``, which starts Snakemake here.
Snakemake imports this file whenever it starts, for ``LogHandler``, so the rest is imported late.
"""

import argparse
import gc
import io
import json
import logging
import os
import re
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stderr, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from snakemake_interface_logger_plugins.base import LogHandlerBase

from gmrfselect.cli import config_given
from gmrfselect.errors import InputError
from gmrfselect.study.store.folders import Store
from gmrfselect.study.workflow.bundled import bundled

if TYPE_CHECKING:
    from gmrfselect.study.spec.study import Study
    from gmrfselect.study.workflow.jobs import Job

# Snakemake's further accounts of a job that failed, after the one that names the cause.
_AFTERMATH = ("At least one job did not", "Exiting because", "Restored previous", "Cannot restore")


@dataclass
class _Command:
    """What ``gmrfselect run`` was asked, beyond what Snakemake keeps of its arguments."""

    arguments: list[str]
    file: Path | None
    retry_failed: bool
    is_brief: bool
    launches: list["Launch"] = field(default_factory=list)


_commands: list[_Command] = []  # the one that is running, if any


def run(arguments: list[str], file: Path | None, retry_failed: bool, verbose: bool) -> bool:
    """Returns whether it succeeded."""
    arguments = ["--snakefile", str(bundled("Snakefile")), *arguments]
    with _kept_from_the_collector():
        from snakemake.cli import args_to_api

        settings = _parsed(arguments)[1]
    config_given.require_top_level(settings.config or [])
    asks_for_log = settings.verbose or settings.printshellcmds or settings.dryrun or settings.logger
    is_brief = not (verbose or asks_for_log)
    # The run has a lock of its own, and its files are whole or absent.
    arguments += ["--nolock", "--rerun-incomplete", *["--logger", "gmrfselect"] * is_brief]
    arguments += ["--force-use-threads"]  # a user's `run:` in another process would not know `file`
    if settings.executor not in (None, "local") and not settings.dryrun:
        # A cluster job is `python -m snakemake`, which a user's select.py would break.
        os.environ["PYTHONSAFEPATH"] = "1"
    parser, settings = _parsed(arguments)
    _commands.append(_Command(arguments, file, retry_failed, is_brief))
    try:
        return args_to_api(settings, parser)
    finally:
        for launch in _commands.pop().launches:
            launch.close()


class Launch:
    """The study that a Snakefile was started for, and the files that its rules name."""

    def __init__(self, workflow: Any, config: dict[str, Any]) -> None:
        self._workflow, self._cleanup = workflow, ExitStack()
        self._command = _commands[-1] if _commands else None
        self._root = Path(workflow.modifier.path_modifier.replace_prefix(""))  # a module's prefix
        self._outputs: dict[str, list[str]] = {}
        self._inputs: dict[str, list[str]] = {}
        self.study_pattern, self.scenario_pattern = "[^/]+", "[^/]+"
        self.logs = "logs"
        if workflow.is_main_process:
            with _plain_errors():
                self._plan(config)
        else:
            # Snakemake reads the Snakefile again in a job. Ours need no study, which may have been
            # edited since. A user's may name its keys, or our rules, which must then look the same.
            with suppress(InputError, OSError):
                self._store = Store(str(self._read(config)[0].get("study")), self._root)
                self._inputs, self._outputs = json.loads(self._store.rule_files.read_bytes())

    def _read(self, config: dict[str, Any]) -> tuple[dict[str, Any], Path | None]:
        """The study's keys, and their file unless the user's own Snakefile has loaded them."""
        from gmrfselect.study.spec.study import read_study

        workflow = self._workflow
        arguments = self._command.arguments if self._command else sys.argv[1:]
        self._overrides = _overrides(workflow.config_settings, arguments)
        is_loaded = "scenarios" in config.keys() - workflow.config_settings.overwrite_config.keys()
        if workflow.modifier.skip_configfile or is_loaded:
            return config_given.as_we_read_it(config, workflow.config_settings.config), None
        named = self._command.file if self._command else None
        given = list(map(Path, workflow.config_settings.configfiles))
        path = config_given.study_file(named, given, arguments)
        document = read_study(path) | self._overrides
        config.update(document)
        return document, path

    def _resolved(self, config: dict[str, Any]) -> "Study":
        from gmrfselect.study.spec.study import resolve, resolve_file
        from gmrfselect.study.workflow import outputs

        document, path = self._read(config)
        try:
            if path:
                return resolve_file(path, document, sample=True)
            loaded = [*self._workflow.configfiles, *self._workflow.config_settings.configfiles]
            folder = config_given.folder_of(config, list(map(Path, loaded)))
            return resolve(document, folder, sample=True)
        except InputError:
            if path and not self._overrides and not self._workflow.output_settings.dryrun:
                outputs.mark_unless_running(document.get("study"), self._root)
            raise

    def _plan(self, config: dict[str, Any]) -> None:
        from gmrfselect.cli.terminal import Terminal
        from gmrfselect.study.workflow import planning, steps

        self._study = study = self._resolved(config)
        self._store, command = Store(study.name, self._root), self._command
        self.logs = f"results/{study.name}/logs"
        overrides = {key: value for key, value in self._overrides.items() if key in study.document}
        retry_failed = bool(command and command.retry_failed)
        plan, self._jobs = planning.planned(study, self._store, overrides, retry_failed)
        inputs, outputs = planning.instruct(plan, self._jobs), steps.outputs(study, self._store)
        self._inputs = {step: self._named(files) for step, files in inputs.items()}
        self._outputs = {step: self._named(files) for step, files in outputs.items()}
        steps.write_for_job(self._store.rule_files, json.dumps([self._inputs, self._outputs]))
        self.study_pattern = re.escape(study.name)
        scenarios = {re.escape(pairing.scenario.name) for pairing in study.pairings}
        self.scenario_pattern = "|".join(sorted(scenarios))
        settings = self._workflow.output_settings
        self.terminal = Terminal(
            plan,
            {step: files[0] for step, files in inputs.items()},
            is_command=command is not None,
            is_brief=bool(command and command.is_brief),
            is_silent=any(str(kind).lower() == "all" for kind in settings.quiet or ()),
        )
        if command:
            command.launches.append(self)
        if settings.dryrun:
            self.terminal.warn_of_the_study()

    def inputs(self, step: str) -> list[str]:
        """Its instructions come first."""
        return self._inputs.get(step, [])

    def outputs(self, step: str) -> list[str]:
        return self._outputs.get(step, [])

    def instructions_to_generate(self, wildcards: Any) -> list[str]:
        from gmrfselect.study.workflow import generating, steps

        if not self._workflow.is_main_process:
            return self._named([steps.last_done(self._store, f"generate-{wildcards.scenario}")])
        return self._named([generating.instruct(self._study, self._store, wildcards.scenario)])

    def job(self, wildcards: Any) -> "Job":
        from gmrfselect.study.workflow.jobs import Job

        if self._workflow.is_main_process and wildcards.job in self._jobs:
            return self._jobs[wildcards.job]
        return Job.read(Store(wildcards.study, self._root).job_file(wildcards.job))

    def _named(self, paths: list[Path]) -> list[str]:
        """Snakemake adds a module's prefix."""
        return [str(path.relative_to(self._root)) for path in paths]

    def start(self) -> None:
        """No number depends on this, since a user's own ``onstart`` takes its place."""
        from gmrfselect.study.workflow import locks, outputs

        store = self._store
        due = {Path(file) for job in self._workflow.dag.needrun_jobs() for file in job.output}
        if not any(store.results in file.parents or store.figures in file.parents for file in due):
            return
        with _plain_errors():
            if self._cleanup.enter_context(locks.held(store)):
                outputs.remove_partial_files(store)
            if store.summary in due:
                outputs.mark_out_of_date(store)
        self.terminal.start(
            [job for name, job in self._jobs.items() if store.fit_file(name) in due]
        )

    def close(self) -> None:
        """Snakemake calls no hook if it had nothing to do, or was stopped."""
        self.terminal.close()
        self._cleanup.close()


class LogHandler(LogHandlerBase):
    """The brief terminal of ``gmrfselect run``. The log's file still gets everything."""

    writes_to_stream, writes_to_file, needs_rulegraph = True, False, False
    has_filter, has_formatter = True, False
    _is_executing = False  # until then, and for --summary and the like, all is shown

    def emit(self, record: logging.LogRecord) -> None:
        event, message, details = str(getattr(record, "event", "")), record.msg, vars(record)
        terminal = next((own.terminal for command in _commands for own in command.launches), None)
        self._is_executing |= event == "workflow_started"
        if terminal and event == "job_error" and _is_ours(details["shellcmd"]):
            terminal.show_failed_job(Path(details["log"][0]))
        elif terminal and message.startswith("Nothing to be done"):
            terminal.is_up_to_date = True
        elif terminal and message.startswith("Terminating processes on user request"):
            terminal.is_interrupted = True
        elif record.levelno >= logging.WARNING:
            is_status = "CalledProcessError" in message and _is_ours(message)  # its log says more
            if not is_status and not any(part in message for part in _AFTERMATH):
                print(self.format(record), file=sys.stderr)
        elif not self._is_executing and not message.startswith("Assuming unrestricted"):
            print(self.format(record), file=sys.stderr)


def _is_ours(command: str | None) -> bool:
    return "-m gmrfselect." in (command or "")


@contextmanager
def _kept_from_the_collector() -> Iterator[None]:
    """Snakemake's modules last to the end, and searching them for garbage takes a second."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


@contextmanager
def _plain_errors() -> Iterator[None]:
    """Snakemake would wrap an exception in the Snakefile's name and line."""
    try:
        yield
    except (InputError, OSError) as error:
        sys.exit(f"Error: {error}")


def _parsed(arguments: list[str]) -> tuple[Any, argparse.Namespace]:
    """Snakemake's own reading of a command line, without its remark on profiles."""
    from snakemake.cli import parse_args

    said = io.StringIO()
    try:
        with redirect_stderr(said):
            return parse_args(arguments)
    except SystemExit as stop:
        if not stop.code:
            raise
        raise InputError(said.getvalue().strip().splitlines()[-1].replace("error: ", "")) from None


def _overrides(settings: Any, arguments: list[str]) -> dict[str, Any]:
    """A profile's ``config``, then each ``--config`` in turn."""
    from snakemake.cli import parse_config

    from gmrfselect.study.spec.yaml_file import with_numbers

    typed, rest = config_given.typed_options(arguments)
    found = dict(settings.config)
    if typed.config and found:
        found = parse_config(typed.config) | found
        # Any --config makes Snakemake drop a profile's. After --directory, it may be out of reach.
        with suppress(InputError):
            found = parse_config(_parsed(rest)[1].config) | found
    return with_numbers(found, ".+")  # Snakemake leaves those in a list or a mapping as text
