"""The workflow's reporting jobs: ``python -m gmrfselect.report STUDY STAMP PART [NAME]``."""

import json
import sys
from pathlib import Path

from gmrfselect.errors import InputError
from gmrfselect.io.atomic import write_text
from gmrfselect.study.plan import Plan


def tables(plan: Plan) -> None:
    from gmrfselect.report.curves import curves
    from gmrfselect.report.formats import WRITERS
    from gmrfselect.report.results import write_csv, write_results
    from gmrfselect.report.tables import text_table

    study, folder = plan.study, plan.store.results
    results = write_results(plan)
    for table in study.tables:
        text = text_table(table, results, study.published)
        for ending, writer in WRITERS.items():
            write_text(folder / f"{text.name}.{ending}", writer(text))
    slopes = [
        (asked.entry.name, *curve[:3], slope, slope - half_width, slope + half_width)
        for asked in study.figures
        if asked.entry.slopes
        for curve in curves(asked, results)
        for slope, half_width in [curve.slope()]
    ]
    if any(asked.entry.slopes for asked in study.figures):
        header = ("figure", "scenario", "method", "metric", "slope", "ci_low", "ci_high")
        write_csv(folder / "slopes.csv", header, slopes)
    for note in results.notes:
        if note.kind in ("failures", "heavy-tail"):
            where = f" See {folder / 'logs' / 'failures.log'}." * (note.kind == "failures")
            print(f"Warning: {note.scenario} / {note.method}: {note.note}{where}", file=sys.stderr)


def figure(plan: Plan, name: str) -> None:
    from gmrfselect.report.figures import write_figure

    write_figure(plan, name)


def page(plan: Plan) -> None:
    from gmrfselect.report.page import write_page

    write_page(plan)
    _remove_dropped_outputs(plan)


def _remove_dropped_outputs(plan: Plan) -> None:
    """A table or a figure that has left the study would otherwise stay, and go stale."""
    record = plan.store.cache / "outputs.json"
    current = [*plan.tables, *(f for name in plan.figure_names for f in plan.figure_files(name))]
    earlier = json.loads(record.read_text(encoding="utf-8")) if record.is_file() else []
    for file in map(Path, set(earlier) - set(current)):
        if file.parent in (plan.store.results, plan.store.figures):
            file.unlink(missing_ok=True)
    write_text(record, json.dumps(current))


def main(study: str, stamp: str, part: str, *names: str) -> None:
    # Without this, undoing an edit would find the old stamp beside the edited study's outputs.
    for old in Path(stamp).parent.glob("*"):
        old.unlink()
    {"tables": tables, "figure": figure, "page": page}[part](Plan.saved(study), *names)  # type: ignore[operator]
    write_text(stamp, "")


if __name__ == "__main__":
    try:
        main(*sys.argv[1:])
    except (InputError, OSError) as error:
        sys.exit(f"Error: {error}")
