"""What every registered estimator must do."""

import numpy as np
import plain
import pytest

from gmrfselect.estimators.registry import ESTIMATORS, estimator_class
from gmrfselect.study.scoring.replicates import score
from gmrfselect.study.spec.study import load_study

REQUIRED = {
    "kriging": {"family": "matern"},
    "scikit-gstat": {"family": "exponential"},
    "exact-likelihood": {"families": ["exponential"]},
    "cholesky-lasso": {"ordering": "random", "tuning": "validation"},
}
CASES = [(name, b) for name in ESTIMATORS for b in estimator_class(name).boundaries]


def task_of(name, metrics=(), **scenario):
    methods = {"m": {"estimator": name, **REQUIRED.get(name, {})}}
    study = plain.small_study(methods=methods, scenarios=[{"name": "s", **scenario}])
    return load_study(study | {"metrics": list(metrics)}).pairings[0].task


@pytest.mark.parametrize(("name", "boundary"), CASES)
def test_a_replicate_does_not_depend_on_its_batch(name, boundary):
    size = {"shape": [3, 4], "n": 40} if boundary == "free" else {"shape": [14, 15]}
    gaps = {"missing": 0.1} if estimator_class(name).takes_gaps and boundary != "free" else {}
    field = {"model": "gmrf-disc", "radius": 1, "phi": 0.22}
    scenario = {"field": field, "boundary": boundary, **size, **gaps}
    if boundary == "sites":
        sites = {"pattern": "uniform", "count": 60}
        scenario = {"field": {"model": "exponential", "range": 0.2}, "sites": sites, "observed": 45}
    task = task_of(name, ["rmse"], **scenario)
    together, alone = score(task, range(3)), score(task, [2])
    given = [metric for metric in together.metrics if not together.is_absent(metric).all()]
    assert not together.errors and ("rmse" if gaps else "risk") in given
    for metric in given:
        assert (together.metrics[metric] > 0).all()
        assert together.metrics[metric][2] == pytest.approx(alone.metrics[metric][0], rel=1e-5)

    batch = task.design.batch(range(1))
    before = batch.x.copy()
    estimator = task.build_estimator()
    estimator.predict(batch, estimator(batch))
    assert np.array_equal(batch.x, before, equal_nan=True)
