"""Array types, and slices that bound the memory of a batched computation."""

from collections.abc import Iterator
from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]
Shape = tuple[int, ...]

MAX_GRID_CELLS = 2**27  # of a user's grid: 1 GB of floats


def blocks(count: int, item_size: int, budget: int = 2**19) -> Iterator[slice]:
    """Cover ``range(count)`` with slices of about ``budget`` numbers, which fit the cache."""
    step = max(1, budget // max(1, item_size))
    for start in range(0, count, step):
        yield slice(start, min(start + step, count))
