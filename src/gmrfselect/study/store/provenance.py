"""What a study's results came from: the content of ``provenance.json``."""

import dataclasses
import json
import os
import platform
from datetime import UTC, datetime
from importlib import metadata
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gmrfselect.estimators.registry import ESTIMATORS
from gmrfselect.study.plugins import snapshot
from gmrfselect.study.store import keys
from gmrfselect.study.store.chunks import Origin

if TYPE_CHECKING:
    from gmrfselect.study.spec.study import Study
    from gmrfselect.study.workflow.plan import Plan

VERSION = 2  # version 1 has only study, seed, versions and scenarios
_LIBRARIES = ("gmrfselect", "numpy", "scipy", "daqp", "snakemake", "scikit-learn", "scikit-gstat")


def libraries() -> dict[str, str]:
    versions = {name: metadata.version(name) for name in _LIBRARIES}
    return {"python": platform.python_version(), **versions}


def published_file(study: "Study") -> dict[Path, str]:
    """The file of published values, if there is one, with its digest."""
    if not study.file.published:
        return {}
    path = snapshot.absolute(study.folder / study.file.published)
    return {path: snapshot.digest(path)}


def origins(plan: "Plan") -> list[Origin]:
    """Of every stored chunk that the study uses."""
    found = (
        plan.store.origin(pairing.task.key, chunk)
        for pairing in plan.study.pairings
        for chunk in plan.store.chunks(pairing.task.key, pairing.replicates, pairing.replicates)
    )
    return [origin for origin in found if origin]


def provenance(plan: "Plan") -> dict[str, Any]:
    study, chunks, versions = plan.study, origins(plan), libraries()
    times = sorted(origin.time for origin in chunks)
    others = {json.dumps(origin.libraries) for origin in chunks if origin.libraries != versions}
    return {
        "version": VERSION,
        "study": study.name,
        "seed": study.file.seed,
        "time": datetime.now(UTC).isoformat(timespec="seconds"),
        "fits_computed": {"first": min(times, default=None), "last": max(times, default=None)},
        "out_of_date": False,
        "versions": versions,
        "earlier_versions": [json.loads(text) for text in sorted(others)],
        "code": keys.code_digest(keys.NUMERICAL_CODE),
        "inputs": _inputs(study, chunks),
        "packages": {
            k: v for pairing in study.pairings for k, v in keys.packages(pairing.task).items()
        },
        "overrides": plan.overrides,
        "scenarios": _scenarios(study),
    }


def _inputs(study: "Study", chunks: list[Origin]) -> dict[str, str]:
    """The digest of each file, by its path from the study's folder."""
    known = published_file(study)
    for pairing in study.pairings:
        known |= keys.inputs(pairing.task)
    found = {os.path.relpath(path, study.folder): digest for path, digest in known.items()}
    for origin in chunks:
        found |= origin.reads
    return dict(sorted(found.items()))


def _scenarios(study: "Study") -> dict[str, Any]:
    scenarios: dict[str, Any] = {}
    for pairing in study.pairings:
        task = pairing.task
        design = dataclasses.asdict(task.design)
        del design["folder"], design["seed"]
        options = task.options
        if task.estimator in ESTIMATORS:  # with its defaults
            options = json.loads(json.dumps(dataclasses.asdict(task.build_estimator())))
        scenario = scenarios.setdefault(pairing.scenario.name, design | {"methods": {}})
        scenario["methods"][pairing.method.name] = {
            "estimator": task.estimator,
            **options,
            "replicates": pairing.replicates,
        }
    return scenarios
