import numpy as np
import plain
import pytest

from gmrfselect.estimators.base import Batch
from gmrfselect.estimators.neighborhood.cls import Cls


@pytest.mark.parametrize(("share", "treatment"), [(0, "none"), (0.1, "dropped"), (0.5, "em")])
def test_standard_errors_match_the_spread_of_the_coefficients(share, treatment, rng):
    x = plain.draw(plain.truth((20, 20), "torus", model="gmrf-disc", radius=1, phi=0.05), 100)
    x[rng.random(x.shape) < share] = np.nan
    found = Cls(order=1)(Batch(x, "torus")).selection
    assert set(found.gaps) == {treatment}
    scores = (found.coefficients - 0.05) / found.standard_errors
    assert np.sqrt(np.mean(scores**2)) == pytest.approx(1, abs=0.17)
