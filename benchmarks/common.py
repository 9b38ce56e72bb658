"""Timing, and fields to time things on."""

import threading
import time
import warnings
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil

from gmrfselect.fields.models import checked_model
from gmrfselect.fields.truth import place

SAMPLE = 20  # fields that a loop is timed on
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


def timed_each(function, batch):
    """Seconds for one field, with a call for each of the batch's first few; and their results."""
    seconds, results = timed(lambda: [function(one) for one in batch[:SAMPLE]])
    return seconds / len(results), results


def with_peak_memory(function, with_own=True):
    """Seconds, the gigabytes of this process and all that it starts, and the result."""
    peak, done, own = 0, threading.Event(), psutil.Process()

    def watch():
        nonlocal peak
        while not done.wait(0.2):
            processes = own.children(recursive=True) + ([own] if with_own else [])
            with suppress(psutil.NoSuchProcess):
                peak = max(peak, sum(process.memory_info().rss for process in processes))

    watcher, start = threading.Thread(target=watch, daemon=True), time.perf_counter()
    watcher.start()
    result = function()
    done.set()
    seconds = time.perf_counter() - start
    watcher.join()
    return seconds, peak / 1e9, result


def ours_text(alone, batched, count):
    return f"{alone * 1e3:.3g} ms alone, {batched * 1e3:.3g} ms each in a batch of {count:,}"


def peer_text(each, alone, batched):
    """A peer has no batches, so its one time is set beside both of ours."""
    ratios = f"{each / alone:.1f} times ours alone, {each / batched:.1f} times ours in a batch"
    return f"{each * 1e3:.3g} ms: {ratios}"


def fields(count, shape=(20, 20), n=1, boundary="window", **field):
    truth = place(checked_model(field), shape, boundary)
    return truth.sampler.draw(np.random.default_rng(0).spawn(count), n)


def show(label, text):
    print(f"{label:<58}{text}", flush=True)
