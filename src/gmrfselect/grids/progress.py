"""A progress bar that appears only if a grid is large enough to be filled in tiles."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from gmrfselect.lattice.filling.tiles import Progress


@contextmanager
def tile_progress(label: str) -> Iterator[Progress]:
    with ExitStack() as stack:
        bar: Any = None

        def show(done: int, total: int) -> None:
            nonlocal bar
            if bar is None:
                from rich.console import Console
                from rich.progress import Progress as Bar

                bar = stack.enter_context(Bar(console=Console(stderr=True)))
                bar.add_task(label)
            bar.update(bar.task_ids[0], completed=done, total=total)

        yield show
