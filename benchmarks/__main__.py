"""Run the benchmarks: `python -m benchmarks [NAME[:ROW] ...]`. Nothing else should be running."""

import os
import sys
from importlib import import_module

NAMES = ("study", "reml", "variogram", "cls_path", "large_grids", "stations", "station_gaps")
NAMES += ("adaptive", "fills", "large_fills", "multiscale_loss")

# Every side of a comparison gets one thread. This must precede the import of numpy.
for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS"):
    os.environ[variable] = "1"

for argument in sys.argv[1:] or NAMES:
    name, *rows = argument.split(":")
    if name not in NAMES:
        sys.exit(f"Unknown benchmark '{name}'. Choose from: {', '.join(NAMES)}.")
    print(f"\n== {name}", flush=True)
    import_module(f"benchmarks.{name}").main(*rows)
