# Runs one study: config.yaml, or the file given with --configfile.

import sys

from snakemake.exceptions import WorkflowError

from gmrfselect import InputError
from gmrfselect.study.plan import Plan

try:
    plan = Plan.for_snakemake(
        list(workflow.config_settings.configfiles),
        workflow.config_settings.config,
        main=workflow.is_main_process,
    )
except InputError as error:
    raise WorkflowError(str(error)) from None

PYTHON = sys.executable  # a bare `python` may be another interpreter


rule all:
    input:
        plan.chunks,
        plan.tables,
        [plan.figure_files(name) for name in plan.figure_names],
        plan.store.results / "report.html",
        plan.stamp("report"),
    message:
        "Done: see {plan.store.results}/report.html"


include: "workflow/rules/fit.smk"
include: "workflow/rules/report.smk"


onstart:
    plan.save()
    skip_backups()
