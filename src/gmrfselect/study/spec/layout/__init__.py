"""The tables and figures of a study: those that it asks for, and those that it gets by default."""

from gmrfselect.study.spec.layout.keys import RISK, Key, first_few, free_name, known_metrics
from gmrfselect.study.spec.layout.of_figures import Figure, figures
from gmrfselect.study.spec.layout.of_tables import TableLayout, scale_of, tables

__all__ = [
    "RISK",
    "Figure",
    "Key",
    "TableLayout",
    "estimates_file",
    "figures",
    "first_few",
    "known_metrics",
    "published_files",
    "result_files",
    "scale_of",
    "tables",
]


def result_files(
    tables: list[TableLayout], figures: list[Figure], published: set[Key]
) -> list[str]:
    """The names of the files that ``report.outputs.write_tables`` writes."""
    summaries = ["summary", "differences", "paired-differences", "notes", "replicates"]
    if published:
        summaries.append("comparison")
    if any(figure.entry.slopes for figure in figures):
        summaries.append("slopes")
    files = [*(f"{name}.csv" for name in summaries), estimates_file(tables)]
    files += [f"{table.entry.name}.{kind}" for table in tables for kind in ("md", "csv", "tex")]
    return [*files, *published_files(tables, published).values()]


def estimates_file(tables: list[TableLayout]) -> str:
    """A table may be named ``estimates``, and then keeps that file."""
    return free_name("estimates", (table.entry.name for table in tables)) + ".csv"


def published_files(tables: list[TableLayout], published: set[Key]) -> dict[str, str]:
    """The second LaTeX file of each table that has published values, by the table's name."""
    taken = [table.entry.name for table in tables]
    return {
        table.entry.name: free_name(f"{table.entry.name}-published", taken) + ".tex"
        for table in tables
        if table.shown & published
    }
