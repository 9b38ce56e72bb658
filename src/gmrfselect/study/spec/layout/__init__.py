"""The tables and figures of a study: those that it asks for, and those that it gets by default."""

from gmrfselect.study.spec.layout.keys import RISK, Key, known_metrics
from gmrfselect.study.spec.layout.of_figures import Figure, figures
from gmrfselect.study.spec.layout.of_tables import TableLayout, tables

__all__ = [
    "RISK",
    "Figure",
    "Key",
    "TableLayout",
    "figures",
    "known_metrics",
    "result_files",
    "tables",
]


def result_files(
    tables: list[TableLayout], figures: list[Figure], has_published: bool
) -> list[str]:
    """The names of the files that ``report.outputs.write_tables`` writes."""
    summaries = ["summary", "differences", "paired-differences", "notes", "replicates"]
    if has_published:
        summaries.append("comparison")
    if any(figure.entry.slopes for figure in figures):
        summaries.append("slopes")
    formatted = [f"{table.entry.name}.{kind}" for table in tables for kind in ("md", "csv", "tex")]
    return [f"{name}.csv" for name in summaries] + formatted
