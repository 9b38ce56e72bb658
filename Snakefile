# Runs one study: config.yaml, or the file given with --configfile.

import sys

from gmrfselect.study.workflow.run import Run

if workflow.is_main_process:
    from gmrfselect.cli.launch import Launch

    launch = Launch(workflow)
    RUN = launch.run
else:
    RUN = Run.live()  # Snakemake runs this file again inside each cluster job

PYTHON = sys.executable  # a bare `python` may be another interpreter
LOGS = RUN.store.results / "logs"


rule all:
    input:
        RUN.outputs,
        RUN.stamp("report"),
    message:
        "Done: see {RUN.store.report}"


include: "workflow/rules/fit.smk"
include: "workflow/rules/report.smk"


onstart:
    launch.start()
    skip_backups()


onsuccess:
    launch.terminal.succeed()
