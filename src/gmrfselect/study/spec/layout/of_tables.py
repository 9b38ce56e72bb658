"""Which estimate stands where in each table."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from typing import Any

from gmrfselect.errors import InputError, require_choice
from gmrfselect.options import checked
from gmrfselect.study import names
from gmrfselect.study.metrics.catalog import Metric
from gmrfselect.study.spec.layout.keys import (
    RISK,
    Key,
    asking_for,
    free_name,
    has_risk,
    with_values,
)
from gmrfselect.study.spec.pairings import Named, Pairing, asked_metrics, study_metrics
from gmrfselect.study.spec.schema import Heading, TableEntry

_RESERVED = (
    *("summary", "comparison", "replicates", "notes", "slopes"),
    *("differences", "paired-differences"),
)
_PARTS = ("scenario", "method", "metric")
_MOST_COLUMNS = 6  # of an added table, unless it has more rows still


@dataclass(frozen=True)
class TableLayout:
    entry: TableEntry
    row_labels: list[str]
    column_labels: list[str]
    keys: list[list[Key]]
    metrics: dict[str, Metric]
    remark: str = ""
    left_out: tuple[str, ...] = ()  # the scenarios or pairings that it was added for

    @property
    def shown(self) -> set[Key]:
        return {key for row in self.keys for key in row}


def scale_of(tables: list[TableLayout], keys: set[Key]) -> float:
    """What the tables multiply these estimates by; if they differ, most of them."""
    scales = Counter(
        table.entry.scale
        for table in tables
        for _, _, metric in table.shown & keys
        if table.metrics[metric].scaled
    )
    return scales.most_common(1)[0][0] if scales else 1.0


def tables(given: list[Any] | None, pairings: list[Pairing]) -> list[TableLayout]:
    """The tables that are given, and then tables for whatever those leave out."""
    if given == []:
        return []
    if given is None:
        given = [{"caption": "Risks", "rows": [{"scenario": "*"}], "columns": [{"method": "*"}]}]
    builder = _Builder(pairings)
    for position, settings in enumerate(given, start=1):
        with names.within(f"table {position}"):
            entry = checked(TableEntry, {"name": f"table{position}"} | names.as_mapping(settings))
            builder.add_given(entry)
    # To show a metric for only some values of a sweep is the author's choice.
    sweep_of = {pairing.scenario.name: pairing.scenario.template for pairing in pairings}
    chosen = {(sweep_of[scenario], metric) for scenario, _, metric in builder.shown}
    for name, group in _left_out(pairings, builder.shown).items():
        builder.add_for_pairings(name, group)
    measured = {(scenario, metric) for scenario, _, metric in builder.shown}
    for metric in asked_metrics(pairings):
        group = [
            pairing
            for pairing in asking_for(metric, pairings)
            if (pairing.scenario.name, metric) not in measured
            and (pairing.scenario.template, metric) not in chosen
        ]
        if group:
            builder.add_for_metric(metric, group)
    return builder.tables


def _left_out(pairings: list[Pairing], shown: set[Key]) -> dict[str, list[Pairing]]:
    """The pairings that no table shows, by the scenario or the method that no table names."""
    scenarios, methods = {key[0] for key in shown}, {key[1] for key in shown}
    groups: dict[str, list[Pairing]] = {}
    for pairing in pairings:
        pair = pairing.scenario.name, pairing.method.name
        if any((*pair, metric) in shown for metric in pairing.entries):
            continue
        if pairing.scenario.name not in scenarios:
            name = _stem(pairing.scenario)
        elif pairing.method.name not in methods:
            name = _stem(pairing.method)
        else:
            name = "others"
        groups.setdefault(name, []).append(pairing)
    return groups


def _stem(named: Named) -> str:
    """What the names of one sweep share: matern, of matern-{kappa} or matern-kappa{kappa}."""
    stem = re.sub(r"-([\w.]+)-?\{\1\}", "", named.template)
    return re.sub(r"-?\{[^}]*\}", "", stem).strip("-.+=") or "others"


class _Builder:
    def __init__(self, pairings: list[Pairing]) -> None:
        self.tables: list[TableLayout] = []
        self._pairings = {
            (pairing.scenario.name, pairing.method.name): pairing for pairing in pairings
        }
        self._metrics = study_metrics(pairings)
        self._known = {
            "scenario": _scenarios(pairings),
            "method": _methods(pairings),
            "metric": list(self._metrics),
        }

    @property
    def shown(self) -> set[Key]:
        return {key for table in self.tables for key in table.shown}

    def add_given(self, entry: TableEntry) -> None:
        names.require_new(entry.name.lower(), [name.lower() for name in self._taken()])
        rows, columns = (self._headings(side) for side in (entry.rows, entry.columns))
        keys = [[self._key(row, column) for column in columns] for row in rows]
        everything = self._pairings_at([key for row in keys for key in row])
        self.tables.append(
            TableLayout(
                entry=replace(entry, caption=with_values(entry.caption, everything, {})),
                row_labels=self._labels(rows, keys),
                column_labels=self._labels(columns, [list(c) for c in zip(*keys, strict=True)]),
                keys=keys,
                metrics=self._metrics,
            )
        )

    def add_for_pairings(self, name: str, pairings: list[Pairing]) -> None:
        metrics = asked_metrics(pairings)
        if any(map(has_risk, pairings)) or not metrics:
            metrics.insert(0, RISK)
        rows = [
            Heading(
                label=scenario if metrics == [RISK] else f"{scenario}: {metric}",
                scenario=scenario,
                metric=metric,
            )
            for scenario in _scenarios(pairings)
            for metric in metrics
        ]
        what = "Risks" if metrics == [RISK] else "Results"
        table = self._added(name, f"{what} that no other table shows", rows, _methods(pairings))
        table = replace(table, left_out=self._new_names(pairings))
        self.tables.append(self._like_its_neighbors(table, pairings))

    def _new_names(self, pairings: list[Pairing]) -> tuple[str, ...]:
        """The scenarios that are in no table yet, or else the pairings."""
        named = {scenario for scenario, _, _ in self.shown}
        new = [scenario for scenario in _scenarios(pairings) if scenario not in named]
        return tuple(new or (pairing.label for pairing in pairings))

    def _like_its_neighbors(self, table: TableLayout, pairings: list[Pairing]) -> TableLayout:
        """With the scale of the same metrics in the same sweeps, or else in the whole study."""
        stems = {_stem(pairing.scenario) for pairing in pairings}
        metrics = {metric for _, _, metric in table.shown}
        alike = {key for key in self.shown if key[2] in metrics and key[:2] in self._pairings}
        neighbors = {key for key in alike if _stem(self._pairings[key[:2]].scenario) in stems}
        scale = scale_of(self.tables, neighbors or alike)
        return replace(table, entry=replace(table.entry, scale=scale))

    def add_for_metric(self, name: str, pairings: list[Pairing]) -> None:
        metric = self._metrics[name]
        rows = [Heading(label=each, scenario=each, metric=name) for each in _scenarios(pairings)]
        table = self._added(name, metric.label, rows, _methods(pairings))
        self.tables.append(replace(table, remark=metric.meaning))

    def _added(
        self, name: str, caption: str, rows: list[Heading], methods: list[str]
    ) -> TableLayout:
        columns = [Heading(method=method) for method in methods]
        if len(columns) > max(len(rows), _MOST_COLUMNS):
            rows, columns = columns, rows
        name = free_name(name, self._taken())
        return TableLayout(
            entry=TableEntry(name=name, caption=caption, rows=rows, columns=columns),
            row_labels=list(map(_label, rows)),
            column_labels=list(map(_label, columns)),
            keys=[[self._key(row, column) for column in columns] for row in rows],
            metrics=self._metrics,
        )

    def _taken(self) -> list[str]:
        return [*_RESERVED, *(table.entry.name for table in self.tables)]

    def _pairings_at(self, keys: list[Key]) -> list[Pairing]:
        return [self._pairings[key[:2]] for key in keys if key[:2] in self._pairings]

    def _headings(self, given: list[Any]) -> list[Heading]:
        """A bare name is a scenario or a method. A pattern gives a heading for each match."""
        scenarios, methods = self._known["scenario"], self._known["method"]
        headings = []
        for settings in given:
            if not isinstance(settings, dict):
                match = names.matching("scenario or method", [settings], scenarios + methods)
                settings = {"scenario" if match[0] in scenarios else "method": str(settings)}
            headings.append(checked(Heading, settings))
        for part in _PARTS:
            headings = [each for heading in headings for each in self._expanded(heading, part)]
        return headings

    def _expanded(self, heading: Heading, part: str) -> list[Heading]:
        pattern = getattr(heading, part)
        if "*" not in str(pattern):
            return [heading]
        matches = names.matching(part, [pattern], self._known[part])
        headings = []
        for match in matches:
            changes: dict[str, Any] = {part: match}
            if len(matches) > 1 and heading.label is not None and "{" not in str(heading.label):
                changes["label"] = f"{heading.label} {match}"  # or all would read alike
            headings.append(replace(heading, **changes))
        return headings

    def _labels(self, headings: list[Heading], lines: list[list[Key]]) -> list[str]:
        return [
            with_values(_label(heading), self._pairings_at(keys), heading.values)
            for heading, keys in zip(headings, lines, strict=True)
        ]

    def _key(self, row: Heading, column: Heading) -> Key:
        parts = []
        for part, choices in self._known.items():
            given = [value for side in (column, row) if (value := getattr(side, part)) is not None]
            if given:
                parts.append(names.filled(given[0], row.values | column.values))
                require_choice(part, parts[-1], choices)
            elif part == "metric":
                parts.append(RISK)
            elif len(choices) == 1:
                parts.append(choices[0])
            else:
                raise InputError(
                    f"Neither the row '{_label(row)}' nor the column '{_label(column)}' gives a "
                    f"{part}. Add '{part}' to one of them."
                )
        scenario, method, metric = parts
        return scenario, method, metric


def _scenarios(pairings: list[Pairing]) -> list[str]:
    return list(dict.fromkeys(pairing.scenario.name for pairing in pairings))


def _methods(pairings: list[Pairing]) -> list[str]:
    return list(dict.fromkeys(pairing.method.name for pairing in pairings))


def _label(heading: Heading) -> str:
    if heading.label is not None:
        return str(heading.label)
    parts = (getattr(heading, part) for part in _PARTS)
    return " ".join(str(part) for part in parts if part is not None)
