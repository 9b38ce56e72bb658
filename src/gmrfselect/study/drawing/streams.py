"""A replicate's independent random streams. They are part of what a seed means."""

from enum import IntEnum
from typing import Any

import numpy as np


class Stream(IntEnum):
    FIELD = 0
    GAPS = 1
    HOLDOUT = 2
    ESTIMATOR = 3
    OUTLIERS = 4
    METRIC = 5


def branch(rng: np.random.Generator, name: str) -> np.random.Generator:
    """An independent stream for each name, whatever has been drawn or branched from ``rng``."""
    parent: Any = rng.bit_generator.seed_seq
    key = (*parent.spawn_key, *name.encode())
    return np.random.default_rng(np.random.SeedSequence(parent.entropy, spawn_key=key))
