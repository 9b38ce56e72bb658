"""What every registered estimator must do."""

import numpy as np
import plain
import pytest

from gmrfselect.estimators.registry import ESTIMATORS, estimator_class
from gmrfselect.study.scoring import score
from gmrfselect.study.study import load_study

REQUIRED = {
    "kriging": {"family": "matern"},
    "scikit-gstat": {"family": "exponential"},
    "exact-likelihood": {"families": ["exponential"]},
    "cholesky-lasso": {"ordering": "random", "tuning": "validation"},
}
CASES = [(name, b) for name in ESTIMATORS for b in estimator_class(name).boundaries]


@pytest.mark.parametrize(("name", "boundary"), CASES)
def test_a_replicate_does_not_depend_on_its_batch(name, boundary):
    size = {"shape": [3, 4], "n": 40} if boundary == "free" else {"shape": [14, 15]}
    field = {"model": "gmrf-disc", "radius": 1, "phi": 0.22}
    study = plain.small_study(
        methods={"m": {"estimator": name, **REQUIRED.get(name, {})}},
        scenarios=[{"name": "s", "field": field, "boundary": boundary, **size}],
    )
    task = load_study(study).cells[0].task
    together = score(task, range(5))
    alone = [score(task, range(k, k + 1)).metrics["risk"][0] for k in (0, 4)]
    assert not together.errors and (together.metrics["risk"] > 0).all()
    np.testing.assert_allclose(together.metrics["risk"][[0, 4]], alone, rtol=1e-6)

    batch = task.design.batch(range(2))
    before = batch.x.copy()
    task.build_estimator()(batch)
    assert np.array_equal(batch.x, before)
