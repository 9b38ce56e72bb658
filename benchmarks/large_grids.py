"""Fitting, filling and sampling large grids."""

import tracemalloc
import warnings

import gstools
import numpy as np
import scipy.fft

import gmrfselect
from benchmarks.common import fields, show, timed


def main():
    rng = np.random.default_rng(0)
    source = gmrfselect.fit(fields(1, (64, 64), model="exponential", range=3)[0, 0], order=3)
    warnings.filterwarnings("ignore", "A fit by")  # any field will do
    x = np.ascontiguousarray(source.sample((4096, 4096), rng))
    transform = timed(scipy.fft.rfft2, x, repeats=5)[0]
    for method in ("cls", "adaptive"):
        seconds = timed(gmrfselect.fit, x, method, max_dim=24, repeats=5)[0]
        show(
            f"{method} on 4096 x 4096",
            f"{seconds:.2f} s, {seconds / transform:.1f} times one rfft2",
        )
    tenth = timed(gmrfselect.fit, x[:1296, :1296].copy(), "adaptive", max_dim=24, repeats=5)[0]
    show("  over the time for a tenth of the cells", f"{seconds / tenth:.1f} times")
    tracemalloc.start()
    gmrfselect.fit(x, "cls", max_dim=24)
    show(
        "  memory taken, over the grid's",
        f"{tracemalloc.get_traced_memory()[1] / x.nbytes:.1f} times",
    )
    tracemalloc.stop()

    gappy = np.where(rng.random((1000, 1000)) < 0.1, np.nan, x[:1000, :1000])
    seconds, fit = timed(gmrfselect.fit, gappy, repeats=1)
    show(f"1000 x 1000 with 10% missing: fit by {fit.method}", f"{seconds:.1f} s")
    seconds = timed(fit.predict, gappy, return_std=True, repeats=1)[0]
    show("  fill, with standard deviations", f"{seconds:.1f} s")

    seconds, ours = timed(fields, 1, (500, 500), model="exponential", range=3)
    show("exact sample of 500 x 500, set-up included", f"{seconds:.2f} s")
    peer = gstools.SRF(gstools.Exponential(dim=2, len_scale=3), seed=0)
    peer_seconds, theirs = timed(peer.structured, [np.arange(500.0)] * 2, repeats=1)
    for field in (ours[0, 0], theirs):
        assert abs(np.mean(field[1:] * field[:-1]) - np.exp(-1 / 3)) < 0.05
    show(
        "  GSTools (approximate)",
        f"{peer_seconds:.1f} s, {peer_seconds / seconds:.0f} times as long",
    )
