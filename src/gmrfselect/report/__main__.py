"""The rules after the fits: ``python -m gmrfselect.report STEP PLAN.json``.

Each step imports only what it needs, since start-up is much of its cost.
"""

import json
import sys
from pathlib import Path

from gmrfselect.io.atomic import write_text
from gmrfselect.study.plugins import loading, reads
from gmrfselect.study.store.provenance import provenance
from gmrfselect.study.workflow import guards, outputs, steps
from gmrfselect.study.workflow.plan import Plan


def main(step: str, instructions: Path) -> None:
    plan = Plan.read(instructions)
    study, store = plan.study, plan.store
    files = steps.outputs(study, store)
    if step == "summarise":
        summarise(plan)
        outputs.keep_only(store, [file for own in files.values() for file in own])
        (store.results / outputs.MARKER).unlink(missing_ok=True)
    else:
        for name in steps.figures_of(study, step):
            from gmrfselect.report.figures import write_figure

            write_figure(plan, name)
    if step == "report":
        from gmrfselect.report.page import write_page

        write_page(plan)
        (store.figures / outputs.MARKER).unlink(missing_ok=True)
    # With the inputs as it found them: if an edit came first and is then undone, it is due again.
    steps.record(store, instructions, [*files[step], *(study.folder / n for n in plan.inputs)])


def summarise(plan: Plan) -> None:
    from gmrfselect.report.outputs import write_tables

    origins = plan.origins()
    read: dict[str, str] = {}
    for name, digest in (item for origin in origins for item in origin.reads.items()):
        if digest != reads.NEVER_CURRENT and read.setdefault(name, digest) != digest:
            raise guards.edited(name)  # between two jobs, which read different versions
    write_tables(plan)
    existing = {name: digest for name, digest in read.items() if digest}
    record = provenance(plan.study, origins, plan.inputs | existing, plan.overrides)
    write_text(plan.store.provenance, json.dumps(record, indent=1) + "\n")


if __name__ == "__main__":
    loading.import_in_this_process()
    with guards.as_a_job():
        main(sys.argv[1], Path(sys.argv[2]))
