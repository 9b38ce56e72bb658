"""One page of plots to judge a fit by."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.figure import Figure
from scipy import ndimage, special

from gmrfselect.arrays import Array
from gmrfselect.io.axes import Axis
from gmrfselect.io.map_view import MapView, north_up
from gmrfselect.lattice import stencils
from gmrfselect.lattice.moments import node_orders
from gmrfselect.lattice.neighborhoods import nested
from gmrfselect.plots import style
from gmrfselect.plots.selection import draw_dimension_jump

if TYPE_CHECKING:
    from gmrfselect.fitting.result import Fit

_LARGEST_SIDE = 1024  # cells drawn along an axis


@style.styled()
def diagnostics(fit: "Fit", centred: Array, mean: Array, grid_axes: Sequence[Axis]) -> Figure:
    """The maps show the first observation and, of a volume, its middle slice."""
    figure, (data, stencil, selection, variogram, residual, quantiles) = style.panels(
        6, 3, 3.7, 3.1
    )
    first = centred[0]
    show_map(data, first + mean, grid_axes, "Data")
    _show_stencil(stencil, fit.theta, grid_axes)
    _selection(selection, fit)
    _variograms(variogram, fit, centred, grid_axes)
    errors = _residuals(fit, first)
    title = "Residuals / conditional std. dev."
    show_map(residual, errors, grid_axes, title, cmap="RdBu_r", vmin=-3.5, vmax=3.5)
    known = errors[np.isfinite(errors)]
    if len(known):
        levels = (np.arange(min(len(known), 500)) + 0.5) / min(len(known), 500)
        quantiles.plot(special.ndtri(levels), np.quantile(known, levels), ".")
    quantiles.axline((0, 0), slope=1, color=style.GREY, linewidth=0.8)
    quantiles.set(title="Residual quantiles", xlabel="standard normal", ylabel="observed")
    return figure


def _residuals(fit: "Fit", x: Array) -> Array:
    """At observed cells, with the gaps filled; NaN where the neighborhood leaves a window."""
    filled = fit._gmrf.fill(x, with_std=False)[0]
    torus = fit.boundary == "torus"
    # Beyond the selected neighborhood the coefficients are small, and a mirror image will do.
    errors = x - ndimage.correlate(filled, fit.theta, mode="wrap" if torus else "mirror")
    if not torus:
        models = nested(x.ndim, fit.isotropic, fit.dimension)
        errors[node_orders(models, x.shape) < fit.order] = np.nan
    return errors / np.sqrt(fit.sigma2)


def show_map(
    axes: Any, values: Array, grid_axes: Sequence[Axis], title: str, **colours: Any
) -> None:
    """Draw one observation: north up and in its own coordinates, or as a line if it is a series."""
    axes.set_title(title)
    if values.ndim == 1:
        axis = grid_axes[0] if grid_axes else Axis()
        along = axis.coordinates if axis.step else np.arange(len(values))
        axes.plot(along, values, linewidth=0.6)
        axes.set_xlabel(style.literal(axis.name) if axis.step and axis.name else "cell")
        return
    view = north_up(grid_axes, values.shape)
    plane = _plane(values, view)
    rows, columns = (1 + (side - 1) // _LARGEST_SIDE for side in plane.shape)
    image = axes.imshow(plane[::rows, ::columns], **view.image_options, **colours)
    axes.figure.colorbar(image, ax=axes, shrink=0.8)
    view.label(axes)


def _show_stencil(axes: Any, theta: Array, grid_axes: Sequence[Axis]) -> None:
    """Turned as the maps are. Offsets count along the grid's own axes, as in the summary."""
    axes.set_title("Stencil theta")
    if theta.ndim == 1:
        axes.plot(np.arange(len(theta)) - len(theta) // 2, theta, "o")
        axes.set_xlabel("offset")
        return
    turn = north_up(grid_axes, theta.shape)
    height, width = np.array(_plane(theta, turn).shape) / 2
    top, left = (height if 0 in turn.flipped else -height), (width if 1 in turn.flipped else -width)
    view = replace(turn, extent=(left, -left, -top, top), aspect="equal")
    image = style.show_signed(axes, _plane(theta, view), **view.image_options)
    axes.figure.colorbar(image, ax=axes, shrink=0.8)
    down, across = ("column", "row") if turn.transposed else ("row", "column")
    axes.set(xlabel=f"{across} offset", ylabel=f"{down} offset")
    axes.locator_params(integer=True, min_n_ticks=1)


def _plane(values: Array, view: MapView) -> Array:
    return view.orient(values if values.ndim == 2 else values[len(values) // 2])


def _selection(axes: Any, fit: "Fit") -> None:
    path = fit.path
    if fit.method in ("aic", "bic"):
        axes.plot(path["dimension"], path["criterion"], "o-")
        axes.axvline(fit.dimension, color=style.RED, linestyle="--", label="selected")
        axes.set(title="Likelihood", xlabel="dimension", ylabel="-2 log-likelihood")
    else:
        columns = [path[name].to_numpy() for name in ("criterion", "dimension", "nodes")]
        draw_dimension_jump(axes, *columns, fit._penalty or 0)  # type: ignore[call-arg]
        axes.axhline(fit.dimension, color=style.GREEN, linewidth=0.8, label="this fit")
        axes.set_title("Dimension jump")
    axes.legend()


def _variograms(axes: Any, fit: "Fit", centred: Array, grid_axes: Sequence[Axis]) -> None:
    reach = int(np.clip(max(centred.shape[1:]) // 3, 2, 15))
    implied, lags = fit.variogram(reach), np.arange(1, reach + 1)
    along = stencils.offsets(implied.shape)
    for axis, colour in zip(range(implied.ndim), style.COLOURS, strict=False):
        x = np.moveaxis(centred, axis + 1, 0)
        squares = (np.ma.masked_invalid((x[lag:] - x[:-lag]) ** 2) for lag in lags[: len(x) - 1])
        empirical = [float(np.ma.filled(s.mean(), np.nan)) / 2 for s in squares]
        name = ("between rows", "between columns")[axis] if implied.ndim == 2 else f"axis {axis}"
        if grid_axes and grid_axes[axis].direction:
            name = "north to south" if grid_axes[axis].direction == "north" else "east to west"
        axes.plot(lags[: len(empirical)], empirical, "o", color=colour, label=name)
        on_axis = ~np.delete(along, axis, axis=-1).any(axis=-1) & (along[..., axis] > 0)
        axes.plot(lags, implied[on_axis], color=colour)
    axes.set(
        title="Variogram: empirical (dots), implied (lines)", xlabel="lag", ylabel="semivariance"
    )
    axes.set_ylim(bottom=0)
    axes.locator_params(axis="x", integer=True)
    axes.legend(loc="lower right")
