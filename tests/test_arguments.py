"""A wrong argument to a public function is an InputError that names it."""

import numpy as np
import pytest

from gmrfselect import InputError, approximate, run_study, theory

FIELD = {"model": "exponential", "range": 1}
PAIR = np.array([1, 2])
CALLS = {
    "study is None": lambda: run_study(None),
    "per_replicate is array": lambda: run_study({}, per_replicate=PAIR),
    "progress is 'no'": lambda: run_study({}, progress="no"),
    "isotropic is 'no'": lambda: approximate(FIELD, 1, isotropic="no"),
    "ndim is array": lambda: approximate(FIELD, 1, ndim=PAIR),
    "rho is 'a'": lambda: approximate(FIELD, 1, rho="a"),
    "rho is nan": lambda: theory.assumptions(FIELD, (8, 8), rho=np.nan),
    "one to three axes": lambda: theory.largest_eigenvalue(1, [[1], [1, 2]]),
}


@pytest.mark.parametrize("message", CALLS)
def test_wrong_arguments_are_named(message):
    with pytest.raises(InputError, match=message):
        CALLS[message]()
