"""The keys of a study file. docs/studies.md says what each means."""

from dataclasses import dataclass, field
from typing import Annotated, Any, Literal

from annotated_types import Ge, Gt, Le, Lt, MaxLen, MinLen

from gmrfselect.estimators.registry import ESTIMATORS, estimator_class
from gmrfselect.fields.gaps_and_outliers import GapPattern, Outliers
from gmrfselect.fields.models import MODELS
from gmrfselect.fields.scattered import SitePattern
from gmrfselect.fields.stationary import DEFAULT_SQUARE
from gmrfselect.options import Count, Options, Positive, adapter
from gmrfselect.study.drawing.grid_files import GridEntry, MaskEntry
from gmrfselect.study.drawing.sites import SitesEntry

Replicates = Annotated[int, Ge(2), Le(10_000_000)]
Sweep = dict[str, Annotated[list[Any], MinLen(1)]] | list[dict[str, Any]]
Metrics = list[str | dict[str, Any]]
Label = str | int | float
TRUE_FIELD = "true-field"


@dataclass(frozen=True, kw_only=True)
class StudyFile(Options):
    study: Label
    seed: Count
    replicates: Replicates
    methods: Annotated[dict[str, Any], MinLen(1)]
    scenarios: Annotated[list[Any], MinLen(1)]
    version: Literal[1] = 1
    description: str = ""
    chunk_size: Annotated[int, Ge(1)] | None = None
    timeout: Positive | None = None
    level: Annotated[float, Gt(0), Lt(1)] = 0.95
    metrics: Metrics = field(default_factory=list)
    published: str | None = None
    tables: list[Any] | None = None
    figures: list[Any] | None = None


@dataclass(frozen=True, kw_only=True)
class ScenarioEntry(Options):
    name: Label
    field: dict[str, Any] | None = None
    data: dict[str, Any] | None = None
    shape: Annotated[list[Annotated[int, Ge(1)]], MinLen(1), MaxLen(3)] | None = None
    sites: dict[str, Any] | None = None
    observed: Annotated[int, Ge(2)] | None = None
    covariates: dict[str, dict[str, Any]] | None = None
    mean: dict[str, float] | None = None
    transform: Literal["exp", "none"] | None = None
    boundary: Literal["window", "torus", "free"] = "window"
    n: Annotated[int, Ge(1)] = 1
    missing: Annotated[float, Ge(0), Le(0.8)] | dict[str, Any] = 0.0
    outliers: dict[str, Any] | None = None
    loss_square: Annotated[int, Ge(3), Le(63)] = DEFAULT_SQUARE
    methods: Annotated[list[Any], MinLen(1)] | None = None
    metrics: Metrics | None = None
    replicates: Replicates | None = None
    note: str = ""
    sweep: Sweep | None = None


@dataclass(frozen=True, kw_only=True)
class MethodEntry(Options):
    """The keys of a method besides its estimator's options."""

    estimator: str
    replicates: Replicates | None = None
    note: str = ""
    sweep: Sweep | None = None


@dataclass(frozen=True, kw_only=True)
class Heading(Options):
    """A row or a column. A cell takes its scenario, method and metric from the two."""

    label: Label | None = None
    scenario: Label | None = None
    method: Label | None = None
    metric: str | None = None
    values: dict[str, Label] = field(default_factory=dict)  # for {placeholders} in those names


@dataclass(frozen=True, kw_only=True)
class TableEntry(Options):
    name: str
    rows: Annotated[list[Any], MinLen(1)]
    columns: Annotated[list[Any], MinLen(1)]
    caption: str = ""
    corner: Label = ""
    scale: Positive = 1.0
    decimals: Annotated[int, Ge(0), Le(12)] | None = None


@dataclass(frozen=True, kw_only=True)
class FigureEntry(Options):
    kind: Literal[
        "risks",
        "published",
        "neighborhoods",
        "fields",
        "dimension-jump",
        "risk-by-model",
        "curves",
        "sensitivity",
        "estimates",
        "zip",
    ]
    name: str = ""
    caption: str = ""
    scenarios: list[str] = field(default_factory=lambda: ["*"])
    methods: list[str] = field(default_factory=lambda: ["*"])
    metrics: Annotated[list[str], MinLen(1)] | None = None
    x: str = "observations"
    log: Literal["xy", "x", "y", "none"] = "xy"
    slopes: bool = False
    baselines: list[str] = field(default_factory=list)


def json_schema() -> dict[str, Any]:
    """For editors. It is looser than the real check, as a sweep can supply any required key."""

    def of(kind: type, required: list[str] | None = None, **properties: Any) -> dict[str, Any]:
        schema = adapter(kind).json_schema()
        definitions.update(schema.pop("$defs", {}))
        schema["properties"] |= properties
        schema["additionalProperties"] = False
        return schema if required is None else schema | {"required": required}

    def array(items: Any) -> dict[str, Any]:
        return {"type": "array", "items": items}

    def choice(key: str, schemas: dict[str, Any]) -> dict[str, Any]:
        plug_in = {"type": "string", "pattern": r"^.+:[\w.]+$"}
        return {
            "type": "object",
            "properties": {key: {"anyOf": [{"enum": list(schemas)}, plug_in]}},
            "allOf": [
                {"if": {"properties": {key: {"const": name}}, "required": [key]}, "then": schema}
                for name, schema in schemas.items()
            ],
        }

    definitions: dict[str, Any] = {}
    common = of(MethodEntry)["properties"]
    estimators = {name: of(estimator_class(name), [], **common) for name in ESTIMATORS}
    for schema in estimators.values():
        for key in schema["properties"].keys() & {"family", "families", "isotropic", "phi_max"}:
            schema["properties"][key] = {
                "anyOf": [schema["properties"][key], {"const": TRUE_FIELD}]
            }
    fields = choice("model", {name: of(kind, []) for name, kind in MODELS.items()})
    generator = {"type": "object", "properties": {"generator": {"type": "string"}}}
    scenario = of(
        ScenarioEntry,
        ["name"],
        field=fields,
        data={"anyOf": [of(GridEntry, []), generator | {"required": ["generator"]}]},
        missing={"anyOf": [{"type": "number"}, of(GapPattern, []), of(MaskEntry, [])]},
        outliers=of(Outliers, []),
        sites={"anyOf": [of(SitePattern, []), of(SitesEntry, [])]},
    )
    headings = array({"anyOf": [{"type": ["string", "number"]}, of(Heading)]})
    study = of(
        StudyFile,
        methods={"type": "object", "additionalProperties": choice("estimator", estimators)},
        scenarios=array(scenario),
        tables=array(of(TableEntry, rows=headings, columns=headings)),
        figures=array(of(FigureEntry)),
    )
    study["title"] = "A gmrfselect study"
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        **study,
        "$defs": definitions,
    }
