"""What ``fill`` does to each band or variable of a file."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, fields, replace
from itertools import repeat
from typing import Any

import click
import numpy as np

import gmrfselect
from gmrfselect.arrays import Array
from gmrfselect.errors import InputError
from gmrfselect.grids.alignment import aligned
from gmrfselect.grids.check import check
from gmrfselect.grids.fills import Filling
from gmrfselect.grids.result import Fit
from gmrfselect.grids.suitability import warn_of_implausible_fills, warn_of_lasting_gaps
from gmrfselect.io.grid_file import Layer
from gmrfselect.io.warning import warn


@dataclass(frozen=True)
class FillOptions:
    check: bool
    bounds: tuple[float, float] | None
    max_distance: float | None
    holes_only: bool
    draws: int
    seed: int

    def __post_init__(self) -> None:
        if self.bounds and not self.bounds[0] < self.bounds[1]:
            raise InputError("--bounds takes the lower limit and then a higher one, as in 0 inf.")
        if self.max_distance is not None and np.isnan(self.max_distance):
            raise InputError("--max-distance takes a number of cells.")

    @classmethod
    def taken_from(cls, given: dict[str, Any]) -> "FillOptions":
        """Take these options out of the command's arguments."""
        return cls(**{field.name: given.pop(field.name) for field in fields(cls)})


@dataclass(frozen=True)
class Filled:
    """Arrays are shaped like the layer's values. Cells that are NaN remain gaps in the outputs."""

    values: Array
    std: Array
    draws: Iterator[Array]
    figure: Callable[[], Any] | None = None


def fill_layers(
    layers: Sequence[Layer], saved: Fit | None, settings: dict[str, Any], options: FillOptions
) -> list[Filled]:
    """Among several layers, one that is whole, empty or constant is passed over."""
    generator = np.random.default_rng(options.seed)
    if len(layers) == 1:
        return [_fill(layers[0], saved, settings, options, generator)]
    results = []
    for layer, own_generator in zip(layers, generator.spawn(len(layers)), strict=True):
        gaps = np.isnan(layer.values)
        if gaps.all() or not gaps.any() or np.nanmin(layer.values) == np.nanmax(layer.values):
            lack = "data" if gaps.all() else "variation" if gaps.any() else "gaps"
            click.echo(f"\nSkipped {layer.name}: it has no {lack}.", err=True)
            results.append(Filled(layer.values, np.where(gaps, np.nan, 0.0), repeat(layer.values)))
            continue
        click.echo(f"\nFilling {layer.name}")
        try:
            results.append(_fill(layer, saved, settings, options, own_generator))
        except InputError as error:
            raise InputError(f"In {layer.name}: {error} --value picks one of the others.") from None
    return results


def _fill(
    layer: Layer,
    saved: Fit | None,
    settings: dict[str, Any],
    options: FillOptions,
    generator: np.random.Generator,
) -> Filled:
    bounds = options.bounds or (-np.inf, np.inf)
    if outside := np.count_nonzero((layer.values < bounds[0]) | (layer.values > bounds[1])):
        warn(f"{outside:,} observed cells lie outside --bounds. They are kept as they are.")
    fit = saved or gmrfselect.fit(layer, **settings)
    click.echo(fit.summary())
    with warnings.catch_warnings(action=None if saved else "ignore"):  # the fit has given them
        filling = Filling.of(fit, layer, settings["exclude"])
    observations, restore = filling.grid.observations, filling.grid.restore
    gaps = filling.grid.gaps
    left = filling.left_empty(options.max_distance, options.holes_only)
    if options.check:
        # Without the cells that a global grid repeats across its seam, which would give it away.
        with warnings.catch_warnings(action="ignore"):
            plain = Filling(fit, *aligned(fit, layer, settings["exclude"]))
        to_fill = plain.grid.gaps & ~plain.left_empty(options.max_distance, options.holes_only)
        as_modelled: dict[str, Any] = settings | {"transform": None, "exclude": None}
        refit = None if saved else lambda x: gmrfselect.fit(x, **as_modelled)
        found = check(plain, to_fill, refit, bounds)
        click.echo(f"\n{found or 'Check: no known cells can be hidden in the shapes of the gaps.'}")

    def limited(new: Array) -> Array:
        new[gaps] = np.clip(new[gaps], *bounds)
        new[left] = np.nan
        return new

    filled, std = filling.predicted(with_std=True)
    filled, std[left] = limited(filled), np.nan
    values, std = restore(filled, False), restore(std, True)
    if left.any() or settings["exclude"]:
        click.echo(f"\nCells left empty: {np.count_nonzero(np.isnan(values)):,}")
    if not left.any() and not settings["exclude"]:
        warn_of_lasting_gaps(filling.grid)
    if not options.bounds:
        warn_of_implausible_fills(layer.values, values)

    def figure() -> Any:
        from gmrfselect.grids.diagnostics import fill_maps
        from gmrfselect.grids.inputs import as_grid

        with warnings.catch_warnings(action="ignore"):  # reading the layer has given them
            shown = [
                as_grid(replace(layer, values=new), len(fit.shape), fit._origin.axes)
                for new in (layer.values, values, std)
            ]
        step = np.argmax([np.sum(one > 0) for one in shown[2].observations])
        given, fill, doubt = (grid.observations[step] for grid in shown)
        which = f", observation {step + 1} of {len(observations)}" if len(observations) > 1 else ""
        return fill_maps(given, fill, doubt, shown[0].axes, title=f"Fill of {layer.name}{which}")

    draws = (restore(limited(draw), False) for draw in filling.draws(options.draws, generator))
    return Filled(values, std, draws, figure)
