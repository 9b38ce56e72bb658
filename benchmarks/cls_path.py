"""The whole CLS path of a 20 x 20 window, against plain loops on daqp."""

import numpy as np

from benchmarks.common import fields, ours_text, peer_text, show, timed, timed_each
from benchmarks.loops import LeastSquaresLoop
from gmrfselect.lattice import moments, regression
from gmrfselect.lattice.neighborhoods import nested


def main():
    models = nested(2, True, 18)
    loop = LeastSquaresLoop(models)
    x = fields(500, model="exponential", range=3)
    seconds, path = timed(lambda: regression.valid_path(moments.moments(models, x)))
    batched = seconds / len(x)
    alone = timed_each(lambda one: regression.valid_path(moments.moments(models, one[None])), x)[0]
    show("exponential field, 18 models", ours_text(alone, batched, len(x)))
    for title, solver, tolerance in (
        ("daqp, valid on a 64 x 64 grid only", loop.by_daqp, 5e-3),
        ("daqp, refined off the grid", loop.by_daqp_off_the_grid, 1e-4),
    ):
        each, criteria = timed_each(lambda one, solver=solver: loop.path(one[0], solver), x)
        np.testing.assert_allclose(criteria, path.criteria[: len(criteria)], rtol=tolerance)
        show(f"  {title}", peer_text(each, alone, batched))
