"""What a run prints: its progress, then its tables, warnings and headline."""

import logging
import os
import time
from pathlib import Path
from typing import Any

from rich.console import Console

from gmrfselect.cli.progress import Bar, duration
from gmrfselect.cli.tables import print_table
from gmrfselect.report import overview
from gmrfselect.study.plugins import snapshot
from gmrfselect.study.spec import checks
from gmrfselect.study.store import provenance
from gmrfselect.study.workflow import outputs
from gmrfselect.study.workflow.plan import Plan
from gmrfselect.study.workflow.run import INTERRUPTED, Run

_MOST_WARNINGS, _MOST_LOG_LINES, _MOST_FAILED_JOBS = 12, 25, 3
# Snakemake's accounts of a failed job, which we give in fewer words.
_REPEATED = ("RuleException", "At least one job did not", "Exiting because", "Restored previous")


def console(stderr: bool) -> Console:
    return Console(stderr=stderr, markup=False, highlight=False, emoji=False, soft_wrap=True)


class Terminal:
    """Stands between Snakemake's log and the screen. The log's file still gets everything."""

    def __init__(
        self, plan: Plan, run: Run, settings: Any, *, verbose: bool, shows_tables: bool
    ) -> None:
        self.plan, self.run, self.shows_tables = plan, run, shows_tables
        self.out, self.err = console(stderr=False), console(stderr=True)
        self.is_dry = settings.dryrun
        self.is_silent = any(str(kind).lower() == "all" for kind in settings.quiet or ())
        asks_for_log = verbose or settings.verbose or settings.printshellcmds or self.is_dry
        self.is_brief = not (asks_for_log or settings.log_handler_settings)
        self._bar: Bar | None = None
        self._began: float | None = None
        self._job_names: dict[int, str] = {}
        self._failed_jobs = 0
        self._is_up_to_date = self._has_ended = False

    def take_over(self) -> None:
        """For an execution only: --report, --summary and the like print as they always do."""
        for handler in logging.getLogger("snakemake.logging").handlers:
            if handler.name == "DefaultStreamHandler":
                handler.filters.insert(0, self._passes)
        if self.is_dry:
            self._warn(checks.study_warnings(self.plan.study.file, self.plan.study.pairings))

    def start(self) -> None:
        self._began = time.monotonic()
        if self.is_brief and not self.is_silent:
            self._bar = Bar(self.run, self.err)
            jobs = len(self.run.jobs)
            if jobs:
                self.err.print(
                    f"{self.run.study}: {_counted(self._bar.total, 'fit')} to compute, "
                    f"in {_counted(jobs, 'job')}."
                )
            self._bar.start()

    def _passes(self, record: logging.LogRecord) -> bool:
        event, message = str(getattr(record, "event", "")), str(record.msg)
        self._is_up_to_date |= message.startswith("Nothing to be done") and not self.is_dry
        if not self.is_brief:
            return True
        details = vars(record)
        if event == "job_info" and details["rule_name"] == "fit" and self._bar:
            self._job_names[details["jobid"]] = self.run.job(**details["wildcards"]).name
            self._bar.job_began(self._job_names[details["jobid"]])
        elif event == "job_finished" and details["job_id"] in self._job_names and self._bar:
            self._bar.job_finished(self._job_names[details["job_id"]])
        elif event == "job_error":
            self._show_failed_job(details)
        elif record.levelno >= logging.WARNING and not any(part in message for part in _REPEATED):
            self.err.print(message)
        return False

    def _show_failed_job(self, details: dict[str, Any]) -> None:
        name = self._job_names.get(details["jobid"])
        logs = [Path(log) for log in details["log"] if Path(log).is_file()]
        texts = (log.read_text(encoding="utf-8", errors="replace").strip() for log in logs)
        lines = (next(filter(None, texts), None) or "It left no message.").splitlines()
        self._failed_jobs += 1
        was_interrupted = lines[-1] in (INTERRUPTED, "KeyboardInterrupt")
        if was_interrupted or self._failed_jobs > _MOST_FAILED_JOBS:
            return
        if name or not lines[0].startswith("Error: "):
            what = self.run.jobs_by_name[name].label if name else details["rule_name"]
            self.err.print(f"A job failed ({what}). {details['rule_msg'] or ''}", style="red")
        self.err.print("\n".join(lines[-_MOST_LOG_LINES:]))
        if len(lines) > _MOST_LOG_LINES:
            self.err.print(f"All of this is in {', '.join(map(str, logs))}.")

    def succeed(self) -> None:
        self._stop()
        if self.is_silent:
            return
        if outputs.last_intact_run(self.plan.store) is None:
            self.err.print("Done, but not every output is this run's. Run the whole study.")
            return
        if self.shows_tables:
            for table in overview.text_tables(self.plan):
                print_table(table, self.out)
        study = self.plan.study
        warnings = checks.study_warnings(study.file, study.pairings)
        self._warn([*self._edits(), *warnings, *overview.warnings(self.plan)])
        if any(origin.failures for origin in provenance.origins(self.plan)):
            log = self.plan.store.results / "logs" / "failures.log"
            self.err.print(f"The tracebacks are in {log}. --retry-failed tries those fits again.")
        if self._began is not None:
            self.out.print(f"Done in {duration(time.monotonic() - self._began)}.", end=" ")
        elif self.is_brief:
            self.out.print("Nothing to be done: the results are up to date.", end=" ")
        self.out.print(f"Report: {self.plan.store.report}")
        self.out.print(overview.headline(self.plan), style="bold")

    def close(self) -> None:
        """However the run ended. Snakemake calls no hook if it had nothing to do, or is stopped."""
        if self._has_ended:
            return
        if self._is_up_to_date:
            self.succeed()
        elif self._began is not None:
            self._stop()
            self.err.print("The run did not finish. Run it again to go on from the finished jobs.")
            if outputs.has_outputs(self.plan.store):
                self.err.print(f"The outputs in {self.plan.store.results} are out of date.")

    def _stop(self) -> None:
        self._has_ended = True
        if self._bar:
            self._bar.stop()

    def _edits(self) -> list[str]:
        """Files that are no longer as the run read them."""
        folder = self.plan.study.folder
        copied = snapshot.digests()
        edited = {path for path, was in copied.items() if snapshot.digest_now(path) != was}
        uncopied = {
            (snapshot.absolute(folder / name), was)
            for origin in provenance.origins(self.plan)
            for name, was in origin.reads.items()
        } - copied.items()
        mixed = {path for path, was in uncopied if snapshot.digest_now(path) != was}
        return [
            f"{os.path.relpath(path)} was edited during the run, which used it as it was at the "
            "start. Run again to use the edit."
            for path in sorted(edited)
        ] + [
            f"{os.path.relpath(path)} changed while a plug-in was reading it, so these results "
            "may mix its versions. Run again. A file that is named in an option is safe from this."
            for path in sorted(mixed - edited)
        ]

    def _warn(self, warnings: list[str]) -> None:
        for warning in warnings[:_MOST_WARNINGS]:
            self.err.print(f"Warning: {warning}", style="yellow")
        if len(warnings) > _MOST_WARNINGS:
            self.err.print(f"The report has {len(warnings) - _MOST_WARNINGS} more warnings.")


def _counted(number: int, noun: str) -> str:
    return f"1 {noun}" if number == 1 else f"{number:,} {noun}s"
