"""The workflow's reporting jobs: ``python -P -m gmrfselect.report STEP``.

Each step imports only what it needs, since start-up is much of its cost.
"""

import json
import sys

from gmrfselect.errors import InputError
from gmrfselect.io.atomic import write_text
from gmrfselect.study.plugins import snapshot
from gmrfselect.study.store.provenance import provenance
from gmrfselect.study.workflow import outputs
from gmrfselect.study.workflow.plan import Plan
from gmrfselect.study.workflow.run import INTERRUPTED, Run


def main(step: str) -> None:
    run = Run.live()
    run.require_same_code()
    plan = Plan.of(run)
    if step == "tables":
        from gmrfselect.report.outputs import write_tables

        write_tables(plan)
    elif step == "report":
        from gmrfselect.report.page import write_page

        write_page(plan)
        write_text(plan.store.provenance, json.dumps(provenance(plan), indent=1) + "\n")
        outputs.finish(run)
    else:
        from gmrfselect.report.figures import write_figure

        for name in run.illustrations if step == "illustrations" else run.figures:
            write_figure(plan, name)
    outputs.record(run, step)


if __name__ == "__main__":
    try:
        main(sys.argv[1])
    except (InputError, OSError) as error:
        sys.exit(f"Error: {snapshot.with_original_paths(str(error))}")
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
