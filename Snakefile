# Runs one study: config.yaml, the file given with --configfile, or the config of a module.

import sys

from gmrfselect.cli.launch import Launch

launch = Launch(workflow, config)


rule all:
    input:
        launch.outputs("summarise"),
        launch.outputs("illustrate"),
        launch.outputs("report"),
    localrule: True


include: "workflow/rules/generate.smk"
include: "workflow/rules/fit.smk"
include: "workflow/rules/summarise.smk"
include: "workflow/rules/report.smk"


onstart:
    launch.start()


onsuccess:
    launch.terminal.succeed()
