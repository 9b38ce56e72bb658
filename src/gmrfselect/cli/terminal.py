"""What a run prints: its progress, then its tables, warnings and headline."""

import threading
import time
from contextlib import suppress
from pathlib import Path

from rich.console import Console

from gmrfselect.progress import Progress, duration
from gmrfselect.study.plugins import files
from gmrfselect.study.spec import checks
from gmrfselect.study.store import chunks
from gmrfselect.study.workflow import outputs, steps
from gmrfselect.study.workflow.guards import INTERRUPTED
from gmrfselect.study.workflow.jobs import Job
from gmrfselect.study.workflow.plan import Plan

_MOST_WARNINGS, _MOST_LOG_LINES, _MOST_FAILED_JOBS = 12, 25, 3


def console(stderr: bool) -> Console:
    return Console(stderr=stderr, markup=False, highlight=False, emoji=False, soft_wrap=True)


class Terminal:
    """Under a bare ``snakemake`` it only adds warnings and a headline to the usual log."""

    def __init__(
        self,
        plan: Plan,
        instructions: dict[str, Path],
        *,
        is_command: bool,
        is_brief: bool,
        is_silent: bool,
    ) -> None:
        self.plan, self.instructions = plan, instructions
        self.is_command, self.is_brief, self.is_silent = is_command, is_brief, is_silent
        self.out, self.err = console(stderr=False), console(stderr=True)
        self.is_up_to_date = self.is_interrupted = False
        self._began: float | None = None
        self._failures: list[str] = []
        self._silent_jobs: list[str] = []  # failed with no message, which Ctrl-C may explain
        self._ended = threading.Event()
        self._bar: threading.Thread | None = None

    def start(self, jobs: list[Job]) -> None:
        self._began = time.monotonic()
        fits = sum(job.fits for job in jobs)
        if jobs and not self.is_silent:
            counts = _counted(fits, "fit"), _counted(len(jobs), "job")
            self.err.print(f"{self.plan.study.name}: {counts[0]} to compute, in {counts[1]}.")
        self.plan.store.tally.write_bytes(b"")
        if self.is_brief and not self.is_silent:
            self._bar = threading.Thread(target=self._show_progress, args=[fits], daemon=True)
            self._bar.start()

    def _show_progress(self, fits: int) -> None:
        done = 0
        with (
            Progress(self.plan.study.name, "fits") as bar,
            self.plan.store.tally.open("rb") as tally,
        ):
            while not self._ended.wait(0.5):
                with suppress(OSError, ValueError):  # a shared file system may garble a line
                    done += sum(map(int, tally.read().split()))
                if done < fits:
                    bar.show(done, fits)
                else:
                    bar.show(0, 0, "writing the tables and figures")

    def show_failed_job(self, log: Path) -> None:
        text = log.read_text(encoding="utf-8", errors="replace").strip() if log.is_file() else ""
        if not (lines := text.splitlines()):
            self._silent_jobs.append(log.stem)
            return
        if lines[-1] in (INTERRUPTED, "KeyboardInterrupt") or lines[-1] in self._failures:
            return
        self._failures.append(lines[-1])
        if len(self._failures) > _MOST_FAILED_JOBS:
            return
        if not lines[0].startswith("Error: "):
            self.err.print(f"The job {log.stem} failed.", style="red")
        self.err.print("\n".join(lines[-_MOST_LOG_LINES:]))
        if len(lines) > _MOST_LOG_LINES:
            self.err.print(f"All of this is in {log}.")

    def warn_of_the_study(self) -> None:
        self._warn(self._of_the_study())

    def _of_the_study(self) -> list[str]:
        study = self.plan.study
        unread = checks.unread_keys(study.other_keys) if self.is_command else []
        return [*unread, *checks.study_warnings(study.file, study.pairings)]

    def succeed(self) -> None:
        self._end()
        plan, store = self.plan, self.plan.store
        if self.is_silent or not (self.is_command or self._began):
            return
        if not steps.is_done(store, self.instructions["summarise"]):
            return  # only other files were asked for
        from gmrfselect.cli.tables import print_table
        from gmrfselect.report import overview

        for table in overview.text_tables(plan) if self.is_command else ():
            print_table(table, self.out)
        self._warn([*self._edits(), *self._of_the_study(), *overview.warnings(plan)])
        if any(stored.failures for file in plan.fit_files for stored in chunks.contents(file)):
            log = store.results / "logs" / "failures.log"
            self.err.print(f"The tracebacks are in {log}. --retry-failed tries those fits again.")
        if self._began is None:
            self.out.print("Nothing to be done: the results are up to date.", end=" ")
        else:
            self.out.print(f"Done in {duration(time.monotonic() - self._began)}.", end=" ")
        has_report = steps.is_done(store, self.instructions["report"])
        self.out.print(f"Report: {store.report}" if has_report else f"See {store.results}")
        self.out.print(overview.headline(plan), style="bold")

    def close(self) -> None:
        for job in [] if self.is_interrupted else self._silent_jobs[:_MOST_FAILED_JOBS]:
            self.err.print(f"The job {job} failed, and left no message.", style="red")
        if self._ended.is_set():
            return
        if self.is_up_to_date:
            self.succeed()
        elif self._began is not None:
            self._end()
            # A job that failed has said what to mend, and would fail again.
            advice = "" if self._failures else " Run it again to go on from the finished jobs."
            self.err.print(f"The run did not finish.{advice}")
            if (self.plan.store.results / outputs.MARKER).exists():
                self.err.print(f"The outputs in {self.plan.store.results} are out of date.")

    def _end(self) -> None:
        self._ended.set()
        if self._bar:
            self._bar.join()

    def _edits(self) -> list[str]:
        read = {item for origin in self.plan.origins() for item in origin.reads.items()}
        return [
            f"{name} changed during the run. Run the study again to use it as it is now."
            for name in files.changed(self.plan.study.folder, read | self.plan.inputs.items())
        ]

    def _warn(self, warnings: list[str]) -> None:
        for warning in warnings[:_MOST_WARNINGS]:
            self.err.print(f"Warning: {warning}", style="yellow")
        if len(warnings) > _MOST_WARNINGS:
            self.err.print(f"The report has {len(warnings) - _MOST_WARNINGS} more warnings.")


def _counted(number: int, noun: str) -> str:
    return f"1 {noun}" if number == 1 else f"{number:,} {noun}s"
