"""What a study's results came from: the content of ``provenance.json``."""

import dataclasses
import json
import platform
from datetime import UTC, datetime
from importlib import metadata
from typing import Any

from gmrfselect.estimators.registry import ESTIMATORS
from gmrfselect.study.spec.study import Study
from gmrfselect.study.store import keys
from gmrfselect.study.store.chunks import Origin

VERSION = 3  # of the results' folder
_LIBRARIES = ("gmrfselect", "numpy", "scipy", "daqp", "snakemake", "scikit-learn", "scikit-gstat")


def libraries() -> dict[str, str]:
    versions = {name: metadata.version(name) for name in _LIBRARIES}
    return {"python": platform.python_version(), **versions}


def provenance(
    study: Study, origins: list[Origin], inputs: dict[str, str], overrides: dict[str, Any]
) -> dict[str, Any]:
    versions = libraries()
    times = sorted(_to_the_second(datetime.fromisoformat(origin.time)) for origin in origins)
    others = {json.dumps(origin.libraries) for origin in origins if origin.libraries != versions}
    packages = (keys.packages(pairing.task) for pairing in study.pairings)
    return {
        "version": VERSION,
        "study": study.name,
        "seed": study.file.seed,
        "time": _to_the_second(datetime.now(UTC)),
        "fits_computed": {"first": times[0], "last": times[-1]},
        "out_of_date": False,
        "versions": versions,
        "earlier_versions": [json.loads(text) for text in sorted(others)],
        "code": keys.code_digest(),
        "inputs": dict(sorted(inputs.items())),
        "packages": {name: digest for own in packages for name, digest in own.items()},
        "overrides": overrides,
        "scenarios": _scenarios(study),
    }


def _to_the_second(time: datetime) -> str:
    return time.isoformat(timespec="seconds")


def _scenarios(study: Study) -> dict[str, Any]:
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
