"""The tables and figures that a study asks for, checked against its cells."""

from dataclasses import dataclass, replace
from typing import Any

from gmrfselect.errors import InputError, require_choice
from gmrfselect.options import checked
from gmrfselect.study import names
from gmrfselect.study.cells import Cell
from gmrfselect.study.schema import FigureEntry, Heading, TableEntry
from gmrfselect.study.scoring import metric_names

Key = tuple[str, str, str]  # scenario, method, metric
RESERVED = ("summary", "comparison", "replicates", "differences", "notes", "slopes")
MAX_PANELS = 24


@dataclass(frozen=True)
class Table:
    entry: TableEntry
    row_labels: list[str]
    column_labels: list[str]
    keys: list[list[Key]]


@dataclass(frozen=True)
class Figure:
    entry: FigureEntry
    cells: list[Cell]

    @property
    def metrics(self) -> list[str]:
        return self.entry.metrics or ["risk"]


def known_metrics(cells: list[Cell]) -> list[str]:
    own = dict.fromkeys(name for cell in cells for name in metric_names(cell.task))
    return [*own, "oracle_risk", "oracle_ratio"]


def tables(given: list[Any] | None, cells: list[Cell]) -> list[Table]:
    known = {
        "scenario": list(dict.fromkeys(cell.scenario.name for cell in cells)),
        "method": list(dict.fromkeys(cell.method.name for cell in cells)),
        "metric": known_metrics(cells),
    }
    if given is None:
        given = [
            {
                "name": "table1",
                "caption": "Risks",
                "rows": [{"scenario": "*"}],
                "columns": [{"method": "*"}],
            }
        ]
    found: list[Table] = []
    for position, settings in enumerate(given, start=1):
        with names.within(f"table {position}"):
            entry = checked(TableEntry, {"name": f"table{position}"} | names.as_mapping(settings))
            names.require_new(
                entry.name.lower(), [*RESERVED, *(t.entry.name.lower() for t in found)]
            )
            rows, columns = (_headings(side, known) for side in (entry.rows, entry.columns))
            keys = [[_key(row, column, known) for column in columns] for row in rows]
            found.append(Table(entry, list(map(_label, rows)), list(map(_label, columns)), keys))
    return found


def _headings(given: list[Any], known: dict[str, list[str]]) -> list[Heading]:
    """A bare name is a scenario or a method. A pattern gives a heading for each match."""
    headings = []
    for settings in given:
        if not isinstance(settings, dict):
            match = names.matching(
                "scenario or method", [settings], known["scenario"] + known["method"]
            )
            settings = {"scenario" if match[0] in known["scenario"] else "method": str(settings)}
        heading = checked(Heading, settings)
        starred = next((key for key in known if "*" in str(getattr(heading, key))), None)
        if starred is None:
            headings.append(heading)
        else:
            matches = names.matching(starred, [getattr(heading, starred)], known[starred])
            headings += [replace(heading, **{starred: match}) for match in matches]  # type: ignore[arg-type]
    return headings


def _label(heading: Heading) -> str:
    parts = (heading.scenario, heading.method, heading.metric)
    return str(heading.label) if heading.label is not None else " ".join(str(p) for p in parts if p)


def _key(row: Heading, column: Heading, known: dict[str, list[str]]) -> Key:
    parts = []
    for part, choices in known.items():
        given = [value for side in (column, row) if (value := getattr(side, part)) is not None]
        if not given and part != "metric" and len(choices) > 1:
            raise InputError(
                f"Neither the row '{_label(row)}' nor the column '{_label(column)}' gives a "
                f"{part}. "
                f"Add '{part}' to one of them."
            )
        parts.append(names.filled(given[0], row.values | column.values) if given else choices[0])
        require_choice(part, parts[-1], choices)
    return parts[0], parts[1], parts[2]


def figures(given: list[Any] | None, cells: list[Cell], has_published: bool) -> list[Figure]:
    if given is None:
        kinds = ["risks", *["published"] * has_published, "fields", "risk-by-model"]
        drawable = (Figure(FigureEntry(kind=k, name=k), _drawable(k, cells)) for k in kinds)  # type: ignore[arg-type]
        return [figure for figure in drawable if figure.cells]
    found: list[Figure] = []
    for position, settings in enumerate(given, start=1):
        with names.within(f"figure {position}"):
            entry = checked(FigureEntry, settings)
            entry = replace(entry, name=entry.name or entry.kind)
            names.require_new(entry.name, (figure.entry.name for figure in found))
            found.append(Figure(entry, _figure_cells(entry, cells, has_published)))
    return found


def _figure_cells(entry: FigureEntry, cells: list[Cell], has_published: bool) -> list[Cell]:
    scenarios = names.matching("scenario", entry.scenarios, (cell.scenario.name for cell in cells))
    methods = names.matching("method", entry.methods, (cell.method.name for cell in cells))
    chosen = [c for c in cells if c.scenario.name in scenarios and c.method.name in methods]
    chosen = _drawable(entry.kind, chosen)
    if not chosen or (entry.kind == "published" and not has_published):
        raise InputError(f"The study has nothing for a '{entry.kind}' figure to show. Remove it.")
    for metric in entry.metrics or ():
        require_choice("metric", metric, known_metrics(chosen))
    if entry.kind == "curves" and entry.x not in ("observations", *known_metrics(chosen)):
        for cell in chosen:
            swept = cell.scenario.swept | cell.method.swept
            if not isinstance(swept.get(entry.x), int | float):
                raise InputError(
                    f"'x' is '{entry.x}', but {cell.label} does not sweep over such numbers. "
                    "Change 'x', or narrow 'scenarios' and 'methods'."
                )
    if entry.kind == "sensitivity":
        if not entry.baselines:
            raise InputError("A sensitivity figure needs 'baselines': the methods that are varied.")
        for baseline in entry.baselines:
            require_choice("baseline", baseline, dict.fromkeys(c.method.template for c in chosen))
    return chosen


def _drawable(kind: str, cells: list[Cell]) -> list[Cell]:
    def selects(cell: Cell, estimators: tuple[str, ...]) -> bool:
        fixed = "order" in cell.task.options or "penalty" in cell.task.options
        return cell.task.estimator in estimators and not fixed

    if kind == "dimension-jump":
        return [cell for cell in cells if selects(cell, ("cls",))]
    if kind == "risk-by-model":
        return [cell for cell in cells if selects(cell, ("cls", "aic", "bic", "cholesky-lasso"))]
    return cells


def one_for_each_scenario(cells: list[Cell]) -> list[Cell]:
    """The first cell of each scenario, as far as a figure has panels."""
    first: dict[str, Cell] = {}
    for cell in cells:
        first.setdefault(cell.scenario.name, cell)
    return list(first.values())[:MAX_PANELS]
