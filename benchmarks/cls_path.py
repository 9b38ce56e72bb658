"""The whole CLS path of a 20 x 20 window, against plain loops on daqp."""

import numpy as np

from benchmarks.common import fields, show, timed
from benchmarks.loops import LeastSquaresLoop
from gmrfselect.lattice import moments, regression
from gmrfselect.lattice.neighborhoods import nested

SAMPLE = 40


def main():
    models = nested(2, True, 18)
    loop = LeastSquaresLoop(models)
    x = fields(500, model="exponential", range=3)
    seconds, path = timed(lambda: regression.valid_path(moments.moments(models, x)))
    ours = seconds / len(x)
    show("exponential field, 18 models", f"{ours * 1e3:.2f} ms")
    for title, solver, tolerance in (
        ("daqp, valid on a 64 x 64 grid only", loop.by_daqp, 5e-3),
        ("daqp, refined off the grid", loop.by_daqp_off_the_grid, 1e-4),
    ):
        seconds, criteria = timed(lambda s=solver: [loop.path(one[0], s) for one in x[:SAMPLE]])
        np.testing.assert_allclose(criteria, path.criteria[:SAMPLE], rtol=tolerance)
        each = seconds / SAMPLE
        show(f"  {title}", f"{each * 1e3:.1f} ms, {each / ours:.1f} times as long")
