"""Timing, and fields to time things on."""

import time
import warnings
from pathlib import Path

import numpy as np

from gmrfselect.fields.models import checked_model
from gmrfselect.fields.truth import place

ROOT = Path(__file__).parent.parent
warnings.filterwarnings("ignore", "The largest model")


def timed(function, *arguments, repeats=3, **options):
    """The least wall time in seconds, and the result."""
    best = np.inf
    for _ in range(repeats):
        start = time.perf_counter()
        result = function(*arguments, **options)
        best = min(best, time.perf_counter() - start)
    return best, result


def fields(count, shape=(20, 20), n=1, boundary="window", **field):
    truth = place(checked_model(field), shape, boundary)
    return truth.sampler.draw(np.random.default_rng(0).spawn(count), n)


def show(label, text):
    print(f"{label:<58}{text}", flush=True)
